#include <fmt/format.h>

#include <array>
#include <bit>
#include <optional>

#include "config/error.h"
#include "core/bus/onenand_registers.h"
#include "ftl/drivers/drivers.h"
#include "ftl/nand.h"

namespace nandbed {
namespace onenand {
namespace {

// The tag is five bytes of each sector's spare: three under the chip's ECC, and the free word.
constexpr std::array<std::size_t, 5> kTagPlaces{2, 3, 4, 14, 15};

constexpr std::size_t PlaceOf(std::size_t tag_byte) {
  return tag_byte / kTagPlaces.size() * kSectorSpareBytes +
         kTagPlaces[tag_byte % kTagPlaces.size()];
}

// One of the two DataRAMs.
struct Ram {
  WordAddress data;
  WordAddress spare;
  Word start_buffer;
};
constexpr std::array kRams{Ram{kDataRam, kDataRamSpare, kFromDataRam},
                           Ram{kDataRam + 0x400, kDataRamSpare + 0x20, kFromDataRam + 0x400}};

// Moves whole pages through a DataRAM, and reads it in bursts. In a run of reads, the chip loads
// the other DataRAM meanwhile.
class OneNandDriver final : public Nand {
 public:
  OneNandDriver(OneNandBus& bus, const Profile& profile)
      : bus_(bus),
        profile_(profile),
        geometry_(profile.geometry),
        page_(geometry_.raw_page_bytes()),
        spare_(MutableBytes(page_).subspan(geometry_.page_bytes)),
        unlocked_(geometry_.blocks) {
    bus_.Wait();
    Run(op::kResetHot);
    if (Get(kMakerId) != profile.id[0] || Get(kDeviceId) != profile.id[1]) {
      throw Error(fmt::format("the chip's ID is {:04X} {:04X}, which is no {}", Get(kMakerId),
                              Get(kDeviceId), profile.name));
    }
    Set(kConfiguration, kDefaultConfiguration | kSynchronous);
    Set(kStartBuffer, kFromDataRam);
  }

  [[nodiscard]] const Profile& profile() const override { return profile_; }
  [[nodiscard]] std::uint32_t tag_bytes() const override { return kSectors * kTagPlaces.size(); }

  [[nodiscard]] bool reads_ahead() const override { return true; }
  void StopReadingAhead() override {
    if (std::exchange(coming_, std::nullopt)) bus_.Wait();
  }

  [[nodiscard]] ReadResult Read(PageId page, MutableBytes data, MutableBytes tag) override {
    const Ram& held = Load(page, op::kLoad);
    bus_.Peek(held.data, data);
    TakeTag(held, tag);
    return verdict_;
  }

  // The chip's own command for it does these two steps, but cannot change the tag in between.
  [[nodiscard]] CopyResult CopyPage(PageId from, PageId to, Bytes tag, ReadResult& read) override {
    const Ram& held = Load(from, op::kLoad);
    read = verdict_;
    if (!read.readable) return CopyResult::kUnreadable;
    ByteBuffer whole_tag(tag_bytes());
    TakeTag(held, whole_tag);
    Copy(tag, whole_tag);
    PlaceTag(whole_tag);
    bus_.Poke(held.spare, spare_);
    return Change(to, op::kProgram) ? CopyResult::kDone : CopyResult::kFailed;
  }

  void ReadTag(PageId page, MutableBytes tag) override { TakeTag(Load(page, op::kLoadSpare), tag); }

  void ReadRaw(PageId page, std::uint32_t column, MutableBytes bytes) override {
    StopReadingAhead();
    const bool main = column < geometry_.page_bytes;
    Set(kConfiguration, kDefaultConfiguration | kSynchronous | kBypassEcc);
    Select(page);
    Run(main ? op::kLoad : op::kLoadSpare);
    Set(kConfiguration, kDefaultConfiguration | kSynchronous);
    if (main) bus_.Peek(ram().data, MutableBytes(page_).first(geometry_.page_bytes));
    bus_.Peek(ram().spare, spare_);
    Copy(Bytes(page_).subspan(column, bytes.size()), bytes);
  }

  [[nodiscard]] bool Program(PageId page, Bytes data, Bytes tag) override {
    PlaceTag(tag);
    return Send(page, data, spare_);
  }

  // Only the chip can write its ECC bytes, so it does so here too.
  [[nodiscard]] bool ProgramRaw(PageId page, Bytes bytes) override {
    Copy(bytes.subspan(geometry_.page_bytes), spare_);
    for (std::size_t at = kEccAt; at < spare_.size(); at += kSectorSpareBytes)
      std::fill_n(&spare_[at], kEccBytes, 0xFF);
    return Send(page, bytes.first(geometry_.page_bytes), spare_);
  }

  [[nodiscard]] bool Erase(BlockId block) override {
    StopReadingAhead();
    return Change(geometry_.FirstPage(block), op::kErase);
  }

 private:
  // The one that the chip works with.
  [[nodiscard]] const Ram& ram() const { return kRams[ram_]; }

  // Returns where the page is.
  const Ram& Load(PageId page, Word command) {
    if (std::exchange(coming_, std::nullopt) != std::pair(page, command)) {
      bus_.Wait();
      Select(page);
      Start(command);
    }
    bus_.Wait();
    if (command == op::kLoad) verdict_ = AskTheEcc();
    const Ram& held = ram();
    if (TakeAhead(page)) {
      ram_ = 1 - ram_;
      Set(kStartBuffer, ram().start_buffer);
      Select(page + 1);
      Start(command);
      coming_ = {page + 1, command};
    }
    return held;
  }

  [[nodiscard]] ReadResult AskTheEcc() {
    // The tag's user judges the tag, so only the main area can make the page unreadable.
    const Word ecc = Get(kEccStatus);
    return {.readable = (ecc & kEccFailed & kEccOfMain) == 0,
            .fading = ecc != 0,
            .corrected_bits = static_cast<std::uint32_t>(std::popcount<Word>(ecc & kEccCorrected))};
  }

  void PlaceTag(Bytes tag) {
    assert(tag.size() <= tag_bytes());
    std::ranges::fill(spare_, 0xFF);
    for (std::size_t i = 0; i < tag.size(); ++i) spare_[PlaceOf(i)] = tag[i];
  }

  [[nodiscard]] bool Send(PageId page, Bytes data, Bytes spare) {
    StopReadingAhead();
    bus_.Poke(ram().data, data);
    bus_.Poke(ram().spare, spare);
    return Change(page, op::kProgram);
  }

  [[nodiscard]] bool Change(PageId page, Word command) {
    const BlockId block = geometry_.BlockOf(page);
    if (!unlocked_[block.value]) {  // every block is locked at power-up
      Set(kLockBlock, static_cast<Word>(block.value));
      Run(op::kUnlock);
      unlocked_[block.value] = true;
    }
    Select(page);
    Run(command);
    return (Get(kStatus) & kError) == 0;
  }

  void Select(PageId page) {
    Set(kBlock, static_cast<Word>(geometry_.BlockOf(page).value));
    Set(kPage, static_cast<Word>(geometry_.IndexInBlock(page) * kSectors));
  }

  void Start(Word command) {
    Set(kInterrupt, 0);
    Set(kCommand, command);
  }

  void Run(Word command) {
    Start(command);
    bus_.Wait();
  }

  void TakeTag(const Ram& held, MutableBytes tag) {
    bus_.Peek(held.spare, spare_);
    for (std::size_t i = 0; i < tag.size(); ++i) tag[i] = spare_[PlaceOf(i)];
  }

  void Set(WordAddress address, Word value) {
    std::array<std::uint8_t, 2> bytes{};
    StoreLittleEndian(value, bytes);
    bus_.Poke(address, bytes);
  }

  Word Get(WordAddress address) {
    std::array<std::uint8_t, 2> bytes{};
    bus_.Peek(address, bytes);
    return static_cast<Word>(LoadLittleEndian(bytes));
  }

  OneNandBus& bus_;
  const Profile& profile_;
  Geometry geometry_;
  ByteBuffer page_;
  MutableBytes spare_;
  std::vector<bool> unlocked_;
  std::size_t ram_ = 0;
  std::optional<std::pair<PageId, Word>> coming_;  // with the command that loads it
  ReadResult verdict_;                             // on the last whole page
};

}  // namespace
}  // namespace onenand

std::unique_ptr<Nand> DriveOneNand(OneNandBus& bus, const DriverOptions& options) {
  return std::make_unique<onenand::OneNandDriver>(bus, options.profile);
}

}  // namespace nandbed
