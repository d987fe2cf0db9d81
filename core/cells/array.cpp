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

// A word whose bits are each 1 with the chance `progress`. Each of its binary digits, from the
// lowest, halves the chance so far and adds itself.
std::uint64_t BitsReached(Random& random, Array::Progress progress) {
  if (progress >= Array::kWhole) return ~std::uint64_t{0};
  std::uint64_t bits = 0;
  for (Array::Progress digit = progress & -progress; digit != 0 && digit < Array::kWhole;
       digit <<= 1) {
    bits = (progress & digit) != 0 ? bits | random.Next() : bits & random.Next();
  }
  return bits;
}

void SetWithChance(Random& random, MutableBytes bytes, Array::Progress chance) {
  std::uint64_t bits = 0;
  for (std::size_t i = 0; i < bytes.size(); ++i) {
    bits = i % 8 == 0 ? BitsReached(random, chance) : bits >> 8;
    bytes[i] |= static_cast<std::uint8_t>(bits);
  }
}

// One tear in six leaves no trace and one looks whole. The others crowd towards those two ends,
// where they are hardest to tell from them.
Array::Progress DrawProgress(Random& random) {
  Array::Progress margin = 0;
  if (random.Below(3) != 0) {
    const int scale = random.Below(12);
    margin = random.Below(Array::kWhole / 2) >> scale;
  }
  return random.Below(2) == 0 ? margin : Array::kWhole - margin;
}

std::uint8_t DrawWeakReads(Random& random) {
  return static_cast<std::uint8_t>(2 + random.Below(12));
}

}  // namespace

Array::Array(Image& image)
    : image_(image),
      counters_(image.counters()),
      geometry_(image.geometry()),
      wear_(image),
      faults_(image.state()),
      erased_page_(image.profile().cell_bytes(), 0xFF) {}

void Array::Record(Violation violation) {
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

bool Array::Program(PageId page, Bytes bits) {
  if (CutsNow()) {
    TearProgram(page, bits);
    throw PowerCut();
  }
  const bool good = BeginProgram(page);
  if (good) {
    ClearBits(page, bits);
  } else {
    ClearSomeBits(page, bits, kWhole - kWhole / 16);
  }
  Report(Kind::kProgram, page, good ? Result::kOk : Result::kFailed);
  return good;
}

bool Array::Erase(BlockId block) {
  if (CutsNow()) {
    TearErase(block);
    throw PowerCut();
  }
  // On a bad block the erase fails to verify, but it still takes the factory's mark with it.
  const bool good = BeginErase(block);
  SetAllBits(block);
  Report(Kind::kErase, geometry_.FirstPage(block), good ? Result::kOk : Result::kFailed);
  return good;
}

void Array::CountParts(PageId page, std::uint32_t parts, std::uint32_t single) {
  PageState& state = image_.Change(page).state;
  // Past the page's own limit, the program itself records the violation.
  const bool within = IsOtp(page) || state.programs < profile().rules.programs_per_page;
  if (within && (parts & (state.parts_twice | (state.parts_once & single))) != 0) {
    Record(Violation::kTooManyPrograms);
  }
  state.parts_twice |= static_cast<std::uint16_t>(parts & state.parts_once);
  state.parts_once |= static_cast<std::uint16_t>(parts);
}

void Array::AbortProgram(PageId page, Bytes bits, Progress progress) {
  BeginProgram(page);
  ClearSomeBits(page, bits, progress);
  Report(Kind::kProgram, page, Result::kAborted);
}

void Array::AbortErase(BlockId block, Progress progress) {
  BeginErase(block);
  SetSomeBits(block, progress);
  Report(Kind::kErase, geometry_.FirstPage(block), Result::kAborted);
}

void Array::TearProgram(PageId page, Bytes bits) {
  BeginProgram(page);
  Random random = RandomForOperation().Fork(0);
  if (const Progress progress = DrawProgress(random); progress != 0)
    ClearSomeBits(page, bits, progress);
  image_.Change(page).state.weak_reads = DrawWeakReads(random);
  Report(Kind::kProgram, page, Result::kPowerCut);
}

void Array::TearErase(BlockId block) {
  BeginErase(block);
  Random random = RandomForOperation().Fork(0);
  if (const Progress progress = DrawProgress(random); progress == kWhole) {
    SetAllBits(block);
  } else {
    SetSomeBits(block, progress);
  }
  for (PageId page = geometry_.FirstPage(block); page < geometry_.FirstPage(block + 1); ++page) {
    image_.Change(page).state.weak_reads = DrawWeakReads(random);
  }
  Report(Kind::kErase, geometry_.FirstPage(block), Result::kPowerCut);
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
  std::uint8_t& programs = image_.Change(page).state.programs;
  ++counters_.flash.page_programs;
  if (programs < std::numeric_limits<std::uint8_t>::max()) ++programs;
  const BlockId block = geometry_.BlockOf(page);
  const std::uint32_t index = geometry_.IndexInBlock(page);
  std::uint16_t& reached = image_.state(block).pages_reached;
  const bool backwards = index + 1 < reached;
  reached = std::max(reached, static_cast<std::uint16_t>(index + 1));
  if (IsOtp(page)) return true;

  if (programs > profile().rules.programs_per_page) Record(Violation::kTooManyPrograms);
  if (backwards && profile().rules.ascending_pages) Record(Violation::kPageOrder);
  return Survives(
      block, (!faults_.empty() && faults_.StrikesProgram(page)) || wear_.IsWornOut(block, index));
}

bool Array::BeginErase(BlockId block) {
  ++counters_.flash.block_erases;
  image_.state(block).erase_count += cycles_per_erase_;
  return Survives(block, (!faults_.empty() && faults_.StrikesErase(block)) ||
                             wear_.IsWornOut(block, std::nullopt));
}

bool Array::Survives(BlockId block, bool struck) {
  BlockHealth& health = image_.state(block).health;
  if (health == BlockHealth::kFactoryBad) Record(Violation::kFactoryBadBlock);
  if (health == BlockHealth::kGood && struck) {
    health = BlockHealth::kGrownBad;
    if (counters_.life.first_failure_bytes == 0)
      counters_.life.first_failure_bytes = counters_.host.written_bytes;
  }
  return health == BlockHealth::kGood;
}

bool Array::CutsNow() {
  std::uint64_t& left = image_.state().cut_after;
  return left != 0 && --left == 0;
}

void Array::ClearBits(PageId page, Bytes bits) {
  assert(bits.size() == erased_page_.size());
  if (image_.state(page).stored == 0) return Overwrite(page, bits);
  const MutableBytes cells = image_.Change(page).cells;
  std::ranges::transform(cells, bits, cells.begin(), std::bit_and<>());
}

void Array::ClearSomeBits(PageId page, Bytes bits, Progress progress) {
  Random random = RandomForOperation();
  ByteBuffer some(bits.begin(), bits.end());
  SetWithChance(random, some, kWhole - progress);
  ClearBits(page, some);
}

void Array::SetAllBits(BlockId block) {
  image_.state(block).pages_reached = 0;
  image_.state(block).reads = 0;
  image_.Erase(block);
}

void Array::SetSomeBits(BlockId block, Progress progress) {
  Random random = RandomForOperation();
  for (PageId page = geometry_.FirstPage(block); page < geometry_.FirstPage(block + 1); ++page) {
    if (image_.state(page).stored != 0) SetWithChance(random, image_.Change(page).cells, progress);
  }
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
