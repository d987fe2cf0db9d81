#include "lab/crash/crash_test.h"

#include <fmt/format.h>

#include <future>
#include <mutex>

#include "config/units.h"
#include "device/ftl_plugin.h"
#include "device/new_file.h"
#include "device/tools/diagnosis.h"
#include "device/tools/snapshot.h"
#include "lab/crash/checker.h"
#include "lab/crash/recorder.h"
#include "os/scratch_folder.h"

namespace nandbed::lab {
namespace {

namespace fs = std::filesystem;

// Those that are not given again.
void InheritSettings(CutSettings& own, const CutSettings& recorded) {
  const auto inherit = [](auto& value, const auto& kept) {
    if (!value) value = kept;
  };
  own.nbd |= recorded.nbd;
  inherit(own.mount_options, recorded.mount_options);
  inherit(own.partition, recorded.partition);
  inherit(own.write_cache_bytes, recorded.write_cache_bytes);
  inherit(own.tear, recorded.tear);
  if (own.points || own.only_point) return;
  own.points = recorded.points;
  own.only_point = recorded.only_point;
}

std::string DescribeCut(const Replayed& replayed) {
  std::string text = replayed.device->WithArray([](Array& array) {
    return Describe(LastCut(array.image().history()).value_or(Incident()),
                    array.profile().geometry);
  });
  if (replayed.in_superblock) text += ", while btrfs was writing its superblock";
  if (replayed.lost_bytes == 0) return text;
  return fmt::format("{}; the cache lost {} of the {} written since the last flush", text,
                     FormatSize(replayed.lost_bytes), FormatSize(replayed.unflushed_bytes));
}

class Session {
 public:
  Session(CrashOptions options, const CrashListener& listener, CrashResults& results)
      : options_(std::move(options)), listener_(listener), results_(results) {}

  void Run() {
    recording_ = options_.replay.empty() ? Record() : Reopen();
    replayer_ = std::make_unique<Replayer>(*recording_, options_.settings);
    results_.operations = replayer_->landmarks().operations;
    results_.commits = recording_->notes().commits.size();
    ChooseCuts();
    CheckWithNoCut();
    std::vector<std::future<void>> jobs;
    for (unsigned job = 0; job < std::min<std::size_t>(options_.jobs, cuts_.size()); ++job)
      jobs.push_back(std::async(std::launch::async, [this, job] { Work(job); }));
    for (std::future<void>& job : jobs) job.get();
    QualifyAPass();
  }

 private:
  void Warn(const std::string& warning) { listener_.note(results_.warnings.emplace_back(warning)); }

  void QualifyAPass() {
    if (!results_.recording.empty()) return;
    if (recording_->marks().empty() && !options_.verify.empty())
      Warn(
          "the workload made no marks, so the check could not tell whether anything saved was "
          "lost");
    const Landmarks& landmarks = replayer_->landmarks();
    const std::uint64_t keys = landmarks.CountKeys();
    const auto tried =
        std::ranges::count_if(cuts_, [&](std::uint64_t cut) { return landmarks.IsKey(cut); });
    if (!options_.settings.only_point && std::cmp_less(tried, keys))
      Warn(fmt::format(
          "{} of the {} points around marks and flushes were tried; --points {} tries them all",
          tried, keys, keys));
  }

  // The kernel tells filesystems apart by their ids, which all the copies share.
  void AllowForCopies(const std::string& type) {
    check_options_ = options_;
    if (options_.jobs == 1) return;
    if (type == "xfs")
      check_options_.settings.mount_options =
          options_.settings.mount_options.value_or("") + ",nouuid";
    if (type != "btrfs") return;
    listener_.note("copies of one btrfs cannot be mounted side by side, so there is one job");
    options_.jobs = 1;
  }

  // The first job has the workload's, for programs that store their own paths.
  [[nodiscard]] fs::path FolderOf(unsigned job) const {
    return job == 0 ? scratch_.path() : scratch_.path() / std::to_string(job);
  }

  std::unique_ptr<Recording> Record() {
    Shell shell(signals_, options_.timeout, scratch_.path() / "output.txt");
    Recorded recorded = RecordWorkload(options_, scratch_.path(), shell);
    for (const std::string& warning : recorded.warnings) Warn(warning);
    return std::make_unique<Recording>(recorded.capture, std::move(recorded.notes));
  }

  std::unique_ptr<Recording> Reopen() {
    auto recording = std::make_unique<Recording>(options_.replay);
    InheritSettings(options_.settings, recording->notes().settings);
    if (const std::string& verify = recording->notes().verify;
        options_.verify.empty() && !verify.empty())
      throw InputError(fmt::format("{}: give --verify again; it was {}", options_.replay.string(),
                                   ShellCommand({verify})));
    return recording;
  }

  void ChooseCuts() {
    const CutSettings& settings = options_.settings;
    const RecordingNotes& notes = recording_->notes();
    if (results_.operations == 0)
      throw InputError("the workload programs and erases nothing, so there is nothing to cut");
    if (notes.operations != 0 && notes.operations != results_.operations)
      Warn(fmt::format(
          "this replay has {} operations where the first had {}, so its points are not the same",
          results_.operations, notes.operations));
    if (!settings.only_point) {
      const Landmarks& landmarks = replayer_->landmarks();
      cuts_ = ChoosePoints(landmarks, settings.points.value_or(std::clamp(
                                          landmarks.CountKeys(), kFewestPoints, kMostPoints)));
    } else if (*settings.only_point <= results_.operations) {
      cuts_ = {*settings.only_point};
    } else {
      throw InputError(fmt::format("--point: there is no operation {}; the workload has {}",
                                   *settings.only_point, results_.operations));
    }
  }

  // In another job's folder if there is one, to catch a check that works only in the first.
  void CheckWithNoCut() {
    Checker checker(options_, signals_, FolderOf(options_.jobs > 1 ? 1 : 0));
    CrashPoint whole{.marks = recording_->marks()};
    checker.Check(*replayer_->Play(0, false).device, whole);
    if (!whole.failure.empty())
      throw Error(fmt::format("even with no power cut, {}{}{}", whole.failure,
                              whole.output.empty() ? "" : ": ", whole.output));
    AllowForCopies(checker.type());
    if (checker.type() == "btrfs" && !options_.verify.empty())
      Warn(
          "cuts leave btrfs's superblock whole, as a drive with 4 KiB sectors would; on this flash "
          "itself, one can split it");
    if (std::string_view choice = checker.choice(); !choice.empty()) {
      listener_.note("testing " + checker.choice());
      TakeUntil(choice, ' ');
      results_.partition = ParseNumber<std::uint32_t>(TakeUntil(choice, ' '));
    }
  }

  void Work(unsigned job) {
    try {
      Checker checker(check_options_, signals_, FolderOf(job));
      for (std::size_t next = 0; (next = next_cut_++) < cuts_.size();) {
        if (signals_.Pending()) throw Interrupted();
        Try(cuts_[next], checker);
      }
    } catch (...) {
      next_cut_ = cuts_.size();
      throw;
    }
  }

  void Try(std::uint64_t operation, Checker& checker) {
    const auto start = std::chrono::steady_clock::now();
    const Replayed replayed = replayer_->Play(operation, !options_.verify.empty());
    const std::span marks = std::span(recording_->marks()).first(replayed.marks);
    CrashPoint point{operation, {marks.begin(), marks.end()}, DescribeCut(replayed)};
    checker.Check(*replayed.device, point);
    point.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    const std::scoped_lock lock(mutex_);
    if (!point.failure.empty()) Keep(*replayed.device, point);
    listener_.tried(results_.points.emplace_back(std::move(point)), cuts_.size());
  }

  [[nodiscard]] fs::path FreeName(const std::string& middle, std::string_view extension) const {
    const std::string name =
        options_.image.empty() ? recording_->notes().name : options_.image.stem().string();
    fs::create_directories(options_.keep_in);
    fs::path path;
    for (int copy = 1; path.empty() || fs::exists(fs::symlink_status(path)); ++copy)
      path = options_.keep_in / fmt::format("{}{}{}.{}", name, middle,
                                            copy == 1 ? "" : fmt::format("-{}", copy), extension);
    return path;
  }

  void Keep(Device& device, CrashPoint& point) {
    if (!options_.replay.empty()) results_.recording = options_.replay;
    if (results_.recording.empty()) {
      results_.recording = FreeName("", "recording");
      recording_->Save(results_.recording, results_.operations);
    }
    point.kept_image = FreeName(fmt::format(".cut-{}", point.operation), "img");
    NewFile image(point.kept_image, false);
    CopyImage(device, image.file(), kNoBoot);
    image.Publish();
    point.reproduce = Reproduction(point.operation);
  }

  [[nodiscard]] std::string Reproduction(std::uint64_t operation) const {
    Words words{options_.program_name, "crashtest", "--replay",
                results_.recording,    "--point",   std::to_string(operation)};
    words = WithFtlPlugin(std::move(words));
    if (!options_.verify.empty()) words.insert(words.end(), {"--verify", options_.verify});
    const CutSettings& own = options_.settings;
    const CutSettings& kept = recording_->notes().settings;
    if (own.nbd != kept.nbd) words.emplace_back("--nbd");
    if (own.mount_options != kept.mount_options)
      words.insert(words.end(), {"--options", own.mount_options.value_or("")});
    if (own.partition != kept.partition)
      words.push_back(fmt::format("--partition={}", own.partition.value_or(0)));
    if (own.write_cache_bytes != kept.write_cache_bytes)
      words.push_back(fmt::format("--write-cache={}", own.write_cache_bytes.value_or(0)));
    if (own.tear != kept.tear)
      words.push_back(
          fmt::format("--tear={}", kTearModes.NameOf(own.tear.value_or(TearMode::kWeak))));
    if (options_.timeout != CrashOptions().timeout)
      words.push_back(fmt::format("--timeout={}ms",
                                  DivideUp<Duration::rep>(options_.timeout.count(), 1'000'000)));
    return ShellCommand(words);
  }

  CrashOptions options_;
  CrashOptions check_options_;
  const CrashListener& listener_;
  CrashResults& results_;
  StopSignals signals_;
  ScratchFolder scratch_;
  std::unique_ptr<Recording> recording_;
  std::unique_ptr<Replayer> replayer_;
  std::vector<std::uint64_t> cuts_;
  std::atomic<std::size_t> next_cut_ = 0;
  std::mutex mutex_;
};

}  // namespace

CrashResults CrashTest(CrashOptions options, const CrashListener& listener) {
  CrashResults results;
  try {
    Session(std::move(options), listener, results).Run();
  } catch (const Interrupted&) {
    results.interrupted = true;
  }
  std::ranges::sort(results.points, {}, &CrashPoint::operation);
  return results;
}

}  // namespace nandbed::lab
