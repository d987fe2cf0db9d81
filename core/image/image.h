#pragma once

#include <cstdint>
#include <string>

#include "core/image/head.h"
#include "core/image/slot_pool.h"

namespace nandbed {

// One chip's whole state, mapped from a file. Not thread-safe.
//
// The host writes a mapped file back in any order, so no page that the last checkpoint relies on
// is overwritten. Stores are also ordered so that killing the process leaves the live tables true.
class Image {
 public:
  struct Page {
    PageState& state;
    MutableBytes cells;
  };

  // Makes the empty `file` a chip with every page erased. Throws InputError.
  static void Initialize(const File& file, const ImageSpec& spec);

  // Throws InputError, changing nothing, unless `file` is a whole image that this version reads.
  // `file` must outlive the image. If `writable`, an older format is upgraded. If not, changes last
  // only as long as this object.
  Image(const File& file, bool writable, Host host = {});

  [[nodiscard]] const ImageSpec& spec() const { return head_.spec; }
  [[nodiscard]] const Profile& profile() const { return head_.spec.profile; }
  [[nodiscard]] const Geometry& geometry() const { return profile().geometry; }
  [[nodiscard]] const File& file() const { return file_; }
  // All the memory that the file may come to fill.
  [[nodiscard]] Bytes mapping() const { return mapping_.bytes(); }
  // Whether changes were dropped, because the host started again before they were flushed. It says
  // so only once.
  [[nodiscard]] bool TakeRollBackNotice();
  // False if something else has changed the file's size.
  [[nodiscard]] bool IsWhole() const { return pool_.FileIsWhole(); }

  [[nodiscard]] ImageCounters& counters() const { return live_.counters(); }
  [[nodiscard]] ImageState& state() const { return live_.state(); }
  [[nodiscard]] const History& history() const { return live_.history(); }
  // Adds the time and the count of cuts. A cut is noted before it is counted.
  void Note(Incident incident) const {
    incident.time = counters().flash.time;
    incident.cuts = state().power_cuts + (incident.is_cut() ? 1 : 0);
    live_.history().Add(incident);
  }
  [[nodiscard]] BlockState& state(BlockId block) const { return live_.state(block); }
  // The block that the FTL uses together with this one; itself, if there is none.
  [[nodiscard]] BlockId TwinOf(BlockId block) const {
    const BlockId twin(block.value ^ (spec().planes - 1));
    return twin.value < geometry().blocks ? twin : block;
  }
  // Whether it is good, and not lost to the FTL for want of a good twin.
  [[nodiscard]] bool IsUsable(BlockId block) const {
    return state(block).health == BlockHealth::kGood &&
           state(TwinOf(block)).health == BlockHealth::kGood &&
           (spec().planes == 1 || TwinOf(block) != block);
  }
  [[nodiscard]] std::uint32_t cycle(BlockId block) const { return live_.place(block).cycle; }
  [[nodiscard]] const PageState& state(PageId page) const { return Find(page).state; }
  // The page's data, its spare, and any hidden parity. They mean nothing unless it is stored.
  [[nodiscard]] Bytes cells(PageId page) const { return Find(page).cells; }

  // It may move the block, and throw HostFullError.
  [[nodiscard]] Page Change(PageId page) {
    const BlockId block = geometry().BlockOf(page);
    const auto index = static_cast<std::uint16_t>(geometry().IndexInBlock(page));
    BlockPlace& place = live_.place(block);
    if (place.slot == kNoSlot || IsFrozen(block, index) || !pool_.HasRoom(place.slot))
      MakeChangeable(block, index);
    if (index >= place.pages_used) {
      place.pages_used = index + 1;
      std::atomic_signal_fence(std::memory_order_seq_cst);
    }
    return Find(page);
  }
  void Erase(BlockId block);

  // A stored page, to be aged in place. After a crash of the host it may keep a part of that.
  [[nodiscard]] Page Disturb(PageId page) const { return Find(page); }

  // Everything so far is on the host's disk once this has been committed.
  [[nodiscard]] Checkpoints::Pending TakeCheckpoint() { return checkpoints_.Take(); }
  // Does both. Throws InputError if the host fails.
  void Sync();

  // Gives `write` the parts of a new image of the chip as it is, and returns that image's size.
  // With kNoBoot, nothing in it tells when or where it was made.
  std::uint64_t WriteCopy(const std::function<void(std::uint64_t offset, Bytes)>& write,
                          BootId boot) const;

 private:
  struct Addresses {
    PageState* states = nullptr;
    std::uint8_t* cells = nullptr;
  };

  [[nodiscard]] Page Find(PageId page) const {
    const Addresses& block = addresses_[geometry().BlockOf(page)];
    const std::uint32_t index = geometry().IndexInBlock(page);
    return {block.states[index], {block.cells + index * layout_.cell_bytes, layout_.cell_bytes}};
  }
  [[nodiscard]] bool IsFrozen(BlockId block, std::uint32_t index) const {
    const BlockPlace& saved = checkpoints_.newest().place(block);
    return index < saved.pages_used && saved.slot == live_.place(block).slot;
  }
  [[nodiscard]] Addresses AddressesOf(Slot slot);

  // The steps of opening.
  [[nodiscard]] std::uint64_t PrepareFile() const;
  [[nodiscard]] std::uint8_t* PrepareTables(BootId boot) const;
  [[nodiscard]] std::vector<SlotPool::Use> Recover();
  void RollBack();

  void MakeChangeable(BlockId block, std::uint32_t index);
  void Move(BlockId block);
  void Assign(BlockId block, Slot slot);

  const File& file_;
  bool writable_;
  ImageHead head_;
  ImageLayout layout_;
  Mapping mapping_;
  std::uint8_t* start_;
  Tables live_;
  Checkpoints checkpoints_;
  SlotPool pool_;
  ByteBuffer erased_;  // stands in for the slot of each block that has none
  IdTable<BlockId, Addresses> addresses_;
};

}  // namespace nandbed
