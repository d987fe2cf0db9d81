#include "core/image/image.h"

#include <algorithm>
#include <cstring>

#include "core/image/upgrade.h"
#include "core/image/validate.h"

namespace nandbed {
namespace {

Bytes BytesOf(const CommitRecord& record) {
  return {reinterpret_cast<const std::uint8_t*>(&record), sizeof record};
}

}  // namespace

void Image::Initialize(const File& file, const ImageSpec& spec) {
  const ImageLayout layout(spec.profile, false);
  file.Resize(layout.first_slot);
  file.Reserve(0, layout.first_slot);
  file.WriteAt(0, EncodeHead({spec}));
  file.WriteAt(layout.commit, BytesOf({.boot = CurrentBoot()}));
}

Image::Image(const File& file, bool writable, Host host)
    : file_(file),
      writable_(writable),
      head_(ReadHead(file)),
      layout_(profile(), head_.upgraded),
      mapping_(file, PrepareFile(), writable),
      start_(PrepareTables(host.boot)),
      live_(start_ + layout_.live, layout_),
      checkpoints_(file, start_, layout_, writable, std::move(host)),
      pool_(file, layout_, writable, checkpoints_, Recover()),
      erased_(layout_.slot_bytes()),
      addresses_(layout_.blocks, {}) {
  for (BlockId block; block.value < layout_.blocks; ++block)
    addresses_[block] = AddressesOf(live_.place(block).slot);
}

// Returns the size to map.
std::uint64_t Image::PrepareFile() const {
  if (head_.version == 1) {
    RequireSize(file_, layout_.old.end, layout_.first_slot);  // the latter by a stopped upgrade
  } else if (file_.size() < layout_.first_slot) {
    RefuseImage(file_, "truncated: the file ends inside the image's tables");
  }
  return layout_.SizeWith(layout_.most_slots());
}

std::uint8_t* Image::PrepareTables(BootId boot) const {
  std::uint8_t* start = mapping_.bytes().data();
  const std::uint64_t table_bytes = layout_.first_slot - layout_.commit;
  if (head_.version == 1 && writable_) {
    const Image trial(file_, false);  // a damaged one must stay as it is
    file_.Reserve(layout_.commit, table_bytes);
    file_.Resize(layout_.first_slot);
  } else if (writable_ && file_.HasHoles()) {  // a copy of an image may be sparse
    file_.Reserve(layout_.commit, table_bytes);
  }
  if (head_.version == 1) DeriveTablesFromFormat1(start, layout_, boot);
  return start;
}

std::vector<SlotPool::Use> Image::Recover() {
  const bool lapsed = checkpoints_.LiveTablesLapsed();
  const std::uint32_t slots =
      head_.version == 1 ? layout_.old.slots : CountSlots(file_, layout_, lapsed);
  const Tables& saved = checkpoints_.newest();
  auto used = Validate(file_, start_, layout_, slots, lapsed ? saved : live_, saved);
  if (lapsed) RollBack();
  if (lapsed && writable_ && file_.size() != layout_.SizeWith(slots))
    file_.Resize(layout_.SizeWith(slots));
  checkpoints_.Resume();
  if (head_.version == 1 && writable_) {
    // The header makes it format 2, so it comes between all else and any change.
    head_.version = kImageVersion;
    if (!checkpoints_.SyncFile()) file_.Fail("cannot write");
    file_.WriteAt(0, Bytes(EncodeHead(head_)).first(sizeof(ImageHeader)));
    if (!checkpoints_.SyncFile()) file_.Fail("cannot write");
  }
  return used;
}

void Image::RollBack() {
  const Tables& saved = checkpoints_.newest();
  if (!std::ranges::equal(saved.bytes(), live_.bytes())) checkpoints_.record().rolled_back = 1;
  // All of both, since after a failed sync the host's disk may differ from what we see.
  Copy(saved.bytes(), live_.bytes());
  Copy(saved.bytes(),
       {start_ + layout_.CheckpointAt(checkpoints_.taken() + 1), layout_.table_bytes});
  // Pages programmed since were added in place.
  for (BlockId block; block.value < layout_.blocks; ++block) {
    const BlockPlace& place = live_.place(block);
    if (place.slot == kNoSlot) continue;
    const MutableBytes later =
        MutableBytes(start_ + layout_.StatesAt(place.slot), layout_.states_bytes)
            .subspan(sizeof(PageState) * place.pages_used);
    if (std::ranges::any_of(later, [](auto byte) { return byte != 0; }))
      std::ranges::fill(later, 0);
  }
}

bool Image::TakeRollBackNotice() {
  std::uint64_t& notice = checkpoints_.record().rolled_back;
  return notice != 0 && std::exchange(notice, 0) != 0;
}

Image::Addresses Image::AddressesOf(Slot slot) {
  std::uint8_t* erased = erased_.data();
  if (slot == kNoSlot) return {reinterpret_cast<PageState*>(erased), erased + layout_.states_bytes};
  return {reinterpret_cast<PageState*>(start_ + layout_.StatesAt(slot)),
          start_ + layout_.CellsAt(slot)};
}

void Image::MakeChangeable(BlockId block, std::uint32_t index) {
  if (live_.place(block).slot == kNoSlot || IsFrozen(block, index)) Move(block);
  pool_.Reserve(live_.place(block).slot, index);
}

void Image::Move(BlockId block) {
  const Slot slot = pool_.Take();
  const Addresses from = addresses_[block];
  const Addresses to = AddressesOf(slot);
  std::copy_n(from.states, layout_.pages_per_block, to.states);
  BlockPlace& place = live_.place(block);
  if (place.slot == kNoSlot) place.pages_used = 0;
  try {
    for (std::uint32_t index = 0; index < place.pages_used; ++index) {
      if (from.states[index].stored == 0) continue;
      pool_.Reserve(slot, index);
      const std::uint64_t at = index * layout_.cell_bytes;
      std::memcpy(to.cells + at, from.cells + at, layout_.cell_bytes);
    }
  } catch (const HostFullError&) {
    pool_.Release(slot, false);
    throw;
  }
  Assign(block, slot);
}

void Image::Assign(BlockId block, Slot slot) {
  std::atomic_signal_fence(std::memory_order_seq_cst);
  const Slot old = std::exchange(live_.place(block).slot, slot);
  std::atomic_signal_fence(std::memory_order_seq_cst);
  addresses_[block] = AddressesOf(slot);
  if (old != kNoSlot) pool_.Release(old, checkpoints_.newest().place(block).slot == old);
}

void Image::Erase(BlockId block) {
  Assign(block, kNoSlot);
  live_.place(block) = {.cycle = state(block).erase_count};
}

void Image::Sync() {
  if (!TakeCheckpoint().Commit()) file_.Fail("cannot write");
}

std::uint64_t Image::WriteCopy(const std::function<void(std::uint64_t, Bytes)>& write,
                               BootId boot) const {
  const ImageLayout layout(profile(), false);
  ByteBuffer bytes(live_.bytes().begin(), live_.bytes().end());
  const Tables tables(bytes.data(), layout);
  Slot slot;
  for (BlockId block; block.value < layout.blocks; ++block) {
    BlockPlace& place = tables.place(block);
    if (place.slot == kNoSlot) continue;
    place.slot = ++slot;
    const Addresses& from = addresses_[block];
    write(layout.StatesAt(slot),
          {reinterpret_cast<std::uint8_t*>(from.states), layout.states_bytes});
    for (std::uint32_t index = 0; index < place.pages_used; ++index) {
      const std::uint64_t first = index * layout.cell_bytes;
      while (index < place.pages_used && from.states[index].stored != 0) ++index;
      write(layout.CellsAt(slot) + first, {from.cells + first, index * layout.cell_bytes - first});
    }
  }
  const CommitRecord record{.boot = boot};
  write(0, EncodeHead({spec()}));
  write(layout.commit, BytesOf(record));
  write(layout.live, bytes);
  write(layout.CheckpointAt(record.checkpoint), bytes);
  return layout.SizeWith(slot.value);
}

}  // namespace nandbed
