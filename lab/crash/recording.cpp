#include "lab/crash/recording.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <zlib.h>

#include <cstring>
#include <nlohmann/json.hpp>

#include "config/json.h"
#include "device/new_file.h"

namespace nandbed::lab {
namespace {

using EntryKind = CaptureEntry::Kind;

std::uint64_t ChecksumOf(Bytes capture, Bytes notes) {
  return crc32_z(crc32_z(0, capture.data(), capture.size()), notes.data(), notes.size());
}

std::string Encode(const RecordingNotes& notes) {
  const CutSettings& settings = notes.settings;
  nlohmann::ordered_json json{{"name", notes.name},
                              {"verify", notes.verify},
                              {"workload_end", notes.workload_end},
                              {"operations", notes.operations},
                              {"nbd", settings.nbd}};
  json["commits"] = notes.commits;
  const auto put = [&](const char* key, const auto& value) {
    if (value) json[key] = *value;
  };
  put("options", settings.mount_options);
  put("partition", settings.partition);
  put("write_cache_bytes", settings.write_cache_bytes);
  put("points", settings.points);
  put("point", settings.only_point);
  if (settings.tear) json["tear"] = kTearModes.NameOf(*settings.tear);
  return ToText(json, false);
}

RecordingNotes Decode(Bytes text) {
  const auto json = ParseJson(std::string(text.begin(), text.end()));
  RecordingNotes notes{{json.at("nbd")},
                       json.at("name"),
                       json.at("verify"),
                       json.at("workload_end"),
                       json.at("operations")};
  notes.name = std::filesystem::path(notes.name).filename();
  if (json.contains("commits")) json.at("commits").get_to(notes.commits);
  const auto get = [&]<typename Value>(const char* key, std::optional<Value>& value) {
    if (json.contains(key)) value = json.at(key).get<Value>();
  };
  CutSettings& settings = notes.settings;
  get("options", settings.mount_options);
  get("partition", settings.partition);
  get("write_cache_bytes", settings.write_cache_bytes);
  get("points", settings.points);
  get("point", settings.only_point);
  if (json.contains("tear")) settings.tear = kTearModes.Parse(json.at("tear").get<std::string>());
  return notes;
}

}  // namespace

Recording::Recording(const std::filesystem::path& capture, RecordingNotes notes)
    : file_(File::Open(capture, O_RDONLY)), notes_(std::move(notes)) {
  Load(false);
}

Recording::Recording(const std::filesystem::path& saved)
    : file_(File::Open(saved, O_RDONLY | O_NONBLOCK)) {
  Load(true);
}

void Recording::Refuse(std::string_view problem) const {
  throw InputError(fmt::format("{}: {}", file_.name(), problem));
}

std::size_t Recording::SkipHead() const {
  ByteBuffer head(kCaptureMagic.size() + 1);
  if (!S_ISREG(file_.Status().st_mode) || file_.ReadAt(0, head) != head.size() ||
      std::memcmp(head.data(), kCaptureMagic.data(), kCaptureMagic.size()) != 0)
    Refuse("not a recording that `crashtest` has kept");
  if (head.back() > kCaptureVersion)
    Refuse(fmt::format("its format {} is newer than this nandbed reads ({})", head.back(),
                       kCaptureVersion));
  return head.size();
}

void Recording::Load(bool saved) {
  std::size_t at = SkipHead();
  const Bytes all = mapping_.emplace(file_, file_.size(), false).bytes();
  const auto next = [&]() -> std::pair<CaptureEntry, Bytes> {
    CaptureEntry entry;
    if (all.size() - at >= sizeof entry) std::memcpy(&entry, &all[at], sizeof entry);
    const std::uint64_t length = entry.has_bytes() ? entry.range.length : 0;
    if (entry.kind == EntryKind() || length > all.size() - at - sizeof entry)
      Refuse(saved ? "truncated or damaged"
                   : "the recording was cut short: its server died, or the host's disk is full");
    at += sizeof entry + length;
    return {entry, all.subspan(at - length, length)};
  };
  std::vector<std::size_t> ends;
  for (auto one = next(); one.first.kind != EntryKind::kClosed; one = next()) {
    Add(one.first, one.second);
    ends.resize(requests_.size(), at);
  }
  capture_ = all.first(at);
  if (saved) {
    const auto [entry, text] = next();
    if (entry.range.offset != ChecksumOf(capture_, text)) Refuse("damaged: its checksum is wrong");
    try {
      notes_ = Decode(text);
    } catch (const std::exception&) {
      Refuse("damaged: its settings cannot be read");
    }
  }
  if (!unfinished_mark_.empty())
    throw InputError(
        fmt::format("the mark '{}' lacks a newline, so it is not known when it was whole",
                    Excerpt(unfinished_mark_)));
  for (std::size_t i = 0; i < ends.size(); ++i)
    requests_[i].after_workload = ends[i] > notes_.workload_end;
  for (const auto& [start, end] : notes_.commits) {
    for (auto one = std::ranges::upper_bound(ends, start); one != ends.end() && *one <= end;
         ++one) {
      Request& request = requests_[static_cast<std::size_t>(one - ends.begin())];
      request.in_our_commit = true;
      request.ends_our_commit = *one == end;
    }
  }
}

void Recording::Add(const CaptureEntry& entry, Bytes bytes) {
  if (entry.kind == EntryKind::kImagePart) {
    image_parts_.emplace_back(entry.range.offset, bytes);
  } else if (entry.kind == EntryKind::kImageSize) {
    image_bytes_ = entry.range.length;
  } else if (entry.kind == EntryKind::kMarks) {
    AddMarks(entry.range.offset, bytes);
  } else {
    requests_.push_back({entry.kind, entry.range, bytes, marks_.size()});
  }
}

void Recording::AddMarks(std::uint64_t offset, Bytes bytes) {
  if (offset == 0 && !unfinished_mark_.empty())
    marks_.push_back(std::exchange(unfinished_mark_, {}));
  for (const std::uint8_t byte : bytes) {
    if (byte != '\n') {
      unfinished_mark_ += static_cast<char>(byte);
    } else {
      marks_.push_back(std::exchange(unfinished_mark_, {}));
    }
  }
}

File Recording::StartingImage() const {
  File image = File::InMemory(file_.name());
  for (const auto& [offset, bytes] : image_parts_) image.WriteAt(offset, bytes);
  image.Resize(image_bytes_);
  return image;
}

void Recording::Save(const std::filesystem::path& path, std::uint64_t operations) const {
  RecordingNotes notes = notes_;
  notes.operations = operations;
  const std::string text = Encode(notes);
  const ByteBuffer bytes(text.begin(), text.end());
  NewFile saved(path, false);
  saved.file().Append(capture_);
  AppendEntry(saved.file(), {EntryKind::kSettings, {ChecksumOf(capture_, bytes), bytes.size()}},
              bytes);
  saved.Publish();
}

}  // namespace nandbed::lab
