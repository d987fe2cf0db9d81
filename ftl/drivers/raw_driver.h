#pragma once

#include <endian.h>
#include <fmt/format.h>

#include <array>
#include <bit>

#include "config/error.h"
#include "core/bus/bus.h"
#include "core/bus/raw_protocol.h"
#include "ftl/nand.h"

namespace nandbed {

// What the small-page and large-page drivers share.
class RawDriver : public Nand {
 public:
  [[nodiscard]] const Profile& profile() const final { return profile_; }

  [[nodiscard]] bool Erase(BlockId block) override {
    bus_.Command(raw::kErase);
    Address(geometry_.FirstPage(block), 0, 0);
    return Confirm(raw::kEraseConfirm);
  }

  void Address(PageId page, std::uint32_t column, std::size_t column_cycles) {
    const auto bytes = std::bit_cast<std::array<std::uint8_t, 8>>(
        htole64(std::uint64_t{page.value} << (8 * column_cycles) | column));
    bus_.Address(Bytes(bytes).first(column_cycles + raw::kRowCycles));
  }

  [[nodiscard]] std::uint8_t Status() {
    bus_.Command(raw::kReadStatus);
    std::uint8_t status = 0;
    bus_.Read({&status, 1});
    return status;
  }

  // Starts a program or an erase, and returns whether it was done.
  [[nodiscard]] bool Confirm(std::uint8_t code) {
    bus_.Command(code);
    bus_.Wait();
    return (Status() & (raw::kStatusFailed | raw::kStatusWritable)) == raw::kStatusWritable;
  }

 protected:
  RawDriver(NandBus& bus, const Profile& profile)
      : bus_(bus), profile_(profile), geometry_(profile.geometry), spare_(geometry_.spare_bytes) {
    bus_.Wait();
    bus_.Command(raw::kReset);
    bus_.Wait();
    bus_.Command(raw::kReadId);
    bus_.Address(std::array<std::uint8_t, 1>{0});
    ByteBuffer id(profile_.id.size());
    bus_.Read(id);
    if (id != profile_.id) {
      std::string bytes;  // not by fmt::join, which sets off a false warning in GCC 12
      for (const std::uint8_t byte : id) bytes += fmt::format(" {:02X}", byte);
      throw Error(fmt::format("the chip's ID is{}, which is no {}", bytes, profile_.name));
    }
  }

  NandBus& bus_;
  const Profile& profile_;
  Geometry geometry_;
  ByteBuffer spare_;
};

}  // namespace nandbed
