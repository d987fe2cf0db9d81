#include "core/array.h"

#include <algorithm>
#include <atomic>
#include <cassert>
#include <limits>

#include "core/random.h"

namespace nandbed {
namespace {

constexpr Progress kHalfDone{Duration(1), Duration(2)};

// A generator for the operation now under way, the same in every run that reaches it.
Random RandomForOperation(const Image& image) {
  const FlashCounters& flash = image.counters().flash;
  return Random(image.spec().seed).Fork(flash.page_programs).Fork(flash.block_erases);
}

// A byte whose bits are each 1 with the probability `progress`.
std::uint8_t BitsReached(Random& random, Progress progress) {
  unsigned bits = 0;
  for (int bit = 0; bit < 8; ++bit) {
    bits = bits << 1 | (random.Below(progress.total.count()) < progress.done.count() ? 1U : 0U);
  }
  return static_cast<std::uint8_t>(bits);
}

}  // namespace

Array::Array(Image& image)
    : image_(image),
      counters_(image.counters()),
      geometry_(image.geometry()),
      erased_page_(geometry_.raw_page_bytes(), 0xFF) {}

void Array::ExpectPageAfter(PageId page) const {
  constexpr std::size_t kCacheLineBytes = 64;
  if (page.value + 1 == geometry_.pages()) return;
  const Bytes cells = image_.cells(page + 1);
  for (std::size_t at = 0; at < cells.size(); at += kCacheLineBytes) __builtin_prefetch(&cells[at]);
}

bool Array::Program(PageId page, Bytes bits) {
  if (!BeginProgram(page)) {
    ClearSomeBits(page, bits, kHalfDone);
    return false;
  }
  ClearBits(page, bits);
  ExpectPageAfter(page);
  return true;
}

bool Array::Erase(BlockId block) {
  // On a bad block the erase fails to verify, but it still takes the factory's mark with it.
  const bool good = BeginErase(block);
  image_.state(block).pages_reached = 0;
  std::fill_n(&image_.state(geometry_.FirstPage(block)), geometry_.pages_per_block, PageState{});
  return good;
}

void Array::InterruptProgram(PageId page, Bytes bits, Progress progress) {
  BeginProgram(page);
  ClearSomeBits(page, bits, progress);
}

void Array::InterruptErase(BlockId block, Progress progress) {
  BeginErase(block);
  Random random = RandomForOperation(image_);
  for (PageId page = geometry_.FirstPage(block); page < geometry_.FirstPage(block + 1); ++page) {
    if (image_.state(page).stored == 0) continue;
    for (std::uint8_t& byte : image_.cells(page)) byte |= BitsReached(random, progress);
  }
}

void Array::MarkAtFactory(PageId page, Bytes mark) {
  image_.state(geometry_.BlockOf(page)).health = BlockHealth::kFactoryBad;
  ClearBits(page, mark);
}

bool Array::BeginProgram(PageId page) {
  const Rules& rules = profile().rules;
  const BlockId block = geometry_.BlockOf(page);
  ++counters_.flash.page_programs;

  std::uint8_t& programs = image_.state(page).programs;
  if (programs >= rules.programs_per_page) Record(Violation::kTooManyPrograms);
  if (programs < std::numeric_limits<std::uint8_t>::max()) ++programs;

  std::uint16_t& reached = image_.state(block).pages_reached;
  const auto reach = static_cast<std::uint16_t>(geometry_.IndexInBlock(page) + 1);
  if (rules.ascending_pages && reach < reached) Record(Violation::kPageOrder);
  reached = std::max(reached, reach);
  return CheckHealth(block);
}

bool Array::BeginErase(BlockId block) {
  ++counters_.flash.block_erases;
  ++image_.state(block).erase_count;
  return CheckHealth(block);
}

bool Array::CheckHealth(BlockId block) {
  const BlockHealth health = image_.state(block).health;
  if (health == BlockHealth::kFactoryBad) Record(Violation::kFactoryBadBlock);
  return health == BlockHealth::kGood;
}

void Array::ClearBits(PageId page, Bytes bits) {
  const MutableBytes cells = image_.cells(page);
  assert(bits.size() == cells.size());
  PageState& state = image_.state(page);
  if (state.stored != 0) {
    std::ranges::transform(cells, bits, cells.begin(), std::bit_and<>());
    return;
  }
  Copy(bits, cells);
  // Until the copy is whole, the cells still hold bytes from before the erase.
  std::atomic_signal_fence(std::memory_order_seq_cst);
  state.stored = 1;
}

void Array::ClearSomeBits(PageId page, Bytes bits, Progress progress) {
  Random random = RandomForOperation(image_);
  ByteBuffer some(bits.begin(), bits.end());
  for (std::uint8_t& byte : some) byte |= static_cast<std::uint8_t>(~BitsReached(random, progress));
  ClearBits(page, some);
}

}  // namespace nandbed
