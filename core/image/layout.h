#pragma once

#include "core/image/image_format.h"

namespace nandbed {

// Where each part of an image's file starts. There is one block more than the array has: the OTP
// area.
//
//   head | format 1's regions, if upgraded | commit record | live tables | 2 checkpoints | slots
struct ImageLayout {
  static constexpr std::uint64_t kGrain = 4096;
  static constexpr std::uint64_t Align(std::uint64_t bytes) {
    return DivideUp(bytes, kGrain) * kGrain;
  }
  static constexpr std::uint64_t HeadBytes(std::uint64_t profile_bytes) {
    return Align(sizeof(ImageHeader) + profile_bytes);
  }

  // Within one copy of the tables.
  static constexpr std::uint64_t kStateAt = kGrain;
  static constexpr std::uint64_t kHistoryAt = kStateAt + sizeof(ImageState);
  static constexpr std::uint64_t kBlocksAt = kHistoryAt + 65536;

  ImageLayout(const Profile& profile, bool upgraded);

  [[nodiscard]] std::uint64_t CheckpointAt(std::uint64_t number) const {
    return live + (1 + number % 2) * table_bytes;
  }
  [[nodiscard]] std::uint64_t StatesAt(Slot slot) const {
    return slot.value <= old.slots ? old.pages + (slot.value - 1) * states_bytes
                                   : SizeWith(slot.value - 1);
  }
  [[nodiscard]] std::uint64_t CellsAt(Slot slot) const {
    return slot.value <= old.slots ? old.cells + (slot.value - 1) * cells_bytes
                                   : StatesAt(slot) + states_bytes;
  }
  // Of a file with this many slots.
  [[nodiscard]] std::uint64_t SizeWith(std::uint32_t slots) const {
    return first_slot + (slots - old.slots) * slot_bytes();
  }
  [[nodiscard]] std::uint64_t slot_bytes() const { return states_bytes + cells_bytes; }
  // One for each block as it is, and one as the checkpoint has it.
  [[nodiscard]] std::uint32_t most_slots() const { return 2 * blocks; }

  std::uint32_t blocks;
  std::uint32_t pages_per_block;
  std::uint64_t cell_bytes;    // of a page
  std::uint64_t states_bytes;  // of a block
  std::uint64_t cells_bytes;
  // Format 1's regions. Its page table and cells serve as the first slots.
  struct {
    std::uint64_t counters = 0, state = 0, blocks = 0, pages = 0, cells = 0, end = 0;
    std::uint32_t slots = 0;
  } old;
  std::uint64_t places_at;  // within one copy of the tables
  std::uint64_t table_bytes;
  std::uint64_t commit = 0;
  std::uint64_t live = 0;
  std::uint64_t first_slot = 0;
};

// One copy of the tables, in memory.
class Tables {
 public:
  Tables(std::uint8_t* start, const ImageLayout& layout)
      : bytes_(start, layout.table_bytes),
        places_(reinterpret_cast<BlockPlace*>(start + layout.places_at)) {}

  [[nodiscard]] MutableBytes bytes() const { return bytes_; }
  [[nodiscard]] ImageCounters& counters() const { return *At<ImageCounters>(0); }
  [[nodiscard]] ImageState& state() const { return *At<ImageState>(ImageLayout::kStateAt); }
  [[nodiscard]] History& history() const { return *At<History>(ImageLayout::kHistoryAt); }
  [[nodiscard]] BlockState& state(BlockId block) const {
    return At<BlockState>(ImageLayout::kBlocksAt)[block.value];
  }
  [[nodiscard]] BlockPlace& place(BlockId block) const { return places_[block.value]; }

 private:
  template <typename T>
  [[nodiscard]] T* At(std::uint64_t offset) const {
    return reinterpret_cast<T*>(bytes_.data() + offset);
  }

  MutableBytes bytes_;
  BlockPlace* places_;
};

}  // namespace nandbed
