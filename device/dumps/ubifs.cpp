#include "device/dumps/ubifs.h"

#include <fmt/format.h>

namespace nandbed::ubifs {
namespace {

enum NodeType : std::uint8_t { kSuperblock = 6, kMaster = 7, kIndex = 9 };

// Every node has its CRC at 4, its sequence number at 8, its length at 16 and its type at 20.
constexpr std::size_t kHeaderBytes = 24;

// Empty unless it is sound.
Bytes NodeAt(Bytes leb, std::uint64_t offset) {
  const Bytes node = Part(leb, offset, Little(leb, offset + 16));
  if (node.size() < kHeaderBytes || node.size() != Little(node, 16) || !HasMagic(node, 0, kMagic))
    return {};
  return LinuxCrc(node.subspan(8)) == Little(node, 4) ? node : Bytes();
}

Bytes NewestMaster(const std::function<Bytes(std::uint64_t)>& leb) {
  constexpr std::size_t kMasterBytes = 512;
  Bytes newest;
  for (const Bytes bytes : {leb(1), leb(2)}) {
    for (std::size_t at = 0; at < bytes.size(); at += kMasterBytes) {
      const Bytes node = NodeAt(Part(bytes, at, kMasterBytes), 0);
      if (Little(node, 20, 1) == kMaster && Little(node, 8, 8) >= Little(newest, 8, 8))
        newest = node;
    }
  }
  return newest;
}

}  // namespace

std::optional<Superblock> ReadSuperblock(Bytes start) {
  const Bytes node = NodeAt(start, 0);
  if (Little(node, 20, 1) != kSuperblock) return std::nullopt;
  const auto field = [&](std::size_t at) { return static_cast<std::uint32_t>(Little(node, at)); };
  return Superblock{field(32), field(36), field(40)};
}

std::string Check(const std::function<Bytes(std::uint64_t)>& leb, std::uint64_t volume_bytes) {
  constexpr std::size_t kBranchesAt = 28;
  if (!ReadSuperblock(leb(0))) return "UBIFS's superblock is damaged";
  const Bytes master = NewestMaster(leb);
  if (master.empty()) return "UBIFS's master node is missing or damaged";
  // Since the last commit, the journal may have moved leaves away, but never the index itself.
  const bool in_use = (Little(master, 40) & 1) != 0;
  std::vector<std::pair<Bytes, bool>> branches{{Part(master, 48), true}};
  for (std::uint64_t seen = 0; !branches.empty();) {
    const auto [branch, inner] = branches.back();
    branches.pop_back();
    const Bytes node = NodeAt(leb(Little(branch, 0)), Little(branch, 4));
    seen += node.size();
    if (node.empty() || (inner && node[20] != kIndex) || seen > volume_bytes) {
      return fmt::format("UBIFS's node at byte {} of logical block {} is missing or damaged",
                         Little(branch, 4), Little(branch, 0));
    }
    const std::uint64_t count = inner && node.size() > kBranchesAt ? Little(node, 24, 2) : 0;
    const bool above_leaves = Little(node, 26, 2) == 0;
    const std::uint64_t size = count == 0 ? 0 : (node.size() - kBranchesAt) / count;
    for (std::uint64_t i = 0; size != 0 && i < count && !(above_leaves && in_use); ++i)
      branches.emplace_back(Part(node, kBranchesAt + i * size), !above_leaves);
  }
  return {};
}

std::optional<Payload> FindBare(Bytes data, Range range) {
  data = Part(data, 0, range.end());
  std::size_t start = FindMagic(data, range.offset, kMagic);
  // At the very start, even a damaged superblock tells what the file is.
  while (start != 0 && start < data.size() &&
         (Little(data, start + 20, 1) != kSuperblock || !ReadSuperblock(data.subspan(start))))
    start = FindMagic(data, start + 1, kMagic);
  if (start == data.size()) return std::nullopt;
  data = data.subspan(start);
  Payload payload{.kind = Payload::Kind::kUbifs, .range = {start, data.size()}};
  const std::optional<Superblock> superblock = ReadSuperblock(data);
  if (!superblock) {
    payload.obstacle = "its superblock is damaged";
    return payload;
  }
  const std::uint64_t page = superblock->page_bytes;
  const std::uint64_t leb_bytes = superblock->leb_bytes;
  payload.block_bytes = std::bit_ceil(leb_bytes + 1);
  const std::uint64_t headers = payload.block_bytes - leb_bytes;
  if (page < kSectorBytes || (headers != page && headers != 2 * page) || leb_bytes < 4 * page) {
    payload.obstacle = fmt::format(
        "it was made for writes of {} bytes and logical blocks of {}, which no NAND chip has", page,
        leb_bytes);
    return payload;
  }
  payload.page_sizes = {superblock->page_bytes};
  payload.vid_offset = headers == 2 * page ? superblock->page_bytes
                                           : std::min(superblock->page_bytes / 2, kSectorBytes);
  const std::uint64_t lebs = std::max(superblock->lebs, 1U);
  data = Part(data, 0, lebs * leb_bytes);
  payload.range.length = data.size();
  payload.blocks = lebs + lebs / 8 + 16;
  payload.damage = Check(
      [&](std::uint64_t number) { return Part(data, number * leb_bytes, leb_bytes); }, data.size());
  return payload;
}

}  // namespace nandbed::ubifs
