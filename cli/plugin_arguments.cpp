#include "cli/plugin_arguments.h"

#include "api/plugin/loader.h"
#include "device/ftl_plugin.h"

namespace nandbed::cli {
namespace {

// One for the process, as the table of FTLs is.
struct {
  std::string path;
  std::string options;
  std::function<std::filesystem::path()> image;
} chosen_plugin;

}  // namespace

void DeclareFtlPlugin(Arguments& arguments, std::function<std::filesystem::path()> image) {
  arguments.Option("--ftl-plugin", "FILE.so", "Your own FTL, whose code this runs",
                   [image = std::move(image)](const std::string& path) {
                     chosen_plugin.path = path;
                     chosen_plugin.image = image;
                   });
  arguments.Repeated("--ftl-option", "NAME=VALUE", "An option of that plug-in",
                     Into(chosen_plugin.options));
}

void LoadChosenFtlPlugin() {
  if (chosen_plugin.path.empty()) {
    if (!chosen_plugin.options.empty()) throw InputError("--ftl-option needs --ftl-plugin");
    return;
  }
  api::LoadFtlPlugin(chosen_plugin.path, chosen_plugin.options);
  if (chosen_plugin.image) RequirePluginsImage(chosen_plugin.image());
}

}  // namespace nandbed::cli
