#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "config/catalog.h"
#include "config/json.h"
#include "config/units.h"
#include "device/tools/info.h"

namespace nandbed::cli {
namespace {

using Json = nlohmann::ordered_json;

Json Summarize(const Profile& profile) {
  return {{"name", profile.name},
          {"maker", profile.maker},
          {"description", profile.description},
          {"family", kFamilies.NameOf(profile.family)},
          {"geometry", Describe(profile.geometry)},
          {"good_blocks", profile.reliability.good_blocks},
          {"rated_cycles", profile.reliability.rated_cycles}};
}

void PrintTable(const std::vector<Profile>& profiles) {
  constexpr std::string_view kRow = "{:<12}{:<9}{:<12}{:<16}{}\n";
  fmt::print(kRow, "NAME", "SIZE", "PAGE", "PAGES x BLOCKS", "DESCRIPTION");
  for (const Profile& profile : profiles) {
    const Geometry& geometry = profile.geometry;
    fmt::print(kRow, profile.name, FormatSize(geometry.block_bytes() * geometry.blocks),
               fmt::format("{} + {}", geometry.page_bytes, geometry.spare_bytes),
               fmt::format("{} x {}", geometry.pages_per_block, geometry.blocks),
               profile.maker + " " + profile.description);
  }
}

class ChipsCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"chips", "List the parts, or print one's profile",
            "nandbed chips EN27LN2G08 > my.toml"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Optional("NAME", "Print this part's profile as TOML, ready to edit", Into(name_));
    arguments.Json(json_);
  }

  Exit Run() override {
    if (!name_.empty()) {
      const Profile profile = LoadProfile(name_);
      Json summary = Summarize(profile);
      summary["toml"] = profile.toml;
      fmt::print("{}", json_ ? ToText(summary, true) : profile.toml);
    } else if (json_) {
      Json list = Json::array();
      for (const Profile& profile : BuiltInProfiles()) list.push_back(Summarize(profile));
      fmt::print("{}", ToText(list, true));
    } else {
      PrintTable(BuiltInProfiles());
    }
    return Exit::kDone;
  }

 private:
  std::string name_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeChips() { return std::make_unique<ChipsCommand>(); }

}  // namespace nandbed::cli
