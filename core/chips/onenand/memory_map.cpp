// What the host's reads and writes reach: buffers, registers and the boot partition.

#include <algorithm>
#include <cassert>

#include "core/chips/onenand/chip.h"

namespace nandbed::onenand {
namespace {

constexpr WordAddress kFirstRegister = 0xF000;
constexpr Word kToggleBit = 0x0040;

// The boot partition's commands.
constexpr Word kBootReset = 0x00F0;
constexpr Word kBootLoad = 0x00E0;
constexpr Word kBootId = 0x0090;

constexpr unsigned kLeastLatency = 3;  // and only at 40 MHz
constexpr Duration kTwoSlowCycles(50);
constexpr unsigned kLongestBurst = 4;  // 32 words

unsigned LatencyField(Word configuration) { return configuration >> 12 & 7U; }
unsigned BurstField(Word configuration) { return configuration >> 9 & 7U; }

Duration Times(Duration cycle, std::size_t count) {
  return cycle * static_cast<Duration::rep>(count);
}

}  // namespace

void OneNandChip::Tick(Duration time) {
  array_.activity().transferring += time;
  Delay(time);
}

bool OneNandChip::Responds() {
  if (selected_ && held_in_reset_) array_.Record(Violation::kTransferWhileBusy);
  return selected_ && !held_in_reset_;
}

void OneNandChip::Peek(WordAddress address, MutableBytes words) {
  if (!Responds()) {
    std::ranges::fill(words, 0xFF);
    return Tick(Times(timing_.bus_cycle, words.size() / 2));
  }
  if ((configuration_ & kSynchronous) != 0) return PeekBurst(address, words);
  while (words.size() >= 2) {
    const std::size_t count = PeekRun(address, words);
    Tick(Times(timing_.bus_cycle, count));
    address = static_cast<WordAddress>(address + count);
    words = words.subspan(2 * count);
  }
}

// A burst wraps at its set length, or at the end of the buffer that it began in.
void OneNandChip::PeekBurst(WordAddress address, MutableBytes words) {
  const auto window = BufferRam::WindowAt(address);
  std::size_t first = window ? window->first : address & kFirstRegister;
  std::size_t length = window ? window->end - first : 0x1000;
  if (const unsigned burst = BurstField(configuration_); burst != 0 && burst <= kLongestBurst) {
    length = std::size_t{2} << burst;
    first = address / length * length;
  }
  const bool in_spare = window && address >= kSpareBuffers;
  if ((!window && address < kFirstRegister) ||
      (in_spare && BurstField(configuration_) == kLongestBurst)) {
    array_.Record(Violation::kUnsupportedBurst);
  }
  const std::size_t count = words.size() / 2;
  for (std::size_t at = address - first; words.size() >= 2;) {
    const std::size_t moved = PeekRun(static_cast<WordAddress>(first + at),
                                      words.first(std::min(words.size(), 2 * (length - at))));
    at = at + moved == length ? 0 : at + moved;
    words = words.subspan(2 * moved);
  }
  const unsigned field = LatencyField(configuration_);
  const unsigned latency = field < kLeastLatency ? field + 8 : field;
  const Duration two = latency == kLeastLatency ? std::max(timing_.two_burst_cycles, kTwoSlowCycles)
                                                : timing_.two_burst_cycles;
  Tick((Times(two, latency + count) + Duration(1)) / 2);
}

std::size_t OneNandChip::PeekRun(WordAddress address, MutableBytes words) {
  const auto window = BufferRam::WindowAt(address);
  if (!window) {
    StoreLittleEndian(ReadRegister(address), words.first(2));
    return 1;
  }
  if (boot_command_ == BootCommand::kId && window->buffer == Transfer::Buffer::kBoot) {
    constexpr std::array<WordAddress, 3> kShown{kMakerId, kDeviceId, kLockStatus};
    StoreLittleEndian(address < kShown.size() ? ReadRegister(kShown[address]) : 0, words.first(2));
    return 1;
  }
  if (IsBeingLoaded(window->buffer)) {
    // Polling one word for the toggle is allowed, and reading on through the buffer is not.
    const WordAddress before = polled_.value_or(address);
    polled_ = address;
    if (before != address && !std::exchange(read_too_soon_, true))
      array_.Record(Violation::kBufferInUse);
    StoreLittleEndian(toggle_ ^= kToggleBit, words.first(2));
    return 1;
  }
  if (array_.now() < buffers_ready_at_) array_.Record(Violation::kTransferWhileBusy);
  const std::size_t count = std::min<std::size_t>(words.size() / 2, window->end - address);
  Copy(buffers_.At(address, count), words);
  return count;
}

void OneNandChip::Poke(WordAddress address, Bytes words) {
  if (!Responds()) return Tick(Times(timing_.write_cycle, words.size() / 2));
  while (words.size() >= 2) {
    Tick(timing_.write_cycle);  // a word takes effect at the end of its cycle
    const std::size_t count = PokeRun(address, words);
    if (count > 1) Tick(Times(timing_.write_cycle, count - 1));
    address = static_cast<WordAddress>(address + count);
    words = words.subspan(2 * count);
  }
}

std::size_t OneNandChip::PokeRun(WordAddress address, Bytes words) {
  const auto value = static_cast<Word>(LoadLittleEndian(words.first(2)));
  const auto window = BufferRam::WindowAt(address);
  if (window && window->buffer == Transfer::Buffer::kBoot) {
    WriteBootCommand(value);
    return 1;
  }
  boot_command_ = BootCommand::kNone;
  if (!window) {
    WriteRegister(address, value);
    return 1;
  }
  if (IsBeingLoaded(window->buffer) ||
      (task_ == Task::kProgram && transfer_.buffer == window->buffer)) {
    array_.Record(Violation::kBufferInUse);
  }
  if (array_.now() < buffers_ready_at_) array_.Record(Violation::kTransferWhileBusy);
  const std::size_t count = std::min<std::size_t>(words.size() / 2, window->end - address);
  Copy(words.first(2 * count), buffers_.At(address, count));
  return count;
}

bool OneNandChip::IsBeingLoaded(Transfer::Buffer buffer) const {
  return engine_.work() == Engine::Work::kRead && task_ != Task::kVerify &&
         transfer_.buffer == buffer;
}

// BootRAM is locked, so a write to it is a command, or ends one.
void OneNandChip::WriteBootCommand(Word value) {
  const BootCommand before = std::exchange(boot_command_, BootCommand::kNone);
  if (before == BootCommand::kLoad) {
    if (value != 0) return;
    if (engine_.busy()) return array_.Record(Violation::kCommandWhileBusy);
    if (std::exchange(latching_, false)) to_erase_.clear();
    ecc_ = {};
    return StartLoad(Task::kNextPage, Transfer(kFromDataRam, 0, false));
  }
  if (value == kBootLoad) boot_command_ = BootCommand::kLoad;
  if (value == kBootId) boot_command_ = BootCommand::kId;
  if (value != kBootReset) return;
  if (engine_.busy() && !TakesWhileBusy(op::kResetHot))
    return array_.Record(Violation::kCommandWhileBusy);
  Reset(ResetKind::kHot);
}

Word OneNandChip::ReadRegister(WordAddress address) const {
  switch (address) {
    case kMakerId:
      return profile_.id[0];
    case kDeviceId:
      return profile_.id[1];
    case kVersionId:
      return static_cast<Word>(profile_.id.size() > 2 ? profile_.id[2] << 8 : 0);
    case kDataBufferSize:
      return 0x0800;
    case kBootBufferSize:
      return 0x0200;
    case kBufferCount:
      return 0x0201;
    case kBlock:
      return addresses_.block;
    case kCopyBlock:
      return addresses_.copy_block;
    case kCopyPage:
      return addresses_.copy_page;
    case kPage:
      return addresses_.page;
    case kStartBuffer:
      return addresses_.start_buffer;
    case kCommand:
      return addresses_.command;
    case kConfiguration:
      return configuration_;
    case kStatus:
      return Status();
    case kInterrupt:
      return interrupt_;
    case kLockBlock:
      return lock_block_;
    case kLockStatus:
      return static_cast<Word>(locks_[shown_block_]);
    default:
      const auto index = static_cast<Word>(address - kEccStatus);
      return index < ecc_.size() ? ecc_[index] : 0;
  }
}

void OneNandChip::WriteRegister(WordAddress address, Word value) {
  const auto page_mask = static_cast<Word>(kSectors * geometry_.pages_per_block - 1);
  CheckAddressHeld(address);
  switch (address) {
    case kBlock:
      addresses_.block = BlockNumber(value);
      shown_block_ = BlockId(addresses_.block);
      return;
    case kCopyBlock:
      addresses_.copy_block = BlockNumber(value);
      return;
    case kLockBlock:
      lock_block_ = BlockNumber(value);
      return;
    case kPage:
      addresses_.page = Masked(value, page_mask);
      return;
    case kCopyPage:
      addresses_.copy_page = Masked(value, page_mask);
      return;
    case kStartBuffer:
      addresses_.start_buffer = value & 0x0F03;
      return;
    case kConfiguration:
      if (LatencyField(value) < kLeastLatency || BurstField(value) > kLongestBurst) {
        array_.Record(Violation::kReservedValue);
      }
      configuration_ = value & 0xFFF0;
      return;
    case kInterrupt:
      interrupt_ &= value;
      return;
    case kCommand:
      return Execute(value);
    default:  // read-only or reserved
      return;
  }
}

// No address may change during a load or a program. One that the job still needs fails it.
void OneNandChip::CheckAddressHeld(WordAddress address) {
  if (task_ != Task::kLoad && task_ != Task::kNextPage && task_ != Task::kCopyLoad &&
      task_ != Task::kProgram) {
    return;
  }
  const bool source = address == kBlock || address == kPage;
  const bool destination = address == kCopyBlock || address == kCopyPage;
  if (source || destination || address == kStartBuffer) array_.Record(Violation::kAddressChanged);
  spoiled_ |= source || (destination && task_ == Task::kCopyLoad);
}

Word OneNandChip::Masked(Word value, Word mask) {
  if ((value & ~mask) != 0) array_.Record(Violation::kAddressOutOfRange);
  return value & mask;
}

Word OneNandChip::BlockNumber(Word value) {
  assert(geometry_.blocks != 0);
  if (value < geometry_.blocks) return value;
  array_.Record(Violation::kAddressOutOfRange);
  return static_cast<Word>(value % geometry_.blocks);
}

Word OneNandChip::Status() const {
  unsigned status = result_;
  if (latching_ && (result_ & kError) == 0) status = kOngoing | kErasing;
  if (engine_.busy()) {
    status = kOngoing;
    if (engine_.work() == Engine::Work::kRead && task_ != Task::kVerify) {
      status |= task_ == Task::kCopyLoad ? kProgramming : kLoading;
    }
    if (task_ == Task::kProgram) status |= kProgramming;
    if (task_ == Task::kErase || task_ == Task::kLatch || task_ == Task::kSuspend)
      status |= kErasing;
    if (task_ == Task::kReset) status |= kResetting;
  }
  if (suspended_) status |= kErasing | kSuspended;
  return static_cast<Word>(status | (otp_locked_ ? kOtpLocked : 0));
}

void OneNandChip::Set(Pin pin, bool high) {
  if (pin == Pin::kChipEnable) selected_ = !high;
  if (pin != Pin::kReset || held_in_reset_ == !high) return;
  held_in_reset_ = !high;
  if (high) {
    interrupt_ |= std::exchange(withheld_interrupt_, 0);
  } else if (task_ != Task::kBoot) {  // a host may hold RP# low through power-up
    Reset(ResetKind::kWarm);
  }
}

void OneNandChip::Wait() {
  while (engine_.busy()) Delay(engine_.ends_at() - array_.now());
}

void OneNandChip::Delay(Duration time) {
  engine_.Run(time, [this](Engine::Work) { OnFinished(); });
}

}  // namespace nandbed::onenand
