#pragma once

#include "ftl/page/page_map.h"

namespace nandbed::page_ftl {

// Keeps pages apart by how often they are written, with a stream for each heat. A page goes up by
// one when the host writes it, and down by one when it is collected. It has its block's heat.
class HeatSorter {
 public:
  HeatSorter(PageMap& map, const Geometry& geometry) : map_(map), geometry_(geometry) {}

  // With two heats, the host's pages and the moved ones are all that is told apart. A heat between
  // those gets a new block only while `least_free` are free.
  void Use(Heat heats, std::size_t least_free);

  [[nodiscard]] Stream ForWrite(LogicalPage page);
  [[nodiscard]] Stream ForPagesOf(BlockId victim) const;

 private:
  [[nodiscard]] Heat HeatOf(BlockId block) const;
  [[nodiscard]] Stream StreamOf(int heat) const;
  // `wanted`, if it has a block or may take one.
  [[nodiscard]] Stream OrElse(Stream wanted, Stream other) const;

  PageMap& map_;
  Geometry geometry_;
  Heat heats_ = 2;
  std::size_t least_free_ = 0;
  LogicalPage next_in_run_ = kSeal;
  Stream run_stream_ = Stream::kHost;
};

}  // namespace nandbed::page_ftl
