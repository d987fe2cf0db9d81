#include "device/logs.h"

#include <fcntl.h>
#include <fmt/format.h>

#include "device/image_file.h"

namespace nandbed {
namespace {

constexpr std::size_t kMostPendingBytes = std::size_t{1} << 20;

}  // namespace

LineFile::LineFile(const std::filesystem::path& path)
    : file_(File::Open(path, O_WRONLY | O_CREAT | O_APPEND)) {
  if (IsImage(path)) throw InputError(path.string() + ": is an image, not a log");
}

void LineFile::Add(const std::string& line) {
  pending_ += line;
  if (pending_.size() > kMostPendingBytes) Write();
}

void LineFile::Write() {
  try {
    file_.Append({reinterpret_cast<const std::uint8_t*>(pending_.data()), pending_.size()});
  } catch (const Error&) {  // the lines are lost
  }
  pending_.clear();
}

void OperationLog::OnOperation(const FlashEvent& event) {
  constexpr std::array kKinds{"read", "program", "erase"};
  constexpr std::array kResults{"ok", "failed", "aborted", "power-cut"};
  std::string place = fmt::format(R"("block":{})", geometry_.BlockOf(event.page).value);
  if (event.kind != FlashEvent::Kind::kErase)
    place += fmt::format(R"(,"page":{})", event.page.value);
  if (event.page.value >= geometry_.pages())
    place = fmt::format(R"("otp_page":{})", geometry_.IndexInBlock(event.page));
  Add(fmt::format(R"({{"time_ns":{},"op":"{}",{},"result":"{}"}})"
                  "\n",
                  event.time.count(), kKinds.at(static_cast<std::size_t>(event.kind)), place,
                  kResults.at(static_cast<std::size_t>(event.result))));
}

void OperationLog::OnViolation(Violation violation, Duration time) {
  Add(fmt::format(R"({{"time_ns":{},"op":"violation","rule":"{}"}})"
                  "\n",
                  time.count(), NameOf(violation)));
}

RequestRecorder::RequestRecorder(const std::filesystem::path& path) : LineFile(path) {
  if (file_.Status().st_size != 0)
    throw InputError(path.string() + ": already exists, and a recording needs a file of its own");
}

void RequestRecorder::Note(std::string_view action, Range range) {
  if (!std::exchange(begun_, true)) Add("fio version 3 iolog\n0 disk add\n0 disk open\n");
  Add(fmt::format("{} disk {} {} {}\n", Microseconds(), action, range.offset, range.length));
}

void RequestRecorder::Close() {
  if (begun_) Add(fmt::format("{} disk close\n", Microseconds()));
  Write();
}

std::int64_t RequestRecorder::Microseconds() const {
  return (std::chrono::steady_clock::now() - start_) / std::chrono::microseconds(1);
}

void RequireSeparateFiles(const std::filesystem::path& log, const std::filesystem::path& record) {
  if (log.empty() || record.empty()) return;
  std::error_code error;
  const auto real = [&](const auto& path) {
    return std::filesystem::weakly_canonical(std::filesystem::absolute(path), error);
  };
  if (real(log) == real(record) && !error)
    throw InputError(log.string() + ": cannot hold both the log and the recording");
}

}  // namespace nandbed
