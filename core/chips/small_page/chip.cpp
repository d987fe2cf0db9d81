#include "core/chips/small_page/chip.h"

#include <algorithm>

namespace nandbed {
namespace {

// The parts whose programs are counted apart.
constexpr std::uint32_t kMainPart = 1;
constexpr std::uint32_t kSparePart = 2;

}  // namespace

SmallPageChip::SmallPageChip(Array& array) : RawChip(array), input_(geometry_.raw_page_bytes()) {
  Enter(Mode::kRead);
}

void SmallPageChip::OnCommand(std::uint8_t code) {
  if (!Ready() && code != raw::kReadStatus) return array_.Record(Violation::kCommandWhileBusy);
  CheckReadEnded();
  const bool just_pointed = std::exchange(just_pointed_, false);
  switch (code) {
    case raw::kRead:
      return Point(Pointer::kFirstHalf);
    case raw::kReadSecondHalf:
      return Point(Pointer::kSecondHalf);
    case raw::kReadSpare:
      return Point(Pointer::kSpare);
    case raw::kProgram:
      if (pointer_ == Pointer::kSecondHalf && !just_pointed)
        array_.Record(Violation::kStalePointer);
      input_.Clear();
      write_enabled_ = writable_;
      return Enter(Mode::kInput);
    case raw::kProgramConfirm:
      return ConfirmProgram();
    case raw::kErase:
      write_enabled_ = writable_;
      return Enter(Mode::kErase);
    case raw::kEraseConfirm:
      if (!Addressed(Mode::kErase)) return;
      UsePointer();
      return Change(Engine::Work::kErase, timing_.erase);
    case raw::kReadStatus:
      return Enter(Mode::kStatus);
    case raw::kReadId:
      return Enter(Mode::kId);
    default:
      array_.Record(Violation::kUnknownCommand);
      if (mode_ != Mode::kStatus) Enter(Mode::kIdle);  // which lasts until a valid command
  }
}

void SmallPageChip::Enter(Mode mode) {
  mode_ = mode;
  if (mode != Mode::kRead && mode != Mode::kStatus) output_ = {};
  if (mode == Mode::kRead || mode == Mode::kInput) return ExpectAddress(1 + raw::kRowCycles);
  if (mode == Mode::kErase) return ExpectAddress(raw::kRowCycles);
  ExpectAddress(mode == Mode::kId ? 1 : 0);
}

void SmallPageChip::Point(Pointer pointer) {
  pointer_ = pointer;
  just_pointed_ = true;
  Enter(Mode::kRead);
}

SmallPageChip::Pointer SmallPageChip::UsePointer() {
  if (pointer_ != Pointer::kSecondHalf) return pointer_;
  return std::exchange(pointer_, Pointer::kFirstHalf);
}

// A read that has reached its block's end must be ended by CE# high, which drops the page.
void SmallPageChip::CheckReadEnded() {
  if (output_.empty() || column_ != output_.size()) return;
  array_.Record(Violation::kReadPastBlock);
  output_ = {};
}

// Once a read or ID command is latched, a new address is enough for the next one.
bool SmallPageChip::OnStrayAddress() {
  if (mode_ != Mode::kRead && mode_ != Mode::kId) return false;
  CheckReadEnded();
  Enter(mode_);
  return true;
}

void SmallPageChip::OnAddress() {
  if (mode_ == Mode::kErase) {
    row_ = RowAt(0);
    return;
  }
  column_ = AddressField(0, 1);
  if (mode_ == Mode::kId) {
    if (std::exchange(column_, 0) != 0) array_.Record(Violation::kAddressOutOfRange);
    return;
  }
  row_ = RowAt(1);
  const Pointer pointer = UsePointer();
  if (pointer == Pointer::kSecondHalf) column_ += geometry_.page_bytes / 2;
  if (pointer == Pointer::kSpare) column_ = geometry_.page_bytes + column_ % geometry_.spare_bytes;
  input_start_ = column_;
  if (mode_ == Mode::kRead) busy_.Start(Engine::Work::kRead, timing_.read);
}

bool SmallPageChip::Addressed(Mode mode) {
  if (mode_ == mode && address_whole()) return true;
  array_.Record(mode_ == mode ? Violation::kIncompleteAddress : Violation::kOutOfSequence);
  Enter(Mode::kIdle);
  return false;
}

void SmallPageChip::OnWrite(Bytes data) {
  if (Addressed(Mode::kInput)) CopyIn(data, column_, input_);
}

std::size_t SmallPageChip::OnRead(MutableBytes data) {
  if (address_begun() && !address_whole()) return RefuseRead(Violation::kIncompleteAddress, data);
  if (mode_ == Mode::kId && address_whole()) {
    for (std::uint8_t& byte : data) byte = profile_.id[column_++ % profile_.id.size()];
    return data.size();
  }
  // A read command with no address goes back to the page, as after a status poll.
  if (mode_ != Mode::kRead || output_.empty()) return RefuseRead(Violation::kOutOfSequence, data);
  if (column_ == output_.size()) return RefuseRead(Violation::kReadPastBlock, data);
  data = data.first(std::min(data.size(), output_.size() - column_));
  if (data.size() >= geometry_.page_bytes) array_.ExpectPageAfter(row_);
  CopyOut(output_, column_, data);
  return data.size();
}

void SmallPageChip::AfterRead() {
  if (mode_ != Mode::kRead || output_.empty() || column_ != output_.size()) return;
  if (geometry_.IndexInBlock(row_ + 1) == 0) return;
  ++row_;
  column_ = pointer_ == Pointer::kSpare ? geometry_.page_bytes : 0;
  busy_.Start(Engine::Work::kRead, timing_.read);
}

void SmallPageChip::ConfirmProgram() {
  if (!Addressed(Mode::kInput)) return;
  if (column_ == input_start_) return Enter(Mode::kIdle);  // with no data, 10h starts nothing
  const std::uint32_t parts = (input_start_ < geometry_.page_bytes ? kMainPart : 0) |
                              (column_ > geometry_.page_bytes ? kSparePart : 0);
  const std::uint32_t limit = profile_.rules.programs_per_sector;
  if (write_enabled_ && limit != 0) array_.CountParts(row_, parts, limit == 1 ? kMainPart : 0);
  Change(Engine::Work::kProgram, timing_.program);
}

void SmallPageChip::Change(Engine::Work work, Duration time) {
  failed_ = false;
  Enter(Mode::kStatus);
  // Nothing will change, and with WP# high again the status cannot say so.
  if (writable_ && !write_enabled_) array_.Record(Violation::kOutOfSequence);
  if (!write_enabled_) return;
  engine_.Add(row_, input_.bytes());
  busy_.Start(work, time);
}

void SmallPageChip::OnFinished(Engine::Work work) {
  if (work == Engine::Work::kRead) output_ = array_.Read(row_);
  if (work == Engine::Work::kProgram || work == Engine::Work::kErase) {
    failed_ = !engine_.failures().empty();
  }
}

void SmallPageChip::OnReset() {
  UsePointer();
  failed_ = false;
  Enter(Mode::kIdle);
}

// CE# high ends a read while a page is being fetched. During a transfer it only pauses it.
void SmallPageChip::OnPin(Pin pin, bool high) {
  if (pin == Pin::kWriteProtect && !high) write_enabled_ = false;
  if (pin != Pin::kChipEnable || !high) return;
  const bool fetching = engine_.work() == Engine::Work::kRead;
  if (fetching) {
    engine_.Abort();
    busy_.HoldUntil(array_.now());
  }
  if (fetching || column_ == output_.size()) output_ = {};
}

std::uint8_t SmallPageChip::Status() {
  return PinStatus() | (Ready() && failed_ ? raw::kStatusFailed : 0);
}

}  // namespace nandbed
