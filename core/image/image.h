#pragma once

#include <cstdint>
#include <string>

#include "config/profile.h"
#include "core/image/image_format.h"
#include "os/file.h"

namespace nandbed {

// What an image was created as.
struct ImageSpec {
  Profile profile;
  std::uint64_t seed = 1;
  FtlKind ftl = FtlKind::kNone;
};

// One chip's whole state, mapped from a file. Not thread-safe, except for Sync.
class Image {
 public:
  // Writes the head. That makes an empty `file` a chip with every page erased. Throws InputError.
  static void Initialize(const File& file, const ImageSpec& spec);

  // Throws InputError, changing nothing, unless `file` is a whole image that this version reads.
  // `file` must outlive the image. Unless `writable`, changes last only as long as this object.
  Image(const File& file, bool writable);

  [[nodiscard]] const ImageSpec& spec() const { return head_.spec; }
  [[nodiscard]] const Profile& profile() const { return head_.spec.profile; }
  [[nodiscard]] const Geometry& geometry() const { return profile().geometry; }

  [[nodiscard]] ImageCounters& counters() const { return *At<ImageCounters>(layout_.counters); }
  [[nodiscard]] ImageState& state() const { return *At<ImageState>(layout_.state); }
  [[nodiscard]] BlockState& state(BlockId block) const {
    return At<BlockState>(layout_.blocks)[block.value];
  }
  [[nodiscard]] PageState& state(PageId page) const {
    return At<PageState>(layout_.pages)[page.value];
  }
  // The page's data, its spare, and any hidden parity.
  [[nodiscard]] MutableBytes cells(PageId page) const {
    return {At<std::uint8_t>(CellsOffset(page)), layout_.cell_bytes};
  }
  [[nodiscard]] std::uint64_t CellsOffset(PageId page) const {
    return layout_.cells + page.value * layout_.cell_bytes;
  }
  [[nodiscard]] const File& file() const { return file_; }
  [[nodiscard]] Bytes whole() const { return mapping_.bytes(); }

  // Returns once every change so far is on the host's disk; false if that failed.
  [[nodiscard]] bool Sync() const;

 private:
  struct Head {
    ImageSpec spec;
    std::uint32_t profile_bytes = 0;
  };

  static Head ReadHead(const File& file);

  // Describes the first value in the block and page tables that no run could have left there, or
  // returns nothing. The tables change too often to carry a checksum.
  [[nodiscard]] std::string FindDamage() const;

  template <typename T>
  [[nodiscard]] T* At(std::uint64_t offset) const {
    return reinterpret_cast<T*>(mapping_.bytes().data() + offset);
  }

  const File& file_;
  bool writable_;
  Head head_;
  ImageLayout layout_;
  Mapping mapping_;
};

}  // namespace nandbed
