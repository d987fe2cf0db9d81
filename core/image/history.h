#pragma once

#include <array>
#include <cstdint>

#include "config/fault.h"
#include "config/types.h"

// What an image remembers of the things that went wrong in it, mapped as it stands. None of it
// steers the chip.
namespace nandbed {

// What a cut or an abort left of the bits that were to change.
enum class Look : std::uint8_t { kUntouched, kPartial, kWhole };

// Why a block fails its programs and erases.
enum class FailureCause : std::uint8_t { kUnknown, kFactory, kInjected, kWornOut };

// What has harmed a page since its block's last whole erase.
struct Scars {
  enum class Interruption : std::uint8_t {
    kNone,
    kTornProgram,
    kTornErase,
    kAbortedProgram,
    kAbortedErase,
    kFailedProgram,
  };
  enum class GaveWay : std::uint8_t { kNo, kAtRead, kAfterADay };

  Interruption interruption : 3 = Interruption::kNone;  // the latest
  Look look : 2 = Look::kUntouched;
  bool programmed_since : 1 = false;
  bool overprogrammed : 1 = false;  // with other data than it held
  bool flipped : 1 = false;         // by `inject`
  std::uint8_t fatal_read : 4 = 0;  // of a weak page, from 1
  GaveWay gave_way : 2 = GaveWay::kNo;
};
static_assert(sizeof(Scars) == 2);

struct Incident {
  enum class Kind : std::uint8_t {
    kIdleCut,
    kTornProgram,
    kTornErase,
    kFailedProgram,
    kFailedErase,
    kAbortedProgram,
    kAbortedErase,
    kViolation,
    kOverprogram,
    kGaveWay,
  };
  static constexpr PageId kNoPage{0xFFFFFFFF};

  [[nodiscard]] bool is_cut() const { return kind <= Kind::kTornErase; }

  Duration time{};
  std::uint64_t cuts = 0;    // so far, this one included
  std::uint32_t serial = 0;  // puts the incidents of all rings in order
  PageId page = kNoPage;     // for an erase, the block's first
  Kind kind{};
  // By the kind: a Look for a cut, a FailureCause, a Violation, or a Scars::fatal_read that is 0
  // if a day passed first.
  std::uint8_t detail = 0;
  TearMode tear{};
  std::array<std::uint8_t, 5> reserved{};
};
static_assert(sizeof(Incident) == 32);

// The latest incidents. Each sort has a ring, so that a flood of one does not drive out the others.
struct History {
  enum Sort : std::uint8_t { kCuts, kFailures, kViolations, kSpoiledPages, kSorts };
  static constexpr std::uint32_t kRingSize = 256;

  static constexpr Sort SortOf(Incident::Kind kind) {
    using enum Incident::Kind;
    if (kind <= kTornErase) return kCuts;
    if (kind <= kAbortedErase) return kFailures;
    return kind == kViolation ? kViolations : kSpoiledPages;
  }

  void Add(Incident incident) {
    const Sort sort = SortOf(incident.kind);
    incident.serial = static_cast<std::uint32_t>(counts[0] + counts[1] + counts[2] + counts[3]);
    rings[sort][counts[sort] % kRingSize] = incident;
    ++counts[sort];
  }
  // The number of the oldest that is kept. They are numbered from 0 within their sort.
  [[nodiscard]] std::uint64_t oldest(Sort sort) const {
    return counts[sort] - std::min<std::uint64_t>(counts[sort], kRingSize);
  }
  [[nodiscard]] const Incident& at(Sort sort, std::uint64_t number) const {
    return rings[sort][number % kRingSize];
  }

  std::array<std::uint64_t, kSorts> counts{};
  std::array<std::array<Incident, kRingSize>, kSorts> rings{};
};
static_assert(sizeof(History) == 32800);

}  // namespace nandbed
