#pragma once

#include <vector>

#include "core/cells/array.h"

namespace nandbed::large_page {

// Which runs of a page's bytes the host has loaded for a program. Some parts have rules for them.
class LoadedRuns {
 public:
  explicit LoadedRuns(Array& array) : array_(array), geometry_(array.profile().geometry) {}

  [[nodiscard]] bool empty() const { return runs_.empty(); }
  [[nodiscard]] std::size_t first_column() const { return runs_.front().start; }

  void Clear() { runs_.clear(); }
  void OnColumnMoved() { column_moved_ = true; }
  void Add(std::size_t start, std::size_t end);

  // Records each rule of chunked input that the runs break.
  void CheckChunks() const;

 private:
  struct Run {
    std::size_t start;
    std::size_t end;
  };

  Array& array_;
  const Geometry& geometry_;
  std::vector<Run> runs_;
  bool column_moved_ = false;
};

}  // namespace nandbed::large_page
