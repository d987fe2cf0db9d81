#pragma once

#include <string_view>

#include "config/profile.h"

// Parts of which only the sizes are known. These throw InputError.
namespace nandbed {

struct Shape {
  Geometry geometry;
  std::uint32_t subpage_bytes = 0;  // the page's if there are no sub-pages; 0 for the usual size
  ByteBuffer id;                    // empty if any will do
  std::uint32_t ecc_bits = 4;       // at most
};

// "page=4096,spare=224,block=256K,subpage=512,size=1G", or the first three or four values alone.
Shape ParseGeometry(std::string_view text);

// The built-in part of the same family lends it everything else.
Profile MakeProfile(const Shape& shape);

}  // namespace nandbed
