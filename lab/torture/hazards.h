#pragma once

#include <bitset>
#include <string>
#include <string_view>

#include "config/fault.h"

namespace nandbed::torture {

// What can happen to a disk, besides reads, writes and flushes.
enum class Hazard {
  kCuts,
  kIdle,
  kAge,
  kReadDisturb,
  kBadBlocks,
  kWeakBlocks,
  kWeakPages,
  kGravePages,
  kBitFlips,
  kFlip,
  kFailProgram,
  kFailErase,
  kTrim,
  kWriteCache,
  kWearOut,
  kRestart,
  kReadOnly,
  kHostCrash,
};

inline constexpr Choices<Hazard, 18> kHazards{{{{"cuts", Hazard::kCuts},
                                                {"idle", Hazard::kIdle},
                                                {"age", Hazard::kAge},
                                                {"read-disturb", Hazard::kReadDisturb},
                                                {"badblocks", Hazard::kBadBlocks},
                                                {"weakblocks", Hazard::kWeakBlocks},
                                                {"weakpages", Hazard::kWeakPages},
                                                {"gravepages", Hazard::kGravePages},
                                                {"bitflips", Hazard::kBitFlips},
                                                {"flip", Hazard::kFlip},
                                                {"fail-program", Hazard::kFailProgram},
                                                {"fail-erase", Hazard::kFailErase},
                                                {"trim", Hazard::kTrim},
                                                {"write-cache", Hazard::kWriteCache},
                                                {"wear-out", Hazard::kWearOut},
                                                {"restart", Hazard::kRestart},
                                                {"read-only", Hazard::kReadOnly},
                                                {"host-crash", Hazard::kHostCrash}}}};

class Hazards {
 public:
  static Hazards All();
  // "cuts,trim", "all", "none", "all,-trim" or "cuts,tear=torn". Throws InputError.
  static Hazards Parse(std::string_view list);

  [[nodiscard]] bool Has(Hazard hazard) const { return bits_[static_cast<std::size_t>(hazard)]; }
  void Set(Hazard hazard, bool on) { bits_[static_cast<std::size_t>(hazard)] = on; }
  [[nodiscard]] std::size_t count() const { return bits_.count(); }
  [[nodiscard]] TearMode tear() const { return tear_; }
  // As Parse reads it.
  [[nodiscard]] std::string ToList() const;

  friend bool operator==(const Hazards&, const Hazards&) = default;

 private:
  std::bitset<kHazards.entries.size()> bits_;
  TearMode tear_ = TearMode::kWeak;
};

}  // namespace nandbed::torture
