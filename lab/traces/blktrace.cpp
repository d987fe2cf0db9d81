#include "lab/traces/blktrace.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/blktrace_api.h>

#include <cstring>

#include "config/geometry.h"

namespace nandbed::lab {
namespace {

constexpr std::size_t kEventsAhead = 2000;
constexpr std::uint32_t kMagic = BLK_IO_TRACE_MAGIC | BLK_IO_TRACE_VERSION;

template <typename Number>
void Reverse(Number& number) {
  std::ranges::reverse(std::as_writable_bytes(std::span(&number, 1)));
}

// Nothing unless `bytes` are a whole record.
std::optional<blk_io_trace> DecodeRecord(Bytes bytes) {
  blk_io_trace record{};
  if (bytes.size() != sizeof record) return std::nullopt;
  std::memcpy(&record, bytes.data(), sizeof record);
  if (record.magic == kMagic) return record;
  for (__u32* number : {&record.magic, &record.bytes, &record.action, &record.device})
    Reverse(*number);
  Reverse(record.time);
  Reverse(record.sector);
  Reverse(record.pdu_len);
  return record.magic == kMagic ? std::optional(record) : std::nullopt;
}

char StepOf(const blk_io_trace& record) {
  if ((record.action >> BLK_TC_SHIFT & (BLK_TC_NOTIFY | BLK_TC_PC)) != 0) return '?';
  const std::uint32_t step = record.action & 0xFF;
  if (step == __BLK_TA_QUEUE) return 'Q';
  if (step == __BLK_TA_ISSUE) return 'D';
  return step == __BLK_TA_COMPLETE ? 'C' : '?';
}

TraceRequest RequestOf(const blk_io_trace& record) {
  using enum TraceRequest::Action;
  constexpr std::uint32_t kMinorBits = 20;
  const auto has = [&](std::uint32_t category) {
    return (record.action >> BLK_TC_SHIFT & category) != 0;
  };
  TraceRequest request{
      kNone,
      {},
      has(BLK_TC_FLUSH),
      has(BLK_TC_FUA),
      static_cast<double>(record.time) * 1e-9,
      fmt::format("{},{}", record.device >> kMinorBits, record.device & ((1U << kMinorBits) - 1))};
  if (record.bytes == 0) return request;
  request.action = has(BLK_TC_DISCARD) ? kTrim : has(BLK_TC_WRITE) ? kWrite : kRead;
  request.range = {std::min<std::uint64_t>(record.sector, std::uint64_t{1} << 53) * kSectorBytes,
                   record.bytes};
  return request;
}

std::vector<std::filesystem::path> SiblingsOf(const std::filesystem::path& path) {
  const std::string name = path.filename();
  const std::size_t at = name.rfind(".blktrace.");
  if (at == std::string::npos) return {};
  const std::string stem = name.substr(0, at) + ".blktrace.";
  const auto after_number = [&](const std::string& other) {
    return other.substr(std::min(other.find_first_not_of("0123456789", stem.size()), other.size()));
  };
  std::vector<std::filesystem::path> siblings;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(
           std::filesystem::absolute(path).parent_path(), ignored)) {
    const std::string other = entry.path().filename();
    if (other != name && other.starts_with(stem) && after_number(other) == after_number(name))
      siblings.push_back(path.parent_path() / other);
  }
  std::ranges::sort(siblings);
  return siblings;
}

}  // namespace

bool BlktraceReader::Recognizes(ByteSource& source) {
  const Bytes start = source.Peek(sizeof(blk_io_trace));
  // A processor may have had nothing to do.
  return start.empty() ? !SiblingsOf(source.name()).empty() : DecodeRecord(start).has_value();
}

BlktraceReader::BlktraceReader(ByteSource& source) : inputs_{&source} {
  for (const auto& path : SiblingsOf(source.name()))
    inputs_.push_back(&others_.emplace_back(File::Open(path, O_RDONLY)));
  for (ByteSource* input : inputs_) ReadOn(*input);
  std::deque<Event> ahead;
  for (auto event = NextEvent(); event;
       event = ahead.size() < kEventsAhead ? NextEvent() : std::nullopt)
    ahead.push_back(std::move(*event));
  ahead_ = std::move(ahead);
  for (const char step : {'C', 'D', 'Q'}) {
    if (std::ranges::count(ahead_, step, &Event::step) != 0) step_ = step;
  }
}

void BlktraceReader::ReadOn(ByteSource& input) {
  while (!input.Peek(1).empty()) {
    const std::optional<blk_io_trace> record = DecodeRecord(input.Take(sizeof(blk_io_trace)));
    if (!record || input.Take(record->pdu_len).size() != record->pdu_len)
      throw InputError(input.name() + ": a record of blktrace is damaged or cut short");
    if (StepOf(*record) == '?') continue;
    heads_.emplace(record->time,
                   std::pair(Event{record->time, StepOf(*record), RequestOf(*record)}, &input));
    return;
  }
}

std::optional<BlktraceReader::Event> BlktraceReader::NextEvent() {
  if (!ahead_.empty()) {
    Event event = std::move(ahead_.front());
    ahead_.pop_front();
    return event;
  }
  if (heads_.empty()) return std::nullopt;
  auto head = heads_.extract(heads_.begin());
  ReadOn(*head.mapped().second);
  return std::move(head.mapped().first);
}

std::optional<TraceRequest> BlktraceReader::Next() {
  while (std::optional<Event> event = NextEvent()) {
    if (event->step == step_) return std::move(event->request);
  }
  return std::nullopt;
}

}  // namespace nandbed::lab
