#include "device/device.h"

#include <algorithm>
#include <cstring>
#include <thread>

#include "device/ftl_plugin.h"
#include "device/write_cache.h"
#include "ftl/pieces.h"

namespace nandbed {
namespace {

Host HostFor(const DeviceOptions& options) {
  return options.scratch ? Host{options.host.boot, [] { return true; }} : options.host;
}

using Asked = CaptureEntry::Kind;

// fio's word for a request, and where it is counted.
std::pair<std::string_view, std::uint64_t HostCounters::*> AccountOf(Asked kind) {
  if (kind == Asked::kRead) return {"read", &HostCounters::read_bytes};
  if (kind == Asked::kTrim) return {"trim", &HostCounters::trimmed_bytes};
  if (kind == Asked::kFlush) return {"sync", &HostCounters::flushes};
  return {"write", &HostCounters::written_bytes};
}

std::string DescribeUnattributed(std::uint64_t pages) {
  return fmt::format(
      "{} flash {} unreadable and of unknown owner, so some sectors may read as older data or as "
      "zeros",
      pages, pages == 1 ? "page is" : "pages are");
}

}  // namespace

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

std::string_view Explain(IoStatus status) {
  constexpr std::array<std::string_view, 7> kWords{
      "done",
      "the flash cannot be read there",
      "the disk is read-only",
      "past the end of the disk",
      "the power is off",
      "the image has been cut short, or the host's disk is full or failing",
      "the FTL plug-in reports a failure"};
  return kWords.at(static_cast<std::size_t>(status));
}

Device::Device(const std::filesystem::path& path, Access access, const DeviceOptions& options)
    : Device(OpenImageFile(path, access), access, options) {}

Device::Device(File file, Access access, const DeviceOptions& options)
    : file_(std::move(file)),
      access_(access),
      options_(options),
      image_(file_, writable(), HostFor(options)),
      ftl_type_(RequireKnownFtl(image_)),
      array_(image_),
      programmer_(array_) {
  RequireSeparateFiles(options.log, options.record);
  array_.set_observer(options.observer);
  if (!options.log.empty()) array_.set_observer(&log_.emplace(options.log, image_.geometry()));
  if (!options.record.empty()) recorder_.emplace(options.record);
  array_.set_cycles_per_erase(options.cycles_per_erase);
  if (Serves(access) && options.start) PowerOn();
}

Device::~Device() = default;

template <typename Work>
IoStatus Device::Powered(Work work) {
  if (host_failed_) return IoStatus::kHostFailure;
  if (image_.state().power_off != 0 || closed_) return IoStatus::kPowerOff;
  IoStatus status = IoStatus::kPowerOff;
  try {
    try {
      status = work();
    } catch (const PowerCut&) {
      CutPower();
    }
  } catch (const HostFullError& error) {
    host_failure_ = error.what();
    host_failed_ = true;
  }
  if (log_) log_->Write();
  return host_failed_ ? IoStatus::kHostFailure : status;
}

void Device::Mount() {
  if (ftl_ || ftl_type_ == nullptr) return;
  ShutBoardDown();
  board_.emplace(array_);
  const ImageCounters before = image_.counters();
  const std::span blocks(&image_.state(BlockId()), image_.geometry().blocks);
  const std::vector blocks_before(blocks.begin(), blocks.end());
  try {
    ftl_ = board_->Mount(*ftl_type_, {writable(), options_.cycles_per_erase});
  } catch (const HostFullError&) {
    throw;
  } catch (const InputError& error) {
    if (ftl_type_->built_in()) {  // a refused image is left as it was, without these reads
      image_.counters() = before;
      std::ranges::copy(blocks_before, blocks.begin());
    }
    throw InputError(file_.name() + ": " + error.what());
  }
  disk_bytes_ = ftl_->disk_bytes();
  takes_trims_ = ftl_->takes_trims();
  if (std::exchange(unattributed_pages_, ftl_->unattributed_pages()) != ftl_->unattributed_pages())
    WarnOfUnattributedPages();
  if (options_.write_cache_bytes == 0 || !writable()) return;
  const Random random = Random(image_.spec().seed).Fork(image_.counters().host.written_bytes);
  ftl_ = std::make_unique<WriteCache>(std::move(ftl_), options_.write_cache_bytes, unit_bytes(),
                                      random);
}

std::uint32_t Device::unit_bytes() const {
  Geometry geometry = image_.geometry();
  geometry.page_bytes = page_bytes();
  return ftl_type_ != nullptr ? ftl_type_->write_unit_bytes(geometry) : geometry.page_bytes;
}

// An inspector reports the image as it is stored, without the reads that looking took, or the
// erases of a plug-in's recovery.
void Device::MountToLook() {
  if (access_ != Access::kInspect || ftl_ || lacks_plugin()) return;
  const ImageCounters before = image_.counters();
  const std::span blocks(&image_.state(BlockId()), image_.geometry().blocks);
  const std::vector blocks_before(blocks.begin(), blocks.end());
  Mount();
  image_.counters() = before;
  for (std::size_t i = 0; i < blocks.size(); ++i)
    blocks[i].erase_count = blocks_before[i].erase_count;
}

void Device::CutPower() {
  if (board_) board_->chip().PowerOff();
  ftl_.reset();
  board_.reset();
  array_.NotePowerCut();
  last_cut_ = std::chrono::steady_clock::now();
}

void Device::ShutBoardDown() {
  if (board_) board_->chip().Drain();
  ftl_.reset();
  board_.reset();
}

IoStatus Device::Recover() {
  const std::scoped_lock lock(mutex_);
  return Powered([&] {
    Mount();
    return IoStatus::kOk;
  });
}

void Device::PowerOff() {
  const std::scoped_lock lock(mutex_);
  (void)Powered([]() -> IoStatus { throw PowerCut(); });
}

void Device::PowerOn() {
  const std::scoped_lock lock(mutex_);
  const std::uint32_t was_off = std::exchange(image_.state().power_off, 0);
  if (!Serves(access_)) return;
  try {
    (void)Powered([&] {
      Mount();
      return IoStatus::kOk;
    });
    if (!host_failure_.empty()) throw HostFullError(host_failure_);
  } catch (const InputError&) {
    image_.state().power_off = was_off;
    throw;
  }
  if (disk_bytes_ != 0 || ftl_type_ == nullptr) return;
  // An armed cut fell on the recovery. An export must still say how large its disk is.
  Image copy(file_, false, options_.host);
  Array array(copy);
  Board board(array);
  const std::unique_ptr<Ftl> ftl = board.Mount(*ftl_type_, {.writable = false});
  disk_bytes_ = ftl->disk_bytes();
  takes_trims_ = ftl->takes_trims();
}

std::uint64_t Device::disk_bytes() {
  const std::scoped_lock lock(mutex_);
  MountToLook();
  return disk_bytes_;
}

std::string Device::Describe(IoStatus status) {
  const std::scoped_lock lock(mutex_);
  if (status != IoStatus::kFtlFailure || !ftl_) return std::string(Explain(status));
  return fmt::format("{}: {}", Explain(status), ftl_->failure());
}

void Device::RequireDisk() {
  if (lacks_plugin()) throw InputError(file_.name() + ": " + AskForPlugin(spec().ftl));
  if (disk_bytes() == 0)
    throw InputError(file_.name() + ": has no disk: it was created with --ftl none");
}

template <typename Request>
IoStatus Device::Serve(const CaptureEntry& entry, Bytes data, Request request) {
  const Range range = entry.range;
  const auto [action, counter] = AccountOf(entry.kind);
  std::unique_lock lock(mutex_);
  if (range.offset > disk_bytes_ || range.length > disk_bytes_ - range.offset)
    return IoStatus::kOutOfRange;
  if (options_.realtime) busy_until_ = std::max(busy_until_, std::chrono::steady_clock::now());
  const Duration start = array_.now();
  if (capture_) capture_->NoteMarks();
  const IoStatus status = Powered([&] {
    Mount();
    return ftl_ ? request() : IoStatus::kOk;
  });
  if (status == IoStatus::kOk)
    image_.counters().host.*counter += counter == &HostCounters::flushes ? 1 : range.length;
  if (counter == &HostCounters::written_bytes) NoteWriteResult(status);
  if (recorder_) recorder_->Note(action, range);
  if (capture_ && status == IoStatus::kOk) capture_->Note(entry, data);
  if (options_.realtime) {
    const auto done_at = busy_until_ += array_.now() - start;
    lock.unlock();  // the next request may queue behind this one
    const Duration left = std::max(done_at - std::chrono::steady_clock::now(), Duration::zero());
    options_.sleep ? options_.sleep(left) : std::this_thread::sleep_for(left);
  }
  return status;
}

void Device::NoteWriteResult(IoStatus status) {
  auto& stored = image_.state().read_only_reason;
  if (status == IoStatus::kOk && stored.front() != 0) stored = {};
  if (status != IoStatus::kReadOnly) return;
  stored = {};
  ftl_->read_only_reason().copy(stored.data(), stored.size() - 1);
}

IoStatus Device::Read(std::uint64_t offset, MutableBytes data) {
  return Serve({Asked::kRead, {offset, data.size()}}, {}, [&] { return ftl_->Read(offset, data); });
}

IoStatus Device::Write(std::uint64_t offset, Bytes data) {
  return Serve({Asked::kWrite, {offset, data.size()}}, data,
               [&] { return ftl_->Write(offset, data); });
}

IoStatus Device::Trim(Range range) {
  return Serve({Asked::kTrim, range}, {}, [&] { return ftl_->Trim(range); });
}

IoStatus Device::WriteZeros(Range range) {
  return Serve({Asked::kZeros, range}, {}, [&] {
    // Up to a block boundary at a time, so that no page is written twice.
    const ByteBuffer zeros(profile().geometry.block_bytes() * spec().planes);
    return ForEachPiece(range, zeros.size(), [&](const Piece& piece) {
      return ftl_->Write(range.offset + piece.before, Bytes(zeros).first(piece.length));
    });
  });
}

Extent Device::ExtentAt(Range range) {
  const std::scoped_lock lock(mutex_);
  return ftl_ ? ftl_->ExtentAt(range) : Extent{range.length, true};
}

Location Device::Locate(std::uint64_t offset) {
  const std::scoped_lock lock(mutex_);
  return ftl_ && offset < disk_bytes_ ? ftl_->Locate(offset) : Location();
}

WearOutlook Device::Outlook() {
  const std::scoped_lock lock(mutex_);
  return ftl_ ? ftl_->Outlook() : WearOutlook();
}

IoStatus Device::Flush(bool to_host) {
  const IoStatus status = Serve({Asked::kFlush}, {}, [&] {
    if (recorder_) recorder_->Write();
    return ftl_->Flush();
  });
  return to_host && !closed_ ? SyncAfter(status) : status;
}

void Device::StartCapture(const std::filesystem::path& path, const std::filesystem::path& marks) {
  const std::scoped_lock lock(mutex_);
  if (!ftl_ || !writable() || capture_ || Powered([&] { return ftl_->Flush(); }) != IoStatus::kOk)
    throw InputError(file_.name() +
                     ": only a running disk that takes writes can be captured, once");
  capture_.emplace(path, marks, image_);
}

IoStatus Device::Close() {
  IoStatus status = IoStatus::kOk;
  {
    const std::scoped_lock lock(mutex_);
    if (image_.state().power_off == 0) {
      status = Powered([&] {
        if (board_) board_->chip().Drain();
        return ftl_ ? ftl_->Close() : IoStatus::kOk;
      });
    }
    closed_ = true;
    if (recorder_) recorder_->Close();
    recorder_.reset();
    if (capture_ && !host_failed_ && image_.state().power_off == 0) {
      capture_->NoteMarks();
      capture_->Note({Asked::kClosed});
    }
    capture_.reset();
  }
  ShareImageFile(file_);  // an inspector sees the same cached pages, written back or not
  status = SyncAfter(status);
  UnlockImageFile(file_);
  return status;
}

IoStatus Device::SyncAfter(IoStatus status) {
  const std::uint64_t begun = syncs_begun_;
  const std::scoped_lock syncing(sync_mutex_);
  // One that began while this waited has covered it.
  if (syncs_begun_ == begun && !host_failed_) {
    ++syncs_begun_;
    std::unique_lock lock(mutex_);
    if (!image_.IsWhole()) {
      host_failed_ = true;
      return IoStatus::kHostFailure;
    }
    Checkpoints::Pending checkpoint = image_.TakeCheckpoint();
    lock.unlock();  // other requests need not wait for the host's disk
    if (host_failed_ || !checkpoint.Commit()) host_failed_ = true;
  }
  return host_failed_ ? IoStatus::kHostFailure : status;
}

IoStatus Device::WithBoard(const std::function<void(Board&)>& work) {
  const std::scoped_lock lock(mutex_);
  return Powered([&] {
    if (ftl_) {
      (void)ftl_->Close();  // a worn-out disk must not stand in the way of the chip
      ShutBoardDown();
    }
    if (!board_) board_.emplace(array_, true).chip().Wait();
    work(*board_);
    return IoStatus::kOk;
  });
}

std::uint64_t Device::raw_bytes() const {
  return std::uint64_t{profile().geometry.raw_page_bytes()} * profile().geometry.pages();
}

void Device::ReadRaw(std::uint64_t offset, MutableBytes data) {
  const std::scoped_lock lock(mutex_);
  (void)ForEachPiece({offset, data.size()}, profile().geometry.raw_page_bytes(),
                     [&](const Piece& piece) {
                       Copy(programmer_.Read(PageId(piece.unit)).subspan(piece.start, piece.length),
                            data.subspan(piece.before));
                       return IoStatus::kOk;
                     });
}

std::string Device::ReadOnlyReason() {
  const std::scoped_lock lock(mutex_);
  MountToLook();
  if (ftl_ && !ftl_->read_only_reason().empty()) return std::string(ftl_->read_only_reason());
  const auto& stored = image_.state().read_only_reason;
  return {stored.data(), strnlen(stored.data(), stored.size())};
}

bool Device::TakesWrites() {
  const std::scoped_lock lock(mutex_);
  return writable() && ftl_ && ftl_->read_only_reason().empty();
}

std::uint64_t Device::UnattributedPages() {
  const std::scoped_lock lock(mutex_);
  MountToLook();
  return ftl_ ? ftl_->unattributed_pages() : unattributed_pages_;
}

void Device::WarnThrough(std::function<void(const std::string&)> warn) {
  const std::scoped_lock lock(mutex_);
  warn_ = std::move(warn);
  if (image_.TakeRollBackNotice()) {
    warn_(file_.name() +
          ": its host restarted or failed before it was closed, so the chip is back at its last "
          "flush");
  }
  WarnOfUnattributedPages();
}

void Device::WarnOfUnattributedPages() {
  if (warn_ && unattributed_pages_ != 0)
    warn_(file_.name() + ": " + DescribeUnattributed(unattributed_pages_));
}

std::optional<std::chrono::steady_clock::time_point> Device::LastCut() {
  const std::scoped_lock lock(mutex_);
  return last_cut_;
}

std::vector<std::string> Device::Check() {
  if (lacks_plugin()) RequireDisk();
  const std::scoped_lock lock(mutex_);
  MountToLook();
  if (!ftl_) return {};
  if (board_)
    board_->chip().Drain();  // looking has set the clock back, to before the chip's last read
  std::vector<std::string> problems = ftl_->Check();
  if (const std::uint64_t pages = ftl_->unattributed_pages(); pages != 0)
    problems.push_back(DescribeUnattributed(pages));
  return problems;
}

}  // namespace nandbed
