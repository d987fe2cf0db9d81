// The C interface: why something failed.

#include <fmt/format.h>

#include "api/handle.h"
#include "device/tools/diagnosis.h"

namespace nandbed::api {
namespace {

static_assert(static_cast<int>(Condition::kDead) == NANDBED_PAGE_DEAD);
static_assert(static_cast<int>(Look::kWhole) == NANDBED_LOOK_WHOLE);
static_assert(Incident::kNoPage.value == NANDBED_NO_PAGE);

// Into a buffer of zeros.
void CopyText(std::string_view text, std::span<char> buffer) {
  text.copy(buffer.data(), buffer.size() - 1);
}

Diagnosis DiagnoseOn(nandbed_device& handle, PageId page) {
  return handle.WithArray([&](Array& array) { return Diagnose(array, page); });
}

const History& HistoryOf(nandbed_device& handle) {
  return *handle.WithArray([](Array& array) { return &array.image().history(); });
}

}  // namespace

void ExplainUnreadable(nandbed_device& handle, PageId page) {
  const Diagnosis found = DiagnoseOn(handle, page);
  handle.message =
      fmt::format("page {} has more errors than the ECC corrects: {}", page.value,
                  found.healthy() ? "no cause is recorded; it may have been programmed without "
                                    "this ECC, or by a copy-back that brought errors along"
                                  : found.cause);
}

void ExplainUnreadable(nandbed_device& handle, Range range) {
  for (auto at = range.offset / kSectorBytes * kSectorBytes; at < range.end(); at += kSectorBytes) {
    const Location location = handle.device().Locate(at);
    if (location.kind == Location::Kind::kUnknown) return;
    if (location.kind == Location::Kind::kLost) {
      handle.message += fmt::format(": no page can be found that holds offset {}", at);
      return;
    }
    if (location.kind != Location::Kind::kOnFlash) continue;
    const PageId page =
        handle.WithArray([&](Array& array) { return WorsePageOf(array, location); });
    if (const Diagnosis found = DiagnoseOn(handle, page); !found.healthy()) {
      handle.message += fmt::format(": offset {} is in page {}: {}", at, page.value, found.cause);
      return;
    }
  }
  handle.message += fmt::format(
      ": some of the {} bytes at offset {} were lost earlier, and the FTL has kept them so",
      range.length, range.offset);
}

void ExplainFailure(nandbed_device& handle, PageId page) {
  handle.message = handle.WithArray([&](Array& array) {
    const Geometry& geometry = array.profile().geometry;
    const History& history = array.image().history();
    const std::uint64_t count = history.counts[History::kFailures];
    if (count != 0 && !WhyBad(array.image(), geometry.BlockOf(page)).empty()) {
      const Incident& last = history.at(History::kFailures, count - 1);
      if (last.page == page) return Describe(last, geometry);
    }
    return fmt::format(
        "the chip refused to change page {}, in block {}, which is locked or protected", page.value,
        geometry.BlockOf(page).value);
  });
}

void ExplainPowerOff(nandbed_device& handle) {
  if (const std::optional<Incident> cut = LastCut(HistoryOf(handle)))
    handle.message += ": " + Describe(*cut, handle.profile().geometry);
}

void TellViolations(nandbed_device& handle) {
  const History& history = HistoryOf(handle);
  // The callback may call us again, or never return, so each is counted as told before it runs.
  while (handle.on_violation != nullptr &&
         handle.violations_told < history.counts[History::kViolations]) {
    handle.violations_told = std::max(handle.violations_told, history.oldest(History::kViolations));
    const Incident& broken = history.at(History::kViolations, handle.violations_told++);
    handle.on_violation(&handle, nandbed_rule_name(broken.detail), broken.page.value,
                        handle.violation_context);
  }
}

}  // namespace nandbed::api

using namespace nandbed;
using namespace nandbed::api;

nandbed_status nandbed_get_last_cut(nandbed_device* device, nandbed_cut* cut) {
  return OnArray(device, [&](Array& array) {
    Required(cut) = {.page = NANDBED_NO_PAGE};
    const std::optional<Incident> last = LastCut(array.image().history());
    if (!last) return;
    cut->number = last->cuts;
    cut->time_ns = static_cast<std::uint64_t>(last->time.count());
    if (last->kind != Incident::Kind::kIdleCut)
      cut->operation = IsErase(*last) ? NANDBED_OPERATION_ERASE : NANDBED_OPERATION_PROGRAM;
    cut->look = static_cast<nandbed_look>(std::min<int>(last->detail, NANDBED_LOOK_WHOLE));
    cut->page = last->page.value;
    CopyText(Describe(*last, array.profile().geometry), cut->text);
  });
}

nandbed_status nandbed_get_page_state(nandbed_device* device, uint32_t page,
                                      nandbed_page_state* state) {
  return OnArray(device, [&](Array& array) {
    Require(page < array.profile().geometry.pages(), "there is no such page");
    const Diagnosis found = Diagnose(array, PageId(page));
    Required(state) = {found.cut, static_cast<nandbed_condition>(found.condition), found.programs,
                       found.reads_left, found.bit_errors};
    CopyText(found.cause, state->text);
  });
}

void nandbed_on_violation(nandbed_device* device, nandbed_violation_callback callback,
                          void* context) {
  if (device == nullptr) return;
  device->on_violation = callback;
  device->violation_context = context;
  device->violations_told = HistoryOf(*device).counts[History::kViolations];
}
