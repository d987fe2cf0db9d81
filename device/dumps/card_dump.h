#pragma once

#include <functional>
#include <optional>

#include "device/dumps/fields.h"

namespace nandbed {

// The pages of a SmartMedia card, in the order of a dump that may have left blocks out.
class CardDump {
 public:
  static constexpr std::uint32_t kFrameBytes = 528;
  static constexpr std::uint32_t kZoneBlocks = 1024;

  CardDump(std::uint64_t pages, std::function<ByteBuffer(std::uint64_t page)> read)
      : pages_(pages), read_(std::move(read)) {}

  // Whether a card information structure is where it should be.
  [[nodiscard]] bool IsCard() const;
  [[nodiscard]] bool HasAddresses() const { return HasAddressesFrom(0); }
  // 16 or 32, by how often the blocks' addresses change.
  [[nodiscard]] std::uint32_t PagesPerBlock() const;
  // Whether a card of just this size was made.
  [[nodiscard]] bool IsWhole() const;

  // Whether it has blocks whose zone depends on how many before them were left out.
  [[nodiscard]] bool ReachesPastFirstZone() const {
    return HasAddressesFrom(32 * kLeastGoodBlocks);
  }
  // Blocks with an address that another in their zone has. A power cut explains one.
  [[nodiscard]] std::uint32_t CountRivals() const;

 private:
  static constexpr std::uint64_t kLeastGoodBlocks = 1000;  // in a zone

  [[nodiscard]] bool HasAddressesFrom(std::uint64_t page) const;
  [[nodiscard]] std::optional<std::uint32_t> AddressOf(std::uint64_t page) const;

  std::uint64_t pages_;
  std::function<ByteBuffer(std::uint64_t page)> read_;
};

}  // namespace nandbed
