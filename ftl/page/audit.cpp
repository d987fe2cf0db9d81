#include "ftl/page/audit.h"

#include <cstring>
#include <map>

#include "ftl/page/seal_format.h"
#include "ftl/page/sheet_loader.h"

namespace nandbed::page_ftl {
namespace {

class Auditor {
 public:
  Auditor(PageStore& store, const Layout& layout, Recovered& state)
      : store_(store),
        layout_(layout),
        geometry_(store.geometry()),
        state_(state),
        scan_(state.scan),
        audit_(state.audit),
        bytes_(geometry_.page_bytes) {}

  void Run() {
    FindSeal();
    if (audit_.seal) Compare();
    std::uint64_t unknown = audit_.suspects = CountSuspects();
    // Unless a seal is among them, one page can only be an unflushed one, or the seal itself.
    if (unknown == 1 && !only_plain_seals_) unknown = 0;
    if (audit_.seal && !audit_.settled && !MayBeSuperseded(0)) {
      audit_.may_be_torn_erase =
          unknown == 0 && header_.unrecorded_losses == 0 && MayBeSuperseded(1);
      unknown = std::max<std::uint64_t>(unknown, 1);
    }
    if (!audit_.settled) unknown = std::max<std::uint64_t>(unknown, header_.unrecorded_losses);
    audit_.unattributed_at_seal = header_.unattributed_pages;
    audit_.unattributed_pages = std::max(unknown, header_.unattributed_pages);
  }

 private:
  [[nodiscard]] LogicalPage end() const { return layout_.EndOfDisk(state_.settings.disk_bytes); }

  [[nodiscard]] bool IsSeal(PageId page) const {
    return scan_.stamps[page].sequence != 0 && scan_.stamps[page].page == kSeal;
  }

  // Leaves the newest sound one in bytes_.
  void FindSeal() {
    std::vector<std::pair<Sequence, PageId>> seals;
    for (PageId page; page < scan_.stamps.limit(); ++page) {
      if (IsSeal(page)) seals.emplace_back(scan_.stamps[page].sequence, page);
    }
    std::ranges::sort(seals, std::greater<>());
    PinEarlierSeals(seals);
    for (const auto& [sequence, page] : seals) {
      if (store_.ReadIfSound(page, kSeal, bytes_) != kNoSectors) {
        scan_.unreadable.push_back(
            {.place = page, .followed = IsFollowed(page), .like_a_seal = true});
        continue;
      }
      only_plain_seals_ = std::memcmp(bytes_.data(), SealHeader().magic.data(), 8) != 0;
      if (only_plain_seals_) return;
      std::memcpy(&header_, bytes_.data(), sizeof header_);
      audit_.seal = page;
      audit_.sealed_at = sealed_at_ = sequence;
      audit_.sealed_twice = sequence == scan_.last_sequence && geometry_.IndexInBlock(page) != 0 &&
                            IsSeal(PageId(page.value - 1)) && !store_.last_read_fading();
      return;
    }
  }

  // As for any page in flight, the last certain one and the first attempt after it are kept.
  void PinEarlierSeals(const std::vector<std::pair<Sequence, PageId>>& seals) {
    if (scan_.in_flight != kSeal) return;
    const auto certain = std::ranges::find_if(
        seals, [&](const auto& seal) { return seal.first < scan_.first_attempt; });
    if (certain != seals.end()) scan_.pinned.insert(geometry_.BlockOf(certain->second));
    if (certain != seals.begin()) scan_.pinned.insert(geometry_.BlockOf(certain[-1].second));
  }

  [[nodiscard]] bool IsFollowed(PageId page) const {
    return geometry_.IndexInBlock(page + 1) != 0 && scan_.stamps[page + 1].sequence != 0;
  }

  [[nodiscard]] bool WrittenSinceSeal() const {
    for (PageId page; page < scan_.stamps.limit(); ++page) {
      if (scan_.stamps[page].sequence > sealed_at_) return true;
    }
    return false;
  }

  // Whether there may have been a later seal, and then this one need not match what is left. A lone
  // dead page may be that seal. So may a torn one, which recoveries believed before it faded, and
  // then they may have half erased a few blocks. Otherwise only `half_erased` may be.
  [[nodiscard]] bool MayBeSuperseded(std::size_t half_erased) const {
    constexpr std::size_t kMostHalfErased = 3;
    std::size_t pages = 0;
    std::set<BlockId> blocks;
    bool faded_seal = false;
    for (const Scan::Unreadable& page : scan_.unreadable) {
      faded_seal |= page.like_a_seal && !page.followed && !IsBeforeSeal(page.place);
      if (!page.followed) continue;
      ++pages;
      blocks.insert(geometry_.BlockOf(page.place));
    }
    std::size_t lost = 0;  // which no cut explains
    for (LogicalPage page; page < end(); ++page) lost += scan_.places[page] == kLost ? 1U : 0U;
    return WrittenSinceSeal() && lost < 2 &&
           (pages < 2 || blocks.size() <= (faded_seal ? kMostHalfErased : half_erased));
  }

  // The FTL keeps one of these two true: the disk has not changed since the seal, or the blocks
  // that held it then have not been erased.
  void Compare() {
    const Sketch sketch(Bytes(bytes_).subspan(sizeof header_, SketchBytes(geometry_)));
    const Inventory& now = audit_.inventory.emplace(geometry_, end(), scan_.places, scan_);
    const auto since = now.Differences(sketch);
    audit_.changed = !since || !since->empty();
    if (since) Mend(now, *since);
    if (!WrittenSinceSeal()) return;
    const IdTable<LogicalPage, PageId> places = MapAtSeal();
    const std::vector<bool> used = BlocksInUse(places, geometry_);
    for (BlockId block; block.value < geometry_.blocks; ++block) {
      if (used[block.value]) audit_.sealed_blocks.insert(audit_.sealed_blocks.end(), block);
    }
    if (since) return;
    const Inventory then(geometry_, end(), places, scan_);
    const auto missing = then.Differences(sketch);
    if (!missing) return;
    // A later bitmap may vouch for a dead page, and so for a copy that had been trimmed.
    for (auto page = layout_.first_disk_page(); page < places.limit(); ++page) {
      if (places[page] == kUnmapped && OnFlash(scan_.places[page]) &&
          scan_.sequences[page] < sealed_at_)
        Correct(page, kUnmapped);
    }
    Mend(then, *missing);
  }

  [[nodiscard]] IdTable<LogicalPage, PageId> MapAtSeal() const {
    Recovered then{Scan(geometry_)};
    for (PageId place; place < scan_.stamps.limit(); ++place) {
      const Scan::Stamp& stamp = scan_.stamps[place];
      if (stamp.sequence != 0 && stamp.sequence < sealed_at_)
        then.scan.Claim(stamp.page, stamp.sequence, place);
    }
    LoadSheets(store_, layout_, then);
    return std::move(then.scan.places);
  }

  void Mend(const Inventory& ours, const std::vector<Sketch::Entry>& differences) {
    audit_.settled = true;
    std::map<LogicalPage, std::optional<Digest>> sealed;
    for (const auto& [page, digest] : differences) {
      std::optional<Digest>& wanted = sealed[page];
      if (ours.DigestOf(page) != digest) wanted = digest;
    }
    for (const auto& [page, wanted] : sealed) {
      if (page < layout_.first_disk_page() || page >= end() || scan_.sequences[page] > sealed_at_ ||
          DigestAt(scan_, scan_.places[page]) == wanted)
        continue;
      Correct(page, wanted ? kLost : kUnmapped);
    }
  }

  void Correct(LogicalPage page, PageId place) {
    scan_.places[page] = place;
    if (audit_.inventory) audit_.inventory->Set(page, DigestAt(scan_, place));
    if (page == scan_.in_flight) scan_.in_flight_contents.reset();
    if (place == kUnmapped) state_.damaged_sheets.push_back(layout_.SheetAbout(page));
    audit_.mended.push_back(page);
  }

  // Unreadable pages that no power cut explains, and that the sketch does not answer for.
  [[nodiscard]] std::uint64_t CountSuspects() const {
    if (scan_.unreadable.empty()) return 0;
    const std::vector<bool> in_use = BlocksInUse(scan_.places, geometry_);
    std::uint64_t count = 0;
    std::uint64_t undated = 0;  // which matter only if a later seal may be dead too
    bool torn_or_dead_seal = false;
    bool lone = false;  // a run starts a block with a seal or a copy, so these count as one
    for (const Scan::Unreadable& page : scan_.unreadable) {
      const BlockId block = geometry_.BlockOf(page.place);
      const bool seems_sealed = audit_.settled && IsBeforeSeal(page.place);
      if (seems_sealed && !MayBeInUnlistedBlock(page)) continue;
      // A cut leaves steady errors, at the end of a block or in one that held nothing.
      if (!page.unsteady && !(page.followed && in_use[block.value])) {
        // A bad block ends with the program that failed.
        torn_or_dead_seal |= page.like_a_seal && !page.followed && !state_.blocks[block].bad;
      } else if (seems_sealed && state_.settings.log_blocks == 0) {
        ++undated;
      } else if (scan_.opened[block] != 0 || page.place != geometry_.FirstPage(block) ||
                 !std::exchange(lone, true)) {
        ++count;
      }
    }
    if (count != 0 || torn_or_dead_seal) count += undated;
    return count + (count != 0 && torn_or_dead_seal ? 1 : 0);
  }

  // A seal lists neither the open log blocks nor those of the middle heats, so only a later page
  // of the block can date one of their pages.
  [[nodiscard]] bool MayBeInUnlistedBlock(const Scan::Unreadable& page) const {
    const Settings& settings = state_.settings;
    if ((settings.log_blocks == 0 && settings.gc != GcPolicy::kHotCold) || page.like_a_seal)
      return false;
    for (PageId later = page.place + 1; geometry_.IndexInBlock(later) != 0; ++later) {
      if (scan_.stamps[later].sequence != 0) return scan_.stamps[later].sequence > sealed_at_;
    }
    return true;
  }

  [[nodiscard]] bool IsBeforeSeal(PageId page) const {
    const BlockId block = geometry_.BlockOf(page);
    if (scan_.opened[block] == 0 || scan_.opened[block] > sealed_at_) return false;
    return std::ranges::none_of(
        std::array{header_.open[0], header_.open[1], audit_.seal.value_or(kUnmapped)},
        [&](PageId next) { return geometry_.BlockOf(next) == block && page >= next; });
  }

  PageStore& store_;
  const Layout& layout_;
  Geometry geometry_;
  Recovered& state_;
  Scan& scan_;
  Audit& audit_;
  ByteBuffer bytes_;
  SealHeader header_;
  Sequence sealed_at_ = 0;
  bool only_plain_seals_ = false;  // as the first release wrote them
};

}  // namespace

void AuditAgainstSeal(PageStore& store, const Layout& layout, Recovered& state) {
  Auditor(store, layout, state).Run();
}

}  // namespace nandbed::page_ftl
