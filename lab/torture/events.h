#pragma once

#include <deque>
#include <functional>
#include <string>

#include "config/geometry.h"
#include "core/cells/observer.h"

namespace nandbed::torture {

// The latest things that were done to a disk.
class Events {
 public:
  // If there is a `listener`, it hears of each, and of each program and erase too.
  explicit Events(std::function<void(const std::string&)> listener)
      : listener_(std::move(listener)) {}

  void Add(std::string event);
  void AddDetail(const FlashEvent& event, const Geometry& geometry) const;
  [[nodiscard]] const std::deque<std::string>& latest() const { return latest_; }

 private:
  std::function<void(const std::string&)> listener_;
  std::deque<std::string> latest_;
};

}  // namespace nandbed::torture
