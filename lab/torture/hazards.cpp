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
  Hazards chosen = list.starts_with('-') ? All() : Hazards();
  while (!list.empty()) {
    const std::string word = Lower(Trim(TakeUntil(list, ',')));
    if (word == "all") {
      chosen = All();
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
  return list.empty() ? "none" : list;
}

}  // namespace nandbed::torture
