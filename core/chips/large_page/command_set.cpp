#include "core/chips/large_page/command_set.h"

#include "core/bus/raw_protocol.h"

namespace nandbed::large_page {
namespace {

template <std::uint8_t... kCodes>
bool IsOneOf(std::uint8_t code) {
  return ((code == kCodes) || ...);
}

bool Knows(const Profile& profile, std::uint8_t code) {
  using namespace raw;
  const auto has = [&](Group group) { return profile.Has(group); };
  switch (code) {
    case kCacheRead:
    case kCacheReadLast:
      return has(Group::kCacheRead);
    case kPlaneCacheRead:
      return has(Group::kCacheRead) && has(Group::kTwoPlaneRead);
    case kCacheProgram:
      return has(Group::kCacheProgram);
    case kReadForCopyBack:
      return has(Group::kCopyBack);
    case kProgramNextPlane:
    case kProgramSecondPlane:
      return has(Group::kTwoPlaneWrite);
    case kReadNextPlane:
    case kEraseNextPlane:
      return has(Group::kOnfi) && has(Group::kTwoPlaneWrite);
    case kReadPlaneStatus:
      return has(Group::kPlaneStatus);
    case kReadStatusEnhanced:
    case kReadParameters:
    case kReadUniqueId:
    case kGetFeature:
      return has(Group::kOnfi);
    case kSetFeature:
      return has(Group::kOnfi) || has(Group::kOtpPages);
    case kReprogram:
      return has(Group::kReprogram);
    case kUnlockFrom:
    case kUnlockTo:
    case kLockAll:
    case kLockDown:
      return has(Group::kVolatileLock);
    case kReadLockStatus:
      return has(Group::kVolatileLock) || has(Group::kPermanentProtection);
    case kFirmwareMode:
      return has(Group::kFirmwareMode);
    default:
      return IsOneOf<kRead, kReadConfirm, kRandomOutput, kRandomOutputConfirm, kProgram,
                     kRandomInput, kProgramConfirm, kErase, kEraseConfirm, kReadStatus, kReadId>(
          code);
  }
}

}  // namespace

CommandSet::CommandSet(const Profile& profile) {
  for (std::size_t code = 0; code < known_.size(); ++code)
    known_[code] = Knows(profile, static_cast<std::uint8_t>(code));
}

bool IsStatus(std::uint8_t code) {
  return code == raw::kReadStatus || code == raw::kReadPlaneStatus ||
         code == raw::kReadStatusEnhanced;
}

bool Continues(Engine::Work work, std::uint8_t code) {
  using namespace raw;
  if (work == Engine::Work::kRead) return IsOneOf<kRead, kReadConfirm, kReadForCopyBack>(code);
  if (work == Engine::Work::kProgram) {
    return IsOneOf<kProgram, kProgramSecondPlane, kRandomInput, kReprogram, kProgramConfirm,
                   kCacheProgram>(code);
  }
  return IsOneOf<kErase, kEraseConfirm, kReadConfirm, kReadForCopyBack, kPlaneCacheRead>(code);
}

bool ContinuesCacheRead(std::uint8_t code) {
  using namespace raw;
  return IsOneOf<kRead, kRandomOutput, kRandomOutputConfirm, kCacheRead, kCacheReadLast>(code);
}

bool ContinuesCacheProgram(std::uint8_t code) {
  return code == raw::kProgramNextPlane || Continues(Engine::Work::kProgram, code);
}

}  // namespace nandbed::large_page
