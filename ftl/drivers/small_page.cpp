#include "core/ecc/hamming.h"
#include "ftl/drivers/drivers.h"
#include "ftl/drivers/raw_driver.h"

namespace nandbed {
namespace {

// The spare is laid out as SmartMedia's: the block status in byte 5, and the Hamming codes of the
// two halves in bytes 13 and 8. The tag is the other nine bytes.
constexpr std::array<std::size_t, 9> kTagPlaces{0, 1, 2, 3, 4, 6, 7, 11, 12};
constexpr std::array<std::size_t, 2> kCodePlaces{13, 8};
constexpr std::size_t kCodeBytes = 3;
constexpr std::uint32_t kHalfBytes = kSectorBytes / 2;

// How long CE# must stay high to end a sequential read.
constexpr Duration kChipEnableHold(250);

class SmallPageDriver final : public RawDriver {
 public:
  SmallPageDriver(NandBus& bus, const Profile& profile) : RawDriver(bus, profile) {}

  [[nodiscard]] std::uint32_t tag_bytes() const override { return kTagPlaces.size(); }

  [[nodiscard]] ReadResult Read(PageId page, MutableBytes data, MutableBytes tag) override {
    StartRead(page, 0);
    bus_.Read(data);
    bus_.Read(spare_);
    EndRead();
    TakeTag(tag);
    ReadResult result;
    for (std::size_t half = 0; half < kCodePlaces.size(); ++half) {
      const std::uint32_t code = Hamming::FromSmartMediaOrder(LoadLittleEndian(CodeOf(half)));
      const auto verdict =
          hamming_.Correct(data.subspan(half * kHalfBytes, kHalfBytes), code).verdict;
      if (verdict == Hamming::Verdict::kUncorrectable) {
        result.readable = false;
      } else if (verdict != Hamming::Verdict::kClean) {
        ++result.corrected_bits;
        result.fading = true;
      }
    }
    return result;
  }

  void ReadTag(PageId page, MutableBytes tag) override {
    ReadRaw(page, geometry_.page_bytes, MutableBytes(spare_).first(kTagPlaces.back() + 1));
    TakeTag(tag);
  }

  void ReadRaw(PageId page, std::uint32_t column, MutableBytes bytes) override {
    StartRead(page, column);
    bus_.Read(bytes);
    if (column + bytes.size() == geometry_.raw_page_bytes()) EndRead();
  }

  [[nodiscard]] bool Program(PageId page, Bytes data, Bytes tag) override {
    std::ranges::fill(spare_, 0xFF);
    for (std::size_t i = 0; i < tag.size(); ++i) spare_[kTagPlaces.at(i)] = tag[i];
    for (std::size_t half = 0; half < kCodePlaces.size(); ++half) {
      const std::uint32_t code = hamming_.Encode(data.subspan(half * kHalfBytes, kHalfBytes));
      StoreLittleEndian(Hamming::ToSmartMediaOrder(code), CodeOf(half));
    }
    return Send(page, data, spare_);
  }

  [[nodiscard]] bool ProgramRaw(PageId page, Bytes bytes) override {
    // Blank data is not sent, or it would use up the main area's one program.
    const Bytes data = bytes.first(geometry_.page_bytes);
    return Send(page, IsErased(data) ? Bytes() : data, bytes.subspan(data.size()));
  }

 private:
  void StartRead(PageId page, std::uint32_t column) {
    constexpr std::array kPointers{raw::kRead, raw::kReadSecondHalf, raw::kReadSpare};
    bus_.Command(kPointers.at(column / kHalfBytes));
    Address(page, column % kHalfBytes, 1);
    bus_.Wait();
  }

  // After a page's last byte the chip sets off for the next page.
  void EndRead() {
    bus_.Set(Pin::kChipEnable, true);
    bus_.Delay(kChipEnableHold);
    bus_.Set(Pin::kChipEnable, false);
  }

  [[nodiscard]] bool Send(PageId page, Bytes data, Bytes spare) {
    bus_.Command(data.empty() ? raw::kReadSpare : raw::kRead);
    bus_.Command(raw::kProgram);
    Address(page, 0, 1);
    bus_.Write(data);
    bus_.Write(spare);
    return Confirm(raw::kProgramConfirm);
  }

  void TakeTag(MutableBytes tag) const {
    for (std::size_t i = 0; i < tag.size(); ++i) tag[i] = spare_[kTagPlaces.at(i)];
  }

  [[nodiscard]] MutableBytes CodeOf(std::size_t half) {
    return MutableBytes(spare_).subspan(kCodePlaces[half], kCodeBytes);
  }

  Hamming hamming_{kHalfBytes};
};

}  // namespace

std::unique_ptr<Nand> DriveSmallPage(NandBus& bus, const DriverOptions& options) {
  return std::make_unique<SmallPageDriver>(bus, options.profile);
}

}  // namespace nandbed
