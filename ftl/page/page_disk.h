#pragma once

#include <functional>

#include "ftl/ftl.h"
#include "ftl/page/collector.h"
#include "ftl/pieces.h"

namespace nandbed::page_ftl {

// The host's requests, cut into pages.
class PageDisk final : public Ftl {
 public:
  using StateSource = std::function<Recovered(PageStore&, const Layout&)>;
  using CollectorMaker = std::unique_ptr<Collector> (*)(const Collector::Parts&);

  PageDisk(Nand& nand, EccCounters& counters, const MountOptions& options,
           const StateSource& source, CollectorMaker make_collector);

  [[nodiscard]] std::uint64_t disk_bytes() const override { return state_.settings.disk_bytes; }
  [[nodiscard]] std::string_view read_only_reason() const override;
  [[nodiscard]] std::uint64_t unattributed_pages() const override {
    return map_.ledger().unattributed_pages();
  }
  IoStatus Read(std::uint64_t offset, MutableBytes data) override;
  IoStatus Write(std::uint64_t offset, Bytes data) override;
  IoStatus Trim(Range range) override;
  IoStatus Flush() override;
  IoStatus Close() override;
  [[nodiscard]] Extent ExtentAt(Range range) const override;
  [[nodiscard]] Location Locate(std::uint64_t offset) const override;
  [[nodiscard]] WearOutlook Outlook() const override;
  [[nodiscard]] std::vector<std::string> Check() override;

  [[nodiscard]] bool FailuresTookItsRoom() const {
    return out_of_room_ && !collector_->worn_out() && map_.pool().failures() != 0;
  }

 private:
  [[nodiscard]] LogicalPage PageOf(const Piece& piece) const {
    return layout_.first_disk_page() + piece.unit;
  }

  IoStatus ReadPiece(const Piece& piece, MutableBytes data);
  IoStatus WritePiece(const Piece& piece, Bytes data);
  IoStatus TrimPiece(const Piece& piece);
  IoStatus NoteChange(const Piece& piece, IoStatus status);
  // Loads page_ for `piece` to be laid over. Returns the sectors that stay lost, or nothing if
  // the piece needs the rest of a lost sector.
  std::optional<SectorSet> LoadAround(const Piece& piece);

  [[nodiscard]] bool Repair();
  [[nodiscard]] bool MakeRoom();
  [[nodiscard]] bool Step();
  // For the next copy of the page. Nothing if there is no room.
  [[nodiscard]] std::optional<Stream> PrepareWrite(LogicalPage page);
  [[nodiscard]] bool SaveTrimsAndSeal(std::uint32_t seals);
  IoStatus Settle(std::uint32_t seals);
  // Running out of room is final.
  IoStatus Outcome(bool had_room);

  PageStore store_;
  Layout layout_;
  Recovered state_;
  PageMap map_;
  SheetWriter sheets_;
  std::unique_ptr<Collector> collector_;
  ByteBuffer page_;
  bool writable_;
  bool out_of_room_ = false;
  bool host_changed_ = false;  // in this run, since the last flush that succeeded
};

}  // namespace nandbed::page_ftl
