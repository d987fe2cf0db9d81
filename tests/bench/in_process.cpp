// The codes and the whole stack, each beside its reference, with no export in the way.

#include <benchmark/benchmark.h>
#include <fmt/format.h>
#include <malloc.h>
#include <unistd.h>

#include "config/catalog.h"
#include "config/random.h"
#include "core/ecc/bch.h"
#include "core/ecc/hamming.h"
#include "device/device.h"
#include "device/tools/create.h"

namespace nandbed {
namespace {

constexpr std::size_t kRequestBytes = std::size_t{1} << 20;

File NewChip(const CreateOptions& options) {
  File file = File::InMemory("bench.img");
  Manufacture(file, options);
  return file;
}

CreateOptions Formatted(const Profile& profile) { return {.spec = {profile, 1, ParseFtl("page")}}; }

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

// Each call writes or reads the next kRequestBytes.
using Stream = std::function<void(MutableBytes)>;

Stream ThroughChip(const Profile& profile, bool write) {
  const auto device = std::make_shared<Device>(NewChip(Formatted(profile)), Access::kReadWrite);
  for (int pass = 0; pass < 2; ++pass) Fill(*device);
  return [device, write, next = std::uint64_t{0}](MutableBytes data) mutable {
    const std::uint64_t at = next++ % (device->disk_bytes() / data.size()) * data.size();
    Require(write ? device->Write(at, data) : device->Read(at, data));
  };
}

// The same pages, to or from a mapped file.
Stream PlainCopy(const Geometry& geometry, bool write) {
  const File file = File::InMemory("plain");
  const std::size_t size = std::size_t{geometry.pages()} * geometry.raw_page_bytes();
  file.Resize(size);
  const auto mapping = std::make_shared<Mapping>(file, size, true);
  std::ranges::fill(mapping->bytes(), 1);
  return [mapping, geometry, write, page = std::size_t{0}](MutableBytes data) mutable {
    for (std::size_t at = 0; at < data.size(); at += geometry.page_bytes) {
      const MutableBytes cells = mapping->bytes().subspan(
          page++ % geometry.pages() * geometry.raw_page_bytes(), geometry.page_bytes);
      const MutableBytes part = data.subspan(at, geometry.page_bytes);
      Copy(write ? part : cells, write ? cells : part);
    }
  };
}

constexpr std::int64_t kRequestsInATurn = 64;

double SecondsForATurn(const Stream& stream, MutableBytes data) {
  const auto start = std::chrono::steady_clock::now();
  for (std::int64_t i = 0; i < kRequestsInATurn; ++i) stream(data);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// The default chip beside a plain copy, or another chip beside the default one. The two take short
// turns, so that both meet the same load on the machine.
void Sequential(benchmark::State& state, const Profile& profile, bool write) {
  const Profile usual = LoadProfile(std::string(kDefaultChip));
  const bool is_usual = profile.name == usual.name;
  const Stream ours = ThroughChip(profile, write);
  const Stream reference = is_usual ? PlainCopy(usual.geometry, write) : ThroughChip(usual, write);
  ByteBuffer data(kRequestBytes, 0x5A);
  double our_seconds = 0;
  double reference_seconds = 0;
  while (state.KeepRunning()) {
    const double seconds = SecondsForATurn(ours, data);
    state.SetIterationTime(seconds);
    our_seconds += seconds;
    reference_seconds += SecondsForATurn(reference, data);
  }
  state.SetBytesProcessed(state.iterations() * kRequestsInATurn * std::ssize(data));
  state.SetLabel(fmt::format("{:.2f} times as long as {}", our_seconds / reference_seconds,
                             is_usual ? "a plain copy" : usual.name));
}

void WriteAtRandom(Device& device, Random& random, std::uint64_t pages) {
  static const ByteBuffer page(2048, 0x5A);
  while (pages-- > 0)
    Require(device.Write(random.Below(device.disk_bytes() / page.size()) * page.size(), page));
}

void RandomWrite(benchmark::State& state, std::uint32_t blocks) {
  Device device(NewChip(OptionsForPart(std::string(kDefaultChip), blocks)), Access::kReadWrite);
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
benchmark::internal::Benchmark* Add(const std::string& name, const Arguments&... arguments) {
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
    for (const bool write : {true, false}) {
      const std::string name = write ? "sequential/write/" : "sequential/read/";
      Add(name + profile.name, Sequential, profile, write)->Iterations(100)->UseManualTime();
    }
  }
  Add("open/S8F4G08U0M", Open, OptionsForPart("S8F4G08U0M"))->Iterations(5);
  for (const std::uint32_t blocks : {512U, 5120U}) {
    const std::string size = std::to_string(blocks) + "-blocks";
    Add("open/" + size, Open, OptionsForPart(std::string(kDefaultChip), blocks))->Iterations(5);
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
