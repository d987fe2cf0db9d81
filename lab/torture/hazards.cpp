#include "lab/torture/hazards.h"

namespace nandbed::torture {

Hazards Hazards::All() {
  Hazards all;
  all.bits_.set();
  return all;
}

Hazards Hazards::Parse(std::string_view list) {
  list = Trim(list);
  if (list.empty()) throw InputError("the list is empty; give none for no faults");
  const bool only_tear =
      Lower(list).starts_with("tear=") && list.find(',') == std::string_view::npos;
  Hazards chosen = list.starts_with('-') || only_tear ? All() : Hazards();
  while (!list.empty()) {
    const std::string word = Lower(Trim(TakeUntil(list, ',')));
    if (word == "all") {
      chosen.bits_.set();
    } else if (word == "-all") {
      chosen.bits_.reset();
    } else if (word.starts_with("tear=")) {
      chosen.tear_ = kTearModes.Parse(word.substr(word.find('=') + 1));
    } else if (word.starts_with('-')) {
      chosen.Set(kHazards.Parse(word.substr(1)), false);
    } else if (word != "none") {
      chosen.Set(kHazards.Parse(word), true);
    }
  }
  return chosen;
}

std::string Hazards::ToList() const {
  std::string list;
  for (const auto& [name, hazard] : kHazards.entries) {
    if (Has(hazard)) list += (list.empty() ? "" : ",") + std::string(name);
  }
  if (list.empty()) list = "none";
  return tear_ == TearMode::kWeak ? list : list + ",tear=" + std::string(kTearModes.NameOf(tear_));
}

}  // namespace nandbed::torture
