#include "lab/crash/crash_test.h"

#include <fcntl.h>
#include <fmt/format.h>

#include <fstream>
#include <nlohmann/json.hpp>
#include <thread>

#include "config/units.h"
#include "device/control/client.h"
#include "device/tools/snapshot.h"
#include "lab/text/markup.h"
#include "os/scratch_folder.h"
#include "os/unix_socket.h"

namespace nandbed::lab {
namespace {

namespace fs = std::filesystem;
using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds kPollTime(5);
constexpr std::size_t kMostOutputBytes = 4000;

struct Interrupted {};

void CopyTo(const fs::path& from, const fs::path& to) {
  fs::remove(to);
  Device device(from, Access::kInspect);
  CopyImage(device, File::Open(to, O_RDWR | O_CREAT));
}

// The image mounted or served, for as long as this lives.
class Attachment {
 public:
  // Throws Error.
  Attachment(const CrashOptions& options, const fs::path& image, const Words& more)
      : options_(options), place_(image.parent_path() / (options.nbd ? "nbd.sock" : "mnt")) {
    Words words{options.program, options.nbd ? "serve" : "mount", image};
    words.insert(words.end(), more.begin(), more.end());
    if (options.nbd) {
      words.push_back("--unix=" + place_.string());
      const File errors =
          File::Open(image.parent_path() / "server.txt", O_WRONLY | O_CREAT | O_TRUNC);
      server_.emplace(words, ChildOptions{.errors = &errors, .own_group = true});
      while (ConnectTo(place_).descriptor() < 0 || !ServerOf(image)) {
        if (server_->Ended()) throw Error(std::string(Trim(ReadTextFile(errors.name(), 1 << 20))));
        std::this_thread::sleep_for(kPollTime);
      }
      return;
    }
    fs::create_directory(place_);
    words.push_back(place_);
    if (!options.mount_options.empty()) words.push_back("--options=" + options.mount_options);
    if (const Finished mount = Run(words); !mount.succeeded) throw Error(mount.output);
  }
  Attachment(const Attachment&) = delete;
  Attachment& operator=(const Attachment&) = delete;

  ~Attachment() {
    // A command that was just killed may hold the folder for a moment more.
    for (int attempt = 0; !server_ && attempt < 100; ++attempt) {
      const Finished umount = Run({options_.program, "umount", place_});
      if (umount.succeeded || umount.output.find(": unmounted; ") != std::string::npos) break;
      std::this_thread::sleep_for(10 * kPollTime);
    }
  }

  [[nodiscard]] Words variables() const {
    if (!server_) return {"NANDBED_DIR=" + place_.string()};
    const std::string uri = NbdUri(place_);
    return {"NANDBED_URI=" + uri, "uri=" + uri};
  }

 private:
  const CrashOptions& options_;
  fs::path place_;
  std::optional<Child> server_;
};

class Session {
 public:
  explicit Session(const CrashOptions& options) : options_(options) {
    // Through its server, if it has one.
    Control(options.image, Access::kInspect, {{"command", "snapshot"}, {"path", base_.string()}});
    Device(base_, Access::kInspect).RequireDisk();
    if (options.mkfs.empty() && options.setup.empty()) return;
    const Attachment attachment =
        AttachOrRefuse(base_, options.mkfs.empty() ? Words() : Words{"--mkfs=" + options.mkfs});
    const std::string failure =
        options.setup.empty() ? "" : Shell("the setup", options.setup, attachment.variables());
    if (!failure.empty()) throw InputError(failure + ": " + Output());
  }

  // With `operation` 0 there is no cut, and then it counts the operations.
  CrashPoint Try(std::uint64_t operation) {
    const Clock::time_point start = Clock::now();
    CrashPoint point{.operation = operation};
    CopyTo(base_, image_);
    point.failure = RunWorkload(operation);
    ReadLog(point);
    Control(image_, Access::kMaintain, {{"command", "inject"}, {"clear", !point.reached}});
    if (point.failure.empty()) point.failure = Verify(point);
    if (!point.failure.empty()) point.output = Output();
    point.seconds = std::chrono::duration<double>(Clock::now() - start).count();
    return point;
  }

  [[nodiscard]] std::uint64_t operations() const { return operations_; }

  void Keep(CrashPoint& point) const {
    fs::create_directories(options_.keep_in);
    for (int copy = 1; point.kept_image.empty() || fs::exists(point.kept_image); ++copy) {
      point.kept_image = options_.keep_in /
                         fmt::format("{}.cut-{}{}.img", options_.image.stem().string(),
                                     point.operation, copy == 1 ? "" : fmt::format("-{}", copy));
    }
    Device device(image_, Access::kInspect);
    Snapshot(device, point.kept_image, false);
  }

 private:
  Attachment AttachOrRefuse(const fs::path& image, const Words& more) const {
    try {
      return {options_, image, more};
    } catch (const Error& error) {
      throw InputError(fmt::format("{}: cannot be attached{}: {}", options_.image.string(),
                                   options_.nbd ? "" : " (--nbd needs no root and no filesystem)",
                                   error.what()));
    }
  }

  // The server's log and the workload's marks go to one file, which so has them in their order.
  std::string RunWorkload(std::uint64_t operation) {
    fs::remove(log_);
    Words more{"--log=" + log_.string()};
    if (options_.write_cache_bytes != 0)
      more.push_back(fmt::format("--write-cache={}", options_.write_cache_bytes));
    const Attachment attachment = AttachOrRefuse(image_, more);
    fs::resize_file(log_, 0);
    if (operation != 0)
      Control(image_, Access::kMaintain,
              {{"command", "power"}, {"state", "off"}, {"after", operation}});
    const auto is_off = [&] {
      return Control(image_, Access::kInspect, {{"command", "inject"}}).at("power") == "off";
    };
    Words variables = attachment.variables();
    variables.push_back("NANDBED_MARKS=" + log_.string());
    const std::string failure = Shell("the workload", options_.workload, variables, is_off);
    return is_off() ? "" : failure;
  }

  void ReadLog(CrashPoint& point) {
    point.reached = false;
    std::uint64_t operations = 0;
    std::ifstream log(log_);
    for (std::string line; !point.reached && std::getline(log, line);) {
      if (!line.starts_with(R"({"time_ns":)")) {
        point.marks.push_back(line);
      } else if (line.find(R"("op":"program")") != std::string::npos ||
                 line.find(R"("op":"erase")") != std::string::npos) {
        ++operations;
        point.reached = line.find("power-cut") != std::string::npos;
      }
    }
    if (point.operation == 0) operations_ = operations;
  }

  // On a second copy, so that a failure can keep the image as the cut left it.
  std::string Verify(const CrashPoint& point) {
    CopyTo(image_, recovered_);
    const fs::path marks = scratch_.path() / "marks";
    std::ofstream file(marks);
    for (const std::string& mark : point.marks) file << mark << '\n';
    file.close();
    std::optional<Attachment> attachment;
    try {
      attachment.emplace(options_, recovered_, Words());
    } catch (const Error& error) {
      return std::string("recovery failed: ") + error.what();
    }
    Words variables = attachment->variables();
    variables.insert(variables.end(),
                     {"NANDBED_MARKS=" + marks.string(),
                      "NANDBED_LAST_MARK=" + (point.marks.empty() ? "" : point.marks.back()),
                      fmt::format("NANDBED_POINT={}", point.reached ? point.operation : 0)});
    return Shell("the check", options_.verify, variables);
  }

  // Returns what went wrong, if anything. When `over` says so, the command dies with the power.
  std::string Shell(
      std::string_view role, const std::string& command, const Words& variables,
      const std::function<bool()>& over = [] { return false; }) {
    const File nothing = File::Open("/dev/null", O_RDONLY);
    const File output = File::Open(output_, O_WRONLY | O_CREAT | O_TRUNC | O_APPEND);
    Child child({"/bin/sh", "-c", command}, {&nothing, &output, &output, variables, true});
    const Clock::time_point deadline = Clock::now() + options_.timeout;
    while (!child.Ended() && !over() && !signals_.Pending() && Clock::now() < deadline)
      std::this_thread::sleep_for(kPollTime);
    const bool ended = child.Ended();
    child.Signal(SIGKILL);  // and whatever it left running
    const int status = child.Wait();
    if (signals_.Pending()) throw Interrupted();
    if (!ended) return fmt::format("{} timed out after {}", role, FormatDuration(options_.timeout));
    return status == 0 ? "" : fmt::format("{} exited with status {}", role, status);
  }

  // The end of what the last command printed.
  [[nodiscard]] std::string Output() const {
    const File file = File::Open(output_, O_RDONLY | O_CREAT);
    const auto size = static_cast<std::uint64_t>(file.Status().st_size);
    ByteBuffer tail(std::min<std::uint64_t>(size, kMostOutputBytes));
    tail.resize(file.ReadAt(size - tail.size(), tail));
    return std::string(Trim(std::string(tail.begin(), tail.end())));
  }

  const CrashOptions& options_;
  StopSignals signals_;
  ScratchFolder scratch_;
  fs::path base_ = scratch_.path() / "base.img";
  fs::path image_ = scratch_.path() / "cut.img";
  fs::path recovered_ = scratch_.path() / "recovered.img";
  fs::path log_ = scratch_.path() / "log";
  fs::path output_ = scratch_.path() / "output.txt";
  std::uint64_t operations_ = 0;
};

std::string Reproduction(const CrashOptions& options, std::uint64_t operation) {
  Words words{options.program_name, "crashtest", options.image};
  for (const auto& [name, value] : {std::pair("--mkfs", options.mkfs),
                                    {"--options", options.mount_options},
                                    {"--setup", options.setup},
                                    {"--workload", options.workload},
                                    {"--verify", options.verify}}) {
    if (!value.empty()) words.insert(words.end(), {name, value});
  }
  if (options.nbd) words.emplace_back("--nbd");
  if (options.write_cache_bytes != 0)
    words.push_back(fmt::format("--write-cache={}", options.write_cache_bytes));
  if (options.timeout != CrashOptions().timeout)
    words.push_back(
        fmt::format("--timeout={}ms", DivideUp<Duration::rep>(options.timeout.count(), 1'000'000)));
  words.insert(words.end(), {"--point", std::to_string(operation)});
  return ShellCommand(words);
}

std::vector<std::uint64_t> ChoosePoints(const CrashOptions& options, std::uint64_t operations) {
  if (options.only_point) return {*options.only_point};
  const std::uint64_t count = std::min(options.points.value_or(operations), operations);
  std::vector<std::uint64_t> points;
  points.reserve(count);
  for (std::uint64_t i = 0; i < count; ++i)
    points.push_back(count == 1 ? DivideUp<std::uint64_t>(operations, 2)
                                : 1 + i * (operations - 1) / (count - 1));
  return points;
}

}  // namespace

CrashResults CrashTest(const CrashOptions& options,
                       const std::function<void(const CrashPoint&, std::size_t)>& tried) {
  CrashResults results;
  try {
    Session session(options);
    const CrashPoint whole = session.Try(0);
    const std::string problem = fmt::format("even with no power cut, {}{}{}", whole.failure,
                                            whole.output.empty() ? "" : ": ", whole.output);
    if (!whole.failure.empty()) throw Error(problem);
    results.operations = session.operations();
    if (results.operations == 0)
      throw InputError("the workload programs and erases nothing, so there is nothing to cut");
    const std::vector<std::uint64_t> points = ChoosePoints(options, results.operations);
    for (const std::uint64_t operation : points) {
      CrashPoint& point = results.points.emplace_back(session.Try(operation));
      if (!point.failure.empty()) {
        session.Keep(point);
        point.reproduce = Reproduction(options, operation);
      }
      tried(point, points.size());
    }
  } catch (const Interrupted&) {
    results.interrupted = true;
  }
  return results;
}

std::string ToJunit(const CrashResults& results) {
  std::string cases;
  std::size_t failures = 0;
  for (const CrashPoint& point : results.points) {
    cases += fmt::format(
        R"(    <testcase classname="crashtest" name="cut at operation {}" time="{:.3f}">)",
        point.operation, point.seconds);
    if (!point.failure.empty()) {
      ++failures;
      cases += fmt::format("<failure message=\"{}\">{}\nimage: {}\nreproduce: {}</failure>",
                           Escape(point.failure), Escape(point.output),
                           Escape(point.kept_image.string()), Escape(point.reproduce));
    }
    cases += "</testcase>\n";
  }
  return fmt::format(R"(<?xml version="1.0" encoding="UTF-8"?>
<testsuites>
  <testsuite name="nandbed crashtest" tests="{}" failures="{}">
{}  </testsuite>
</testsuites>
)",
                     results.points.size(), failures, cases);
}

}  // namespace nandbed::lab
