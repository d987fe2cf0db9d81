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

// What a recovery would make of the sector, tried on a private copy since it takes reads.
std::pair<Location, bool> TryOnACopy(const Image& image, std::uint64_t offset) {
  const FtlType* type = RequireKnownFtl(image);
  if (type == nullptr)
    throw InputError(image.file().name() + ": has no disk: it was created with --ftl none");
  Image copy(image.file(), false);
  Array array(copy);
  Board board(array);
  const std::unique_ptr<Ftl> ftl = board.Mount(*type, {.writable = false});
  if (offset >= ftl->disk_bytes())
    throw InputError(
        fmt::format("there is no offset {}; the disk has {} bytes", offset, ftl->disk_bytes()));
  ByteBuffer byte(1);
  return {ftl->Locate(offset), ftl->Read(offset, byte) == IoStatus::kOk};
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
    result.update({{"erase_count", state.erase_count},
                   {"reads", state.reads},
                   {"pages", pages},
                   {"events", EventsWhere(array.image(), here)}});
    return result;
  });
}

Json ExplainOffset(Device& device, std::uint64_t offset) {
  using enum Location::Kind;
  const Location running = device.Locate(offset);
  return device.WithArray([&](Array& array) {
    const auto [recovered, readable] = TryOnACopy(array.image(), offset);
    const Location location = running.kind != kUnknown ? running : recovered;
    const auto result = [&](std::string_view state, std::string_view cause) {
      return Json{{"offset", offset}, {"state", state}, {"cause", cause}};
    };
    switch (location.kind) {
      case kUnmapped:
        return result(
            "unmapped",
            "reads as zeros: it was trimmed, or no write to it has reached the flash whole");
      case kInMemory:
        return result("cached", "was written since the last flush, and is not yet on flash");
      case kLost:
        return result("lost",
                      "gives an error: it was written, but no page can be found that holds it");
      case kOnFlash:
        break;
      default:
        return result("unknown", "is in a place that this FTL does not tell");
    }
    const bool healthy = Diagnose(array, location.page).healthy();
    const bool fails = location == recovered ? !readable : !healthy;
    Json answer = !fails    ? result("stored", "can be read")
                  : healthy ? result("lost",
                                     "gives an error: its data was lost earlier, and the FTL has "
                                     "recorded that in this page")
                            : result("unreadable", "gives an error");
    answer["flash"] = PageAndEvents(array, location.page);
    return answer;
  });
}

}  // namespace nandbed
