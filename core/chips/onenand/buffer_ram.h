#pragma once

#include <array>
#include <optional>

#include "core/bus/onenand_registers.h"
#include "core/ecc/hamming.h"

namespace nandbed::onenand {

// The sectors that one load or program moves.
struct Transfer {
  enum class Buffer { kBoot, kData0, kData1 };

  // From the start buffer register, and the sector in the page.
  Transfer(Word start_buffer, std::uint32_t flash_sector, bool only_spare);

  // The ith sector's place. Both wrap, within the buffer and within the page.
  [[nodiscard]] std::uint32_t BufferSector(std::uint32_t i) const;
  [[nodiscard]] std::uint32_t FlashSector(std::uint32_t i) const {
    return (first_flash + i) % kSectors;
  }

  Buffer buffer;
  std::uint32_t first_buffer;
  std::uint32_t first_flash;
  std::uint32_t count;
  bool spare_only;
};

// The ECC status register, and the eight error positions after it.
using EccRegisters = std::array<Word, 9>;

// BootRAM and the two DataRAMs, and the ECC that stands between them and the array.
class BufferRam {
 public:
  // The part of one buffer, main or spare, from an address to its end.
  struct Window {
    Transfer::Buffer buffer;
    WordAddress first;
    WordAddress end;
  };

  BufferRam();

  [[nodiscard]] static std::optional<Window> WindowAt(WordAddress address);
  // `address` lies in a window.
  [[nodiscard]] MutableBytes At(WordAddress address, std::size_t words);

  // Returns all zero unless `correct`.
  EccRegisters Load(const Transfer& transfer, Bytes page, bool correct);

  enum class Parity { kCompute, kNone, kAsLoaded };
  // Fills `page` with the bits to program. Returns false if the host has written ECC bytes.
  bool Assemble(const Transfer& transfer, MutableBytes page, Parity parity);

 private:
  static constexpr std::uint32_t kAllSectors = 2 + 2 * kSectors;

  [[nodiscard]] MutableBytes Main(std::uint32_t sector);
  [[nodiscard]] MutableBytes Spare(std::uint32_t sector);

  ByteBuffer main_;
  ByteBuffer spare_;
  // A load leaves the stored ECC in the buffer, and a host may program that buffer as it stands.
  std::array<std::array<std::uint8_t, kEccBytes>, kAllSectors> loaded_ecc_{};
  Hamming main_code_;
  Hamming spare_code_;
};

}  // namespace nandbed::onenand
