#include "device/tools/diagnosis.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace nandbed {
namespace {

// A damaged image may hold any number.
template <typename Number, std::size_t Count>
std::string_view Pick(const std::array<std::string_view, Count>& words, Number number) {
  const auto index = static_cast<std::size_t>(number);
  return index < Count ? words[index] : "unknown";
}

std::string Ordinal(std::uint32_t read) {
  return fmt::format("{}{}", read, read == 2 ? "nd" : read == 3 ? "rd" : "th");
}

std::string_view Phrase(FailureCause cause) {
  return Pick(
      std::to_array<std::string_view>({"went bad in use", "has been bad from the factory",
                                       "went bad through an injected fault", "is worn out"}),
      cause);
}

std::string Phrase(Look look, bool erase) {
  if (look == Look::kPartial) return erase ? "left part erased" : "left part programmed";
  return look == Look::kWhole ? "looked whole" : "looked untouched";
}

std::string NamePage(PageId page, const Geometry& geometry) {
  if (page.value < geometry.pages()) return fmt::format("page {}", page.value);
  return fmt::format("OTP page {}", geometry.IndexInBlock(page));
}

class Examiner {
 public:
  Examiner(Array& array, PageId page)
      : array_(array),
        geometry_(array.profile().geometry),
        page_(page),
        state_(array.image().state(page)),
        scars_(state_.scars) {}

  Diagnosis Run() {
    found_.programs = state_.programs;
    found_.bit_errors = array_.wear().ErrorsDue(page_);
    if (state_.stored != 0) found_.condition = Condition::kProgrammed;
    NoteInterruption();
    if (scars_.overprogrammed) NoteOverprogram();
    NoteWeakness();
    if (scars_.flipped) Add(Condition::kFlipped, "has had bits flipped by `flip`");
    NoteAgeing();
    NoteGrave();
    if (clauses_.empty()) clauses_.emplace_back(NameOf(found_.condition));
    found_.cause = fmt::format("{}", fmt::join(clauses_, ", "));
    return found_;
  }

 private:
  void Add(Condition condition, std::string clause) {
    found_.condition = condition;
    clauses_.push_back(std::move(clause));
  }

  // The scar stays until the next erase, so the latest tear of this place is the one.
  std::string NameCut(Incident::Kind kind, PageId page) {
    const History& history = array_.image().history();
    for (auto n = history.counts[History::kCuts]; n > history.oldest(History::kCuts); --n) {
      const Incident& cut = history.at(History::kCuts, n - 1);
      if (cut.kind != kind || cut.page != page || cut.tear == TearMode::kClean ||
          cut.detail != static_cast<std::uint8_t>(scars_.look))
        continue;
      found_.cut = cut.cuts;
      return fmt::format("cut {}", cut.cuts);
    }
    return "an earlier cut";
  }

  void NoteInterruption() {
    using enum Scars::Interruption;
    const BlockId block = geometry_.BlockOf(page_);
    switch (scars_.interruption) {
      case kTornProgram:
        Add(Condition::kTorn,
            fmt::format("torn by {}, {}", NameCut(Incident::Kind::kTornProgram, page_),
                        Phrase(scars_.look, false)));
        break;
      case kTornErase:
        Add(Condition::kTorn,
            fmt::format("its block's erase was torn by {}, {}",
                        NameCut(Incident::Kind::kTornErase, geometry_.FirstPage(block)),
                        Phrase(scars_.look, true)));
        break;
      case kAbortedProgram:
        Add(Condition::kAborted, "its program was stopped by a reset or write protection");
        break;
      case kAbortedErase:
        Add(Condition::kAborted,
            "its block's erase was stopped by a reset, a suspend or write protection");
        break;
      case kFailedProgram:
        Add(Condition::kFailed, "its program failed, since " + WhyBad(array_.image(), block));
        break;
      default:
        return;
    }
    if (scars_.programmed_since) clauses_.emplace_back("was then programmed with no erase between");
  }

  void NoteOverprogram() {
    const bool allowed =
        state_.programs <= array_.profile().rules.programs_per_page &&
        (array_.profile().rules.programs_per_sector != 1 || state_.parts_twice == 0);
    Add(Condition::kOverprogrammed,
        fmt::format("programmed {} with different data, which {} no ECC survives",
                    state_.programs == 2 ? "twice" : fmt::format("{} times", state_.programs),
                    allowed ? "the chip allows but" : "breaks the chip's rules and which"));
  }

  void NoteWeakness() {
    const bool late = array_.wear().HasOutlastedItsDay(state_);
    // An image from before there were scars has only the count.
    if (state_.weak_reads != 0 && clauses_.empty()) clauses_.emplace_back("torn by an earlier cut");
    if (scars_.gave_way == Scars::GaveWay::kAfterADay ||
        (late && scars_.gave_way == Scars::GaveWay::kNo)) {
      Add(Condition::kGaveWay, "gave way after a day");
    } else if (scars_.gave_way != Scars::GaveWay::kNo) {
      Add(Condition::kGaveWay, scars_.fatal_read == 0 ? "gave way"
                                                      : fmt::format("gave way at its {} read",
                                                                    Ordinal(scars_.fatal_read)));
    } else if (state_.weak_reads != 0) {
      found_.reads_left = state_.weak_reads - 1U;
      const bool visible = scars_.look == Look::kPartial && state_.stored != 0;
      Add(visible ? found_.condition : Condition::kWeak,
          fmt::format("is weak: {} gives way after {} more read{}, or after a day",
                      state_.stored != 0 ? "it" : "whatever is programmed into it",
                      found_.reads_left, found_.reads_left == 1 ? "" : "s"));
    }
  }

  void NoteAgeing() {
    if (found_.bit_errors == 0 || found_.condition == Condition::kGaveWay) return;
    const std::uint32_t strength = array_.profile().reliability.ecc_bits;
    if (clauses_.empty()) clauses_.emplace_back("programmed");
    Add(found_.bit_errors > strength ? Condition::kDecayed : found_.condition,
        fmt::format("has up to {} bit error{} in a sector from wear, time and reads, where the ECC "
                    "corrects {}",
                    found_.bit_errors, found_.bit_errors == 1 ? "" : "s", strength));
  }

  void NoteGrave() {
    for (const Fault& fault : array_.faults().all()) {
      if (fault.kind == FaultKind::kGravePage && fault.place == page_.value && fault.amount == 0)
        Add(Condition::kDead, "reads as random data, through the fault " + ToWord(fault));
    }
  }

  Array& array_;
  const Geometry& geometry_;
  PageId page_;
  const PageState& state_;
  Scars scars_;
  Diagnosis found_;
  std::vector<std::string> clauses_;
};

std::string DescribeCut(const Incident& cut, const std::string& operation) {
  const auto look = static_cast<Look>(cut.detail);
  if (cut.tear == TearMode::kClean) {
    return fmt::format(
        "cut {} fell on {}, which {}", cut.cuts, operation,
        Pick(std::to_array<std::string_view>({"did not begin", "ended as a failure", "finished"}),
             look));
  }
  return fmt::format("cut {} tore {}: {}{}", cut.cuts, operation, Phrase(look, IsErase(cut)),
                     cut.tear == TearMode::kWeak ? ", and weak" : "");
}

}  // namespace

std::string_view NameOf(Condition condition) {
  return Pick(std::to_array<std::string_view>({"erased", "programmed", "weak", "gave-way", "torn",
                                               "aborted", "failed", "overprogrammed", "flipped",
                                               "decayed", "dead"}),
              condition);
}

std::string_view NameOf(Look look) {
  return Pick(std::to_array<std::string_view>({"untouched", "partial", "whole"}), look);
}

std::string_view NameOf(Incident::Kind kind) {
  return Pick(
      std::to_array<std::string_view>({"cut", "cut", "cut", "failed", "failed", "aborted",
                                       "aborted", "violation", "overprogrammed", "gave-way"}),
      kind);
}

Diagnosis Diagnose(Array& array, PageId page) { return Examiner(array, page).Run(); }

PageId WorsePageOf(Array& array, const Location& location) {
  if (!location.twin) return location.page;
  const Diagnosis twin = Diagnose(array, *location.twin);
  const bool worse = !twin.healthy() && twin.condition > Diagnose(array, location.page).condition;
  return worse ? *location.twin : location.page;
}

std::string WhyBad(const Image& image, BlockId block) {
  const BlockState& state = image.state(block);
  if (state.health == BlockHealth::kGood) return {};
  return fmt::format("block {} {}", block.value, Phrase(state.failure_cause()));
}

bool HasBadMark(const Image& image, BlockId block) {
  const BadMark& rule = image.profile().bad_mark;
  return std::ranges::any_of(rule.pages, [&](std::uint32_t index) {
    const PageId page = image.geometry().FirstPage(block) + index;
    return image.state(page).stored != 0 &&
           std::ranges::any_of(rule.columns, [&](std::uint32_t column) {
             return column >= image.geometry().page_bytes && rule.IsMark(image.cells(page)[column]);
           });
  });
}

std::vector<Incident> ListIncidents(const History& history) {
  std::vector<Incident> all;
  for (const auto sort :
       {History::kCuts, History::kFailures, History::kViolations, History::kSpoiledPages}) {
    for (auto n = history.oldest(sort); n < history.counts[sort]; ++n)
      all.push_back(history.at(sort, n));
  }
  std::ranges::sort(all, {}, [](const Incident& one) { return std::pair(one.time, one.serial); });
  return all;
}

std::optional<Incident> LastCut(const History& history) {
  const std::uint64_t count = history.counts[History::kCuts];
  return count != 0 ? std::optional(history.at(History::kCuts, count - 1)) : std::nullopt;
}

bool IsErase(const Incident& incident) {
  using enum Incident::Kind;
  return incident.kind == kTornErase || incident.kind == kFailedErase ||
         incident.kind == kAbortedErase;
}

std::string Describe(const Incident& incident, const Geometry& geometry) {
  using enum Incident::Kind;
  const std::string page = NamePage(incident.page, geometry);
  const std::uint32_t block = geometry.BlockOf(incident.page).value;
  const std::string operation =
      IsErase(incident) ? fmt::format("the erase of block {}", block) : "the program of " + page;
  switch (incident.kind) {
    case kIdleCut:
      return fmt::format("cut {} fell between operations", incident.cuts);
    case kTornProgram:
    case kTornErase:
      return DescribeCut(incident, operation);
    case kFailedProgram:
    case kFailedErase:
      return fmt::format("{} failed: block {} {}", operation, block,
                         Phrase(static_cast<FailureCause>(incident.detail)));
    case kAbortedProgram:
    case kAbortedErase:
      return operation + " was stopped by a reset, a suspend or write protection";
    case kViolation:
      return fmt::format("violation of {}, {}", Pick(kViolationNames, incident.detail),
                         incident.page == Incident::kNoPage ? "at no page" : "at " + page);
    case kOverprogram:
      return page + " was programmed again, with different data";
    case kGaveWay:
      if (incident.detail == 0) return fmt::format("weak {} was found to have given way", page);
      return fmt::format("weak {} gave way at its {} read", page, Ordinal(incident.detail));
  }
  return "unknown";
}

}  // namespace nandbed
