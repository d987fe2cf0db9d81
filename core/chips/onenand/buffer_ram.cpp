#include "core/chips/onenand/buffer_ram.h"

#include "config/geometry.h"

namespace nandbed::onenand {
namespace {

constexpr std::size_t kPageBytes = std::size_t{kSectors} * kSectorBytes;

// Within a sector's spare: the bytes that have a code of their own, and the two codes.
constexpr std::size_t kGuardedAt = 2;
constexpr std::size_t kGuardedBytes = 3;
constexpr std::size_t kMainCodeAt = kEccAt;
constexpr std::size_t kMainCodeBytes = 3;
constexpr std::size_t kSpareCodeAt = 11;
constexpr std::size_t kSpareCodeBytes = 2;

template <typename Byte>
std::span<Byte> SpareOf(std::span<Byte> page, std::uint32_t sector) {
  return page.subspan(kPageBytes + sector * kSectorSpareBytes, kSectorSpareBytes);
}

// Returns the two bits for the ECC status register.
unsigned Mend(const Hamming& code, MutableBytes data, Bytes stored, Word& position) {
  const Hamming::Outcome outcome = code.Correct(data, LoadLittleEndian(stored));
  position = static_cast<Word>(outcome.bit);
  if (outcome.verdict == Hamming::Verdict::kClean) return 0;
  return outcome.verdict == Hamming::Verdict::kUncorrectable ? 2 : 1;
}

}  // namespace

Transfer::Transfer(Word start_buffer, std::uint32_t flash_sector, bool only_spare)
    : buffer((start_buffer & 0x0800) == 0   ? Buffer::kBoot
             : (start_buffer & 0x0400) == 0 ? Buffer::kData0
                                            : Buffer::kData1),
      first_buffer(start_buffer >> 8 & 3U),
      first_flash(flash_sector),
      count((start_buffer & 3) == 0 ? kSectors : start_buffer & 3U),
      spare_only(only_spare) {}

std::uint32_t Transfer::BufferSector(std::uint32_t i) const {
  if (buffer == Buffer::kBoot) return (first_buffer + i) % 2;
  return 2 + (buffer == Buffer::kData1 ? kSectors : 0) + (first_buffer + i) % kSectors;
}

BufferRam::BufferRam()
    : main_(std::size_t{kAllSectors} * kSectorBytes, 0xFF),
      spare_(std::size_t{kAllSectors} * kSectorSpareBytes, 0xFF),
      main_code_(kSectorBytes),
      spare_code_(kGuardedBytes) {
  for (auto& ecc : loaded_ecc_) ecc.fill(0xFF);
}

std::optional<BufferRam::Window> BufferRam::WindowAt(WordAddress address) {
  using enum Transfer::Buffer;
  static constexpr auto kWindows = std::to_array<Window>({{kBoot, 0x0000, 0x0200},
                                                          {kData0, 0x0200, 0x0600},
                                                          {kData1, 0x0600, 0x0A00},
                                                          {kBoot, 0x8000, 0x8010},
                                                          {kData0, 0x8010, 0x8030},
                                                          {kData1, 0x8030, 0x8050}});
  if (address >= kWindows.back().end) return std::nullopt;
  for (const Window& window : kWindows) {
    if (address >= window.first && address < window.end) return window;
  }
  return std::nullopt;
}

MutableBytes BufferRam::At(WordAddress address, std::size_t words) {
  return MutableBytes(address < kSpareBuffers ? main_ : spare_)
      .subspan(2U * (address % kSpareBuffers), 2 * words);
}

EccRegisters BufferRam::Load(const Transfer& transfer, Bytes page, bool correct) {
  EccRegisters registers{};
  for (std::uint32_t i = 0; i < transfer.count; ++i) {
    const std::uint32_t sector = transfer.BufferSector(i);
    const MutableBytes spare = Spare(sector);
    Copy(SpareOf(page, transfer.FlashSector(i)), spare);
    Copy(spare.subspan(kEccAt, kEccBytes), loaded_ecc_[sector]);
    if (!transfer.spare_only) Copy(SectorOf(page, SectorId(transfer.FlashSector(i))), Main(sector));
    if (!correct) continue;
    unsigned status = Mend(spare_code_, spare.subspan(kGuardedAt, kGuardedBytes),
                           spare.subspan(kSpareCodeAt, kSpareCodeBytes), registers[2 + 2 * i]);
    if (!transfer.spare_only) {
      status |= Mend(main_code_, Main(sector), spare.subspan(kMainCodeAt, kMainCodeBytes),
                     registers[1 + 2 * i])
                << 2;
    }
    registers[0] |= static_cast<Word>(status << (4 * i));
  }
  return registers;
}

bool BufferRam::Assemble(const Transfer& transfer, MutableBytes page, Parity parity) {
  if (transfer.spare_only || transfer.count < kSectors) std::ranges::fill(page, 0xFF);
  bool untouched = true;
  for (std::uint32_t i = 0; i < transfer.count; ++i) {
    const std::uint32_t sector = transfer.BufferSector(i);
    const MutableBytes main = SectorOf(page, SectorId(transfer.FlashSector(i)));
    const MutableBytes spare = SpareOf(page, transfer.FlashSector(i));
    if (!transfer.spare_only) Copy(Main(sector), main);
    Copy(Spare(sector), spare);
    const MutableBytes ecc = spare.subspan(kEccAt, kEccBytes);
    untouched &= IsErased(ecc) || std::ranges::equal(ecc, loaded_ecc_[sector]);
    if (parity == Parity::kNone) std::ranges::fill(ecc, 0xFF);
    if (parity != Parity::kCompute) continue;
    StoreLittleEndian(main_code_.Encode(main), spare.subspan(kMainCodeAt, kMainCodeBytes));
    StoreLittleEndian(spare_code_.Encode(spare.subspan(kGuardedAt, kGuardedBytes)),
                      spare.subspan(kSpareCodeAt, kSpareCodeBytes));
  }
  return untouched;
}

MutableBytes BufferRam::Main(std::uint32_t sector) {
  return SectorOf(MutableBytes(main_), SectorId(sector));
}

MutableBytes BufferRam::Spare(std::uint32_t sector) {
  return MutableBytes(spare_).subspan(sector * kSectorSpareBytes, kSectorSpareBytes);
}

}  // namespace nandbed::onenand
