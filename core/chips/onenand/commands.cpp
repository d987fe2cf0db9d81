// What the command register starts, and how each ends.

#include <algorithm>
#include <functional>

#include "core/chips/onenand/chip.h"

namespace nandbed::onenand {
namespace {

using Work = Engine::Work;

constexpr std::size_t kMaxBlocksToErase = 64;

// RDY and INT polarity and their enable, which only a cold reset clears.
constexpr Word kLastingConfiguration = 0x00E0;

// In the OTP area's first page: the eighth word of the first sector's spare.
constexpr std::size_t kOtpLockByte = 2048 + 14;
constexpr std::uint8_t kOtpLockDigit = 0x0C;

// The datasheet gives the time for one sector and for four.
Duration ForSectors(std::uint32_t count, Duration one, Duration four) {
  return one + (four - one) * (count - 1) / (kSectors - 1);
}

}  // namespace

OneNandChip::OneNandChip(Array& array)
    : array_(array),
      profile_(array.profile()),
      timing_(profile_.timing),
      geometry_(profile_.geometry),
      engine_(array),
      page_buffer_(geometry_.raw_page_bytes()),
      locks_(geometry_.blocks, Lock::kLoose),
      task_(Task::kBoot),
      transfer_(2, 0, false),
      otp_locked_((array.Peek(array.OtpPage(0))[kOtpLockByte] & 0x0F) == kOtpLockDigit) {
  engine_.Start(Work::kRead, timing_.boot_load, timing_.power_up);
}

void OneNandChip::Execute(Word command) {
  const bool resets = command == op::kResetCore || command == op::kResetHot;
  if (engine_.busy() && !TakesWhileBusy(command))
    return array_.Record(Violation::kCommandWhileBusy);
  if (latching_ && command == op::kSuspend) return array_.Record(Violation::kOutOfSequence);
  if (Ready()) array_.Record(Violation::kInterruptNotCleared);
  if (latching_ && command != op::kMultiErase && command != op::kErase && !resets) {
    latching_ = false;
    to_erase_.clear();
  }
  addresses_.command = command;
  ecc_ = {};
  Dispatch(command);
}

bool OneNandChip::TakesWhileBusy(Word command) const {
  if (command == op::kSuspend) return task_ == Task::kErase;
  if (command != op::kResetCore && command != op::kResetHot) return false;
  if (task_ == Task::kQuick) return addresses_.command == op::kAccessOtp;
  return task_ != Task::kBoot && task_ != Task::kSuspend && task_ != Task::kReset;
}

void OneNandChip::Dispatch(Word command) {
  const Transfer transfer(addresses_.start_buffer, addresses_.page % kSectors,
                          command == op::kLoadSpare || command == op::kProgramSpare);
  switch (command) {
    case op::kLoad:
    case op::kLoadSpare:
      return StartLoad(Task::kLoad, transfer);
    case op::kCopyBack:
      return StartLoad(Task::kCopyLoad, transfer);
    case op::kProgram:
    case op::kProgramSpare:
      transfer_ = transfer;
      spoiled_ = false;
      return StartProgram(addresses_.block, addresses_.page,
                          ecc_on() ? BufferRam::Parity::kCompute : BufferRam::Parity::kNone);
    case op::kUnlock:
    case op::kLock:
    case op::kLockTight:
      return SetLock(command);
    case op::kVerifyErase:
      page_ = PageAt(addresses_.block, 0);
      return Start(Task::kVerify, Work::kRead, timing_.erase_verify);
    case op::kAccessOtp:
      in_otp_ = true;
      return Start(Task::kQuick, Work::kOther, timing_.lock);
    case op::kResetCore:
      return Reset(ResetKind::kCore);
    case op::kResetHot:
      return Reset(ResetKind::kHot);
    case op::kErase:
    case op::kMultiErase:
      if (!suspended_) return Erase(command == op::kErase);
      break;
    case op::kSuspend:
      if (task_ == Task::kErase) return Suspend();
      break;
    case op::kResume:
      if (std::exchange(suspended_, false)) return StartErase();
      break;
    default:
      array_.Record(Violation::kUnknownCommand);
      return Complete(kError, 0);
  }
  array_.Record(Violation::kOutOfSequence);
  Complete(kError, 0);
}

void OneNandChip::Start(Task task, Work work, Duration time) {
  task_ = task;
  polled_.reset();
  read_too_soon_ = false;
  engine_.Start(work, time);
}

void OneNandChip::Complete(Word status, Word cause) {
  result_ = status;
  (held_in_reset_ ? withheld_interrupt_ : interrupt_) |= kDone | cause;
}

void OneNandChip::OnFinished() {
  const bool failed = !engine_.failures().empty();
  switch (const Task task = std::exchange(task_, Task::kNone)) {
    case Task::kProgram:
      return Complete(failed || spoiled_ ? kProgramming | kError : 0, kProgramDone);
    case Task::kErase:
      // Of several blocks, only a verify tells which failed.
      Complete(failed && to_erase_.size() == 1 ? kErasing | kError : 0, kEraseDone);
      return to_erase_.clear();
    case Task::kLatch:
      return Complete(0, kEraseDone);
    case Task::kVerify:
      return FinishVerify();
    case Task::kQuick:
      return Complete(0, 0);
    case Task::kSuspend:
      suspended_ = true;
      return Complete(0, kResetDone);
    case Task::kReset:
      return Complete(result_, kResetDone);
    default:
      return FinishLoad(task);
  }
}

void OneNandChip::CheckNotSuspended(BlockId block) {
  if (suspended_ && std::ranges::count(to_erase_, block) != 0)
    array_.Record(Violation::kSuspendedBlock);
}

PageId OneNandChip::PageAt(Word block, Word page) {
  const PageId addressed =
      (in_otp_ ? array_.OtpPage(0) : geometry_.FirstPage(BlockId(block))) + page / kSectors;
  array_.NoteAddressed(addressed);
  if (!in_otp_) CheckNotSuspended(BlockId(block));
  return addressed;
}

void OneNandChip::StartLoad(Task task, const Transfer& transfer) {
  if (transfer.buffer == Transfer::Buffer::kBoot) {
    return Complete(kLocked | kLoading | kError,
                    task == Task::kCopyLoad ? kProgramDone : kLoadDone);
  }
  transfer_ = transfer;
  spoiled_ = false;
  page_ = PageAt(addresses_.block, addresses_.page);
  Start(task, Work::kRead, ForSectors(transfer.count, timing_.sector_read, timing_.read));
}

void OneNandChip::FinishLoad(Task task) {
  if (!spoiled_) ecc_ = buffers_.Load(transfer_, array_.Read(page_), ecc_on());
  if (!transfer_.spare_only) array_.ExpectPageAfter(page_);
  const bool failed = spoiled_ || (ecc_[0] & kEccFailed) != 0;
  if (task == Task::kNextPage) {
    addresses_.page =
        static_cast<Word>((addresses_.page + kSectors) % (kSectors * geometry_.pages_per_block));
  }
  if (task != Task::kCopyLoad) return Complete(failed ? kLoading | kError : 0, kLoadDone);
  if (failed) return Complete(kLoading | kError, kProgramDone);
  transfer_.first_flash = addresses_.copy_page % kSectors;
  StartProgram(addresses_.copy_block, addresses_.copy_page,
               ecc_on() ? BufferRam::Parity::kCompute : BufferRam::Parity::kAsLoaded);
}

void OneNandChip::StartProgram(Word block, Word page, BufferRam::Parity parity) {
  // In the OTP area too, the block register must name an unlocked block.
  if (locks_[BlockId(block)] != Lock::kUnlocked || (in_otp_ && otp_locked_)) {
    return Complete(kLocked | kProgramming | kError, kProgramDone);
  }
  page_ = PageAt(block, page);
  if (!buffers_.Assemble(transfer_, page_buffer_, parity))
    array_.Record(Violation::kEccBytesWritten);
  if (in_otp_ && !MayProgramOtp(page_)) return Complete(kProgramming | kError, kProgramDone);
  if (const std::uint32_t limit = profile_.rules.programs_per_sector; limit != 0 && !in_otp_) {
    std::uint32_t sectors = 0;
    for (std::uint32_t i = 0; i < transfer_.count; ++i) sectors |= 1U << transfer_.FlashSector(i);
    array_.CountParts(page_, sectors, limit == 1 ? sectors : 0);
  }
  engine_.Add(page_, page_buffer_);
  Start(Task::kProgram, Work::kProgram,
        ForSectors(transfer_.count, timing_.sector_program, timing_.program));
}

bool OneNandChip::MayProgramOtp(PageId page) {
  if (geometry_.IndexInBlock(page) >= profile_.rules.otp_pages) {
    array_.Record(Violation::kOtpAddress);
    return false;
  }
  const auto clashes = [](std::uint8_t old, std::uint8_t bits) {
    return old != 0xFF && bits != 0xFF;
  };
  if (!std::ranges::equal(array_.Peek(page), page_buffer_, std::not_fn(clashes))) {
    array_.Record(Violation::kOtpRewrite);
  }
  return true;
}

// Latches a block, and with the last one erases them all.
void OneNandChip::Erase(bool last) {
  const BlockId block(addresses_.block);
  array_.NoteAddressed(geometry_.FirstPage(block));
  const bool locked = in_otp_ || locks_[block] != Lock::kUnlocked;
  // Blocks latched so far wait for a last one that is not locked.
  if (locked && (last || in_otp_)) return Complete(kLocked | kErasing | kError, kEraseDone);
  if (!locked && std::ranges::count(to_erase_, block) == 0) {
    if (to_erase_.size() < kMaxBlocksToErase) {
      to_erase_.push_back(block);
    } else {
      array_.Record(Violation::kTooManyBlocks);
    }
  }
  latching_ = !last;
  if (last) return StartErase();
  Start(Task::kLatch, Work::kOther, timing_.lock);
}

void OneNandChip::StartErase() {
  for (const BlockId block : to_erase_) engine_.Add(geometry_.FirstPage(block));
  Start(Task::kErase, Work::kErase, to_erase_.size() == 1 ? timing_.erase : timing_.multi_erase);
}

void OneNandChip::FinishVerify() {
  bool blank = array_.image().state(geometry_.BlockOf(page_)).health == BlockHealth::kGood;
  for (std::uint32_t i = 0; blank && i < geometry_.pages_per_block; ++i)
    blank = IsErased(array_.Peek(page_ + i));
  Complete(blank ? 0 : kErasing | kError, 0);
}

void OneNandChip::SetLock(Word command) {
  shown_block_ = BlockId(lock_block_);
  CheckNotSuspended(shown_block_);
  Lock& lock = locks_[shown_block_];
  if (command == op::kLockTight && lock == Lock::kUnlocked) {
    array_.Record(Violation::kOutOfSequence);
  } else if (lock != Lock::kTight) {
    lock = command == op::kUnlock ? Lock::kUnlocked
           : command == op::kLock ? Lock::kLoose
                                  : Lock::kTight;
  }
  Start(Task::kQuick, Work::kOther, timing_.lock);
}

// A resume starts again from the beginning, so this is an abort that remembers its blocks.
void OneNandChip::Suspend() {
  engine_.Abort();
  Start(Task::kSuspend, Work::kReset, timing_.suspend);
}

void OneNandChip::Reset(ResetKind kind) {
  // A verify counts as part of the erase, so that an aborted one cannot look like a pass.
  const bool verifying = task_ == Task::kVerify;
  const Duration time = verifying ? timing_.reset_erase : engine_.ResetTime();
  const Word ongoing = verifying || latching_ ? kErasing : Status();
  const bool interrupts = (engine_.busy() || latching_) && task_ != Task::kQuick;
  engine_.Abort();
  in_otp_ = latching_ = false;
  ecc_ = {};
  if (kind == ResetKind::kCore) {
    if (interrupts)
      result_ = (ongoing & (kLoading | kProgramming | kErasing)) | kError | kResetting;
  } else {
    addresses_ = {};
    configuration_ =
        (kDefaultConfiguration & ~kLastingConfiguration) | (configuration_ & kLastingConfiguration);
    result_ = interrupt_ = withheld_interrupt_ = 0;
    suspended_ = false;
    boot_command_ = BootCommand::kNone;
    buffers_ready_at_ = array_.now() + timing_.buffer_reset;
  }
  if (kind == ResetKind::kWarm) {
    lock_block_ = 0;
    locks_ = {geometry_.blocks, Lock::kLoose};
  }
  if (!suspended_) to_erase_.clear();
  Start(Task::kReset, Work::kReset, time);
}

}  // namespace nandbed::onenand
