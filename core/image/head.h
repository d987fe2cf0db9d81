#pragma once

#include <string_view>

#include "core/image/image_format.h"
#include "os/file.h"

namespace nandbed {

// What an image was created as.
struct ImageSpec {
  Profile profile;
  std::uint64_t seed = 1;
  FtlKind ftl = FtlKind::kNone;
  std::uint32_t planes = 1;  // that the FTL's driver works at once
};

// The start of an image's file.
struct ImageHead {
  ImageSpec spec;
  std::uint32_t version = kImageVersion;
  bool upgraded = false;  // or, for format 1, about to be
};

// Throws InputError unless `file` starts as an image that this version reads.
ImageHead ReadHead(const File& file);
ByteBuffer EncodeHead(const ImageHead& head);

// Throws InputError.
[[noreturn]] void RefuseImage(const File& file, std::string_view cause);

}  // namespace nandbed
