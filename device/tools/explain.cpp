#include "device/tools/explain.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "device/tools/diagnosis.h"

namespace nandbed {
namespace {

using Json = nlohmann::ordered_json;

std::uint32_t RequireBelow(std::uint64_t number, std::uint32_t limit, std::string_view what) {
  if (number >= limit)
    throw InputError(fmt::format("there is no {} {}; the last is {}", what, number, limit - 1));
  return static_cast<std::uint32_t>(number);
}

Json EventOf(const Incident& incident, const Geometry& geometry) {
  Json event{{"time_ns", incident.time.count()}, {"event", NameOf(incident.kind)}};
  if (incident.is_cut()) event["cut"] = incident.cuts;
  if (incident.page.value < geometry.pages()) {
    event["block"] = geometry.BlockOf(incident.page).value;
    if (!IsErase(incident)) event["page"] = incident.page.value;
  }
  if (incident.is_cut() && incident.kind != Incident::Kind::kIdleCut) {
    event["tear"] = kTearModes.NameOf(incident.tear);
    event["look"] = NameOf(static_cast<Look>(incident.detail));
  }
  if (incident.kind == Incident::Kind::kViolation && incident.detail < kViolationNames.size())
    event["rule"] = kViolationNames[incident.detail];
  event["text"] = Describe(incident, geometry);
  return event;
}

template <typename Filter>
Json EventsWhere(const Image& image, Filter wanted) {
  Json events = Json::array();
  for (const Incident& incident : ListIncidents(image.history())) {
    if (wanted(incident)) events.push_back(EventOf(incident, image.geometry()));
  }
  return events;
}

Json StateOf(Array& array, PageId page) {
  const Diagnosis found = Diagnose(array, page);
  Json state{{"page", page.value},
             {"block", array.profile().geometry.BlockOf(page).value},
             {"state", NameOf(found.condition)},
             {"cause", found.cause},
             {"programs", found.programs},
             {"bit_errors", found.bit_errors}};
  if (found.cut != 0) state["cut"] = found.cut;
  if (found.condition == Condition::kWeak) state["reads_left"] = found.reads_left;
  return state;
}

Json PageAndEvents(Array& array, PageId page) {
  const Geometry& geometry = array.profile().geometry;
  Json state = StateOf(array, page);
  if (const std::string bad = WhyBad(array.image(), geometry.BlockOf(page)); !bad.empty())
    state["bad"] = bad;
  state["events"] = EventsWhere(array.image(), [&](const Incident& incident) {
    return IsErase(incident) ? geometry.BlockOf(incident.page) == geometry.BlockOf(page)
                             : incident.page == page;
  });
  return state;
}

// What a recovery and then a read make of a sector.
struct Trial {
  Location location;
  bool readable = false;
  bool past_the_ecc = false;  // or else an error is one that the FTL has recorded
  bool unchecked = false;     // by any checksum
  Diagnosis page;             // afterwards
};

// On a private copy, since it takes reads. A disk that is `running` needs no recovery.
Trial TryOnACopy(const Image& image, std::uint64_t offset, bool running) {
  const FtlType* type = RequireKnownFtl(image);
  if (type == nullptr)
    throw InputError(image.file().name() + ": has no disk: it was created with --ftl none");
  Image copy(image.file(), false);
  Array array(copy);
  for (Fault& fault : array.faults().all()) {
    if (running && fault.kind == FaultKind::kGravePage && fault.amount != 0)
      fault.amount = ~std::uint64_t{0};
  }
  Board board(array);
  const std::unique_ptr<Ftl> ftl = board.Mount(*type, {.writable = false});
  if (offset >= ftl->disk_bytes())
    throw InputError(
        fmt::format("there is no offset {}; the disk has {} bytes", offset, ftl->disk_bytes()));
  ByteBuffer byte(1);
  const std::uint64_t failures = copy.counters().ecc.uncorrectable;
  Trial trial{ftl->Locate(offset), ftl->Read(offset, byte) == IoStatus::kOk};
  trial.past_the_ecc = copy.counters().ecc.uncorrectable != failures;
  trial.unchecked = !type->limits.checksums;
  if (trial.location.kind == Location::Kind::kOnFlash)
    trial.page = Diagnose(array, WorsePageOf(array, trial.location));
  return trial;
}

using Verdict = std::pair<std::string_view, std::string>;

Verdict JudgeStored(const Trial& trial, Location location, const Diagnosis& page) {
  if (trial.location !=
      location) {  // a recovery would choose another page, so the trial is no guide
    if (page.healthy()) return {"stored", "is in a sound page"};
    if (page.condition == Condition::kDead) return {"unreadable", "gives an error"};
    return {"doubtful", "is in a damaged page, and may give an error"};
  }
  if (trial.readable && trial.unchecked && page.condition > Condition::kWeak)
    return {"doubtful",
            "gives no error, but may be wrong: its page is damaged, and this FTL has no checksum"};
  if (trial.readable) return {"stored", "can be read"};
  if (!page.healthy()) return {"unreadable", "gives an error"};
  if (!trial.page.healthy())
    return {"unreadable",
            "gives an error after a recovery, whose reads leave its page so: " + trial.page.cause};
  if (trial.past_the_ecc)
    return {"unreadable", "gives an error, for a cause that the image has not recorded"};
  return {"lost",
          "gives an error: its data was lost earlier, and the FTL has recorded that in this page"};
}

Verdict Judge(Array& array, const Trial& trial, Location location) {
  switch (location.kind) {
    case Location::Kind::kUnmapped:
      return {"unmapped", "reads as zeros: it was trimmed, or the FTL finds no whole write to it"};
    case Location::Kind::kInMemory:
      return {"cached", "was written since the last flush, and is not yet on flash"};
    case Location::Kind::kLost:
      return {"lost", "gives an error: it was written, but no page can be found that holds it"};
    case Location::Kind::kOnFlash:
      return JudgeStored(trial, location, Diagnose(array, WorsePageOf(array, location)));
    default:
      if (!trial.readable) return {"unreadable", "gives an error; this FTL does not tell its page"};
      return {"unknown", "can be read; this FTL does not tell its page"};
  }
}

}  // namespace

Json ExplainHistory(Device& device) {
  return device.WithArray([](Array& array) {
    const Image& image = array.image();
    return Json{{"power_cuts", image.state().power_cuts},
                {"failed_operations", image.history().counts[History::kFailures]},
                {"violations", array.violations()},
                {"events", EventsWhere(image, [](const Incident&) { return true; })}};
  });
}

Json ExplainPage(Device& device, std::uint64_t page) {
  const PageId id(RequireBelow(page, device.profile().geometry.pages(), "page"));
  return device.WithArray([&](Array& array) { return PageAndEvents(array, id); });
}

Json ExplainBlock(Device& device, std::uint64_t block) {
  const Geometry& geometry = device.profile().geometry;
  const BlockId id(RequireBelow(block, geometry.blocks, "block"));
  return device.WithArray([&](Array& array) {
    const BlockState& state = array.image().state(id);
    const std::string bad = WhyBad(array.image(), id);
    Json pages = Json::array();
    for (PageId page = geometry.FirstPage(id); page < geometry.FirstPage(id + 1); ++page)
      pages.push_back(StateOf(array, page));
    const auto here = [&](const Incident& incident) {
      return geometry.BlockOf(incident.page) == id;
    };
    Json result{{"block", block}, {"state", bad.empty() ? "good" : "bad"}};
    if (!bad.empty()) result["cause"] = bad;
    result.update({{"marked", HasBadMark(array.image(), id)},
                   {"erase_count", state.erase_count},
                   {"reads", state.reads},
                   {"pages", pages},
                   {"events", EventsWhere(array.image(), here)}});
    return result;
  });
}

Json ExplainOffset(Device& device, std::uint64_t offset) {
  const Location own = device.Locate(offset);
  const bool running = own.kind != Location::Kind::kUnknown;
  return device.WithArray([&](Array& array) {
    const Trial trial = TryOnACopy(array.image(), offset, running);
    const Location location = running ? own : trial.location;
    const auto [state, cause] = Judge(array, trial, location);
    Json answer{{"offset", offset},
                {"state", state},
                {"cause", cause},
                {"power", array.image().state().power_off != 0 ? "off" : "on"}};
    if (location.kind == Location::Kind::kOnFlash)
      answer["flash"] = PageAndEvents(array, WorsePageOf(array, location));
    return answer;
  });
}

}  // namespace nandbed
