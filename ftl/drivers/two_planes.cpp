#include "ftl/drivers/drivers.h"
#include "ftl/drivers/large_page.h"
#include "ftl/plane_pairs.h"

namespace nandbed {
namespace {

class TwoPlaneDriver final : public Nand {
 public:
  TwoPlaneDriver(NandBus& bus, const Profile& part)
      : bus_(bus),
        pairs_(AsPlanePairs(part)),
        single_(bus, part, false),
        half_(part.geometry.page_bytes),
        by_rows_(part.Has(Group::kTwoPlaneRead)) {}

  [[nodiscard]] const Profile& profile() const override { return pairs_; }
  [[nodiscard]] const Profile& part() const override { return single_.profile(); }
  [[nodiscard]] std::uint32_t tag_bytes() const override { return single_.tag_bytes(); }
  [[nodiscard]] bool reads_ahead() const override { return by_rows_ && single_.reads_ahead(); }
  void StopReadingAhead() override { single_.StopReadingAhead(); }

  [[nodiscard]] ReadResult Read(PageId page, MutableBytes data, MutableBytes tag) override {
    Fetch(page);
    Select(PageIn(0, page), 0);
    const ReadResult first = single_.Receive(data.first(half_), tag);
    Select(PageIn(1, page), 0);
    const ReadResult second = single_.Receive(data.subspan(half_), {});
    return {.readable = first.readable && second.readable,
            .fading = first.fading || second.fading,
            .corrected_bits = first.corrected_bits + second.corrected_bits};
  }

  // Both halves are fetched, since recovery proves a page by reading it often.
  void ReadTag(PageId page, MutableBytes tag) override {
    Fetch(page);
    Select(PageIn(0, page), half_ + LargePageDriver::kMarkBytes);
    bus_.Read(tag);
  }

  [[nodiscard]] bool Program(PageId page, Bytes data, Bytes tag) override {
    single_.Send(raw::kProgram, PageIn(0, page), data.first(half_), tag);
    bus_.Command(raw::kProgramNextPlane);
    bus_.Wait();
    single_.Send(raw::kProgramSecondPlane, PageIn(1, page), data.subspan(half_), {});
    return single_.Confirm(raw::kProgramConfirm);
  }

  [[nodiscard]] bool Erase(BlockId block) override {
    StopReadingAhead();
    NameRows(pairs_.geometry.FirstPage(block));
    return single_.Confirm(raw::kEraseConfirm);
  }

  // A torn erase can leave the second plane looking marked, with no bad record to show it up.
  [[nodiscard]] bool IsMarkedBad(BlockId block, MarkScan scan) override {
    return single_.IsMarkedBad(FirstOf(block), scan) ||
           (scan != MarkScan::kOwnMarks && single_.IsMarkedBad(FirstOf(block) + 1, scan));
  }
  void MarkErasedBlockBad(BlockId block) override { single_.MarkErasedBlockBad(FirstOf(block)); }

  void ReadRaw(PageId page, std::uint32_t column, MutableBytes bytes) override {
    single_.ReadRaw(PageIn(0, page), column, bytes);
  }
  [[nodiscard]] bool ProgramRaw(PageId page, Bytes bytes) override {
    return single_.ProgramRaw(PageIn(0, page), bytes);
  }

 private:
  static BlockId FirstOf(BlockId pair) { return BlockId(2 * pair.value); }

  void NameRows(PageId page) {
    for (const std::uint32_t plane : {0U, 1U}) {
      bus_.Command(raw::kErase);
      single_.Address(PageIn(plane, page), 0, 0);
    }
  }

  void Fetch(PageId page) {
    const bool ahead = TakeAhead(page);
    single_.cache().Fetch(page, ahead, [&] {
      if (by_rows_) {
        NameRows(page);
        bus_.Command(ahead ? raw::kPlaneCacheRead : raw::kReadConfirm);
        return bus_.Wait();
      }
      single_.Load(PageIn(0, page), 0, raw::kReadNextPlane);
      single_.Load(PageIn(1, page), 0, raw::kReadConfirm);
    });
  }

  void Select(PageId own_page, std::uint32_t column) {
    bus_.Command(raw::kRead);
    single_.Address(own_page, 0, raw::kColumnCycles);
    single_.MoveOutput(column);
  }

  NandBus& bus_;
  Profile pairs_;
  LargePageDriver single_;
  std::uint32_t half_;  // of a pair's page, in bytes
  bool by_rows_;        // or else two planes are read as ONFI has it
};

}  // namespace

std::unique_ptr<Nand> DriveTwoPlanes(NandBus& bus, const Profile& part) {
  return std::make_unique<TwoPlaneDriver>(bus, part);
}

}  // namespace nandbed
