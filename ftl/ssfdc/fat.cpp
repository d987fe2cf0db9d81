#include "ftl/ssfdc/fat.h"

#include <string_view>

#include "config/geometry.h"

namespace nandbed::ssfdc {
namespace {

constexpr std::uint32_t kClusterSectors = 32;  // a whole number of blocks
constexpr std::uint32_t kHeads = 16;
constexpr std::uint32_t kTrackSectors = 32;
constexpr std::uint32_t kRootEntries = 256;
constexpr std::uint32_t kRootSectors = kRootEntries * 32 / kSectorBytes;
constexpr std::uint32_t kMostFat12Clusters = 4084;
constexpr std::uint8_t kMedia = 0xF8;

struct Plan {
  Plan(std::uint32_t disk_sectors, bool wide)
      : fat16(wide),
        fat_sectors(
            DivideUp((disk_sectors / kClusterSectors + 2) * (wide ? 4 : 3), 2 * kSectorBytes)),
        // The partition table has a block to itself.
        first_cluster(
            DivideUp(kClusterSectors + 1 + 2 * fat_sectors + kRootSectors, kClusterSectors) *
            kClusterSectors),
        start(first_cluster - 1 - 2 * fat_sectors - kRootSectors),
        sectors(disk_sectors - start),
        clusters((disk_sectors - first_cluster) / kClusterSectors) {}

  bool fat16;
  std::uint32_t fat_sectors;
  std::uint32_t first_cluster;
  std::uint32_t start;
  std::uint32_t sectors;
  std::uint32_t clusters;
};

void Put(MutableBytes sector, std::size_t at, std::size_t size, std::uint32_t value) {
  StoreLittleEndian(value, sector.subspan(at, size));
}

void Put(MutableBytes sector, std::size_t at, std::string_view text) {
  std::ranges::copy(text, &sector[at]);
}

std::uint32_t HeadSectorCylinder(std::uint32_t sector) {
  const std::uint32_t cylinder = std::min(sector / (kHeads * kTrackSectors), 1023U);
  return sector / kTrackSectors % kHeads | (sector % kTrackSectors + 1) << 8 |
         (cylinder >> 8) << 14 | (cylinder & 0xFF) << 16;
}

void WritePartitionTable(MutableBytes sector, const Plan& plan) {
  Put(sector, 446, 1, 0x80);  // active
  Put(sector, 447, 3, HeadSectorCylinder(plan.start));
  Put(sector, 450, 1, plan.fat16 ? 0x06 : 0x01);
  Put(sector, 451, 3, HeadSectorCylinder(plan.start + plan.sectors - 1));
  Put(sector, 454, 4, plan.start);
  Put(sector, 458, 4, plan.sectors);
  Put(sector, 510, 2, 0xAA55);
}

void WriteBootSector(MutableBytes sector, const Plan& plan) {
  Put(sector, 0, 3, 0x90FEEB);  // a jump to itself
  Put(sector, 3, "NANDBED ");
  Put(sector, 11, 2, kSectorBytes);
  Put(sector, 13, 1, kClusterSectors);
  Put(sector, 14, 2, 1);  // reserved sectors
  Put(sector, 16, 1, 2);  // FATs
  Put(sector, 17, 2, kRootEntries);
  Put(sector, 19, 2, plan.sectors <= 0xFFFF ? plan.sectors : 0);
  Put(sector, 21, 1, kMedia);
  Put(sector, 22, 2, plan.fat_sectors);
  Put(sector, 24, 2, kTrackSectors);
  Put(sector, 26, 2, kHeads);
  Put(sector, 28, 4, plan.start);
  Put(sector, 32, 4, plan.sectors <= 0xFFFF ? 0 : plan.sectors);
  Put(sector, 36, 1, 0x80);  // a fixed disk
  Put(sector, 38, 1, 0x29);  // a serial number, a label and a type follow
  Put(sector, 43, plan.fat16 ? "NO NAME    FAT16   " : "NO NAME    FAT12   ");
  Put(sector, 510, 2, 0xAA55);
}

}  // namespace

ByteBuffer FactoryLayout(std::uint64_t disk_bytes) {
  const auto sectors = static_cast<std::uint32_t>(disk_bytes / kSectorBytes);
  const Plan plan(sectors, Plan(sectors, true).clusters > kMostFat12Clusters);
  ByteBuffer bytes(std::size_t{plan.first_cluster} * kSectorBytes);
  const auto sector = [&](std::uint32_t number) {
    return SectorOf(MutableBytes(bytes), SectorId(number));
  };
  WritePartitionTable(sector(0), plan);
  WriteBootSector(sector(plan.start), plan);
  for (const std::uint32_t fat : {0U, 1U}) {
    Put(sector(plan.start + 1 + fat * plan.fat_sectors), 0, plan.fat16 ? 4 : 3,
        0xFFFFFF00 | kMedia);
  }
  return bytes;
}

}  // namespace nandbed::ssfdc
