#include "mtd/modules.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "os/process.h"

namespace nandbed::mtd {
namespace {

namespace fs = std::filesystem;

constexpr const char* kControlPath = "/dev/nandbed";

Finished RunModuleTool(const Words& words) {
  try {
    FindProgram(words.front());
    return Run(words);
  } catch (const InputError& error) {  // a container may have none
    return {false, error.what()};
  }
}

void LoadOurModule() {
  if (RunModuleTool({"modprobe", "nandbed"}).succeeded) return;
  const fs::path built = OwnProgram().replace_filename("nandbed.ko");
  if (fs::exists(built) && RunModuleTool({"modprobe", "-a", "nand", "onenand"}).succeeded)
    RunModuleTool({"insmod", built});
}

fs::path ModuleSource() {
  const fs::path installed = OwnProgram().parent_path().parent_path() / "share/nandbed/module";
  return fs::exists(installed) ? installed : "mtd/module";
}

}  // namespace

File OpenControl() {
  if (!fs::exists(kControlPath) && geteuid() == 0) LoadOurModule();
  File control(open(kControlPath, O_RDWR | O_CLOEXEC), kControlPath);
  if (control.descriptor() >= 0) return control;
  if (errno != ENOENT) control.Fail("cannot open it, which needs root");
  utsname system{};
  uname(&system);
  throw InputError(fmt::format(
      "the nandbed kernel module is not loaded; as root on Debian, run: apt-get install dkms "
      "linux-headers-{} && dkms install {} && modprobe nandbed",
      std::data(system.release), ModuleSource().string()));
}

void RequireModule(const std::string& name, const fs::path& sign) {
  if (fs::exists(sign)) return;
  const Finished tool = RunModuleTool({"modprobe", name});
  if (!tool.succeeded) throw InputError(fmt::format("this kernel lacks {}: {}", name, tool.output));
}

}  // namespace nandbed::mtd
