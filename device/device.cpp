#include "device/device.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "device/board.h"
#include "device/info.h"
#include "ftl/page/page_ftl.h"

namespace nandbed {

int ToErrno(IoStatus status) {
  switch (status) {
    case IoStatus::kOk:
      return 0;
    case IoStatus::kReadOnly:
      return EROFS;
    case IoStatus::kOutOfRange:
      return EINVAL;
    default:
      return EIO;
  }
}

Device::Device(const std::filesystem::path& path, Access access)
    : Device(OpenImageFile(path, access), access) {}

Device::Device(File file, Access access)
    : file_(std::move(file)),
      writable_(access == Access::kReadWrite),
      image_(file_, writable_),
      array_(image_) {
  if (image_.spec().ftl == FtlKind::kNone) return;
  const ImageCounters before = image_.counters();
  try {
    board_ = std::make_unique<Board>(array_);
    ftl_ = page_ftl::Mount(board_->nand(), image_.counters().ecc, writable_);
  } catch (const InputError& error) {
    image_.counters() = before;
    throw InputError(file_.name() + ": " + error.what());
  }
  disk_bytes_ = ftl_->disk_bytes();
  // An inspector reports the image as it is stored, without the reads that looking took.
  if (access == Access::kInspect) image_.counters() = before;
}

Device::~Device() = default;

void Device::RequireDisk() const {
  if (disk_bytes_ != 0) return;
  throw InputError(file_.name() + ": has no disk to export: it was created with --ftl none");
}

template <typename Request>
IoStatus Device::Serve(Range range, std::uint64_t HostCounters::*counter, Request request) {
  if (range.offset > disk_bytes_ || range.length > disk_bytes_ - range.offset) {
    return IoStatus::kOutOfRange;
  }
  if (range.length == 0) return IoStatus::kOk;
  const std::scoped_lock lock(mutex_);
  const IoStatus status = request();
  if (status == IoStatus::kOk) image_.counters().host.*counter += range.length;
  return status;
}

IoStatus Device::Read(std::uint64_t offset, MutableBytes data) {
  return Serve({offset, data.size()}, &HostCounters::read_bytes,
               [&] { return ftl_->Read(offset, data); });
}

IoStatus Device::Write(std::uint64_t offset, Bytes data) {
  return Serve({offset, data.size()}, &HostCounters::written_bytes,
               [&] { return ftl_->Write(offset, data); });
}

IoStatus Device::Trim(Range range) {
  return Serve(range, &HostCounters::trimmed_bytes, [&] { return ftl_->Trim(range); });
}

IoStatus Device::WriteZeros(Range range) {
  return Serve(range, &HostCounters::written_bytes, [&] {
    const ByteBuffer zeros(profile().geometry.block_bytes());
    IoStatus status = IoStatus::kOk;
    for (std::uint64_t at = range.offset; at < range.end() && status == IoStatus::kOk;) {
      // Up to a block boundary, so that no page is written twice.
      const std::uint64_t length = std::min(zeros.size() - at % zeros.size(), range.end() - at);
      status = ftl_->Write(at, Bytes(zeros).first(length));
      at += length;
    }
    return status;
  });
}

Extent Device::ExtentAt(Range range) {
  const std::scoped_lock lock(mutex_);
  return ftl_->ExtentAt(range);
}

IoStatus Device::Flush() {
  std::unique_lock lock(mutex_);
  ++image_.counters().host.flushes;
  const IoStatus status = ftl_ ? ftl_->Flush() : IoStatus::kOk;
  lock.unlock();  // other requests need not wait for the host's disk
  return SyncAfter(status);
}

IoStatus Device::Close() {
  const std::scoped_lock lock(mutex_);
  const IoStatus status = ftl_ ? ftl_->Close() : IoStatus::kOk;
  UnlockImageFile(file_);  // the next user sees the same cached pages, written back or not
  return SyncAfter(status);
}

IoStatus Device::SyncAfter(IoStatus status) {
  if (!image_.Sync()) sync_failed_ = true;
  return sync_failed_ ? IoStatus::kHostFailure : status;
}

std::uint64_t Device::raw_bytes() const {
  return std::uint64_t{profile().geometry.raw_page_bytes()} * profile().geometry.pages();
}

void Device::ReadRaw(std::uint64_t offset, MutableBytes data) {
  const std::uint32_t page_size = profile().geometry.raw_page_bytes();
  const std::scoped_lock lock(mutex_);
  while (!data.empty()) {
    const PageId page(static_cast<std::uint32_t>(offset / page_size));
    const Bytes rest = array_.Peek(page).subspan(offset % page_size);
    const std::size_t count = std::min(rest.size(), data.size());
    std::copy_n(rest.begin(), count, data.begin());
    data = data.subspan(count);
    offset += count;
  }
}

nlohmann::ordered_json Device::Info() {
  const std::scoped_lock lock(mutex_);
  return Describe(image_, ftl_.get());
}

std::vector<std::string> Device::Check() {
  const std::scoped_lock lock(mutex_);
  return ftl_ ? ftl_->Check() : std::vector<std::string>();
}

}  // namespace nandbed
