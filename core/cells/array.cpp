#include "core/cells/array.h"

#include <algorithm>
#include <atomic>
#include <cassert>
#include <limits>
#include <numeric>

#include "core/cells/stream_copy.h"

namespace nandbed {
namespace {

using Kind = FlashEvent::Kind;
using Result = FlashEvent::Result;

// As in nandsim, `bitflips` strikes one read in this many.
constexpr std::uint32_t kReadsPerFlip = 1024;

// Whether a second program changes the data, and spoils bytes that the first has set, such as the
// parity. `errors` are in the cells for other reasons.
bool Conflicts(Bytes held, Bytes bits, std::size_t data_bytes, std::uint32_t errors) {
  std::uint32_t spoiled = 0;
  std::uint32_t changed = 0;
  for (std::size_t i = 0; i < held.size(); ++i) {
    if (bits[i] == 0xFF) continue;
    const auto differing =
        static_cast<std::uint32_t>(std::popcount<std::uint8_t>(held[i] ^ bits[i]));
    if (held[i] != 0xFF) spoiled += differing;
    if (i < data_bytes) changed += differing;
  }
  return std::min(spoiled, changed) > errors;
}

}  // namespace

Array::Array(Image& image)
    : image_(image),
      counters_(image.counters()),
      geometry_(image.geometry()),
      wear_(image),
      faults_(image.state()),
      erased_page_(image.profile().cell_bytes(), 0xFF) {}

void Array::Record(Violation violation, PageId page) {
  image_.Note({.page = page,
               .kind = Incident::Kind::kViolation,
               .detail = static_cast<std::uint8_t>(violation)});
  ++counters_.violations[static_cast<std::size_t>(violation)];
  if (observer_ != nullptr) observer_->OnViolation(violation, now());
}

std::uint64_t Array::violations() const {
  return std::accumulate(counters_.violations.begin(), counters_.violations.end(),
                         std::uint64_t{0});
}

Bytes Array::Read(PageId page) {
  ++counters_.flash.page_reads;
  ++image_.state(geometry_.BlockOf(page)).reads;
  const Bytes cells = Peek(page);
  const PageState& state = image_.state(page);
  if (state.weak_reads > 1 && state.stored != 0) --image_.Disturb(page).state.weak_reads;
  Report(Kind::kRead, page, Result::kOk);
  return faults_.empty() ? cells : Garble(page, cells);
}

Bytes Array::Peek(PageId page) {
  if (image_.state(page).stored == 0) return erased_page_;
  if (!IsOtp(page)) wear_.Decay(page, geometry_.BlockOf(page));
  return image_.cells(page);
}

// What `gravepages` and `bitflips` do to a read. The cells keep their contents.
Bytes Array::Garble(PageId page, Bytes cells) {
  Random random = RandomForOperation().Fork(counters_.flash.page_reads);
  const bool grave = faults_.StrikesRead(page);
  const std::uint64_t most = random.Below(kReadsPerFlip) == 0 ? faults_.most_read_flips() : 0;
  if (!grave && most == 0) return cells;
  ByteBuffer& copy = copies_[next_copy_++ % copies_.size()];
  copy.assign(cells.begin(), cells.end());
  if (grave) {
    for (std::uint8_t& byte : copy) byte = static_cast<std::uint8_t>(random.Next());
    return copy;
  }
  const std::uint32_t bits = 8 * geometry_.raw_page_bytes();
  for (std::uint64_t left = 1 + random.Below(std::min<std::uint64_t>(most, bits)); left > 0;
       --left) {
    const std::uint32_t bit = random.Below(bits);
    copy[bit / 8] ^= static_cast<std::uint8_t>(1U << (bit % 8));
  }
  return copy;
}

void Array::ExpectPageAfter(PageId page) const {
  constexpr int kIntoSecondLevel = 2;  // the first level has too few slots for a page of misses
  if (IsOtp(page)) return;
  const Bytes cells = image_.cells(page + 1);
  for (std::size_t at = 0; at < cells.size(); at += kCacheLineBytes)
    __builtin_prefetch(&cells[at], 0, kIntoSecondLevel);
  // GCC drops the calls of a function that does nothing but prefetch.
  std::atomic_signal_fence(std::memory_order_seq_cst);
}

void Array::ExpectBytesAfter(PageId page, std::size_t column) const {
  constexpr std::uint32_t kPagesAhead = 4;
  const PageId later = page + kPagesAhead;
  if (IsOtp(later) || column >= geometry_.raw_page_bytes()) return;
  __builtin_prefetch(&image_.cells(later)[column]);
  __builtin_prefetch(&image_.state(later));
  std::atomic_signal_fence(std::memory_order_seq_cst);
}

bool Array::Program(PageId page, Bytes bits) {
  if (CutsNow()) {
    TearProgram(page, bits);
    throw PowerCut();
  }
  last_end_ = {now(), true};
  const bool good = ProgramCells(page, bits);
  Report(Kind::kProgram, page, good ? Result::kOk : Result::kFailed);
  return good;
}

bool Array::ProgramCells(PageId page, Bytes bits) {
  if (BeginProgram(page)) {
    ClearBits(page, bits);
    return true;
  }
  ClearSomeBits(page, bits, kWhole - kWhole / 16);
  Scar(page, Scars::Interruption::kFailedProgram, Look::kPartial);
  NoteFailure(Incident::Kind::kFailedProgram, page);
  return false;
}

bool Array::Erase(BlockId block) {
  if (CutsNow()) {
    TearErase(block);
    throw PowerCut();
  }
  last_end_ = {now(), true};
  // On a bad block the erase fails to verify, but it still takes the factory's mark with it.
  const bool good = BeginErase(block);
  SetAllBits(block);
  if (!good) NoteFailure(Incident::Kind::kFailedErase, geometry_.FirstPage(block));
  Report(Kind::kErase, geometry_.FirstPage(block), good ? Result::kOk : Result::kFailed);
  return good;
}

void Array::CountParts(PageId page, std::uint32_t parts, std::uint32_t single) {
  PageState& state = image_.Change(page).state;
  // Past the page's own limit, the program itself records the violation.
  const bool within = IsOtp(page) || state.programs < profile().rules.programs_per_page;
  if (within && (parts & (state.parts_twice | (state.parts_once & single))) != 0) {
    Record(Violation::kTooManyPrograms, page);
  }
  if (!faults_.empty()) {
    std::shift_right(parts_before_.begin(), parts_before_.end(), 1);
    parts_before_.front() = {page, state.parts_once, state.parts_twice};
  }
  state.parts_twice |= static_cast<std::uint16_t>(parts & state.parts_once);
  state.parts_once |= static_cast<std::uint16_t>(parts);
}

void Array::Overwrite(PageId page, Bytes bits) {
  constexpr std::uint32_t kPagesAhead = 4;
  constexpr int kToWrite = 1;
  const auto [state, cells] = image_.Change(page);
  StreamCopy(bits, cells);
  // A cache line that two pages share cannot be streamed, and all later stores would wait for it.
  if (const PageId soon = page + kPagesAhead; !IsOtp(soon))
    __builtin_prefetch(image_.cells(soon).data(), kToWrite);
  if (state.stored == 0) state.stored_minute = wear_.minute();
  // Until the copy is whole, the cells still hold bytes from before the erase.
  std::atomic_signal_fence(std::memory_order_seq_cst);
  state.stored = 1;
}

bool Array::BeginProgram(PageId page) {
  PageState& state = image_.Change(page).state;
  std::uint8_t& programs = state.programs;
  if (state.scars.interruption != Scars::Interruption::kNone) state.scars.programmed_since = true;
  ++counters_.flash.page_programs;
  if (programs < std::numeric_limits<std::uint8_t>::max()) ++programs;
  const BlockId block = geometry_.BlockOf(page);
  const std::uint32_t index = geometry_.IndexInBlock(page);
  std::uint16_t& reached = image_.state(block).pages_reached;
  const bool backwards = index + 1 < reached;
  reached = std::max(reached, static_cast<std::uint16_t>(index + 1));
  if (IsOtp(page)) return true;

  if (programs > profile().rules.programs_per_page) Record(Violation::kTooManyPrograms, page);
  if (backwards && profile().rules.ascending_pages) Record(Violation::kPageOrder, page);
  return Survives(page, !faults_.empty() && faults_.StrikesProgram(page),
                  wear_.IsWornOut(block, index));
}

bool Array::BeginErase(BlockId block) {
  ++counters_.flash.block_erases;
  image_.state(block).erase_count += cycles_per_erase_;
  return Survives(geometry_.FirstPage(block), !faults_.empty() && faults_.StrikesErase(block),
                  wear_.IsWornOut(block, std::nullopt));
}

bool Array::Survives(PageId page, bool struck, bool worn_out) {
  BlockState& block = image_.state(geometry_.BlockOf(page));
  BlockHealth& health = block.health;
  if (health == BlockHealth::kFactoryBad) Record(Violation::kFactoryBadBlock, page);
  if (health == BlockHealth::kGood && (struck || worn_out)) {
    health = BlockHealth::kGrownBad;
    block.cause = struck ? FailureCause::kInjected : FailureCause::kWornOut;
    if (counters_.life.first_failure_bytes == 0)
      counters_.life.first_failure_bytes = counters_.host.written_bytes;
  }
  return health == BlockHealth::kGood;
}

void Array::NoteFailure(Incident::Kind kind, PageId page) {
  const FailureCause cause = image_.state(geometry_.BlockOf(page)).failure_cause();
  image_.Note({.page = page, .kind = kind, .detail = static_cast<std::uint8_t>(cause)});
}

bool Array::CutsNow() {
  std::uint64_t& left = image_.state().cut_after;
  return left != 0 && --left == 0;
}

void Array::ClearBits(PageId page, Bytes bits) {
  assert(bits.size() == erased_page_.size());
  if (image_.state(page).stored == 0) return Overwrite(page, bits);
  const auto [state, cells] = image_.Change(page);
  const std::uint32_t errors =
      (state.most_errors() + (state.scars.flipped ? profile().reliability.ecc_bits : 0)) *
      geometry_.sectors_per_page();
  if (state.programs > 1 && !state.scars.programmed_since &&
      Conflicts(cells, bits, geometry_.page_bytes, errors)) {
    state.scars.overprogrammed = true;
    image_.Note({.page = page, .kind = Incident::Kind::kOverprogram});
  }
  std::ranges::transform(cells, bits, cells.begin(), std::bit_and<>());
}

void Array::SetAllBits(BlockId block) {
  image_.state(block).pages_reached = 0;
  image_.state(block).reads = 0;
  image_.Erase(block);
}

// The same in every run that reaches this operation.
Random Array::RandomForOperation() const {
  const FlashCounters& flash = counters_.flash;
  return Random(image_.spec().seed).Fork(flash.page_programs).Fork(flash.block_erases);
}

void Array::Report(Kind kind, PageId page, Result result) {
  if (observer_ != nullptr) observer_->OnOperation({kind, page, result, now()});
}

}  // namespace nandbed
