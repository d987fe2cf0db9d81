#include "ftl/ssfdc/copies.h"

#include <bit>
#include <tuple>

namespace nandbed::ssfdc {
namespace {

// A tear that changes more than this in a sector does not spare all the tags and other pages.
constexpr int kFewBits = 8;

// Lower is better. Only its last page tells a torn copy from a whole one. A dead page is no fault
// where the rival has nothing better.
auto Faults(const Card::Reading& reading, const Card::Reading& rival) {
  const SectorSet missing = ~reading.written | (reading.unreadable & ~rival.contents.lost);
  return std::tuple(!reading.whole(), std::popcount(missing), reading.unsure & reading.last(),
                    reading.marked, std::popcount(reading.unsure));
}

// The sectors in which the rival counts. One that is marked bad may be long out of date, unless
// the mark is only a dead first page, so it is heard only against a page that may be torn.
SectorSet Testimony(const Card::Reading& best, const Card::Reading& rival) {
  if (!rival.whole()) return kNoSectors;
  const bool current = !rival.marked || (rival.dead & 1U) != kNoSectors;
  return current ? Sectors({}, best.end()) : best.last() & best.unsure;
}

// One unreadable page may be no more than wear.
bool IsHalfErased(const Card::Reading& reading) {
  return std::popcount(reading.unreadable & ~reading.dead) > 1;
}

// A tear leaves ones where there should be zeros. The ECC is blind to some of them, such as a
// whole byte's.
bool IsTornFrom(Bytes torn, Bytes sound) {
  return DifferingBits(torn, sound) <= kFewBits &&
         std::ranges::equal(torn, sound, [](auto a, auto b) { return (a & b) == b; });
}

void CrossCheck(Card::Reading& best, const Card::Reading& rival, SectorId sector) {
  const SectorSet bit = Sectors(sector, sector + 1);
  const auto in = [&](SectorSet sectors) { return (sectors & bit) != kNoSectors; };
  if (in(rival.contents.lost)) {
    // If no cut explains the rival's loss, then ours may be the torn page.
    if (in(best.unsure & best.last() & (~rival.unreadable | rival.dead))) best.contents.lost |= bit;
    return;
  }
  const MutableBytes ours = SectorOf(MutableBytes(best.contents.data), sector);
  const Bytes theirs = rival.data(sector);
  const int bits = DifferingBits(ours, theirs);
  if (!in(rival.unsure)) {
    if (!in(best.unreadable) && (bits == 0 || (!in(best.unsure) && !IsTornFrom(ours, theirs))))
      return;
    Copy(theirs, ours);
    if (in(best.unreadable)) best.contents.lost &= ~bit;
    best.unreadable &= ~bit;
    best.unsure &= ~bit;
  } else if (in(best.unsure) && bits != 0 && (bits <= kFewBits || in(best.last())) &&
             !IsHalfErased(rival)) {
    best.contents.lost |= bit;
  }
}

}  // namespace

bool IsBetter(const Card::Reading& one, const Card::Reading& other) {
  return Faults(one, other) < Faults(other, one);
}

bool LeavesDoubt(const Card::Reading& best, const Card::Reading& rival) {
  const SectorSet heard = Testimony(best, rival);
  if ((heard & best.unsure & rival.contents.lost) != kNoSectors) return true;
  // Where only one needed the ECC, the other is believed.
  const SectorSet even =
      (best.unsure & rival.unsure) | (best.last() & ~best.unsure & ~rival.unsure);
  const SectorSet open = heard & even & ~best.contents.lost & ~rival.contents.lost;
  for (SectorId sector; sector < best.end(); ++sector) {
    if ((open & Sectors(sector, sector + 1)) != kNoSectors &&
        !std::ranges::equal(best.data(sector), rival.data(sector)))
      return true;
  }
  return false;
}

void CrossCheck(Card::Reading& best, const Card::Reading& rival) {
  const SectorSet heard = Testimony(best, rival);
  for (SectorId sector; sector < best.end(); ++sector) {
    if ((heard & Sectors(sector, sector + 1)) != kNoSectors) CrossCheck(best, rival, sector);
  }
}

}  // namespace nandbed::ssfdc
