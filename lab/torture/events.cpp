#include "lab/torture/events.h"

#include <fmt/format.h>

#include <array>

namespace nandbed::torture {

void Events::Add(std::string event) {
  constexpr std::size_t kEventsKept = 16;
  if (listener_) listener_(event);
  if (latest_.size() == kEventsKept) latest_.pop_front();
  latest_.push_back(std::move(event));
}

void Events::AddDetail(const FlashEvent& event, const Geometry& geometry) const {
  if (!listener_ || event.kind == FlashEvent::Kind::kRead) return;
  constexpr std::array kResults{"", ": failed", ": aborted", ": power cut"};
  const char* result = kResults.at(static_cast<std::size_t>(event.result));
  const std::uint32_t block = geometry.BlockOf(event.page).value;
  listener_(event.kind == FlashEvent::Kind::kErase
                ? fmt::format("  erase block {}{}", block, result)
                : fmt::format("  program page {} in block {}{}", event.page.value, block, result));
}

}  // namespace nandbed::torture
