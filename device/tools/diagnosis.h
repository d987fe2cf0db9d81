#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/cells/array.h"
#include "ftl/ftl.h"

// What has happened to a chip, in words. Nothing here reads, counts or disturbs a page.
namespace nandbed {

// The installed header has the same numbers.
enum class Condition {
  kErased,
  kProgrammed,
  kWeak,
  kGaveWay,
  kTorn,
  kAborted,
  kFailed,
  kOverprogrammed,
  kFlipped,
  kDecayed,
  kDead,
};

std::string_view NameOf(Condition condition);
std::string_view NameOf(Look look);
std::string_view NameOf(Incident::Kind kind);

struct Diagnosis {
  [[nodiscard]] bool healthy() const { return condition <= Condition::kProgrammed; }

  Condition condition = Condition::kErased;  // the worst, if several apply
  std::string cause;
  std::uint64_t cut = 0;         // that tore it, if the history still has that
  std::uint32_t reads_left = 0;  // before the one at which a weak page gives way
  std::uint32_t bit_errors = 0;  // from ageing or giving way, at most, in any one sector
  std::uint32_t programs = 0;
};

Diagnosis Diagnose(Array& array, PageId page);
// Of a location on flash: its twin if that is in worse condition, and otherwise its page.
PageId WorsePageOf(Array& array, const Location& location);

// Why the block is bad; empty if it is not.
std::string WhyBad(const Image& image, BlockId block);
// In the spare, as it is stored.
bool HasBadMark(const Image& image, BlockId block);

// All that the history keeps, the oldest first.
std::vector<Incident> ListIncidents(const History& history);
std::optional<Incident> LastCut(const History& history);
bool IsErase(const Incident& incident);

std::string Describe(const Incident& incident, const Geometry& geometry);

}  // namespace nandbed
