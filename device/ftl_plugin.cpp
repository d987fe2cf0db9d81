#include "device/ftl_plugin.h"

#include <fcntl.h>
#include <fmt/format.h>

#include "device/image_file.h"

namespace nandbed {

std::optional<FtlKind> FtlOrPlugin(std::optional<FtlKind> chosen) {
  const FtlType* ftl = NewestPlugin();
  if (ftl != nullptr && chosen) throw InputError("give --ftl or --ftl-plugin, not both");
  return ftl != nullptr ? ftl->kind : chosen;
}

Words WithFtlPlugin(Words words, std::string_view prefix) {
  const FtlType* ftl = NewestPlugin();
  if (ftl == nullptr) return words;
  words.push_back(fmt::format("{}ftl-plugin={}", prefix, ftl->plugin->path().string()));
  if (!ftl->plugin->options().empty())
    words.push_back(fmt::format("{}ftl-option={}", prefix, ftl->plugin->options()));
  return words;
}

void RequirePluginsImage(const std::filesystem::path& image) {
  const FtlType* ftl = NewestPlugin();
  if (ftl == nullptr || !IsImage(image)) return;
  const FtlKind kind = ReadHead(File::Open(image, O_RDONLY)).spec.ftl;
  if (kind == ftl->kind) return;
  throw InputError(
      fmt::format("{}: its FTL is '{}', and this plug-in is '{}'; `nandbed create` with "
                  "the plug-in makes an image for it",
                  image.string(), NameOf(kind), ftl->name));
}

std::string AskForPlugin(const FtlKind& kind) {
  return fmt::format("its disk needs the FTL plug-in '{}'; give --ftl-plugin FILE.so",
                     NameOf(kind));
}

}  // namespace nandbed
