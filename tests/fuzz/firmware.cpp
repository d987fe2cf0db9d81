// Files for `create --from`: small sound ones of each kind, damaged and cut anywhere. The build
// leaves them in the folder where the fuzzers run.

#include <fcntl.h>

#include "config/catalog.h"
#include "device/dumps/fields.h"
#include "device/dumps/import.h"
#include "os/scratch_folder.h"
#include "tests/fuzz/input.h"

namespace nandbed::fuzz {
namespace {

// Or damage would seldom get past a checksum.
void MendChecksums(MutableBytes bytes) {
  const auto store = [&](std::size_t at, std::uint32_t crc) {
    if (at + 4 <= bytes.size()) StoreLittleEndian(crc, bytes.subspan(at, 4));
  };
  for (std::size_t at = 0; at < bytes.size(); at += 4) {
    const Bytes rest = Part(bytes, at);
    if (HasMagic(rest, 0, "UBI")) store(at + 60, __builtin_bswap32(LinuxCrc(Part(rest, 0, 60))));
    if (HasMagic(rest, 0, "\x31\x18\x10\x06"))
      store(at + 4, LinuxCrc(Part(Part(rest, 0, Little(rest, 16)), 8)));
    if (!HasMagic(rest, 0, "\x85\x19")) continue;
    store(at + 8, LinuxCrc(Part(rest, 0, 8), 0));
    const std::size_t covered = HasMagic(rest, 2, "\x02") ? 60 : 32;
    store(at + (covered == 60 ? 64 : 32), LinuxCrc(Part(rest, 0, covered), 0));
  }
}

}  // namespace

void Target(FuzzedDataProvider& input) {
  const ScratchFolder folder;
  const std::filesystem::path path = folder.path() / "a.bin";
  const std::string sample =
      input.PickValueInArray({"a.ubi", "root.ubifs", "a.jffs2", "raw", "card"});
  std::filesystem::copy_file("samples/" + sample, path);
  const std::uint64_t size = std::filesystem::file_size(path);
  const bool mend = input.ConsumeBool();
  ImportOptions options{
      .file = path, .dump = {.salvage = input.ConsumeBool(), .new_parity = input.ConsumeBool()}};
  // Trying each size of page with each ECC would take seconds here, so it is told them.
  const bool raw = sample == "raw" || sample == "card";
  options.dump.layout = raw ? DumpLayout::kPages : DumpLayout::kData;
  if (raw) options.profile = LoadProfile("K9Q1G08V0A");
  if (input.ConsumeBool()) options.length = input.ConsumeIntegralInRange<std::uint64_t>(1, size);
  const Mapping mapping(File::Open(path, O_RDWR), size, true);
  const MutableBytes bytes = mapping.bytes();
  // Most of a file is erased, so aim at what is not.
  for (int edits = 0; edits < 16 && input.remaining_bytes() != 0; ++edits) {
    auto at = input.ConsumeIntegralInRange<std::size_t>(0, size - 1);
    while (at + 1 < size && bytes[at] == 0xFF) ++at;
    at = std::min(at + input.ConsumeIntegralInRange<std::size_t>(0, 64), size - 1);
    bytes[at] = input.ConsumeIntegral<std::uint8_t>();
  }
  if (mend) MendChecksums(bytes);
  Import(File::InMemory("image"), options);
}

}  // namespace nandbed::fuzz
