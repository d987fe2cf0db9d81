#include "lab/sweep/plan.h"

#include <fmt/format.h>

#include <set>

#include "config/catalog.h"
#include "config/toml_section.h"
#include "device/ftl_plugin.h"
#include "ftl/plane_pairs.h"

namespace nandbed::lab {
namespace {

constexpr std::size_t kMaxPlanBytes = std::size_t{256} * 1024;
constexpr std::size_t kMaxJobs = 100'000;

// The key's values, or a single empty one if the plan does not give it.
template <typename Parser>
auto Axis(const TomlSection& root, std::string_view key, Parser parse) {
  std::vector<std::optional<decltype(parse(std::string()))>> values;
  if (!root.Has(key)) return decltype(values){std::nullopt};
  for (const std::string& text : root.Texts(key))
    values.emplace_back(root.Blaming(key, [&] { return parse(text); }));
  if (values.empty()) root.Refuse(key, "is empty");
  return values;
}

template <typename Parser>
auto Single(const TomlSection& root, std::string_view key, Parser parse) {
  const auto values = Axis(root, key, parse);
  if (values.size() != 1) root.Refuse(key, "takes one value, not a list");
  return values.front();
}

// Each of `jobs` with each of `values`.
template <typename Values, typename Setter>
void Cross(std::vector<Job>& jobs, const Values& values, const TomlSection& root,
           std::string_view key, Setter set) {
  if (jobs.size() * values.size() > kMaxJobs)
    root.Refuse(key, fmt::format("makes more than {} runs", kMaxJobs));
  std::vector<Job> crossed;
  for (const Job& job : jobs) {
    for (const auto& value : values) {
      crossed.push_back(job);
      if (value) set(crossed.back(), *value);
    }
  }
  jobs = std::move(crossed);
}

EndureOptions ReadCommon(const TomlSection& root) {
  EndureOptions options;
  options.io_bytes = Single(root, "io_size", ParseSize);
  options.fill = Single(root, "fill", ParsePercent).value_or(options.fill);
  options.run.write_bytes = Single(root, "writes", ParseSize);
  options.run.bytes_per_day = Single(root, "per_day", ParsePositiveSize);
  options.run.accelerate = Single(root, "accelerate", ParseAccelerationOrAuto).value_or(1);
  return options;
}

template <typename T>
Json OrNull(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

void Name(Job& job, const FtlType& ftl) {
  const Profile& profile = job.chip.spec.profile;
  const FormatOptions& format = job.chip.format;
  const EndureOptions& endure = job.endure;
  job.settings = {
      {"chip", profile.name},
      {"ftl", ftl.name},
      {"policy",
       ftl.has_gc_policy ? Json(kGcPolicies.NameOf(format.gc.value_or(kDefaultGcPolicy))) : Json()},
      {"spare_percent",
       format.spare ? Json(100.0 * format.spare->parts_per_million / Percent::kWhole) : Json()},
      {"workload", endure.workload.name},
      {"seed", job.chip.spec.seed}};
  Json all{job.settings,
           profile.toml,
           profile.geometry.blocks,
           profile.reliability.rated_cycles,
           OrNull(endure.io_bytes),
           endure.fill.parts_per_million,
           OrNull(endure.run.write_bytes),
           endure.run.bytes_per_day ? Json(static_cast<std::uint64_t>(*endure.run.bytes_per_day))
                                    : Json(),
           endure.run.accelerate,
           NANDBED_VERSION};
  if (format.log_blocks) all.push_back(*format.log_blocks);
  if (format.planes != 1) all.push_back("two planes");
  if (ftl.plugin != nullptr) all.push_back(ftl.plugin->Fingerprint());
  std::uint64_t hash = 0;
  for (const std::uint8_t byte : Json::to_msgpack(all)) hash = Mix(hash + byte + 1);
  job.name = fmt::format("{:016x}", hash);
}

// Without those whose FTL does not run on their chip, or that differ only in options that it lacks.
std::vector<Job> SensibleJobs(std::vector<Job> jobs, const TomlSection& root) {
  std::vector<Job> kept;
  std::set<std::string> names;
  std::string misfit;
  for (Job& job : jobs) {
    const Profile& profile = job.chip.spec.profile;
    const FtlType* ftl = FindFtl(job.chip.spec.ftl);
    if (ftl == nullptr) root.Refuse("ftls", "a run needs an FTL");
    if (!ftl->RunsOn(profile)) {
      misfit = fmt::format("{} needs {}, and the plan has none", ftl->name, ftl->chip());
      continue;
    }
    if (!ftl->has_gc_policy) job.chip.format.gc.reset();
    if (!ftl->has_log_blocks) job.chip.format.log_blocks.reset();
    if (job.chip.format.planes == 2) {
      if (!ftl->takes_planes) root.Refuse("planes", fmt::format("{} works one plane", ftl->name));
      root.Blaming("planes", [&] { (void)AsPlanePairs(profile); });
    }
    if (ftl->takes_options()) {
      root.Blaming(job.chip.format.spare ? "spares" : "blocks",
                   [&] { ftl->check_options(profile, job.chip.format); });
    } else {
      job.chip.format = {};
    }
    Name(job, *ftl);
    if (names.insert(job.name).second) kept.push_back(std::move(job));
  }
  if (kept.empty()) root.Refuse("ftls", misfit);
  return kept;
}

}  // namespace

std::vector<Job> ReadPlan(const std::filesystem::path& path) {
  const toml::table table = ParseToml(ReadTextFile(path, kMaxPlanBytes), path.string());
  const TomlSection root(
      table, {"chips", "ftls", "policies", "spares", "workloads", "seeds", "blocks", "endurance",
              "io_size", "fill", "writes", "per_day", "accelerate", "log_blocks", "planes"});
  if (table.empty()) throw InputError(path.string() + ": the plan is empty");
  const auto blocks = Single(root, "blocks", ParseNumber<std::uint32_t>);
  const auto endurance = Single(root, "endurance", ParseNumber<std::uint32_t>);
  const auto order = [&](const std::string& chip) {
    return OptionsForPart(NamesFile(chip) ? (path.parent_path() / chip).string() : chip, blocks,
                          endurance, FtlOrPlugin({}));
  };
  std::vector<Job> jobs{{.endure = ReadCommon(root)}};
  if (!root.Has("chips"))
    jobs.front().chip = root.Blaming(blocks ? "blocks" : "endurance",
                                     [&] { return order(std::string(kDefaultChip)); });
  Cross(jobs, Axis(root, "chips", order), root, "chips",
        [](Job& job, const auto& chip) { job.chip = chip; });
  Cross(jobs, Axis(root, "ftls", ParseFtl), root, "ftls",
        [](Job& job, auto ftl) { job.chip.spec.ftl = ftl; });
  Cross(jobs, Axis(root, "policies", ParserOf(kGcPolicies)), root, "policies",
        [](Job& job, auto gc) { job.chip.format.gc = gc; });
  Cross(jobs, Axis(root, "spares", ParsePercent), root, "spares",
        [](Job& job, auto spare) { job.chip.format.spare = spare; });
  Cross(jobs, Axis(root, "workloads", ParseWorkload), root, "workloads",
        [](Job& job, const auto& workload) { job.endure.workload = workload; });
  Cross(jobs, Axis(root, "seeds", ParseNumber<std::uint64_t>), root, "seeds",
        [](Job& job, auto seed) { job.chip.spec.seed = seed; });
  const auto log_blocks = Single(root, "log_blocks", ParseNumber<std::uint32_t>);
  const auto planes = Single(root, "planes", ParsePlanes);
  for (Job& job : jobs) {
    job.chip.format.log_blocks = log_blocks;
    job.chip.format.planes = planes.value_or(1);
  }

  return SensibleJobs(std::move(jobs), root);
}

}  // namespace nandbed::lab
