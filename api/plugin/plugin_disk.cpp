#include "api/plugin/plugin_disk.h"

#include <fmt/format.h>

#include <cstring>

#include "ftl/pieces.h"

namespace nandbed::api {
namespace {

constexpr std::uint32_t kLargestSector = 65536;
// The first reads of a mount go through a buffer with a guard after it. For all, that costs too
// much.
constexpr std::uint32_t kGuardedReads = 64;
constexpr std::size_t kGuardBytes = 256;
constexpr std::uint64_t kGuard = 0xA5C3'96E1'5A3C'691E;

bool IsZeros(Bytes bytes) {
  return std::ranges::all_of(bytes, [](std::uint8_t byte) { return byte == 0; });
}

std::string InWords(const PluginShape& shape) {
  return fmt::format("{} sectors of {} bytes, blank as {:#x}",
                     shape.disk_bytes / std::max(shape.sector_bytes, 1U), shape.sector_bytes,
                     shape.blank);
}

void Invert(MutableBytes bytes) {
  for (std::uint8_t& byte : bytes) byte ^= 0xFF;
}

}  // namespace

PluginDisk::PluginDisk(Bytes code, Board& board, const PluginOptions& options, bool writable)
    : firmware_(code, board, options), writable_(writable) {
  const std::string_view name = firmware_.table().name;
  if (const nandbed_status status = firmware_.Run(firmware_.table().mount, &shape_);
      status != NANDBED_OK)
    throw InputError(
        fmt::format("the plug-in '{}' cannot mount it: {}", name, firmware_.Reason(status)));
  if (shape_.sectors == 0 || shape_.sector_bytes == 0 || shape_.sector_bytes % kSectorBytes != 0 ||
      shape_.sector_bytes > kLargestSector || (shape_.blank != 0 && shape_.blank != 0xFF)) {
    throw InputError(
        fmt::format("the plug-in '{}' gives {} sectors of {} bytes, blank as {:#x}; it needs some, "
                    "of a multiple of "
                    "512 bytes up to {}, blank as 0 or 0xff",
                    name, shape_.sectors, shape_.sector_bytes, shape_.blank, kLargestSector));
  }
  sector_.resize(shape_.sector_bytes);
  const PluginShape now{disk_bytes(), shape_.sector_bytes, shape_.blank};
  PluginShape& first = board.array().image().counters().plugin;
  if (first == PluginShape()) first = now;
  if (first != now) {
    throw InputError(
        fmt::format("the plug-in '{}' gave {} when the disk was made, and now gives {}; "
                    "give it the same options",
                    name, InWords(first), InWords(now)));
  }
}

template <typename Action>
IoStatus PluginDisk::ForEachSpan(Range range, Action action) {
  const std::size_t size = sector_.size();
  for (Span span; span.before < range.length; span.before += span.length) {
    const std::uint64_t left = range.length - span.before;
    span.sector = static_cast<std::uint32_t>((range.offset + span.before) / size);
    span.start = (range.offset + span.before) % size;
    span.count = span.start == 0 ? static_cast<std::uint32_t>(left / size) : 0;
    span.length = span.count != 0 ? span.count * size : std::min(size - span.start, left);
    if (const IoStatus status = action(span); status != IoStatus::kOk) return status;
  }
  return IoStatus::kOk;
}

IoStatus PluginDisk::Read(std::uint64_t offset, MutableBytes data) {
  return ForEachSpan({offset, data.size()}, [&](const Span& span) {
    const MutableBytes out = data.subspan(span.before, span.length);
    if (span.count != 0) return ReadSectors(span.sector, out);
    const IoStatus status = ReadSectors(span.sector, sector_);
    Copy(Bytes(sector_).subspan(span.start, span.length), out);
    return status;
  });
}

IoStatus PluginDisk::Write(std::uint64_t offset, Bytes data) {
  if (!writable_) return IoStatus::kReadOnly;
  return ForEachSpan({offset, data.size()}, [&](const Span& span) {
    const Bytes in = data.subspan(span.before, span.length);
    if (span.count != 0) return WriteSectors(span.sector, in);
    if (const IoStatus read = ReadSectors(span.sector, sector_); read != IoStatus::kOk) return read;
    Copy(in, MutableBytes(sector_).subspan(span.start));
    return WriteSectors(span.sector, sector_);
  });
}

IoStatus PluginDisk::Trim(Range range) {
  if (!writable_) return IoStatus::kReadOnly;
  return ForEachSpan(range, [&](const Span& span) { return TrimSpan(span); });
}

IoStatus PluginDisk::TrimSpan(const Span& span) {
  if (span.count == 0) return ZeroPart(span.sector, span.start, span.length);
  IoStatus status = IoStatus::kOk;
  if (!takes_trims()) {
    for (std::uint32_t i = 0; i < span.count && status == IoStatus::kOk; ++i)
      status = ZeroPart(span.sector + i, 0, sector_.size());
    return status;
  }
  status = Outcome(firmware_.Run(firmware_.table().trim, span.sector, span.count));
  // Filesystems zero their tables in this way, so a trim that is only a hint would ruin them.
  if (status == IoStatus::kOk && !trim_proved_) status = RequireBlank(span.sector);
  trim_proved_ = status == IoStatus::kOk;
  return status;
}

IoStatus PluginDisk::RequireBlank(std::uint32_t sector) {
  const IoStatus status = ReadSectors(sector, sector_);
  if (status == IoStatus::kFtlFailure || (status == IoStatus::kOk && IsZeros(sector_)))
    return status;
  failure_ =
      fmt::format("sector {} holds nothing, but does not read as the {:#x} that `blank` promises",
                  sector, shape_.blank);
  return IoStatus::kFtlFailure;
}

IoStatus PluginDisk::ZeroPart(std::uint32_t sector, std::size_t start, std::size_t length) {
  const MutableBytes part = MutableBytes(sector_).subspan(start, length);
  const bool readable = ReadSectors(sector, sector_) == IoStatus::kOk;
  if (!readable && length != sector_.size()) return IoStatus::kUnreadable;
  if (readable && IsZeros(part)) return IoStatus::kOk;
  std::ranges::fill(part, 0);
  return WriteSectors(sector, sector_);
}

IoStatus PluginDisk::ReadSectors(std::uint32_t first, MutableBytes data) {
  const auto count = static_cast<std::uint32_t>(data.size() / sector_.size());
  if (guarded_reads_ == kGuardedReads) {
    if (firmware_.Run(firmware_.table().read, first, count, data.data()) != NANDBED_OK)
      return IoStatus::kUnreadable;
  } else {
    ++guarded_reads_;
    passing_.resize(data.size() + kGuardBytes);
    std::memcpy(&passing_[data.size()], &kGuard, sizeof kGuard);
    const nandbed_status status =
        firmware_.Run(firmware_.table().read, first, count, passing_.data());
    if (std::memcmp(&passing_[data.size()], &kGuard, sizeof kGuard) != 0) {
      failure_ = "its read wrote past the end of the buffer";
      return IoStatus::kFtlFailure;
    }
    if (status != NANDBED_OK) return IoStatus::kUnreadable;
    Copy(Bytes(passing_).first(data.size()), data);
  }
  if (shape_.blank != 0) Invert(data);
  return IoStatus::kOk;
}

IoStatus PluginDisk::WriteSectors(std::uint32_t first, Bytes data) {
  if (shape_.blank != 0) {
    passing_.assign(data.begin(), data.end());
    Invert(passing_);
    data = passing_;
  }
  const auto count = static_cast<std::uint32_t>(data.size() / sector_.size());
  return Outcome(firmware_.Run(firmware_.table().write, first, count, data.data()));
}

IoStatus PluginDisk::Flush() {
  return writable_ ? Outcome(firmware_.Run(firmware_.table().flush)) : IoStatus::kOk;
}

IoStatus PluginDisk::Close() {
  const IoStatus flushed = Flush();
  if (!writable_ || firmware_.table().unmount == nullptr) return flushed;
  const nandbed_status status = firmware_.Run(firmware_.table().unmount);
  return flushed != IoStatus::kOk ? flushed : Outcome(status);
}

IoStatus PluginDisk::Outcome(nandbed_status status) {
  if (status == NANDBED_OK) return IoStatus::kOk;
  (status == NANDBED_READ_ONLY ? read_only_reason_ : failure_) = firmware_.Reason(status);
  return status == NANDBED_READ_ONLY ? IoStatus::kReadOnly : IoStatus::kFtlFailure;
}

std::vector<std::string> PluginDisk::Check() {
  std::vector<std::string> problems;
  const std::uint32_t parts = shape_.sector_bytes / kSectorBytes;
  bool readable = false;
  ListUnreadable(disk_bytes(), kSectorBytes, problems, [&](const Piece& piece) {
    if (piece.unit % parts == 0)
      readable = ReadSectors(piece.unit / parts, sector_) == IoStatus::kOk;
    return readable ? kNoSectors : piece.touched();
  });
  return problems;
}

}  // namespace nandbed::api
