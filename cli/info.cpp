#include "device/info.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "config/units.h"
#include "device/control_client.h"

namespace nandbed::cli {
namespace {

using Json = nlohmann::ordered_json;

std::uint64_t Count(const Json& object, const char* key) {
  return object.at(key).get<std::uint64_t>();
}
std::string Size(const Json& object, const char* key) { return FormatSize(Count(object, key)); }
std::string Text(const Json& object, const char* key) {
  return Printable(object.at(key).get<std::string>());
}

template <typename... Values>
void Row(std::string_view label, fmt::format_string<Values...> format, Values&&... values) {
  fmt::print("{:<21}{}\n", label, fmt::format(format, std::forward<Values>(values)...));
}

std::string Violations(const Json& info) {
  std::vector<std::string> rules;
  for (const auto& rule : info.at("violations_by_rule").items()) {
    rules.push_back(fmt::format("{} {}", rule.value().get<std::uint64_t>(), rule.key()));
  }
  return rules.empty() ? "none" : fmt::format("{}", fmt::join(rules, ", "));
}

void PrintInfo(const Json& info) {
  const Json& geometry = info.at("geometry");
  const Json& host = info.at("host");
  const Json& flash = info.at("flash");
  const Json& erases = info.at("erase_count");
  Row("chip", "{}, seed {}", Text(info, "chip"), Count(info, "seed"));
  Row("geometry", "{} blocks of {} pages of {} + {} bytes", Count(geometry, "blocks"),
      Count(geometry, "pages_per_block"), Count(geometry, "page_bytes"),
      Count(geometry, "spare_bytes"));
  if (Count(info, "disk_bytes") == 0) {
    Row("disk", "none: no FTL");
  } else {
    Row("disk", "{} ({} bytes), {} FTL", Size(info, "disk_bytes"), Count(info, "disk_bytes"),
        Text(info, "ftl"));
  }
  Row("state", "{}{}", Text(info, "state"),
      info.contains("reason") ? ": " + Text(info, "reason") : "");
  Row("host", "{} read, {} written, {} trimmed, {} flushes", Size(host, "read_bytes"),
      Size(host, "written_bytes"), Size(host, "trimmed_bytes"), Count(host, "flushes"));
  Row("flash", "{} reads, {} programs, {} erases in {}", Count(flash, "page_reads"),
      Count(flash, "page_programs"), Count(flash, "block_erases"),
      FormatDuration(Duration(Count(flash, "time_ns"))));
  Row("write amplification", "{:.2f}", info.at("write_amplification").get<double>());
  Row("erase count", "min {}, mean {:.1f}, max {}", Count(erases, "min"),
      erases.at("mean").get<double>(), Count(erases, "max"));
  Row("bad blocks", "{} factory, {} grown", info.at("bad_blocks").at("factory").size(),
      info.at("bad_blocks").at("grown").size());
  Row("ECC", "{} bits corrected, {} reads uncorrectable", Count(info.at("ecc"), "corrected_bits"),
      Count(info.at("ecc"), "uncorrectable"));
  Row("violations", "{}", Violations(info));
}

class Info final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"info", "Show geometry, counters and health, also while the image is served",
            "nandbed info flash.img --json | jq .write_amplification"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The image", Into(image_));
    arguments.Json(json_);
  }

  Exit Run() override {
    const Json info = Control(image_, Access::kInspect, {{"command", "info"}});
    if (json_) {
      fmt::print("{}", ToText(info, true));
    } else {
      PrintInfo(info);
    }
    return Exit::kDone;
  }

 private:
  std::string image_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeInfo() { return std::make_unique<Info>(); }

}  // namespace nandbed::cli
