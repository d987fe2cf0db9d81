#include "core/chips/raw/raw_chip.h"

#include <algorithm>
#include <cassert>

namespace nandbed {

RawChip::RawChip(Array& array)
    : array_(array),
      profile_(array.profile()),
      timing_(profile_.timing),
      geometry_(profile_.geometry),
      engine_(array),
      busy_(array, engine_),
      awaits_reset_(profile_.rules.reset_first) {
  busy_.HoldFor(timing_.power_up);
}

inline void RawChip::Tick(Duration cycle, std::size_t count) {
  const Duration time = cycle * static_cast<Duration::rep>(count);
  array_.activity().transferring += time;
  if (engine_.busy() && engine_.ends_at() <= array_.now() + time) return Delay(time);
  array_.AdvanceTo(array_.now() + time);
}

void RawChip::Command(std::uint8_t code) {
  Tick(timing_.write_cycle, 1);
  if (!selected_) return;
  if (code != raw::kReset) return OnCommand(code);
  // A chip that is still powering up is not listening yet, but the host gets its reset.
  if (awaits_reset_ && first_reset_ && !Ready() && !engine_.busy()) {
    array_.Record(Violation::kCommandWhileBusy);
  }
  if (engine_.work() != Engine::Work::kReset || profile_.rules.reset_during_reset) Reset();
}

void RawChip::Address(Bytes cycles) {
  while (!cycles.empty()) {
    // While busy, only the status command that names a plane takes an address.
    const bool wanted = !address_whole();
    const std::size_t count =
        wanted ? std::min(cycles.size(), address_wanted_ - address_cycles_) : 1;
    const Bytes some = cycles.first(count);
    cycles = cycles.subspan(count);
    if (!TakesInput(count, wanted && ShowsStatus())) continue;
    if (!wanted && !OnStrayAddress()) {
      // The datasheets have the chip ignore cycles beyond those that it needs.
      if (address_wanted_ == 0) array_.Record(Violation::kOutOfSequence);
      return Tick(timing_.write_cycle, cycles.size());
    }
    Latch(some);
    if (address_whole()) OnAddress();
  }
}

// Each cycle replaces its own byte of the last address.
inline void RawChip::Latch(Bytes cycles) {
  std::uint64_t value = 0;
  for (std::size_t i = cycles.size(); i-- > 0;) value = value << 8 | cycles[i];
  const std::uint64_t mask = ~(~std::uint64_t{0} << (8 * cycles.size()));
  const std::size_t shift = 8 * address_cycles_;
  address_ = (address_ & ~(mask << shift)) | value << shift;
  address_cycles_ += cycles.size();
}

void RawChip::Write(Bytes data) {
  if (!data.empty() && TakesInput(data.size(), false)) OnWrite(data);
}

inline bool RawChip::TakesInput(std::size_t count, bool even_if_busy) {
  const bool ready = even_if_busy || array_.now() + timing_.write_cycle >= busy_.ready_at();
  Tick(timing_.write_cycle, count);
  if (selected_ && !ready) array_.Record(Violation::kTransferWhileBusy);
  return selected_ && ready;
}

void RawChip::Read(MutableBytes data) {
  if (!selected_) {
    std::ranges::fill(data, 0xFF);
    return Tick(timing_.bus_cycle, data.size());
  }
  bool early = false;
  while (!data.empty()) {
    // Cycle by cycle while busy, since the chip may turn ready part of the way through.
    std::size_t count = 1;
    const bool gives_data = Ready() && !ShowsStatus();
    if (gives_data) {
      count = OnRead(data);
    } else {
      data.front() = ShowsStatus() ? Status() : 0xFF;
      early |= !ShowsStatus();
    }
    Tick(timing_.bus_cycle, count);
    if (gives_data) AfterRead();
    data = data.subspan(count);
  }
  if (early) array_.Record(Violation::kTransferWhileBusy);
}

void RawChip::Set(Pin pin, bool high) {
  if (pin == Pin::kReset) return;
  bool& state = pin == Pin::kChipEnable ? selected_ : writable_;
  const bool wanted = pin == Pin::kChipEnable ? !high : high;
  if (std::exchange(state, wanted) == wanted) return;
  // WP# low stops the charge pump, whether or not the datasheet lets a host rely on that.
  if (pin == Pin::kWriteProtect && !high && (engine_.changing_cells() || AwaitsSecondPlane())) {
    if (!profile_.rules.write_protect_resets) array_.Record(Violation::kWriteProtectWhileBusy);
    Reset();
  }
  OnPin(pin, high);
}

void RawChip::Wait() {
  if (!Ready()) Delay(busy_.ready_at() - array_.now());
}

void RawChip::Delay(Duration time) {
  engine_.Run(time, [this](Engine::Work work) { OnFinished(work); });
}

void RawChip::Drain() {
  while (engine_.busy()) Delay(engine_.ends_at() - array_.now());
  Wait();
}

PageId RawChip::RowAt(std::size_t first) {
  const std::uint32_t row = AddressField(first, raw::kRowCycles);
  assert(geometry_.pages() != 0);
  const PageId page(row < geometry_.pages() ? row : row % geometry_.pages());
  array_.NoteAddressed(page);
  if (page.value != row) array_.Record(Violation::kAddressOutOfRange);
  return page;
}

void RawChip::Reset() {
  Duration time = engine_.ResetTime();
  if (std::exchange(first_reset_, false)) time = std::max(time, timing_.first_reset);
  engine_.Abort();
  awaits_reset_ = false;
  OnReset();
  busy_.Start(Engine::Work::kReset, time);
}

void RawChip::CopyOut(Bytes page, std::size_t& column, MutableBytes data) {
  const Bytes rest = page.subspan(std::min(column, page.size()));
  const std::size_t count = std::min(rest.size(), data.size());
  Copy(rest.first(count), data);
  column += count;
  if (count < data.size()) RefuseRead(Violation::kPastEndOfPage, data.subspan(count));
}

void RawChip::CopyIn(Bytes data, std::size_t& column, PageRegister& page) {
  const std::size_t start = std::min<std::size_t>(column, geometry_.raw_page_bytes());
  const std::size_t count = std::min(geometry_.raw_page_bytes() - start, data.size());
  page.Put(start, data.first(count));
  column += count;
  if (count < data.size()) array_.Record(Violation::kPastEndOfPage);
}

std::size_t RawChip::RefuseRead(Violation violation, MutableBytes data) {
  array_.Record(violation);
  std::ranges::fill(data, 0xFF);
  return data.size();
}

}  // namespace nandbed
