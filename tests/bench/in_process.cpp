// The codes and the whole stack, each beside its reference, with no export in the way.

#include <benchmark/benchmark.h>

#include "config/catalog.h"
#include "core/ecc/bch.h"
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

// Page writes on a disk that is 70% of the chip. `hot` percent of them go to the other percent.
void Amplification(benchmark::State& state, page_ftl::GcPolicy policy, std::uint64_t hot) {
  constexpr std::uint64_t kPages = std::uint64_t{179} * 512;
  const ByteBuffer page(2048, 0x5A);
  CreateOptions options = Formatted(LoadProfile(std::string(kDefaultChip)));
  options.capacity = kPages * page.size();
  options.gc = policy;
  File file = NewChip(options);
  const Image image(file, true);
  Device device(std::move(file), Access::kReadWrite);
  Fill(device);
  Random random(1);
  const std::uint64_t hot_pages = kPages * (100 - hot) / 100;
  const auto write = [&] {
    const std::uint64_t number = random.Below(100U) < hot
                                     ? random.Below(hot_pages)
                                     : hot_pages + random.Below(kPages - hot_pages);
    Require(device.Write(number * page.size(), page));
  };
  for (std::uint64_t i = 0; i < 20 * kPages; ++i) write();
  const std::uint64_t before = image.counters().flash.page_programs;
  while (state.KeepRunning()) write();
  state.counters["amplification"] =
      static_cast<double>(image.counters().flash.page_programs - before) /
      static_cast<double>(state.iterations());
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
  for (const Profile& profile : BuiltInProfiles()) {
    Add("sequential/write/" + profile.name, Sequential, profile, true);
    Add("sequential/read/" + profile.name, Sequential, profile, false);
  }
  for (const auto& [name, policy] : page_ftl::kGcPolicies.entries) {
    for (const std::uint64_t hot : {50U, 80U, 95U}) {
      Add("amplification/" + std::string(name) + "/" + std::to_string(hot), Amplification, policy,
          hot)
          ->Iterations(1'000'000);
    }
  }
}

}  // namespace
}  // namespace nandbed

int main(int argc, char** argv) {
  benchmark::Initialize(&argc, argv);
  nandbed::AddAll();
  benchmark::RunSpecifiedBenchmarks();
}
