#include "lab/sweep/sweep.h"

#include <atomic>
#include <fstream>
#include <thread>

#include "config/json.h"
#include "device/new_file.h"

namespace nandbed::lab {
namespace {

// Nothing if it was interrupted.
std::optional<Json> RunJob(const Job& job, const std::function<bool()>& keep_going) {
  EndureOptions options = job.endure;
  options.run.keep_going = [&](const auto&) { return keep_going(); };
  File file = File::InMemory(job.settings.dump(-1, ' ', false, Json::error_handler_t::replace));
  Manufacture(file, job.chip);
  Device device(std::move(file), Access::kReadWrite,
                {.cycles_per_erase = AccelerationFor(job.chip.spec, options.run.accelerate)});
  Json results = Endure(device, options);
  if (results["run"]["stopped"] == "interrupted") return std::nullopt;
  results["settings"] = job.settings;
  return results;
}

Json RowOf(const Json& results) {
  Json row = results.at("settings");
  for (const auto& [column, path] : kSweepColumns) {
    const Json::json_pointer pointer(path);
    row[column] = results.contains(pointer) ? results.at(pointer) : Json();
  }
  row["grown_bad_blocks"] = results.at("bad_blocks").at("grown").size();
  row["failed"] = Failed(results);
  row["bytes_per_day"] = results.at("life").value("bytes_per_day", Json());
  std::string warnings;
  for (const Json& warning : results.value("warnings", Json::array()))
    warnings += (warnings.empty() ? "" : ". ") + warning.get<std::string>();
  row["warnings"] = warnings;
  return row;
}

}  // namespace

Sweep::Sweep(const std::filesystem::path& plan, std::filesystem::path folder)
    : jobs_(ReadPlan(plan)), folder_(std::move(folder)) {
  std::error_code error;
  std::filesystem::create_directory(folder_, error);
  if (error) throw InputError(folder_.string() + ": cannot make this folder: " + error.message());
}

std::size_t Sweep::CountDone() const {
  return static_cast<std::size_t>(std::ranges::count_if(
      jobs_, [&](const Job& job) { return std::filesystem::exists(PathOf(job)); }));
}

std::size_t Sweep::SetOutdatedAside() const {
  std::size_t count = 0;
  for (const Job& job : jobs_) {
    const Json results = Json::parse(std::ifstream(PathOf(job)), nullptr, false);
    const Json::json_pointer basis("/life/end/basis");
    if (!results.is_object() || results.contains("warnings") || !results.contains(basis) ||
        results.at(basis) == "measured")
      continue;
    std::filesystem::rename(PathOf(job), PathOf(job).replace_extension(".old"));
    ++count;
  }
  return count;
}

void Sweep::Run(Shard shard, unsigned threads, const std::function<bool()>& keep_going,
                const std::function<void(const Json&)>& finished) const {
  std::mutex mutex;
  std::exception_ptr failure;
  const auto should_go_on = [&] {
    const std::scoped_lock lock(mutex);
    return !failure && keep_going();
  };
  std::atomic<std::size_t> next = shard.index;
  const auto work = [&] {
    try {
      for (std::size_t i = 0; (i = next.fetch_add(shard.count)) < jobs_.size() && should_go_on();) {
        if (std::filesystem::exists(PathOf(jobs_[i]))) continue;
        const std::optional<Json> results = RunJob(jobs_[i], should_go_on);
        if (!results) continue;
        SaveText(PathOf(jobs_[i]), ToText(*results, false));
        const std::scoped_lock lock(mutex);
        finished(RowOf(*results));
      }
    } catch (const std::exception&) {
      const std::scoped_lock lock(mutex);
      failure = std::current_exception();
    }
  };
  std::vector<std::jthread> workers(std::min<std::size_t>(threads, jobs_.size()));
  for (std::jthread& worker : workers) worker = std::jthread(work);
  workers.clear();
  if (failure) std::rethrow_exception(failure);
}

Json Sweep::Merge() const {
  Json rows = Json::array();
  for (const Job& job : jobs_) {
    try {
      rows.push_back(RowOf(Json::parse(std::ifstream(PathOf(job)))));
    } catch (const Json::exception&) {
      throw InputError(PathOf(job).string() + ": damaged; delete it, and that run is done again");
    }
  }
  return rows;
}

}  // namespace nandbed::lab
