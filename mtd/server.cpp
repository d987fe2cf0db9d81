#include "mtd/server.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/major.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include <array>
#include <cstring>

#include "config/text.h"
#include "device/control/farewell.h"
#include "mtd/board.h"
#include "mtd/modules.h"
#include "mtd/wire.h"
#include "os/fingerprint.h"
#include "os/stop_signals.h"

namespace nandbed::mtd {
namespace {

[[noreturn]] void ExplainRejection(const Device& device, int code) {
  std::string cause = ErrnoText(code);
  if (code == EPROTO) cause = "the loaded module is of another version of nandbed; build it again";
  if (code == ENODEV || code == ENXIO) cause = "it does not know the chip's ID";
  if (code == EMEDIUMTYPE) cause = "the chip's ID stands for another geometry";
  if (code == EINVAL && device.profile().geometry.blocks % 4 != 0) {
    cause = "the number of blocks must be a multiple of 4";
  }
  throw InputError(
      fmt::format("{}: Linux cannot drive this chip: {}", device.file().name(), cause));
}

// Turns readable when a signal asks to stop. StopSignals must be holding them.
File WatchStopSignals() {
  sigset_t signals{};
  sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&signals, signal);
  File watch(signalfd(-1, &signals, SFD_CLOEXEC), "signals");
  if (watch.descriptor() < 0) watch.Fail("cannot watch");
  return watch;
}

// MTD has no flush, so this bounds what a crash of the host can undo.
class Checkpointer {
 public:
  explicit Checkpointer(Device& device) : device_(device) {}

  void NoteRequest() { due_ = std::min(due_, Clock::now() + kDelay); }

  // Returns how long poll may wait.
  int SaveIfDue() {
    if (due_ <= Clock::now()) {
      (void)device_.SaveCheckpoint();  // a failure refuses every later request
      due_ = Clock::time_point::max();
    }
    if (due_ == Clock::time_point::max()) return -1;
    return std::max(static_cast<int>((due_ - Clock::now()) / std::chrono::milliseconds(1)), 0) + 1;
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::seconds kDelay{5};

  Device& device_;
  Clock::time_point due_ = Clock::time_point::max();
};

// Empty when it is time to stop.
Bytes NextBatch(const File& control, const File& stop, MutableBytes buffer,
                Checkpointer& checkpointer) {
  std::array<pollfd, 2> files{{{control.descriptor(), POLLIN}, {stop.descriptor(), POLLIN}}};
  for (int ready = 0; ready <= 0;) {
    ready = poll(files.data(), files.size(), checkpointer.SaveIfDue());
    if (ready < 0 && errno != EINTR) control.Fail("cannot wait");
  }
  checkpointer.NoteRequest();
  const bool stopping = files[1].revents != 0;
  const ssize_t count =
      read((stopping ? stop : control).descriptor(), buffer.data(), buffer.size());
  if (count < 0) control.Fail("cannot read");
  return buffer.first(stopping ? 0 : static_cast<std::size_t>(count));
}

void Answer(const File& control, Bytes answer) {
  if (write(control.descriptor(), answer.data(), answer.size()) < 0) control.Fail("cannot answer");
}

}  // namespace

void Serve(ExportOptions options, std::optional<EccScheme> scheme,
           const std::function<void(const std::string&)>& attached) {
  const StopSignals held;  // before any thread starts, so that all of them hold these
  const File stop = WatchStopSignals();
  File control = OpenControl();
  options.bare = true;
  Export served(options);
  Device& device = served.device();
  device.PowerOn();
  // Reclaiming memory for this process must not wait on the filesystem that it carries.
  prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0);
  Wire wire(device, options.device.realtime);
  served.Start(
      [](const auto& warning) { fmt::print(stderr, "nandbed: {}\n", Printable(warning)); });

  const nandbed_board board = DescribeBoard(device, scheme);
  if (ioctl(control.descriptor(), NANDBED_ATTACH, &board) != 0) ExplainRejection(device, errno);
  Checkpointer checkpointer(device);
  std::optional<Farewell> farewell;
  ByteBuffer buffer(NANDBED_BATCH_BYTES);
  for (Bytes batch; !(batch = NextBatch(control, stop, buffer, checkpointer)).empty();) {
    nandbed_step first{};
    std::memcpy(&first, buffer.data(), sizeof first);
    if (first.kind == NANDBED_REJECTED) ExplainRejection(device, static_cast<int>(first.value));
    if (first.kind == NANDBED_ATTACHED) {
      Answer(control, ByteBuffer{NANDBED_DONE});
      farewell.emplace(fmt::format("mtd{}", first.value));
      attached(fmt::format("/dev/mtd{}", first.value));
    } else {
      Answer(control, wire.Play(batch));
    }
  }
  control = File();
  farewell ? farewell->Stop(served) : served.Stop();
}

bool IsDevice(const std::filesystem::path& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && S_ISCHR(status.st_mode) &&
         major(status.st_rdev) == MTD_CHAR_MAJOR;
}

void Remove(const std::filesystem::path& path, bool was_ours) {
  struct stat status {};
  if (stat(path.c_str(), &status) != 0) {
    if (was_ours) return;
    throw InputError(path.string() + ": " + ErrnoText());
  }
  const unsigned long index = minor(status.st_rdev) / 2;  // the odd ones are read-only
  const File control = OpenControl();
  const FarewellListener farewell(fmt::format("mtd{}", index));
  const int server = ioctl(control.descriptor(), NANDBED_DETACH, index);
  if (server < 0 && errno == EBUSY) {
    throw Error(path.string() + ": in use; unmount its filesystem and run ubidetach first");
  }
  if (server <= 0 && was_ours) return;
  if (server < 0) throw InputError(path.string() + ": not made by nandbed");
  if (!AwaitExit(Fingerprint(server))) throw Error(path.string() + ": its server does not stop");
  farewell.RequireCleanStop(path, server);
}

}  // namespace nandbed::mtd
