#pragma once

#include <string>

#include "config/choice.h"
#include "config/geometry.h"

namespace nandbed {

enum class DumpLayout {
  kPages,        // each page followed by its spare
  kData,         // no spares
  kSplit,        // all data, then all spares
  kInterleaved,  // each sector followed by its share of the spare, and the last by the rest
};
inline constexpr Choices<DumpLayout, 4> kDumpLayouts{{{{"pages", DumpLayout::kPages},
                                                       {"data", DumpLayout::kData},
                                                       {"split", DumpLayout::kSplit},
                                                       {"interleaved", DumpLayout::kInterleaved}}}};

// How a file holds pages. A *raw page* is the data followed by the spare.
struct Framing {
  [[nodiscard]] bool has_spares() const { return layout != DumpLayout::kData; }
  [[nodiscard]] Geometry geometry() const { return {page_bytes, spare_bytes}; }
  // Of the file, for each page.
  [[nodiscard]] std::uint32_t frame_bytes() const {
    return page_bytes + (has_spares() ? spare_bytes : 0);
  }
  // The last may be incomplete.
  [[nodiscard]] std::uint64_t CountPages(Bytes file) const {
    return DivideUp<std::uint64_t>(file.size(), frame_bytes());
  }
  // The page that holds this byte of the file, if that is data.
  [[nodiscard]] std::uint64_t PageAt(std::uint64_t offset) const {
    return offset / (layout == DumpLayout::kSplit ? page_bytes : frame_bytes());
  }

  // What the file lacks is FFh.
  [[nodiscard]] ByteBuffer RawPage(Bytes file, std::uint64_t page) const;
  // For any layout but split.
  void Frame(Bytes raw_page, MutableBytes frame) const;

  friend bool operator==(const Framing&, const Framing&) = default;

  DumpLayout layout = DumpLayout::kData;
  std::uint32_t page_bytes = kSectorBytes;
  std::uint32_t spare_bytes = 0;
};

// As much of that stretch as there is.
inline Bytes Part(Bytes bytes, std::uint64_t offset, std::uint64_t length = ~std::uint64_t{0}) {
  bytes = bytes.subspan(std::min<std::uint64_t>(offset, bytes.size()));
  return bytes.first(std::min<std::uint64_t>(length, bytes.size()));
}

}  // namespace nandbed
