#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "cli/command.h"
#include "cli/plugin_arguments.h"
#include "config/json.h"
#include "config/text.h"
#include "config/units.h"
#include "device/control/client.h"

namespace nandbed::cli {
namespace {

using Explanation = nlohmann::ordered_json;

// Of each kind, so that many violations do not hide the cuts.
constexpr std::size_t kEventsShown = 10;

std::string TextOf(const Explanation& item, const char* key) {
  return item.at(key).get<std::string>();
}
std::uint64_t NumberOf(const Explanation& item, const char* key) {
  return item.at(key).get<std::uint64_t>();
}

void PrintEvents(const Explanation& events) {
  std::map<std::string, std::size_t> left;
  for (const auto& event : events) ++left[TextOf(event, "event")];
  std::size_t hidden = 0;
  for (const auto& event : events) {
    if (left[TextOf(event, "event")]-- > kEventsShown) {
      ++hidden;
      continue;
    }
    const std::uint64_t microseconds = NumberOf(event, "time_ns") / 1000;
    fmt::print("{:>6}.{:06} s  {}\n", microseconds / 1'000'000, microseconds % 1'000'000,
               TextOf(event, "text"));
  }
  if (hidden != 0) fmt::print("--json has {} earlier events too\n", hidden);
}

void PrintPage(const Explanation& page) {
  fmt::print("page {}, in block {}: {}\n", NumberOf(page, "page"), NumberOf(page, "block"),
             TextOf(page, "cause"));
  if (page.contains("bad")) fmt::print("{}\n", TextOf(page, "bad"));
  PrintEvents(page.at("events"));
}

void PrintBlock(const Explanation& block) {
  fmt::print("{}; erases: {}; reads since the last: {}\n",
             block.contains("cause") ? TextOf(block, "cause")
                                     : fmt::format("block {} is good", NumberOf(block, "block")),
             NumberOf(block, "erase_count"), NumberOf(block, "reads"));
  if (block.at("marked").get<bool>()) fmt::print("it has a bad-block mark\n");
  const Explanation& pages = block.at("pages");
  for (std::size_t first = 0, end = 0; first < pages.size(); first = end) {
    while (end < pages.size() && pages[end].at("cause") == pages[first].at("cause")) ++end;
    const std::uint64_t number = NumberOf(pages[first], "page");
    fmt::print("{}: {}\n",
               end == first + 1 ? fmt::format("page {}", number)
                                : fmt::format("pages {} to {}", number, number + end - first - 1),
               TextOf(pages[first], "cause"));
  }
  PrintEvents(block.at("events"));
}

class ExplainCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"explain",
            "Show the latest cuts, failures and violations, or what happened to one place",
            "nandbed explain flash.img --page 1401"};
  }

  void Declare(Arguments& arguments) override {
    arguments.Required("IMAGE", "The image, served or not", Into(image_));
    arguments.Option("--page", "P", "A page, counted from the start of the chip",
                     Into(page_, ParseNumber<std::uint64_t>));
    arguments.Option("--block", "B", "A block", Into(block_, ParseNumber<std::uint64_t>));
    arguments.Option("--offset", "N", "A byte of the disk, such as 4096 or 3M",
                     Into(offset_, ParseOffset));
    DeclareFtlPlugin(arguments, [this] { return image_; });
    arguments.Json(json_);
  }

  Exit Run() override {
    Explanation request{{"command", "explain"}};
    if (page_) request["page"] = *page_;
    if (block_) request["block"] = *block_;
    if (offset_) request["offset"] = *offset_;
    const Explanation answer = Control(image_, Access::kInspect, request);
    if (json_) {
      fmt::print("{}", ToText(answer, true));
    } else if (page_) {
      PrintPage(answer);
    } else if (block_) {
      PrintBlock(answer);
    } else if (offset_) {
      fmt::print("{}offset {} {}\n", answer.at("power") == "off" ? "once the power is on, " : "",
                 *offset_, TextOf(answer, "cause"));
      if (answer.contains("flash")) PrintPage(answer.at("flash"));
    } else {
      fmt::print("power cuts: {}; failed or aborted operations: {}; violations: {}\n",
                 NumberOf(answer, "power_cuts"), NumberOf(answer, "failed_operations"),
                 NumberOf(answer, "violations"));
      PrintEvents(answer.at("events"));
    }
    return Exit::kDone;
  }

 private:
  static std::uint64_t ParseOffset(const std::string& text) {
    return Lower(text).starts_with("0x") ? ParseNumber<std::uint64_t>(text) : ParseSize(text);
  }

  std::string image_;
  std::optional<std::uint64_t> page_;
  std::optional<std::uint64_t> block_;
  std::optional<std::uint64_t> offset_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeExplain() { return std::make_unique<ExplainCommand>(); }

}  // namespace nandbed::cli
