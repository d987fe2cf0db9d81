#include "lab/torture/events.h"

#include <fmt/format.h>

#include <array>

namespace nandbed::torture {

void Events::Add(std::string event) {
  if (listeners_.pulse) listeners_.pulse(event);
  if (listeners_.all) listeners_.all(event);
  if (latest_.size() == kKept) latest_.pop_front();
  latest_.push_back(std::move(event));
}

void Events::AddDetail(const FlashEvent& event, const Geometry& geometry) const {
  if (listeners_.pulse) listeners_.pulse({});
  if (!listeners_.all || event.kind == FlashEvent::Kind::kRead) return;
  constexpr std::array kResults{"", ": failed", ": aborted", ": power cut"};
  const char* result = kResults.at(static_cast<std::size_t>(event.result));
  const std::uint32_t block = geometry.BlockOf(event.page).value;
  listeners_.all(
      event.kind == FlashEvent::Kind::kErase
          ? fmt::format("  erase block {}{}", block, result)
          : fmt::format("  program page {} in block {}{}", event.page.value, block, result));
}

}  // namespace nandbed::torture
