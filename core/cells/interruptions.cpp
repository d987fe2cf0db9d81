// The part of Array for operations that do not finish.

#include "core/cells/array.h"

namespace nandbed {
namespace {

using Interruption = Scars::Interruption;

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

Look LookOf(Bytes before, Bytes after, Bytes wanted) {
  if (std::ranges::equal(after, wanted)) return Look::kWhole;
  return std::ranges::equal(after, before) ? Look::kUntouched : Look::kPartial;
}

}  // namespace

void Array::AbortProgram(PageId page, Bytes bits, Progress progress) {
  BeginProgram(page);
  ClearSomeBits(page, bits, progress);
  Scar(page, Interruption::kAbortedProgram, Look::kPartial);
  image_.Note({.page = page, .kind = Incident::Kind::kAbortedProgram});
  Report(FlashEvent::Kind::kProgram, page, FlashEvent::Result::kAborted);
}

void Array::AbortErase(BlockId block, Progress progress) {
  BeginErase(block);
  SetSomeBits(block, progress);
  const PageId first = geometry_.FirstPage(block);
  for (PageId page = first; page < geometry_.FirstPage(block + 1); ++page) {
    if (image_.state(page).stored != 0) Scar(page, Interruption::kAbortedErase, Look::kPartial);
  }
  image_.Note({.page = first, .kind = Incident::Kind::kAbortedErase});
  Report(FlashEvent::Kind::kErase, first, FlashEvent::Result::kAborted);
}

void Array::TearProgram(PageId page, Bytes bits) {
  const TearMode mode = faults_.tear_mode();
  const Look look = mode == TearMode::kClean ? CutProgram(page, bits) : RipProgram(page, bits);
  image_.Note({.page = page,
               .kind = Incident::Kind::kTornProgram,
               .detail = static_cast<std::uint8_t>(look),
               .tear = mode});
  Report(FlashEvent::Kind::kProgram, page, FlashEvent::Result::kPowerCut);
}

void Array::TearErase(BlockId block) {
  const TearMode mode = faults_.tear_mode();
  const Look look = mode == TearMode::kClean ? CutErase(block) : RipErase(block);
  const PageId first = geometry_.FirstPage(block);
  image_.Note({.page = first,
               .kind = Incident::Kind::kTornErase,
               .detail = static_cast<std::uint8_t>(look),
               .tear = mode});
  Report(FlashEvent::Kind::kErase, first, FlashEvent::Result::kPowerCut);
}

void Array::NotePowerCut() {
  const History& history = image_.history();
  const std::uint64_t noted = history.counts[History::kCuts];
  if (noted == 0 || history.at(History::kCuts, noted - 1).cuts <= image_.state().power_cuts)
    image_.Note({.kind = Incident::Kind::kIdleCut});
  image_.state().power_off = 1;
  ++image_.state().power_cuts;
}

// The parts of one operation, such as its two planes, end at one moment and share their fate.
bool Array::DrawsWhole() {
  if (last_end_.first != now())
    last_end_ = {now(), !unfinished_tears_ && RandomForOperation().Fork(1).Below(2) == 0};
  return last_end_.second;
}

Look Array::CutProgram(PageId page, Bytes bits) {
  if (DrawsWhole()) return ProgramCells(page, bits) ? Look::kWhole : Look::kPartial;
  ++counters_.flash.page_programs;
  // The chip counted its parts when it took the command.
  const auto counted = std::ranges::find(parts_before_, page, &PartsBefore::page);
  if (counted != parts_before_.end()) {
    PageState& state = image_.Change(page).state;
    state.parts_once = counted->once;
    state.parts_twice = counted->twice;
  }
  return Look::kUntouched;
}

Look Array::CutErase(BlockId block) {
  if (!DrawsWhole()) {
    ++counters_.flash.block_erases;
    return Look::kUntouched;
  }
  BeginErase(block);
  SetAllBits(block);
  return Look::kWhole;
}

Look Array::RipProgram(PageId page, Bytes bits) {
  BeginProgram(page);
  Random random = RandomForOperation().Fork(0);
  Progress progress = DrawProgress(random);
  if (unfinished_tears_) progress = std::min(progress, kWhole - progress);
  const auto cells = [&] {
    return image_.state(page).stored != 0 ? image_.cells(page) : Bytes(erased_page_);
  };
  const ByteBuffer before(cells().begin(), cells().end());
  ByteBuffer wanted(before.size());
  std::ranges::transform(before, bits, wanted.begin(), std::bit_and<>());
  if (progress != 0) ClearSomeBits(page, bits, progress);
  const Look look = LookOf(before, cells(), wanted);
  Scar(page, Interruption::kTornProgram, look);
  Weaken(page, random);
  return look;
}

Look Array::RipErase(BlockId block) {
  BeginErase(block);
  Random random = RandomForOperation().Fork(0);
  const Progress progress = DrawProgress(random);
  progress == kWhole ? SetAllBits(block) : SetSomeBits(block, progress);
  const Look look = progress == kWhole ? Look::kWhole
                    : progress == 0    ? Look::kUntouched
                                       : Look::kPartial;
  for (PageId page = geometry_.FirstPage(block); page < geometry_.FirstPage(block + 1); ++page) {
    Scar(page, Interruption::kTornErase, look);
    Weaken(page, random);
  }
  return look;
}

void Array::Scar(PageId page, Scars::Interruption interruption, Look look) {
  Scars& scars = image_.Change(page).state.scars;
  // What changed no bit must not take the blame for what did.
  if (look == Look::kUntouched && scars.interruption != Interruption::kNone) return;
  scars.interruption = interruption;
  scars.look = look;
  scars.programmed_since = false;
}

void Array::Weaken(PageId page, Random& random) {
  if (faults_.tear_mode() != TearMode::kWeak) return;
  PageState& state = image_.Change(page).state;
  state.weak_reads = DrawWeakReads(random);
  if (state.scars.gave_way == Scars::GaveWay::kNo) state.scars.fatal_read = state.weak_reads & 0xF;
}

void Array::ClearSomeBits(PageId page, Bytes bits, Progress progress) {
  Random random = RandomForOperation();
  ByteBuffer some(bits.begin(), bits.end());
  SetWithChance(random, some, kWhole - progress);
  ClearBits(page, some);
}

void Array::SetSomeBits(BlockId block, Progress progress) {
  Random random = RandomForOperation();
  for (PageId page = geometry_.FirstPage(block); page < geometry_.FirstPage(block + 1); ++page) {
    if (image_.state(page).stored != 0) SetWithChance(random, image_.Change(page).cells, progress);
  }
}

}  // namespace nandbed
