#pragma once

#include "device/dumps/jffs2.h"

namespace nandbed::jffs2 {

inline constexpr std::size_t kHeaderBytes = 12;
inline constexpr std::uint64_t kLargestBlock = 8 << 20;
inline constexpr std::uint64_t kCurrent =
    0x2000;  // NOR flash clears this bit of an obsolete node's type
enum NodeType : std::uint16_t {
  kEntry = 0xE001,
  kInode = 0xE002,
  kCleanMarker = 0x2003,
  kSummary = 0x2006
};
inline constexpr std::size_t kEntryBytes = 40;
inline constexpr std::size_t kInodeBytes = 68;

class Node {
 public:
  // `rest` runs from the node to the end of the data.
  explicit Node(Bytes rest) : rest_(rest), big_(Little(rest, 0, 1) == 0x19) {}

  [[nodiscard]] bool big_endian() const { return big_; }
  [[nodiscard]] std::uint64_t Field(std::size_t at, std::size_t size = 4) const {
    return big_ ? Big(rest_, at, size) : Little(rest_, at, size);
  }
  [[nodiscard]] std::uint64_t type() const { return Field(2, 2); }
  [[nodiscard]] std::uint64_t size() const { return Field(4); }
  [[nodiscard]] Bytes name() const { return Part(rest_, kEntryBytes, Field(28, 1)); }

  [[nodiscard]] bool HasSoundHeader() const {
    if (rest_.size() < kHeaderBytes || Field(0, 2) != 0x1985) return false;
    std::array<std::uint8_t, 8> header{};
    Copy(rest_.first(header.size()), header);
    header[big_ ? 2 : 3] |= kCurrent >> 8;
    return LinuxCrc(header, 0) == Field(8) && size() >= kHeaderBytes && size() <= kLargestBlock;
  }

  [[nodiscard]] bool IsSound() const {
    if (size() > rest_.size()) return false;
    if (type() == kEntry)
      return LinuxCrc(Part(rest_, 0, 32), 0) == Field(32) && LinuxCrc(name(), 0) == Field(36);
    if (type() != kInode) return true;
    return LinuxCrc(Part(rest_, 0, 60), 0) == Field(64) &&
           LinuxCrc(Part(rest_.first(size()), kInodeBytes, Field(48)), 0) == Field(60);
  }

 private:
  Bytes rest_;
  bool big_;
};

template <typename Visit>
void ForEachNode(Bytes data, std::size_t from, Visit visit) {
  while (const std::optional<std::size_t> at = FindNode(data, from)) {
    const Node node(data.subspan(*at));
    visit(*at, node);
    from = *at + node.size();
  }
}

}  // namespace nandbed::jffs2
