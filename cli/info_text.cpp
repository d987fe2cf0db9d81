#include "cli/info_text.h"

#include <fmt/format.h>

#include <fmt/ranges.h>
#include <nlohmann/json.hpp>

#include "config/text.h"
#include "config/units.h"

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

std::string Violations(const Json& info) {
  std::vector<std::string> rules;
  for (const auto& rule : info.at("violations_by_rule").items()) {
    rules.push_back(fmt::format("{} {}", rule.value().get<std::uint64_t>(), rule.key()));
  }
  return rules.empty() ? "none" : fmt::format("{}", fmt::join(rules, ", "));
}

}  // namespace

void PrintInfo(const Json& info) {
  const Json& geometry = info.at("geometry");
  const Json& host = info.at("host");
  const Json& flash = info.at("flash");
  const Json& erases = info.at("erase_count");
  Row("chip", "{}, seed {}", Text(info, "chip"), Count(info, "seed"));
  Row("geometry", "{} blocks of {} pages of {} + {} bytes", Count(geometry, "blocks"),
      Count(geometry, "pages_per_block"), Count(geometry, "page_bytes"),
      Count(geometry, "spare_bytes"));
  if (info.at("disk_bytes").is_null()) {
    Row("disk", "needs the FTL plug-in '{}'", Text(info, "ftl"));
  } else if (Count(info, "disk_bytes") == 0) {
    Row("disk", "none: no FTL");
  } else {
    Row("disk", "{} ({} bytes), {} FTL{}", Size(info, "disk_bytes"), Count(info, "disk_bytes"),
        Text(info, "ftl"), info.value("planes", 1) == 2 ? " on two planes" : "");
  }
  Row("state", "{}{}", Text(info, "state"),
      info.contains("reason") ? ": " + Text(info, "reason") : "");
  Row("host", "{} read, {} written, {} trimmed, {} flushes", Size(host, "read_bytes"),
      Size(host, "written_bytes"), Size(host, "trimmed_bytes"), Count(host, "flushes"));
  Row("flash", "{} reads, {} programs, {} erases in {}", Count(flash, "page_reads"),
      Count(flash, "page_programs"), Count(flash, "block_erases"),
      FormatDuration(Duration(Count(flash, "time_ns"))));
  Row("write amplification", "{:.2f}", info.at("write_amplification").get<double>());
  if (info.contains("merges")) {
    const Json& merges = info.at("merges");
    Row("merges", "{} switch, {} partial, {} full", Count(merges, "switch"),
        Count(merges, "partial"), Count(merges, "full"));
  }
  Row("erase count", "min {}, mean {:.1f}, max {}", Count(erases, "min"),
      erases.at("mean").get<double>(), Count(erases, "max"));
  Row("bad blocks", "{} factory, {} grown", info.at("bad_blocks").at("factory").size(),
      info.at("bad_blocks").at("grown").size());
  const std::string scheme = info.at("ecc").value("scheme", "");
  Row("ECC", "{}{} bits corrected, {} reads uncorrectable", scheme.empty() ? "" : scheme + "; ",
      Count(info.at("ecc"), "corrected_bits"), Count(info.at("ecc"), "uncorrectable"));
  if (const auto pages = info.value("unattributed_pages", std::uint64_t{0}); pages != 0)
    Row("unattributed pages", "{}: some sectors may read as older data or as zeros", pages);
  Row("violations", "{}", Violations(info));
  Row("power cuts", "{}", Count(info, "power_cuts"));
  Row("energy", "{:.3g} J", info.at("energy_joules").get<double>());
}

void PrintWearMap(const Json& info) {
  constexpr std::size_t kColumns = 64;
  constexpr std::size_t kMostCells = 8 * kColumns;
  constexpr std::array kBars{"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
  const auto counts = info.at("erase_counts").get<std::vector<std::uint64_t>>();
  std::vector<bool> bad(counts.size());
  for (const Json& list : info.at("bad_blocks")) {
    for (const Json& block : list) bad.at(block.get<std::size_t>()) = true;
  }
  const std::uint64_t most = std::max<std::uint64_t>(Count(info.at("erase_count"), "max"), 1);
  const std::size_t step = DivideUp(counts.size(), kMostCells);
  fmt::print("\nwear, {} to a cell: ▁ none, █ {} cycles, red has a bad block\n",
             step == 1 ? "a block" : fmt::format("{} blocks", step), most);
  for (std::size_t first = 0; first < counts.size(); first += step) {
    std::uint64_t worst = 0;
    bool any_bad = false;
    for (std::size_t block = first; block < std::min(first + step, counts.size()); ++block) {
      any_bad |= bad[block];
      worst = std::max(worst, std::min(counts[block], most));
    }
    if (first / step % kColumns == 0) fmt::print("{:>7} ", first);
    const char* bar = kBars.at(worst * (kBars.size() - 1) / most);
    fmt::print("{}", any_bad ? fmt::format("\x1B[31m{}\x1B[0m", bar) : bar);
    if (first / step % kColumns == kColumns - 1 || first + step >= counts.size()) fmt::print("\n");
  }
}

}  // namespace nandbed::cli
