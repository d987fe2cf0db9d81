#pragma once

#include <deque>
#include <functional>
#include <string>

#include "config/geometry.h"
#include "core/cells/observer.h"

namespace nandbed::torture {

// Either of these may be unset.
struct Listeners {
  std::function<void(const std::string&)> all;  // hears of each program and erase too
  // Hears of each event, and gets an empty one for each operation of the chip.
  std::function<void(std::string_view)> pulse;
};

// The latest things that were done to a disk.
class Events {
 public:
  static constexpr std::size_t kKept = 16;

  explicit Events(Listeners listeners) : listeners_(std::move(listeners)) {}

  void Add(std::string event);
  void AddDetail(const FlashEvent& event, const Geometry& geometry) const;
  [[nodiscard]] const std::deque<std::string>& latest() const { return latest_; }

 private:
  Listeners listeners_;
  std::deque<std::string> latest_;
};

}  // namespace nandbed::torture
