#include "lab/torture/torture.h"

#include <fmt/format.h>

#include <mutex>
#include <thread>

#include "config/catalog.h"
#include "ftl/plane_pairs.h"
#include "lab/torture/isolation.h"

namespace nandbed::torture {
namespace {

void AddTo(Tally& sum, const Tally& more) {
  sum.runs += more.runs;
  sum.requests += more.requests;
  sum.cuts += more.cuts;
  sum.host_crashes += more.host_crashes;
  sum.failures += more.failures;
  if (!more.refusal.empty()) sum.refusal = more.refusal;
}

}  // namespace

std::vector<Target> ChooseTargets(const std::optional<std::string>& chip,
                                  std::optional<FtlKind> ftl) {
  if (ftl == FtlKind::kNone) throw InputError("a chip without an FTL has no disk to torture");
  std::vector<Target> targets;
  for (const Profile& profile : chip ? std::vector{LoadProfile(*chip)} : BuiltInProfiles()) {
    for (const FtlType& type : ftl ? std::span(FindFtl(*ftl), 1) : AllFtls()) {
      if (type.RunsOn(profile))
        targets.push_back({chip && NamesFile(*chip) ? *chip : profile.name, profile, &type});
    }
  }
  if (targets.empty() && ftl)
    throw InputError(fmt::format("the {} FTL needs {}", NameOf(*ftl), FindFtl(*ftl)->chip()));
  return targets;
}

void Narrow(std::vector<Target>& targets, std::uint32_t planes, std::optional<GcPolicy> gc) {
  std::string refusal;
  std::erase_if(targets, [&](const Target& target) {
    try {
      RequireOptionsApply(target.ftl->kind, {.gc = gc, .planes = planes});
      if (planes == 2) (void)AsPlanePairs(target.profile);
      return false;
    } catch (const InputError& error) {
      refusal = error.what();
      return true;
    }
  });
  if (targets.empty()) throw InputError(refusal);
  for (Target& target : targets) {
    target.planes = planes;
    target.gc = gc;
    if (gc == GcPolicy::kHotCold) target.spacious_percent = 80;  // only those have anything to sort
  }
}

std::vector<Tally> Torture(const Campaign& campaign) {
  std::vector<Tally> tallies(campaign.targets.size());
  Tally total;
  std::uint64_t started = 0;
  std::exception_ptr error;
  std::mutex mutex;
  const auto work = [&] {
    std::unique_lock lock(mutex);
    try {
      while (!error && started < campaign.runs && campaign.keep_going(total)) {
        const std::size_t index = started % tallies.size();
        const std::uint64_t seed = campaign.first_seed + started++;
        const Target& target = campaign.targets[index];
        lock.unlock();
        const Outcome outcome =
            target.ftl->built_in() ? RunOne(target, campaign.hazards, seed, {campaign.listener})
                                   : RunIsolated(target, campaign.hazards, seed, campaign.listener);
        lock.lock();
        AddTo(tallies[index], outcome.tally);
        AddTo(total, outcome.tally);
        if (outcome.failure) campaign.on_failure(target, seed, *outcome.failure);
      }
    } catch (const std::exception&) {
      if (!lock.owns_lock()) lock.lock();
      error = std::current_exception();
    }
  };
  std::vector<std::jthread> workers(std::min<std::uint64_t>(campaign.threads, campaign.runs));
  for (std::jthread& worker : workers) worker = std::jthread(work);
  workers.clear();
  if (error) std::rethrow_exception(error);
  return tallies;
}

}  // namespace nandbed::torture
