#include "tests/support/disk_model.h"

#include "config/geometry.h"
#include "tests/support/seeds.h"

namespace nandbed::testing {
namespace {

using ::testing::AssertionFailure;
using ::testing::AssertionResult;
using ::testing::AssertionSuccess;

ByteBuffer SectorIn(const ByteBuffer& disk, std::uint64_t sector) {
  const Bytes bytes = Bytes(disk).subspan(sector * kSectorBytes, kSectorBytes);
  return {bytes.begin(), bytes.end()};
}

}  // namespace

DiskModel::DiskModel(Ftl& ftl) : bytes_(ftl.disk_bytes()) {
  EXPECT_EQ(ftl.Read(0, bytes_), IoStatus::kOk);
}

void DiskModel::Change(std::uint64_t offset, Bytes data) {
  for (auto sector = offset / kSectorBytes; sector * kSectorBytes < offset + data.size();
       ++sector) {
    earlier_[sector].push_back(SectorIn(bytes_, sector));
  }
  Copy(data, MutableBytes(bytes_).subspan(offset));
}

IoStatus DiskModel::Write(Ftl& ftl, std::uint64_t offset, Bytes data) {
  Change(offset, data);
  return ftl.Write(offset, data);
}

IoStatus DiskModel::Trim(Ftl& ftl, Range range) {
  Change(range.offset, ByteBuffer(range.length));
  return ftl.Trim(range);
}

IoStatus DiskModel::Flush(Ftl& ftl) {
  const IoStatus status = ftl.Flush();
  if (status == IoStatus::kOk) earlier_.clear();
  return status;
}

IoStatus DiskModel::Fill(Ftl& ftl, Random& random) {
  const IoStatus status = Write(ftl, 0, RandomBytes(random, bytes_.size()));
  return status == IoStatus::kOk ? Flush(ftl) : status;
}

IoStatus DiskModel::Step(Ftl& ftl, Random& random) {
  const int choice = random.Below(100);
  if (choice < 8) return Flush(ftl);
  const std::uint64_t grain = std::to_array<std::uint64_t>({1, 512, 2048, 2048})[random.Below(4U)];
  const std::uint64_t reach = random.Below(5) == 0 ? bytes_.size() : bytes_.size() / 5;
  const std::uint64_t offset = random.Below(reach) / grain * grain;
  const std::uint64_t length =
      std::min(bytes_.size() - offset, (1 + random.Below(8192 / grain)) * grain);
  if (choice < 16) return Trim(ftl, {offset, length});
  if (choice < 20) return Write(ftl, offset, ByteBuffer(length, choice % 2 == 0 ? 0xFF : 0x00));
  return Write(ftl, offset, RandomBytes(random, length));
}

AssertionResult DiskModel::Matches(Ftl& ftl) const {
  DiskModel exact = *this;
  exact.earlier_.clear();
  return exact.Survived(ftl);
}

AssertionResult DiskModel::Survived(Ftl& ftl) {
  ByteBuffer found(bytes_.size());
  if (ftl.Read(0, found) != IoStatus::kOk) {
    return AssertionFailure() << "unreadable: " << ::testing::PrintToString(ftl.Check());
  }
  for (const auto& [sector, contents] : earlier_) {
    const ByteBuffer actual = SectorIn(found, sector);
    if (std::ranges::find(contents, actual) == contents.end()) continue;
    Copy(actual, MutableBytes(bytes_).subspan(sector * kSectorBytes));
  }
  earlier_.clear();
  if (found == bytes_) return AssertionSuccess();
  return AssertionFailure() << "wrong byte at offset "
                            << std::ranges::mismatch(found, bytes_).in1 - found.begin();
}

}  // namespace nandbed::testing
