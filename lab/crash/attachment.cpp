#include "lab/crash/attachment.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mount.h>

#include <thread>

#include "device/control/client.h"
#include "device/ftl_plugin.h"
#include "os/fingerprint.h"
#include "os/unix_socket.h"

namespace nandbed::lab {

// Each program gets a group of its own, so that Ctrl-C cannot pass for a failed recovery.
Attachment::Attachment(const CrashOptions& options, const std::filesystem::path& image,
                       const std::string& mkfs)
    : place_(image.parent_path() / (options.settings.nbd ? "nbd.sock" : "mnt")) {
  const CutSettings& settings = options.settings;
  if (settings.nbd) {
    Serve(
        WithFtlPlugin({options.program, "serve", image, "--scratch", "--unix=" + place_.string()}),
        image);
    return;
  }
  std::filesystem::create_directory(place_);
  Words words{options.program, "mount", image, place_, "--scratch"};
  if (!mkfs.empty()) words.push_back("--mkfs=" + mkfs);
  if (!settings.mount_options.value_or("").empty())
    words.push_back("--options=" + settings.mount_options.value_or(""));
  if (settings.partition) words.push_back(fmt::format("--partition={}", *settings.partition));
  Finished mount = Run(WithFtlPlugin(words), true);
  if (!mount.succeeded) {
    // The user knows nothing of the copy.
    for (const std::string& ours :
         {"nandbed: " + image.string() + ": ", "nandbed: " + image.string() + ", ",
          std::string("nandbed: ")}) {
      if (const auto at = mount.output.find(ours); at != std::string::npos)
        mount.output.erase(at, ours.size());
    }
    throw Error(mount.output);
  }
  mounted_ = true;
  if (const auto at = mount.output.find("mounted partition"); at != std::string::npos)
    choice_ = mount.output.substr(mount.output.find("partition", at));
  if (const std::optional<pid_t> server = ServerOf(image)) mount_server_ = Fingerprint(*server);
}

void Attachment::Serve(Words words, const std::filesystem::path& image) {
  const File errors = File::Open(image.parent_path() / "server.txt", O_WRONLY | O_CREAT | O_TRUNC);
  const Child& server =
      nbd_server_.emplace(std::move(words), ChildOptions{.errors = &errors, .own_group = true});
  while (ConnectTo(place_).descriptor() < 0 || !ServerOf(image)) {
    if (server.Ended()) throw Error(std::string(Trim(ReadTextFile(errors.name(), 1 << 20))));
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

Attachment::~Attachment() {
  try {
    Unmount();
    (void)AwaitExit(mount_server_);
  } catch (const std::exception&) {  // its server ends when the last user lets go
    return;
  }
}

Words Attachment::variables() const {
  if (!nbd_server_) return {"NANDBED_DIR=" + place_.string()};
  const std::string uri = NbdUri(place_);
  return {"NANDBED_URI=" + uri, "uri=" + uri};
}

void Attachment::Unmount() {
  if (!std::exchange(mounted_, false)) return;
  // A command that was just killed may hold the folder for a moment more.
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(5);
  while (umount2(place_.c_str(), 0) != 0 && errno == EBUSY) {
    if (std::chrono::steady_clock::now() > deadline) {
      umount2(place_.c_str(), MNT_DETACH);
      mount_server_.clear();
      throw Error(
          "a command has left a process or a mount behind that still uses $NANDBED_DIR; have it "
          "stop that");
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

}  // namespace nandbed::lab
