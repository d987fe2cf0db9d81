#include "ftl/ssfdc/ssfdc.h"

#include <list>

#include "config/error.h"
#include "ftl/ssfdc/fat.h"
#include "ftl/ssfdc/zone.h"

namespace nandbed::ssfdc {
namespace {

// Enough for a FAT, its copy, a folder, and several streams that arrive a little out of order.
constexpr std::size_t kMaxDrafts = 8;

// The host's requests, cut into logical blocks. Part of a block waits in memory for the rest, so
// that a sequential write replaces each block once.
class Disk final : public Ftl {
 public:
  Disk(Nand& nand, EccCounters& counters, const MountOptions& options)
      : card_(nand, counters), writable_(options.writable) {
    const std::optional<BlockId> cis = card_.FindCis();
    if (!cis) throw InputError("damaged: the card has no CIS in its first good blocks");
    zones_.reserve(card_.zones());
    for (std::uint32_t zone = 0; zone < card_.zones(); ++zone) {
      const BlockId first(zone * card_.zone_blocks());
      zones_.emplace_back(card_, zone == 0 ? *cis + 1 : first, first + card_.zone_blocks(),
                          options.cycles_per_erase);
    }
    for (Zone& zone : zones_) {
      if (writable_ && !zone.Repair()) out_of_room_ = true;
    }
  }

  [[nodiscard]] std::uint64_t disk_bytes() const override {
    return std::uint64_t{card_.zones()} * card_.zone_addresses() * block_bytes_;
  }

  [[nodiscard]] std::string_view read_only_reason() const override {
    if (!out_of_room_ && std::ranges::all_of(zones_, &Zone::has_spare)) return {};
    return "too many blocks have gone bad, and a zone has no spare one left";
  }

  [[nodiscard]] std::uint64_t unattributed_pages() const override {
    std::uint64_t pages = 0;
    for (const Zone& zone : zones_) pages += zone.unattributed_pages();
    return pages;
  }

  IoStatus Read(std::uint64_t offset, MutableBytes data) override {
    return ForEachPiece({offset, data.size()}, block_bytes_, [&](const Piece& piece) {
      const MutableBytes out = data.subspan(piece.before, piece.length);
      const auto draft = std::ranges::find(drafts_, piece.unit, &Draft::unit);
      const SectorSet held = draft != drafts_.end() ? draft->held : kNoSectors;
      const MutableBytes block = held != kNoSectors             ? draft->contents.data
                                 : piece.length == block_bytes_ ? out
                                                                : MutableBytes(scratch_);
      bool fading = false;
      if (ZoneOf(piece.unit).Read(AddressOf(piece.unit), piece.touched() & ~held, block, fading) !=
          kNoSectors) {
        return IoStatus::kUnreadable;
      }
      if (block.data() != out.data()) Copy(block.subspan(piece.start, piece.length), out);
      if (fading && CanWrite()) out_of_room_ = !ZoneOf(piece.unit).Rewrite(AddressOf(piece.unit));
      return IoStatus::kOk;
    });
  }

  IoStatus Write(std::uint64_t offset, Bytes data) override {
    return ForEachPiece({offset, data.size()}, block_bytes_, [&](const Piece& piece) {
      return Change(piece, data.subspan(piece.before, piece.length), false);
    });
  }

  IoStatus Trim(Range range) override {
    const ByteBuffer zeros(block_bytes_);
    return ForEachPiece(range, block_bytes_, [&](const Piece& piece) {
      if (!IsStored(piece.unit)) return CanWrite() ? IoStatus::kOk : IoStatus::kReadOnly;
      return Change(piece, Bytes(zeros).first(piece.length), true);
    });
  }

  IoStatus Flush() override {
    for (auto draft = drafts_.begin(); draft != drafts_.end();) (void)Commit(draft++);
    return drafts_.empty() ? IoStatus::kOk : IoStatus::kReadOnly;
  }

  IoStatus Close() override { return Flush(); }

  [[nodiscard]] Extent ExtentAt(Range range) const override {
    return ExtentOf(range, block_bytes_, [&](const Piece& piece) { return IsStored(piece.unit); });
  }

  [[nodiscard]] WearOutlook Outlook() const override {
    WearOutlook outlook;
    for (const Zone& zone : zones_) zone.AddTo(outlook);
    return outlook;
  }

  [[nodiscard]] Location Locate(std::uint64_t offset) const override {
    const auto unit = static_cast<std::uint32_t>(offset / block_bytes_);
    const SectorId sector(static_cast<std::uint32_t>(offset % block_bytes_ / kSectorBytes));
    const auto draft = std::ranges::find(drafts_, unit, &Draft::unit);
    if (draft != drafts_.end() && (draft->held & Sectors(sector, sector + 1)) != kNoSectors)
      return {Location::Kind::kInMemory};
    const auto block = zones_[unit / card_.zone_addresses()].PlaceOf(AddressOf(unit));
    if (!block) return {Location::Kind::kUnmapped};
    return {Location::Kind::kOnFlash, PageId(block->value * card_.block_sectors() + sector.value)};
  }

  [[nodiscard]] std::vector<std::string> Check() override {
    std::vector<std::string> problems;
    ListUnreadable(disk_bytes(), block_bytes_, problems, [&](const Piece& piece) {
      bool fading = false;
      return ZoneOf(piece.unit).Read(AddressOf(piece.unit), card_.all_sectors(), scratch_, fading);
    });
    return problems;
  }

  // Even on a card that a zone without a spare block makes read-only.
  [[nodiscard]] bool WriteFactoryLayout() {
    const ByteBuffer layout = FactoryLayout(disk_bytes());
    Contents contents = card_.Zeros();
    for (Address address; address.value * block_bytes_ < layout.size(); ++address) {
      Copy(Bytes(layout).subspan(address.value * block_bytes_, block_bytes_), contents.data);
      if (!zones_.front().Write(address, contents)) return false;
    }
    return true;
  }

 private:
  struct Draft {
    std::uint32_t unit = 0;
    Contents contents;
    SectorSet held = kNoSectors;  // newer than the card's
    bool trimmed = false;
  };
  using Drafts = std::list<Draft>;

  [[nodiscard]] Zone& ZoneOf(std::uint32_t unit) { return zones_[unit / card_.zone_addresses()]; }
  [[nodiscard]] Address AddressOf(std::uint32_t unit) const {
    return Address(unit % card_.zone_addresses());
  }
  [[nodiscard]] bool CanWrite() const { return writable_ && read_only_reason().empty(); }
  [[nodiscard]] bool IsStored(std::uint32_t unit) const {
    return zones_[unit / card_.zone_addresses()].IsMapped(AddressOf(unit)) ||
           std::ranges::find(drafts_, unit, &Draft::unit) != drafts_.end();
  }

  IoStatus Change(const Piece& piece, Bytes data, bool trim) {
    if (!CanWrite()) return IoStatus::kReadOnly;
    auto draft = std::ranges::find(drafts_, piece.unit, &Draft::unit);
    if (draft == drafts_.end()) {
      if (drafts_.size() == kMaxDrafts && !Commit(drafts_.begin())) return IoStatus::kReadOnly;
      draft = drafts_.insert(drafts_.end(), {piece.unit, card_.Zeros()});
    }
    drafts_.splice(drafts_.end(), drafts_, draft);
    if (Fetch(*draft, piece.touched() & ~piece.covered()) != kNoSectors) {
      if (draft->held == kNoSectors) drafts_.erase(draft);
      return IoStatus::kUnreadable;
    }
    Copy(data, MutableBytes(draft->contents.data).subspan(piece.start));
    draft->held |= piece.touched();
    draft->trimmed |= trim;
    const bool finished = draft->held == card_.all_sectors() && piece.covered() == piece.touched();
    return !finished || Commit(draft) ? IoStatus::kOk : IoStatus::kReadOnly;
  }

  // Reads those of `sectors` that the draft lacks. Returns the ones that are lost.
  SectorSet Fetch(Draft& draft, SectorSet sectors) {
    bool fading = false;
    return ZoneOf(draft.unit)
        .Read(AddressOf(draft.unit), sectors & ~draft.held, draft.contents.data, fading);
  }

  [[nodiscard]] bool Commit(Drafts::iterator draft) {
    Contents& contents = draft->contents;
    contents.lost = Fetch(*draft, card_.all_sectors());
    const bool blank = draft->trimmed && contents.lost == kNoSectors &&
                       std::ranges::count(contents.data, 0) == std::ssize(contents.data);
    Zone& zone = ZoneOf(draft->unit);
    if (!(blank ? zone.Unmap(AddressOf(draft->unit))
                : zone.Write(AddressOf(draft->unit), contents))) {
      out_of_room_ = true;
      return false;
    }
    drafts_.erase(draft);
    return true;
  }

  Card card_;
  std::size_t block_bytes_ = card_.block_bytes();
  std::vector<Zone> zones_;
  Drafts drafts_;  // the least recently changed first
  ByteBuffer scratch_ = ByteBuffer(block_bytes_);
  bool writable_;
  bool out_of_room_ = false;
};

}  // namespace

void Format(Nand& nand, EccCounters& counters, const FormatOptions& /*options*/) {
  Card card(nand, counters);
  for (BlockId block;; ++block) {
    if (block.value == nand.profile().geometry.blocks)
      throw InputError("the card has no good block");
    if (nand.IsMarkedBad(block, MarkScan::kAsShipped)) continue;
    if (nand.Erase(block) && card.WriteCis(block)) break;
    nand.MarkBad(block);
  }
  if (!Disk(nand, counters, {}).WriteFactoryLayout()) {
    throw InputError("so many bad blocks leave the card no room for its partition table");
  }
}

std::unique_ptr<Ftl> Mount(Nand& nand, EccCounters& counters, const MountOptions& options) {
  return std::make_unique<Disk>(nand, counters, options);
}

}  // namespace nandbed::ssfdc
