// The codes and the whole stack, each beside its reference, with no export in the way.

#include <benchmark/benchmark.h>
#include <malloc.h>
#include <unistd.h>

#include "config/catalog.h"
#include "core/ecc/bch.h"
#include "core/ecc/hamming.h"
#include "core/random.h"
#include "device/create.h"
#include "device/device.h"

namespace nandbed {
namespace {

constexpr std::size_t kRequestBytes = std::size_t{1} << 20;

File NewChip(const CreateOptions& options) {
  File file = File::InMemory("bench.img");
  Manufacture(file, options);
  return file;
}

CreateOptions Formatted(const Profile& profile) { return {.spec = {profile, 1, FtlKind::kPage}}; }

void Require(IoStatus status) {
  if (status != IoStatus::kOk) throw Error("the disk failed");
}

void Fill(Device& device) {
  const ByteBuffer data(kRequestBytes, 0x5A);
  for (std::uint64_t at = 0; at < device.disk_bytes(); at += data.size()) {
    Require(device.Write(at, Bytes(data).first(std::min(data.size(), device.disk_bytes() - at))));
  }
}

void BchSector(benchmark::State& state, Kernel kernel, bool encode) {
  const Bch bch(4, kSectorBytes, kernel);
  Random random(1);
  ByteBuffer data(kSectorBytes);
  for (std::uint8_t& byte : data) byte = static_cast<std::uint8_t>(random.Next());
  ByteBuffer parity(bch.parity_bytes());
  bch.Encode(data, parity);
  while (state.KeepRunning()) {
    if (encode) {
      bch.Encode(data, parity);
    } else {
      benchmark::DoNotOptimize(bch.Correct(data, parity));
    }
  }
  state.SetBytesProcessed(state.iterations() * kSectorBytes);
}

void HammingHalf(benchmark::State& state, Kernel kernel, bool encode) {
  const Hamming hamming(256, kernel);
  ByteBuffer data(256, 0x5B);
  const std::uint32_t code = hamming.Encode(data);
  while (state.KeepRunning()) {
    if (encode) {
      benchmark::DoNotOptimize(hamming.Encode(data));
    } else {
      benchmark::DoNotOptimize(hamming.Correct(data, code));
    }
  }
  state.SetBytesProcessed(state.iterations() * 256);
}

void Sequential(benchmark::State& state, const Profile& profile, bool write) {
  Device device(NewChip(Formatted(profile)), Access::kReadWrite);
  for (int pass = 0; pass < 2; ++pass) Fill(device);
  ByteBuffer data(kRequestBytes, 0x5A);
  for (std::uint64_t at = 0; state.KeepRunning(); at += data.size()) {
    if (at + data.size() > device.disk_bytes()) at = 0;
    Require(write ? device.Write(at, data) : device.Read(at, data));
  }
  state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(kRequestBytes));
}

// What the sequential figures are compared with: the same pages, to or from a mapped file.
void PlainCopy(benchmark::State& state, bool write) {
  const Geometry geometry = LoadProfile(std::string(kDefaultChip)).geometry;
  const File file = File::InMemory("plain");
  const std::size_t size = std::size_t{geometry.pages()} * geometry.raw_page_bytes();
  file.Reserve(size);
  const Mapping mapping(file, size, true);
  std::ranges::fill(mapping.bytes(), 1);
  ByteBuffer data(kRequestBytes, 0x5A);
  for (std::size_t page = 0; state.KeepRunning();) {
    for (std::size_t at = 0; at < data.size(); at += geometry.page_bytes) {
      const MutableBytes cells = mapping.bytes().subspan(
          page++ % geometry.pages() * geometry.raw_page_bytes(), geometry.page_bytes);
      const MutableBytes part = MutableBytes(data).subspan(at, geometry.page_bytes);
      Copy(write ? part : cells, write ? cells : part);
    }
    benchmark::ClobberMemory();
  }
  state.SetBytesProcessed(state.iterations() * static_cast<std::int64_t>(kRequestBytes));
}

void WriteAtRandom(Device& device, Random& random, std::uint64_t pages) {
  static const ByteBuffer page(2048, 0x5A);
  while (pages-- > 0)
    Require(device.Write(random.Below(device.disk_bytes() / page.size()) * page.size(), page));
}

void RandomWrite(benchmark::State& state, std::uint32_t blocks) {
  Device device(NewChip(Ordering(std::string(kDefaultChip), blocks)), Access::kReadWrite);
  Fill(device);
  Random random(1);
  WriteAtRandom(device, random, device.disk_bytes() / 2048);
  while (state.KeepRunning()) WriteAtRandom(device, random, 1);
}

double HeapBytes() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

// Of a full disk, which each round leaves with a cut in the middle of a write.
void Open(benchmark::State& state, const CreateOptions& options) {
  const File file = NewChip(options);
  const auto reopened = [&] { return File(dup(file.descriptor()), file.name()); };
  std::optional<Device> device(std::in_place, reopened(), Access::kReadWrite);
  Fill(*device);
  while (state.KeepRunning()) {
    state.PauseTiming();
    device->WithArray([](Array& array) { array.image().state().cut_after = 3; });
    (void)device->Write(0, ByteBuffer(kRequestBytes));
    device.reset();
    const double before = HeapBytes();
    state.ResumeTiming();
    device.emplace(reopened(), Access::kReadWrite);
    state.counters["heap_bytes_a_page"] =
        (HeapBytes() - before) / device->profile().geometry.pages();
  }
}

template <typename... Arguments>
benchmark::internal::Benchmark* Add(const std::string& name, Arguments... arguments) {
  return benchmark::RegisterBenchmark(name.c_str(), arguments...);
}

void AddAll() {
  for (const Kernel kernel : SupportedKernels()) {
    Add("bch/encode/" + std::string(NameOf(kernel)), BchSector, kernel, true);
    Add("bch/check/" + std::string(NameOf(kernel)), BchSector, kernel, false);
  }
  for (const bool encode : {true, false}) {
    const std::string name = encode ? "hamming/encode/" : "hamming/check/";
    Add(name + "table", HammingHalf, Kernel::kTable, encode);
    Add(name + "vector", HammingHalf, FastestKernel(), encode);
  }
  for (const Profile& profile : BuiltInProfiles()) {
    Add("sequential/write/" + profile.name, Sequential, profile, true);
    Add("sequential/read/" + profile.name, Sequential, profile, false);
  }
  Add("sequential/write/plain-copy", PlainCopy, true);
  Add("sequential/read/plain-copy", PlainCopy, false);
  Add("open/S8F4G08U0M", Open, Ordering("S8F4G08U0M"))->Iterations(5);
  for (const std::uint32_t blocks : {512U, 5120U}) {
    const std::string size = std::to_string(blocks) + "-blocks";
    Add("open/" + size, Open, Ordering(std::string(kDefaultChip), blocks))->Iterations(5);
    Add("random-write/" + size, RandomWrite, blocks)->Iterations(300'000);
  }
}

}  // namespace
}  // namespace nandbed

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  nandbed::AddAll();
  benchmark::RunSpecifiedBenchmarks();
}
