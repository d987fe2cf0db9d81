#include "fuse/server.h"

#include <fmt/format.h>
#include <sys/prctl.h>
#include <syslog.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <memory>

#include "device/control/farewell.h"
#include "fuse/labels.h"
#include "fuse/loop_device.h"
#include "fuse/operations.h"
#include "fuse/unmount.h"
#include "os/background.h"
#include "os/fingerprint.h"
#include "os/mount_table.h"
#include "os/stop_signals.h"

namespace nandbed::fuse {
namespace {

namespace fs = std::filesystem;

// Returns the folder's real path.
fs::path RequireMountPoint(const fs::path& folder, const fs::path& image) {
  std::error_code error;
  fs::path real = fs::canonical(folder, error);
  if (!error && !fs::is_directory(real, error) && !error) {
    error = std::make_error_code(std::errc::not_a_directory);
  }
  if (error)
    throw InputError(fmt::format("{}: cannot mount here: {}", folder.string(), error.message()));
  const fs::path real_image = fs::weakly_canonical(fs::absolute(image), error);
  if (std::ranges::mismatch(real, real_image).in1 == real.end()) {
    throw InputError(fmt::format("{}: cannot mount here: that would hide the image {}",
                                 folder.string(), image.string()));
  }
  // libfuse unmounts by path, so each server would end the other's mount.
  if (const auto mount = FindMount(real);
      mount && mount->type == fmt::format("fuse.{}", kSubtype)) {
    throw InputError(
        fmt::format("{}: cannot mount here: {} is mounted there", folder.string(), mount->source));
  }
  if (access("/dev/fuse", R_OK | W_OK) != 0) {
    throw InputError(fmt::format("/dev/fuse: {}; `nandbed serve` needs no FUSE", ErrnoText()));
  }
  return real;
}

std::string OptionsForLibfuse(const std::string& image, bool read_only) {
  std::string text =
      fmt::format("-osubtype={},default_permissions,{}fsname=", kSubtype, read_only ? "ro," : "");
  for (const char c : image) {
    if (c == ',' || c == '\\') text += '\\';
    text += c;
  }
  return text;
}

// After a lazy unmount, the folder is free for another mount while this server lives on.
bool IsTakenByAnother(const fs::path& folder, const fs::path& image) {
  try {
    const std::optional<MountEntry> mount = FindMount(folder);
    return mount && mount->source != image &&
           LoopLabel(mount->source) != std::string(kLabelPrefix) + Fingerprint(getpid());
  } catch (const std::exception&) {  // the folder has gone, or holds another user's loop device
    return true;
  }
}

// A mounted session with libfuse's signal handlers.
class Session {
 public:
  Session(Device& device, const ExportOptions& options, fs::path folder)
      : folder_(std::move(folder)), image_(fs::canonical(options.image)) {
    std::string program = "nandbed";
    std::string mount_options = OptionsForLibfuse(image_, options.read_only);
    std::array<char*, 2> words{program.data(), mount_options.data()};
    fuse_args arguments = FUSE_ARGS_INIT(static_cast<int>(words.size()), words.data());
    const fuse_lowlevel_ops operations = Operations();
    session_.reset(fuse_session_new(&arguments, &operations, sizeof operations, &device));
    fuse_opt_free_args(&arguments);
    if (!session_ || fuse_set_signal_handlers(session_.get()) != 0 ||
        fuse_session_mount(session_.get(), folder_.c_str()) != 0) {
      throw InputError(folder_.string() + ": FUSE refused to mount here");
    }
  }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  ~Session() {
    if (!IsTakenByAnother(folder_, image_)) fuse_session_unmount(session_.get());
  }

  // Returns 0 after an unmount or a signal, and otherwise an errno.
  [[nodiscard]] int Run() {
    const std::unique_ptr<fuse_loop_config, decltype(&fuse_loop_cfg_destroy)> config(
        fuse_loop_cfg_create(), fuse_loop_cfg_destroy);
    if (!config) return ENOMEM;
    fuse_loop_cfg_set_max_threads(config.get(), kRequestThreads);
    return std::max(-fuse_session_loop_mt(session_.get(), config.get()), 0);
  }

 private:
  static void End(fuse_session* session) {
    fuse_remove_signal_handlers(session);
    fuse_session_destroy(session);
  }

  fs::path folder_;
  fs::path image_;
  std::unique_ptr<fuse_session, decltype(&End)> session_{nullptr, End};
};

void LogToSystem() {
  fuse_set_log_func([](fuse_log_level level, const char* format, va_list arguments) {
    vsyslog(static_cast<int>(level), format, arguments);
  });
}

}  // namespace

void Serve(const ExportOptions& options, const fs::path& folder,
           const std::function<void()>& mounted) {
  ClearDeadMounts(folder);
  const fs::path real_folder = RequireMountPoint(folder, options.image);
  Export served(options);
  const Farewell farewell(Fingerprint(getpid()));
  std::optional<StopSignals> held;
  int code = 0;
  {
    Session session(served.device(), options, real_folder);
    // Reclaiming memory for this process must not wait on the filesystem that it carries.
    prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0);
    served.Start([](const std::string& warning) {
      fuse_log(FUSE_LOG_WARNING, "nandbed: %s\n", Printable(warning).c_str());
    });
    mounted();
    code = session.Run();
    held.emplace();  // a second Ctrl-C must not cut the last flush short
  }
  farewell.Stop(served);
  if (code != 0) throw Error(folder.string() + ": FUSE failed: " + ErrnoText(code));
}

pid_t ServeInBackground(const ExportOptions& options, const fs::path& folder) {
  const auto serve = [&](const Started& started) {
    Serve(options, folder, [&] {
      LogToSystem();
      started("");
    });
  };
  return InBackground(serve).process;
}

}  // namespace nandbed::fuse
