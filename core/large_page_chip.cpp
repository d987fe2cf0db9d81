#include "core/large_page_chip.h"

#include <algorithm>
#include <bit>

namespace nandbed {

namespace lp = large_page;

LargePageChip::LargePageChip(Array& array)
    : array_(array),
      geometry_(array.profile().geometry),
      timing_(array.profile().timing),
      input_(geometry_.raw_page_bytes()) {}

void LargePageChip::Command(std::uint8_t code) {
  Tick(1);
  if (Ready() || code == lp::kReadStatus || code == lp::kReset) {
    Dispatch(code);
  } else {
    array_.Record(Violation::kCommandWhileBusy);
  }
}

void LargePageChip::Dispatch(std::uint8_t code) {
  switch (code) {
    case lp::kRead:
      return Enter(Mode::kReadSetup);
    case lp::kReadConfirm:
      return ConfirmRead();
    case lp::kRandomOutput:
      return output_.empty() ? Refuse(Violation::kOutOfSequence) : Enter(Mode::kOutputSetup);
    case lp::kRandomOutputConfirm:
      if (Addressed(Mode::kOutputSetup)) Enter(Mode::kOutput);
      return;
    case lp::kProgram:
      output_ = {};
      std::ranges::fill(input_, 0xFF);
      input_loaded_ = false;
      return Enter(Mode::kInput);
    case lp::kRandomInput:
      if (AddressedForInput()) Enter(Mode::kInputMove);
      return;
    case lp::kProgramConfirm:
      return ConfirmProgram();
    case lp::kErase:
      output_ = {};
      return Enter(Mode::kEraseSetup);
    case lp::kEraseConfirm:
      if (Addressed(Mode::kEraseSetup)) Start(Operation::kErase, timing_.erase);
      return;
    case lp::kReadStatus:
      return Enter(Mode::kStatus);
    case lp::kReadId:
      output_ = {};
      return Enter(Mode::kId);
    case lp::kReset:
      return Reset();
    default:
      return Refuse(Violation::kUnknownCommand);
  }
}

void LargePageChip::Enter(Mode mode) {
  mode_ = mode;
  address_cycles_ = 0;
}

void LargePageChip::Refuse(Violation violation) {
  array_.Record(violation);
  Enter(Mode::kIdle);
}

void LargePageChip::Address(Bytes cycles) {
  if (cycles.empty()) return;
  Tick(1);
  const bool ready = Ready();
  Tick(cycles.size() - 1);
  if (!ready) return array_.Record(Violation::kTransferWhileBusy);
  const std::size_t needed = AddressCyclesNeeded();
  if (needed == 0) return array_.Record(Violation::kOutOfSequence);
  // The datasheet has the chip ignore cycles beyond those that it needs.
  const std::size_t taken = std::min(cycles.size(), needed - address_cycles_);
  for (std::size_t i = 0; i < taken; ++i) address_[address_cycles_++] = cycles[i];
  if (taken != 0 && address_cycles_ == needed) LatchAddress();
}

std::size_t LargePageChip::AddressCyclesNeeded() const {
  switch (mode_) {
    case Mode::kReadSetup:
    case Mode::kInput:
      return lp::kColumnCycles + lp::kRowCycles;
    case Mode::kOutputSetup:
    case Mode::kInputMove:
      return lp::kColumnCycles;
    case Mode::kEraseSetup:
      return lp::kRowCycles;
    case Mode::kId:
      return 1;
    default:
      return 0;
  }
}

void LargePageChip::LatchAddress() {
  if (mode_ == Mode::kId) {
    if (address_[0] != 0) array_.Record(Violation::kAddressOutOfRange);
    column_ = 0;
  } else if (mode_ == Mode::kEraseSetup) {
    LatchRow(0);
  } else {
    LatchColumn();
    if (address_cycles_ > lp::kColumnCycles) LatchRow(lp::kColumnCycles);
  }
}

void LargePageChip::LatchColumn() {
  column_ = address_[0] | std::size_t{address_[1]} << 8;
  if (column_ < input_.size()) return;
  array_.Record(Violation::kAddressOutOfRange);
  column_ &= std::bit_ceil(input_.size()) - 1;  // the chip has no lines for the higher bits
}

void LargePageChip::LatchRow(std::size_t first_cycle) {
  row_ = PageId(0);
  for (std::size_t i = 0; i < lp::kRowCycles; ++i) {
    row_.value |= std::uint32_t{address_[first_cycle + i]} << (8 * i);
  }
  if (row_.value < geometry_.pages()) return;
  array_.Record(Violation::kAddressOutOfRange);
  row_.value %= geometry_.pages();
}

bool LargePageChip::Addressed(Mode mode) {
  if (mode_ == mode && address_cycles_ == AddressCyclesNeeded()) return true;
  Refuse(mode_ == mode ? Violation::kIncompleteAddress : Violation::kOutOfSequence);
  return false;
}

bool LargePageChip::AddressedForInput() {
  return Addressed(mode_ == Mode::kInputMove ? Mode::kInputMove : Mode::kInput);
}

void LargePageChip::Write(Bytes data) {
  if (data.empty()) return;
  Tick(1);
  const bool ready = Ready();
  Tick(data.size() - 1);
  if (!ready) return array_.Record(Violation::kTransferWhileBusy);
  if (!AddressedForInput()) return;
  const std::size_t count = FitInPage(data.size());
  if (count != 0) std::copy_n(data.begin(), count, &input_[column_]);
  column_ += count;
  input_loaded_ = true;
}

void LargePageChip::Read(MutableBytes data) {
  // Cycle by cycle while busy, since the chip may turn ready part of the way through.
  std::size_t early = 0;
  for (; early < data.size() && !Ready(); ++early) {
    data[early] = mode_ == Mode::kStatus ? Status() : 0xFF;
    Tick(1);
  }
  if (early != 0 && mode_ != Mode::kStatus) array_.Record(Violation::kTransferWhileBusy);
  if (early == data.size()) return;
  ReadReady(data.subspan(early));
  Tick(data.size() - early);
}

void LargePageChip::ReadReady(MutableBytes data) {
  // After a status poll, 00h with no address goes back to the page.
  if (mode_ == Mode::kReadSetup && address_cycles_ == 0 && !output_.empty()) Enter(Mode::kOutput);

  if (mode_ == Mode::kOutput) {
    const std::size_t count = FitInPage(data.size());
    if (count != 0) std::copy_n(&output_[column_], count, data.begin());
    if (count >= geometry_.page_bytes) array_.ExpectPageAfter(row_);
    column_ += count;
    std::ranges::fill(data.subspan(count), 0xFF);
  } else if (mode_ == Mode::kStatus) {
    std::ranges::fill(data, Status());
  } else if (mode_ == Mode::kId && address_cycles_ != 0) {
    const ByteBuffer& id = array_.profile().id;
    for (std::uint8_t& byte : data) byte = id[column_++ % id.size()];
  } else {
    array_.Record(mode_ == Mode::kId ? Violation::kIncompleteAddress : Violation::kOutOfSequence);
    std::ranges::fill(data, 0xFF);
  }
}

std::size_t LargePageChip::FitInPage(std::size_t wanted) {
  const std::size_t room = input_.size() - std::min(column_, input_.size());
  if (wanted <= room) return wanted;
  array_.Record(Violation::kPastEndOfPage);
  return room;
}

std::uint8_t LargePageChip::Status() const {
  if (operation_ != Operation::kNone) return lp::kStatusWritable;
  return lp::kStatusWritable | lp::kStatusReady | (failed_ ? lp::kStatusFailed : 0);
}

void LargePageChip::ConfirmRead() {
  if (!Addressed(Mode::kReadSetup)) return;
  output_ = array_.Read(row_);
  Start(Operation::kRead, timing_.read);
}

void LargePageChip::ConfirmProgram() {
  if (!AddressedForInput()) return;
  if (input_loaded_) {
    Start(Operation::kProgram, timing_.program);
  } else {
    Enter(Mode::kIdle);  // with no data, 10h starts nothing
  }
}

void LargePageChip::Reset() {
  const Progress progress{array_.now() - started_, ready_at_ - started_};
  Duration time = timing_.reset_idle;
  switch (operation_) {
    case Operation::kNone:
      break;
    case Operation::kRead:
      time = timing_.reset_read;
      break;
    case Operation::kProgram:
      array_.InterruptProgram(row_, input_, progress);
      time = timing_.reset_program;
      break;
    case Operation::kErase:
      array_.InterruptErase(geometry_.BlockOf(row_), progress);
      time = timing_.reset_erase;
      break;
    case Operation::kReset:
      if (!array_.profile().rules.reset_during_reset) return;
      time = std::max(time, progress.total - progress.done);  // it cannot hurry the first one
      break;
  }
  output_ = {};
  Start(Operation::kReset, time);
}

void LargePageChip::Start(Operation operation, Duration time) {
  operation_ = operation;
  started_ = array_.now();
  ready_at_ = started_ + time;
  failed_ = false;
  if (operation == Operation::kRead) {
    Enter(Mode::kOutput);
  } else {
    Enter(operation == Operation::kReset ? Mode::kIdle : Mode::kStatus);
  }
}

void LargePageChip::Finish() {
  if (operation_ == Operation::kProgram) failed_ = !array_.Program(row_, input_);
  if (operation_ == Operation::kErase) failed_ = !array_.Erase(geometry_.BlockOf(row_));
  operation_ = Operation::kNone;
}

void LargePageChip::Wait() {
  if (!Ready()) Delay(ready_at_ - array_.now());
}

void LargePageChip::Delay(Duration time) {
  array_.Advance(time);
  if (!Ready() && array_.now() >= ready_at_) Finish();
}

}  // namespace nandbed
