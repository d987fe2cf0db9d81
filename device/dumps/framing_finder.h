#pragma once

#include <optional>

#include "config/ecc_scheme.h"
#include "device/dumps/framing.h"

namespace nandbed {

// What the user has said.
struct FramingHints {
  std::optional<DumpLayout> layout;
  std::optional<Geometry> geometry;
};

// The framings under which most of the file's checksums hold: those of an ECC, or else those of UBI
// or JFFS2. None if it has no checksums.
std::vector<Framing> FindFramings(Bytes file, const FramingHints& hints);

// Some raw pages that are not erased, from all over the file.
std::vector<ByteBuffer> SamplePages(Bytes file, const Framing& framing);

}  // namespace nandbed
