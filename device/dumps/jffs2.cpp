#include "device/dumps/jffs2.h"

#include <fmt/format.h>

#include <map>
#include <set>

#include "device/dumps/jffs2_node.h"

namespace nandbed::jffs2 {
namespace {

// What the nodes say of the files, to tell whether any node is missing.
class Files {
 public:
  // Returns false if another node has the same number, and so is of another filesystem.
  bool Add(const Node& node) {
    if (node.type() != kEntry && node.type() != kInode) return true;
    const std::uint64_t version = node.Field(16);
    if (node.type() == kEntry) {
      auto& entry = entries_[{node.Field(12), {node.name().begin(), node.name().end()}}];
      used_ |= entry.second != 0 || node.Field(20) == 0;
      entry = std::max(entry, {version, node.Field(20)});
      named_.insert(node.Field(20));
      return true;
    }
    Inode& inode = inodes_[node.Field(12)];
    const std::uint64_t size =
        (node.Field(20) & 0xF000) == 0x8000 ? node.Field(28) : 0;  // of a plain file
    used_ |= !inode.runs.empty() && size != inode.size;
    if (version >= inode.version) {
      inode.version = version;
      inode.size = size;
    }
    std::uint64_t& end = inode.runs[node.Field(44)];
    end = std::max(end, node.Field(44) + node.Field(52));
    lzma_ |= node.Field(56, 1) == 8;
    return checksums_.try_emplace({node.Field(12), version}, node.Field(64)).first->second ==
           node.Field(64);
  }

  [[nodiscard]] bool empty() const { return entries_.empty() && inodes_.empty(); }
  [[nodiscard]] bool lzma() const { return lzma_; }

  // Whether any file has grown, or been removed or replaced, as none has in a new image.
  [[nodiscard]] bool used() const { return used_; }
  [[nodiscard]] bool HasNamelessFile() const {
    return std::ranges::any_of(inodes_,
                               [&](const auto& inode) { return !named_.contains(inode.first); });
  }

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
  std::set<std::uint64_t> named_{1};  // now or earlier; 1 is the root
  bool lzma_ = false;
  bool used_ = false;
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

  void Tell(Payload& payload, std::uint32_t page_bytes) const {
    const std::uint64_t usual =
        page_bytes == 0 ? 128 << 10 : page_bytes * (page_bytes == kSectorBytes ? 32 : 64);
    payload.block_bytes = least_;
    // A summary describes its own block alone, and ends it.
    if (exact_ <= kLargestBlock) {
      payload.block_bytes = std::max(least_, exact_);
      return;
    }
    while (payload.block_bytes < 32 * page_bytes ||
           (payload.block_bytes < usual && (starts_ & payload.block_bytes) == 0))
      payload.block_bytes *= 2;
    payload.least_block_bytes = least_;
  }

 private:
  std::uint64_t least_ = 4096;
  std::uint64_t starts_ = 0;  // the lowest set bit of each node's offset
  std::uint64_t exact_ = 2 * kLargestBlock;
};

// How far before the first of `nodes` its block starts, if the others show that it does. They then
// start many blocks, and cross none.
std::uint64_t LeadByBlocks(std::span<const Range> nodes) {
  const auto fits = [&](std::uint64_t lead, std::uint64_t block) {
    return std::ranges::all_of(
        nodes, [&](Range node) { return (node.offset + lead) % block + node.length <= block; });
  };
  for (std::uint64_t block = 16 << 10; block <= kLargestBlock && !fits(0, block); block *= 2) {
    std::map<std::uint64_t, std::uint32_t> starts;
    for (const Range node : nodes) {
      if (++starts[node.offset % block] == 3 && fits(block - node.offset % block, block))
        return block - node.offset % block;
    }
  }
  return 0;
}

// The same, if `before` ends with a node whose header has a wrong bit.
std::uint64_t LeadByFlippedHeader(Bytes before) {
  constexpr std::size_t kLongestNode = 8192;
  for (std::size_t lead = kHeaderBytes; lead <= std::min(before.size(), kLongestNode); lead += 4) {
    std::array<std::uint8_t, kHeaderBytes> header{};
    Copy(before.last(lead).first(kHeaderBytes), header);
    if (std::popcount(Little(header, 0, 2) ^ 0x1985) > 1) continue;
    for (std::size_t bit = 0; bit < 8 * kHeaderBytes; ++bit) {
      auto mended = header;
      mended[bit / 8] ^= static_cast<std::uint8_t>(1U << bit % 8);
      if (Node(mended).HasSoundHeader()) return lead;
    }
  }
  return 0;
}

// Where the next image that mkfs.jffs2 made starts, after the one at `start`. Its first entry has
// version 0.
std::optional<std::size_t> FindNextImage(Bytes data, std::size_t start) {
  std::optional<std::size_t> next;
  std::optional<std::size_t> marker;
  bool any = false;
  ForEachNode(data, start, [&](std::size_t at, const Node& node) {
    if (!next && any && node.type() == kEntry && node.Field(12) == 1 && node.Field(16) == 0)
      next = marker.value_or(at);
    marker = node.type() == kCleanMarker ? std::optional(at) : std::nullopt;
    any |= node.type() == kInode;
  });
  return next;
}

void NoteFirst(std::string& problem, const std::string& words) {
  if (problem.empty()) problem = words;
}

// Returns the nodes, by their offsets from the payload's start. `clash` is the first that cannot be
// of the same filesystem.
std::vector<Range> ReadNodes(Bytes data, Payload& payload, Files& files,
                             std::optional<std::size_t>& clash) {
  std::vector<Range> nodes;
  const std::size_t start = payload.range.offset;
  ForEachNode(data, start, [&](std::size_t at, const Node& node) {
    const Bytes gap = Part(data.first(at), payload.range.end());
    if (!std::ranges::all_of(gap, [](std::uint8_t byte) { return byte == 0 || byte == 0xFF; }))
      NoteFirst(payload.damage,
                fmt::format("what lies before the node at byte {} of it is no node", at - start));
    if (!node.IsSound()) {
      NoteFirst(payload.damage,
                fmt::format("the node at byte {} of it is damaged or cut short", at - start));
    } else if (!files.Add(node) && !clash) {
      clash = at;
    }
    if (node.big_endian())
      NoteFirst(payload.obstacle,
                "it is big-endian; `jffs2dump -b -r -e NEW OLD` of mtd-utils converts it");
    nodes.push_back({at - start, node.size()});
    payload.range.length = std::min<std::uint64_t>(at + node.size(), data.size()) - start;
  });
  return nodes;
}

void JudgeFiles(const Files& files, Payload& payload) {
  NoteFirst(payload.damage, files.FindIncomplete());
  if (files.HasNamelessFile() && files.used())
    payload.doubt =
        "some of its data has no name: it was deleted, or the start of the file is missing";
  if (files.HasNamelessFile() && !files.used())
    NoteFirst(payload.damage, "some of its data has no name, so its start seems to be missing");
  if (files.lzma())
    NoteFirst(payload.damage, "it has files compressed with LZMA, which Linux cannot read");
}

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
  std::optional<std::size_t> clash;
  const std::vector<Range> nodes = ReadNodes(data, payload, files, clash);
  if (files.empty() && *start != 0) return std::nullopt;
  if (clash) {
    if (const auto next = FindNextImage(data, *start))
      return Find(data, {range.offset, *next - range.offset}, page_bytes);
    NoteFirst(payload.obstacle,
              fmt::format("a second JFFS2 starts somewhere before byte {}; give one partition's "
                          "--offset and --length",
                          *clash));
  }
  std::uint64_t lead = LeadByBlocks(nodes);
  if (lead == 0) lead = LeadByFlippedHeader(data.first(*start).subspan(range.offset));
  if (lead != 0) NoteFirst(payload.damage, fmt::format("its first {} bytes are no node", lead));
  if (HasMagic(data, DivideUp<std::uint64_t>(payload.range.length, 4) * 4 + *start, "\x85"))
    NoteFirst(payload.damage, "its last node is damaged or cut short");
  JudgeFiles(files, payload);

  if (lead > *start - range.offset) lead = 0;
  payload.range = {*start - lead, payload.range.length + lead};
  Blocks blocks;
  for (const Range node : nodes)
    blocks.Add({node.offset + lead, node.length},
               Node(data.subspan(*start + node.offset)).type() == kSummary);
  blocks.Tell(payload, page_bytes);
  const std::uint64_t block = payload.block_bytes;
  payload.page_sizes = {block < 64 << 10 ? kSectorBytes : block < 256 << 10 ? 2048U : 4096U};
  const std::uint64_t used = DivideUp(payload.range.length, block);
  payload.blocks = used + used / 8 + 16;
  return payload;
}

}  // namespace nandbed::jffs2
