#include "device/dumps/fields.h"

#include <zlib.h>

#include <cstring>

namespace nandbed {

std::uint64_t Little(Bytes bytes, std::uint64_t offset, std::size_t size) {
  const Bytes field = Part(bytes, offset, size);
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < field.size(); ++i) value |= std::uint64_t{field[i]} << (8 * i);
  return value;
}

std::uint64_t Big(Bytes bytes, std::uint64_t offset, std::size_t size) {
  return __builtin_bswap64(Little(bytes, offset, size)) >> (64 - 8 * size);
}

bool HasMagic(Bytes bytes, std::uint64_t offset, std::string_view magic) {
  const Bytes field = Part(bytes, offset, magic.size());
  return field.size() == magic.size() && std::memcmp(field.data(), magic.data(), magic.size()) == 0;
}

std::size_t FindMagic(Bytes bytes, std::size_t from, std::string_view magic) {
  if (from >= bytes.size()) return bytes.size();
  const auto* found = static_cast<const std::uint8_t*>(
      memmem(&bytes[from], bytes.size() - from, magic.data(), magic.size()));
  return found != nullptr ? static_cast<std::size_t>(found - bytes.data()) : bytes.size();
}

std::uint32_t LinuxCrc(Bytes bytes, std::uint32_t start) {
  if (bytes.empty()) return start;
  return ~static_cast<std::uint32_t>(crc32_z(~start, bytes.data(), bytes.size()));
}

}  // namespace nandbed
