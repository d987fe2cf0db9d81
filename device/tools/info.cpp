#include "device/tools/info.h"

#include <algorithm>
#include <limits>
#include <nlohmann/json.hpp>
#include <numeric>

#include "config/ecc_scheme.h"

namespace nandbed {
namespace {

using Json = nlohmann::ordered_json;

// Over the blocks that are still in use.
Json DescribeWear(const Image& image) {
  std::uint32_t min = std::numeric_limits<std::uint32_t>::max();
  std::uint32_t max = 0;
  double sum = 0;
  double count = 0;
  for (BlockId block; block.value < image.geometry().blocks; ++block) {
    const BlockState& state = image.state(block);
    if (!image.IsUsable(block)) continue;
    min = std::min(min, state.erase_count);
    max = std::max(max, state.erase_count);
    sum += state.erase_count;
    ++count;
  }
  return {{"min", std::min(min, max)}, {"mean", sum / std::max(count, 1.0)}, {"max", max}};
}

Json BlocksThatAre(const Image& image, BlockHealth health) {
  Json blocks = Json::array();
  for (BlockId block; block.value < image.geometry().blocks; ++block) {
    if (image.state(block).health == health) blocks.push_back(block.value);
  }
  return blocks;
}

Json ViolationsByRule(const ImageCounters& counters) {
  Json rules = Json::object();
  for (std::size_t rule = 0; rule < kViolationNames.size(); ++rule) {
    if (counters.violations[rule] == 0) continue;
    rules[std::string(kViolationNames[rule])] = counters.violations[rule];
  }
  return rules;
}

double WriteAmplification(const Image& image) {
  const ImageCounters& counters = image.counters();
  if (counters.host.written_bytes == 0) return 0;
  return static_cast<double>(counters.flash.page_programs) * image.geometry().page_bytes /
         static_cast<double>(counters.host.written_bytes);
}

}  // namespace

Json Describe(const Geometry& geometry) {
  return {{"page_bytes", geometry.page_bytes},
          {"spare_bytes", geometry.spare_bytes},
          {"pages_per_block", geometry.pages_per_block},
          {"blocks", geometry.blocks}};
}

double EnergyJoules(const Profile& profile, const ImageCounters& counters) {
  const ActivityCounters& spent = counters.activity;
  const Power& power = profile.power;
  double charge = 0;  // in microampere seconds
  auto idle = static_cast<double>(counters.flash.time.count());
  for (const auto& [time, current] :
       {std::pair(spent.reading, power.read_ua), std::pair(spent.programming, power.program_ua),
        std::pair(spent.erasing, power.erase_ua),
        std::pair(spent.transferring, power.transfer_ua)}) {
    charge += std::chrono::duration<double>(time).count() * current;
    idle -= static_cast<double>(time.count());
  }
  charge += std::max(idle, 0.0) * 1e-9 * power.standby_ua;
  return charge * power.supply_mv * 1e-9;
}

namespace {

Json DescribeImage(const Image& image, std::uint64_t disk_bytes, const std::string& reason,
                   std::uint64_t unattributed_pages, bool blocks) {
  const ImageCounters& counters = image.counters();
  Json info;
  info["chip"] = image.profile().name;
  info["ftl"] = NameOf(image.spec().ftl);
  info["planes"] = image.spec().planes;
  info["seed"] = image.spec().seed;
  info["state"] = image.state().power_off != 0 ? "off" : reason.empty() ? "ok" : "read-only";
  if (!reason.empty()) info["reason"] = reason;
  info["disk_bytes"] = disk_bytes;
  info["rated_cycles"] = image.profile().reliability.rated_cycles;
  info["geometry"] = Describe(image.geometry());
  info["host"] = {{"read_bytes", counters.host.read_bytes},
                  {"written_bytes", counters.host.written_bytes},
                  {"trimmed_bytes", counters.host.trimmed_bytes},
                  {"flushes", counters.host.flushes}};
  info["flash"] = {{"page_reads", counters.flash.page_reads},
                   {"page_programs", counters.flash.page_programs},
                   {"block_erases", counters.flash.block_erases},
                   {"time_ns", counters.flash.time.count()}};
  info["write_amplification"] = WriteAmplification(image);
  if (const FtlType* ftl = FindFtl(image.spec().ftl); ftl != nullptr && ftl->has_log_blocks) {
    info["merges"] = {{"switch", counters.merges.switches},
                      {"partial", counters.merges.partial},
                      {"full", counters.merges.full}};
  }
  info["erase_count"] = DescribeWear(image);
  info["bad_blocks"] = {{"factory", BlocksThatAre(image, BlockHealth::kFactoryBad)},
                        {"grown", BlocksThatAre(image, BlockHealth::kGrownBad)}};
  info["ecc"] = {{"corrected_bits", counters.ecc.corrected_bits},
                 {"uncorrectable", counters.ecc.uncorrectable}};
  if (const auto scheme = EccScheme::Unpack(image.state().fuses.ecc_scheme))
    info["ecc"]["scheme"] = scheme->name();
  info["unattributed_pages"] = unattributed_pages;
  info["violations"] =
      std::accumulate(counters.violations.begin(), counters.violations.end(), std::uint64_t{0});
  info["violations_by_rule"] = ViolationsByRule(counters);
  info["power_cuts"] = image.state().power_cuts;
  info["energy_joules"] = EnergyJoules(image.profile(), counters);
  for (BlockId block; blocks && block.value < image.geometry().blocks; ++block) {
    info["erase_counts"].push_back(image.state(block).erase_count);
  }
  return info;
}

}  // namespace

Json Describe(Device& device, bool blocks) {
  const std::uint64_t disk_bytes = device.disk_bytes();
  const std::string reason = device.ReadOnlyReason();
  const std::uint64_t unattributed = device.UnattributedPages();
  Json info = device.WithArray([&](Array& array) {
    return DescribeImage(array.image(), disk_bytes, reason, unattributed, blocks);
  });
  if (device.lacks_plugin()) info["disk_bytes"] = nullptr;
  return info;
}

}  // namespace nandbed
