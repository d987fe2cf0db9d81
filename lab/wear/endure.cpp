#include "lab/wear/endure.h"

#include <fmt/format.h>

#include <cstring>

namespace nandbed::lab {
namespace {

constexpr std::uint64_t kMaxIoBytes = std::uint64_t{32} << 20;
constexpr std::uint64_t kWritesPerRead = 16;

// A sector's contents, from its number and how often it has been written.
using Pattern = std::array<std::uint64_t, kSectorBytes / 8>;

Pattern PatternFor(std::uint64_t sector, std::uint32_t version) {
  Pattern words;
  std::uint64_t word = Mix(Mix(sector) + version);
  for (std::uint64_t& each : words) each = word += 0x9E3779B97F4A7C15;
  words[0] = version;
  return words;
}

class Run {
 public:
  Run(Device& device, const EndureOptions& options, std::uint64_t io_bytes, std::uint64_t pieces)
      : device_(device),
        options_(options),
        meter_(device, options.run,
               fmt::format("{} {} {}", Lower(options.workload.name), io_bytes, pieces)),
        buffer_(io_bytes),
        pieces_(pieces),
        versions_(pieces * io_bytes / kSectorBytes) {}

  Json Go() {
    Fill();
    if (!filled_ && meter_.stopped() == "writes")
      meter_.Warn("--writes was spent on filling the disk, before the workload began");
    meter_.BeginWorkload();
    const auto [seed, written] = device_.WithArray([](Array& array) {
      return std::pair(array.image().spec().seed, array.image().counters().host.written_bytes);
    });
    Workload workload(options_.workload, pieces_, seed, written / buffer_.size());
    Random random = Random(~seed).Fork(written);
    for (std::uint64_t count = 1; meter_.stopped().empty(); ++count) {
      Write(workload.Next(), true);
      if (count % kWritesPerRead == 0) Verify(random.Below(pieces_), true);
    }
    for (std::uint64_t piece = 0; piece < pieces_ && meter_.stopped() != "power-off"; ++piece)
      Verify(piece, false);
    return meter_.Finish(
        {{"kind", "endure"},
         {"workload", options_.workload.name},
         {"io_bytes", buffer_.size()},
         {"fill_percent", 100.0 * options_.fill.parts_per_million / Percent::kWhole},
         {"fill_bytes", fill_bytes_},
         {"filled", filled_},
         {"verified_bytes", verified_bytes_},
         {"wrong_sectors", wrong_sectors_}});
  }

 private:
  // Calls `visit(sector number, its version, its bytes in the buffer)`.
  template <typename Visitor>
  void ForEachSector(std::uint64_t piece, std::size_t bytes, Visitor visit) {
    for (std::size_t at = 0; at < bytes; at += kSectorBytes) {
      const std::uint64_t sector = (piece * buffer_.size() + at) / kSectorBytes;
      visit(sector, versions_[sector], &buffer_[at]);
    }
  }

  // Takes over what an earlier run left, and writes the rest.
  void Fill() {
    std::uint64_t piece = 0;
    for (; piece < pieces_ && meter_.stopped().empty(); ++piece) {
      const Range range{piece * buffer_.size(), buffer_.size()};
      bool known =
          device_.ExtentAt(range).stored && device_.Read(range.offset, buffer_) == IoStatus::kOk;
      ForEachSector(piece, known ? buffer_.size() : 0,
                    [&](std::uint64_t sector, std::uint32_t& version, const std::uint8_t* bytes) {
                      version = LoadLittleEndian({bytes, 4});
                      if (std::memcmp(bytes, PatternFor(sector, version).data(), kSectorBytes) != 0)
                        version = 0;
                      known &= version != 0;
                    });
      if (!known) fill_bytes_ += Write(piece, false);
    }
    filled_ = piece == pieces_;
  }

  // Returns the bytes written.
  std::size_t Write(std::uint64_t piece, bool timed) {
    const std::size_t bytes = std::min<std::uint64_t>(buffer_.size(), meter_.allowance());
    ForEachSector(piece, bytes,
                  [](std::uint64_t sector, std::uint32_t& version, std::uint8_t* out) {
                    version = std::max(version + 1, 1U);
                    std::memcpy(out, PatternFor(sector, version).data(), kSectorBytes);
                  });
    if (meter_.Write(piece * buffer_.size(), Bytes(buffer_).first(bytes), timed)) return bytes;
    ForEachSector(piece, bytes,
                  [](std::uint64_t, std::uint32_t& version, std::uint8_t*) { version = 0; });
    return 0;
  }

  void Verify(std::uint64_t piece, bool timed) {
    if (versions_[piece * buffer_.size() / kSectorBytes] == 0 ||
        !meter_.Verify(piece * buffer_.size(), buffer_, timed))
      return;
    ForEachSector(piece, buffer_.size(),
                  [&](std::uint64_t sector, std::uint32_t version, const std::uint8_t* bytes) {
                    if (version == 0) return;
                    verified_bytes_ += kSectorBytes;
                    if (std::memcmp(bytes, PatternFor(sector, version).data(), kSectorBytes) != 0)
                      ++wrong_sectors_;
                  });
  }

  Device& device_;
  const EndureOptions& options_;
  Meter meter_;
  ByteBuffer buffer_;
  std::uint64_t pieces_;
  std::vector<std::uint32_t> versions_;  // by sector; 0 if its contents are not known
  std::uint64_t fill_bytes_ = 0;
  bool filled_ = false;
  std::uint64_t verified_bytes_ = 0;
  std::uint64_t wrong_sectors_ = 0;
};

std::uint64_t IoBytes(const Device& device, const EndureOptions& options) {
  return options.io_bytes.value_or(device.page_bytes());
}

std::uint64_t FilledBytes(Device& device, const EndureOptions& options) {
  return device.disk_bytes() * options.fill.parts_per_million / Percent::kWhole;
}

}  // namespace

void RequireFit(Device& device, const EndureOptions& options) {
  device.RequireDisk();
  const std::uint64_t io_bytes = IoBytes(device, options);
  if (io_bytes == 0 || io_bytes % kSectorBytes != 0 || io_bytes > kMaxIoBytes) {
    throw InputError("the I/O size must be a multiple of 512, up to 32 MiB");
  }
  const std::uint64_t span = FilledBytes(device, options);
  if (span < io_bytes)
    throw InputError(fmt::format("a fill of {} is less than one write of {}", FormatSize(span),
                                 FormatSize(io_bytes)));
}

Json Endure(Device& device, const EndureOptions& options) {
  RequireFit(device, options);
  const std::uint64_t io_bytes = IoBytes(device, options);
  EndureOptions whole = options;
  if (whole.run.write_bytes)
    whole.run.write_bytes =
        DivideUp<std::uint64_t>(*whole.run.write_bytes, kSectorBytes) * kSectorBytes;
  return Run(device, whole, io_bytes, FilledBytes(device, options) / io_bytes).Go();
}

}  // namespace nandbed::lab
