// The nbdkit plugin: NBD requests in, Device calls out.

#define NBDKIT_API_VERSION 2
#include <nbdkit-plugin.h>

#include <unistd.h>

#include <memory>
#include <string_view>

#include "api/plugin/loader.h"
#include "config/units.h"
#include "device/control/export.h"
#include "device/ftl_plugin.h"
#include "nbd/flash_thread.h"
#include "nbd/hang_up.h"
#include "nbd/send_buffers.h"
#include "os/unix_socket.h"

// The device has its own lock, so one request can run while others are on the wire.
#define THREAD_MODEL NBDKIT_THREAD_MODEL_PARALLEL

namespace nandbed::nbd {
namespace {

constexpr std::uint32_t kPreferredBytes = 4096;
constexpr std::uint32_t kMaxRequestBytes = 32U << 20;

ExportOptions options;
std::string socket_to_remove;
std::string ftl_plugin;
std::string ftl_options;
// Also destroyed in the parent of nbdkit's forks, where that must write nothing. Export obliges.
std::unique_ptr<Export> served;
// None under `realtime`, whose waits must be on nbdkit's threads.
std::unique_ptr<FlashThread> flash_thread;

Device& TheDevice() { return served->device(); }

// An exception that reached nbdkit would abort it.
template <typename Callback>
int Guarded(Callback callback) noexcept {
  try {
    return callback();
  } catch (const std::exception& error) {
    nbdkit_error("%s", Printable(error.what()).c_str());
    nbdkit_set_error(EIO);
    return -1;
  }
}

int Reply(IoStatus status, const char* request, Range range) {
  if (status == IoStatus::kOk) return 0;
  nbdkit_error("%s of %ju bytes at %ju: %s", request, std::uintmax_t{range.length},
               std::uintmax_t{range.offset}, Printable(TheDevice().Describe(status)).c_str());
  nbdkit_set_error(ToErrno(status));
  return -1;
}

// For a request that changes the disk, and may ask to be flushed.
template <typename Change>
int Changed(const char* request, Range range, std::uint32_t flags, Change change) {
  return Guarded([&] {
    IoStatus status = change();
    if (status == IoStatus::kOk && (flags & NBDKIT_FLAG_FUA) != 0) status = TheDevice().Flush();
    return Reply(status, request, range);
  });
}

bool ParseFlag(const char* value) {
  const int flag = nbdkit_parse_bool(value);
  if (flag < 0) throw InputError("must be true or false");
  return flag != 0;
}

// Ends early if the server stops or the client leaves.
void Sleep(Duration time) {
  constexpr std::chrono::seconds kSecond(1);
  nbdkit_nanosleep(static_cast<unsigned>(time / kSecond),
                   static_cast<unsigned>((time % kSecond).count()));
}

void Configure(const std::string& name, const char* value) {
  if (name == "image") {
    if (!options.image.empty()) throw InputError("is given twice");
    options.image = value;
  } else if (name == "read-only") {
    options.read_only = ParseFlag(value);
  } else if (name == "realtime") {
    options.device.realtime = ParseFlag(value);
    options.device.sleep = Sleep;
  } else if (name == "scratch") {
    options.device.scratch = ParseFlag(value);
  } else if (name == "write-cache") {
    options.device.write_cache_bytes = ParseSize(value);
  } else if (name == "log") {
    options.device.log = value;
  } else if (name == "record") {
    options.device.record = value;
  } else if (name == "ftl-plugin") {
    ftl_plugin = value;
  } else if (name == "ftl-option") {
    ftl_options += (ftl_options.empty() ? "" : ",") + std::string(value);
  } else if (name == "remove-socket") {
    socket_to_remove = std::filesystem::absolute(value);
  } else if (std::ranges::any_of(kFaultKinds.entries,
                                 [&](const auto& kind) { return kind.first == name; })) {
    options.faults.push_back(name + "=" + value);
  } else {
    throw InputError("unknown parameter; --help lists them");
  }
}

int Config(const char* key, const char* value) {
  return Guarded([&] {
    try {
      Configure(key, value);
    } catch (const InputError& error) {
      throw InputError(std::string(key) + ": " + error.what());
    }
    return 0;
  });
}

int ConfigComplete() {
  if (!options.image.empty()) return 0;
  nbdkit_error("image=FILE is required; `nandbed create FILE` makes one");
  return -1;
}

// Before any fork, while errors are still seen and relative paths still hold.
int GetReady() {
  return Guarded([] {
    if (ftl_plugin.empty() && !ftl_options.empty()) throw InputError("ftl-option needs ftl-plugin");
    if (!ftl_plugin.empty()) api::LoadFtlPlugin(ftl_plugin, ftl_options);
    RequirePluginsImage(options.image);
    served = std::make_unique<Export>(options);
    TheDevice().RequireDisk();
    return 0;
  });
}

int StopServing() {
  return Guarded([] {
    if (!socket_to_remove.empty()) ClearStaleSocket(socket_to_remove);
    served->Stop();
    return 0;
  });
}

// An older nbdkit aborts when a reply cannot be sent while others wait.
constexpr bool kAbortsOnLostClient = NBDKIT_VERSION_MAJOR * 100 + NBDKIT_VERSION_MINOR < 134;

[[noreturn]] void StopWithoutNbdkit() {
  if (!socket_to_remove.empty()) unlink(socket_to_remove.c_str());
  const int result = StopServing();
  (void)std::fflush(nullptr);
  std::_Exit(result == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
}

int AfterFork() {
  return Guarded([] {
    HangUpOnStopSignals(kAbortsOnLostClient ? StopWithoutNbdkit : nullptr);
    if (!options.device.realtime) flash_thread = std::make_unique<FlashThread>();
    served->Start([](const auto& warning) { nbdkit_error("%s", Printable(warning).c_str()); });
    return 0;
  });
}

void Cleanup() {
  AwaitLastClient();
  flash_thread.reset();
  if (StopServing() == 0) return;
  // A plugin has no other way to fail nbdkit's status. By then the filters have cleaned up.
  (void)std::atexit([] {
    (void)std::fflush(nullptr);
    std::_Exit(EXIT_FAILURE);
  });
}

void* Open(int) {
  const int result = Guarded([] {
    if constexpr (kAbortsOnLostClient) WidenSendBuffers();
    return 0;
  });
  return result == 0 ? NBDKIT_HANDLE_NOT_NEEDED : nullptr;
}

int BlockSize(void*, std::uint32_t* minimum, std::uint32_t* preferred, std::uint32_t* maximum) {
  *minimum = 1;
  *preferred = std::max(kPreferredBytes, TheDevice().unit_bytes());
  *maximum = kMaxRequestBytes;
  return 0;
}

int Read(void*, void* buffer, std::uint32_t count, std::uint64_t offset, std::uint32_t) {
  return Guarded([&] {
    const IoStatus status = TheDevice().Read(offset, {static_cast<std::uint8_t*>(buffer), count});
    return Reply(status, "read", {offset, count});
  });
}

int Write(void*, const void* buffer, std::uint32_t count, std::uint64_t offset,
          std::uint32_t flags) {
  const auto write = [&] {
    return TheDevice().Write(offset, {static_cast<const std::uint8_t*>(buffer), count});
  };
  return Changed("write", {offset, count}, flags,
                 [&] { return flash_thread ? flash_thread->Run(count, write) : write(); });
}

int Trim(void*, std::uint32_t count, std::uint64_t offset, std::uint32_t flags) {
  return Changed("trim", {offset, count}, flags, [&] { return TheDevice().Trim({offset, count}); });
}

// All of the work is done here: the fallback in nbdkit 1.32 mishandles long requests.
int Zero(void*, std::uint32_t count, std::uint64_t offset, std::uint32_t flags) {
  const bool may_trim = (flags & NBDKIT_FLAG_MAY_TRIM) != 0;
  const Range range{offset, count};
  // Only whole units can be unmapped. Parts of one are written.
  const std::uint64_t unit = TheDevice().unit_bytes();
  const bool fast =
      may_trim && TheDevice().takes_trims() && DivideUp(range.offset, unit) < range.end() / unit;
  if (!fast && (flags & NBDKIT_FLAG_FAST_ZERO) != 0) {
    nbdkit_set_error(ENOTSUP);
    return -1;
  }
  return Changed("zero", range, flags, [&] {
    return may_trim ? TheDevice().Trim(range) : TheDevice().WriteZeros(range);
  });
}

int Flush(void*, std::uint32_t) {
  return Guarded([] { return Reply(TheDevice().Flush(), "flush", {0, TheDevice().disk_bytes()}); });
}

int Extents(void*, std::uint32_t count, std::uint64_t offset, std::uint32_t flags,
            nbdkit_extents* extents) {
  return Guarded([&] {
    const std::uint64_t end = offset + count;
    for (std::uint64_t at = offset; at < end;) {
      const Extent extent = TheDevice().ExtentAt({at, end - at});
      const std::uint32_t type = extent.stored ? 0 : NBDKIT_EXTENT_HOLE | NBDKIT_EXTENT_ZERO;
      if (nbdkit_add_extent(extents, at, extent.length, type) != 0) return -1;
      if ((flags & NBDKIT_FLAG_REQ_ONE) != 0) break;
      at += extent.length;
    }
    return 0;
  });
}

constexpr nbdkit_plugin MakePlugin() {
  nbdkit_plugin plugin{};
  plugin.name = "nandbed";
  plugin.longname = "nandbed NAND flash test bed";
  plugin.version = NANDBED_VERSION;
  plugin.magic_config_key = "image";
  plugin.config_help =
      "image=FILE          (required) An image made by `nandbed create`.\n"
      "read-only=true      Refuse writes, and leave the image's file untouched.\n"
      "realtime=true       Take as long as the chip would.\n"
      "scratch=true        Never wait for the host's disk.\n"
      "write-cache=SIZE    Give the disk a volatile cache.\n"
      "log=FILE            Add a JSON line for each flash operation.\n"
      "record=FILE         Write the requests as a fio iolog.\n"
      "ftl-plugin=FILE.so  The FTL, if the image was made with a plug-in.\n"
      "ftl-option=N=V      An option of that plug-in.\n"
      "badblocks=, weakblocks=, weakpages=, gravepages=, bitflips=, flip=,\n"
      "fail-program=, fail-erase=, tear=    As for `nandbed inject`.\n"
      "remove-socket=PATH  Remove nbdkit's Unix socket when it stops.";
  plugin.config = Config;
  plugin.config_complete = ConfigComplete;
  plugin.get_ready = GetReady;
  plugin.after_fork = AfterFork;
  plugin.cleanup = Cleanup;
  plugin.open = Open;
  plugin.get_size = [](void*) { return static_cast<std::int64_t>(TheDevice().disk_bytes()); };
  plugin.block_size = BlockSize;
  plugin.can_write = [](void*) { return TheDevice().writable() ? 1 : 0; };
  plugin.can_trim = [](void*) { return TheDevice().takes_trims() ? 1 : 0; };
  plugin.can_fua = [](void*) { return NBDKIT_FUA_NATIVE; };
  plugin.can_multi_conn = [](void*) { return 1; };
  plugin.can_fast_zero = [](void*) { return 1; };
  plugin.pread = Read;
  plugin.pwrite = Write;
  plugin.trim = Trim;
  plugin.zero = Zero;
  plugin.flush = Flush;
  plugin.extents = Extents;
  return plugin;
}

nbdkit_plugin plugin = MakePlugin();

}  // namespace
}  // namespace nandbed::nbd

NBDKIT_REGISTER_PLUGIN(nandbed::nbd::plugin)
