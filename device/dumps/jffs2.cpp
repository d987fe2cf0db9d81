#include "device/dumps/jffs2.h"

#include <fmt/format.h>

#include <map>

namespace nandbed::jffs2 {
namespace {

constexpr std::size_t kHeaderBytes = 12;
constexpr std::uint64_t kLargestBlock = 8 << 20;
constexpr std::uint64_t kCurrent = 0x2000;  // NOR flash clears this bit of an obsolete node's type
enum NodeType : std::uint16_t { kEntry = 0xE001, kInode = 0xE002, kSummary = 0x2006 };
constexpr std::size_t kEntryBytes = 40;
constexpr std::size_t kInodeBytes = 68;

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

// What the nodes say of the files, to tell whether any node is missing.
class Files {
 public:
  // Returns false if another node has the same number, and so is of another filesystem.
  bool Add(const Node& node) {
    if (node.type() != kEntry && node.type() != kInode) return true;
    const std::uint64_t version = node.Field(16);
    if (node.type() == kEntry) {
      auto& entry = entries_[{node.Field(12), {node.name().begin(), node.name().end()}}];
      entry = std::max(entry, {version, node.Field(20)});
      return true;
    }
    Inode& inode = inodes_[node.Field(12)];
    if (version >= inode.version) {
      inode.version = version;
      inode.size = (node.Field(20) & 0xF000) == 0x8000 ? node.Field(28) : 0;  // of a plain file
    }
    std::uint64_t& end = inode.runs[node.Field(44)];
    end = std::max(end, node.Field(44) + node.Field(52));
    lzma_ |= node.Field(56, 1) == 8;
    return checksums_.try_emplace({node.Field(12), version}, node.Field(64)).first->second ==
           node.Field(64);
  }

  [[nodiscard]] bool empty() const { return entries_.empty() && inodes_.empty(); }
  [[nodiscard]] bool lzma() const { return lzma_; }

  [[nodiscard]] std::string FindIncomplete() const {
    for (const auto& [place, entry] : entries_) {
      if (entry.second == 0) continue;  // it was removed
      const auto inode = inodes_.find(entry.second);
      if (inode == inodes_.end() || !inode->second.IsWhole())
        return fmt::format("the file '{}' lacks some of its data", place.second);
    }
    return {};
  }

 private:
  struct Inode {
    [[nodiscard]] bool IsWhole() const {
      std::uint64_t reach = 0;
      for (const auto& [start, end] : runs)
        if (start <= reach) reach = std::max(reach, end);
      return reach >= size;
    }

    std::uint64_t version = 0;
    std::uint64_t size = 0;
    std::map<std::uint64_t, std::uint64_t> runs;  // from the start of each to its end
  };

  // From a folder and a name, to a version and an inode.
  std::map<std::pair<std::uint64_t, std::string>, std::pair<std::uint64_t, std::uint64_t>> entries_;
  std::map<std::uint64_t, Inode> inodes_;
  std::map<std::pair<std::uint64_t, std::uint64_t>, std::uint64_t> checksums_;
  bool lzma_ = false;
};

// The sizes of block that the nodes allow.
class Blocks {
 public:
  void Add(Range node, bool summary) {
    while (node.offset / least_ != (node.end() - 1) / least_ && least_ < 2 * kLargestBlock)
      least_ *= 2;
    starts_ |= node.offset & -node.offset;
    if (summary) exact_ = std::min(exact_, node.end() & -node.end());
  }

  void Tell(Payload& payload, std::uint64_t usual) const {
    payload.block_bytes = least_;
    // A summary describes its own block alone, and ends it.
    if (exact_ <= kLargestBlock) {
      payload.block_bytes = std::max(least_, exact_);
      return;
    }
    while (payload.block_bytes < usual && (starts_ & payload.block_bytes) == 0)
      payload.block_bytes *= 2;
    payload.least_block_bytes = least_;
  }

 private:
  std::uint64_t least_ = 4096;
  std::uint64_t starts_ = 0;  // the lowest set bit of each node's offset
  std::uint64_t exact_ = 2 * kLargestBlock;
};

}  // namespace

std::optional<std::size_t> FindNode(Bytes data, std::size_t from) {
  // Both byte orders have this byte.
  for (std::size_t at = from; (at = FindMagic(data, at, "\x19")) < data.size(); ++at) {
    if (at > from && data[at - 1] == 0x85 && Node(data.subspan(at - 1)).HasSoundHeader())
      return at - 1;
    if (Node(data.subspan(at)).HasSoundHeader()) return at;
  }
  return std::nullopt;
}

std::uint64_t SoundBytes(Bytes data) {
  std::uint64_t bytes = 0;
  ForEachNode(data, 0, [&](std::size_t, const Node& node) {
    if ((node.type() == kInode || node.type() == kEntry) && node.IsSound()) bytes += node.size();
  });
  return bytes;
}

std::optional<Payload> Find(Bytes data, Range range, std::uint32_t page_bytes) {
  data = Part(data, 0, range.end());
  const std::optional<std::size_t> start = FindNode(data, range.offset);
  if (!start) return std::nullopt;
  Payload payload{.kind = Payload::Kind::kJffs2, .range = {*start, 0}};
  Files files;
  Blocks blocks;
  const auto note = [](std::string& problem, const std::string& words) {
    if (problem.empty()) problem = words;
  };
  ForEachNode(data, *start, [&](std::size_t at, const Node& node) {
    const Bytes gap = Part(data.first(at), payload.range.end());
    if (!std::ranges::all_of(gap, [](std::uint8_t byte) { return byte == 0 || byte == 0xFF; }))
      note(payload.damage,
           fmt::format("what lies before the node at byte {} of it is no node", at - *start));
    if (!node.IsSound()) {
      note(payload.damage,
           fmt::format("the node at byte {} of it is damaged or cut short", at - *start));
    } else if (!files.Add(node)) {
      note(payload.obstacle,
           fmt::format("a second JFFS2 starts at or before byte {} of it; choose one "
                       "with --offset and --length",
                       at - *start));
    }
    if (node.big_endian())
      note(payload.obstacle,
           "it is big-endian; `jffs2dump -b -r -e NEW OLD` of mtd-utils converts it");
    blocks.Add({at - *start, node.size()}, node.type() == kSummary);
    payload.range.length = std::min<std::uint64_t>(at + node.size(), data.size()) - *start;
  });
  if (files.empty() && *start != 0) return std::nullopt;
  if (HasMagic(data, DivideUp<std::uint64_t>(payload.range.length, 4) * 4 + *start, "\x85"))
    note(payload.damage, "its last node is damaged or cut short");
  note(payload.damage, files.FindIncomplete());
  if (files.lzma())
    note(payload.damage, "it has files compressed with LZMA, which Linux cannot read");

  blocks.Tell(payload,
              page_bytes == 0 ? 128 << 10 : page_bytes * (page_bytes == kSectorBytes ? 32 : 64));
  const std::uint64_t block = payload.block_bytes;
  payload.page_sizes = {block < 64 << 10 ? kSectorBytes : block < 256 << 10 ? 2048U : 4096U};
  const std::uint64_t used = DivideUp(payload.range.length, block);
  payload.blocks = used + used / 8 + 16;
  return payload;
}

}  // namespace nandbed::jffs2
