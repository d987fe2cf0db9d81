#include "api/plugin/loader.h"

#include <fmt/format.h>

#include "api/plugin/plugin_disk.h"
#include "config/random.h"
#include "device/ftl_plugin.h"

namespace nandbed::api {
namespace {

PluginOptions ParsePluginOptions(std::string_view text, const nandbed_ftl& table) {
  std::vector<std::string_view> known;
  for (const char* const* name = table.options; name != nullptr && *name != nullptr; ++name)
    known.emplace_back(*name);
  PluginOptions options;
  while (!text.empty()) {
    std::string_view value = TakeUntil(text, ',');
    const std::string_view name = Trim(TakeUntil(value, '='));
    if (std::ranges::find(known, name) == known.end()) {
      throw InputError(fmt::format("has no option '{}'; {}", Excerpt(name),
                                   known.empty() ? "it takes none" : Suggest(name, known)));
    }
    options[std::string(name)] = Trim(value);
  }
  return options;
}

class LoadedPlugin final : public FtlPlugin {
 public:
  LoadedPlugin(const std::filesystem::path& path, std::string options)
      : path_(std::filesystem::absolute(path).lexically_normal()),
        option_text_(std::move(options)),
        code_(ReadSharedObject(path)) {
    try {
      const SharedObject object(code_);
      const nandbed_ftl& table = TableOf(object);
      name_ = table.name;
      row_ = PluginRow(name_, this);
      options_ = ParsePluginOptions(option_text_, table);
    } catch (const InputError& error) {
      throw InputError(path.string() + ": " + error.what());
    }
  }

  [[nodiscard]] const FtlType& row() const { return row_; }
  [[nodiscard]] const std::filesystem::path& path() const override { return path_; }
  [[nodiscard]] const std::string& options() const override { return option_text_; }

  [[nodiscard]] std::uint64_t Fingerprint() const override {
    std::uint64_t hash = 0;
    for (const std::uint8_t byte : code_) hash = Mix(hash + byte + 1);
    for (const char letter : option_text_) hash = Mix(hash + static_cast<std::uint8_t>(letter));
    return hash;
  }

  void Format(Board& board) const override {
    {
      Firmware firmware(code_, board, options_);
      const nandbed_status status = firmware.Run(firmware.table().format);
      const std::string refusal = fmt::format("the plug-in '{}' cannot format this chip: {}", name_,
                                              firmware.Reason(status));
      if (status == NANDBED_INVALID) throw InputError(refusal);
      if (status != NANDBED_OK) throw Error(refusal);
    }
    try {
      PluginDisk disk(code_, board, options_, true);
      if (disk.RequireBlank(0) != IoStatus::kOk || disk.Close() != IoStatus::kOk)
        throw InputError(fmt::format("the plug-in '{}' fails: {}", name_, disk.failure()));
    } catch (const InputError& error) {  // the plug-in's fault, and not the user's
      throw Error(fmt::format("after formatting, {}", error.what()));
    }
  }

  [[nodiscard]] std::unique_ptr<Ftl> Mount(Board& board,
                                           const MountOptions& options) const override {
    return std::make_unique<PluginDisk>(code_, board, options_, options.writable);
  }

 private:
  std::filesystem::path path_;
  std::string option_text_;
  ByteBuffer code_;  // so that building it again does not change a running disk
  std::string name_;
  PluginOptions options_;
  FtlType row_{};
};

}  // namespace

const FtlType& LoadFtlPlugin(const std::filesystem::path& path, const std::string& options) {
  // The table keeps it for good, since a device may use it until the process ends.
  const FtlType& row = (new LoadedPlugin(path, options))->row();
  AddPlugin(row);
  return row;
}

}  // namespace nandbed::api

const char* nandbed_ftl_load(const char* path, const char* options, nandbed_error* error) {
  using namespace nandbed::api;
  return OrNull(error, [&] {
    return LoadFtlPlugin(&Required(path), options != nullptr ? options : "").name.data();
  });
}
