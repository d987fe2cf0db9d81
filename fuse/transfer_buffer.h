#pragma once

#include <sys/mman.h>

#include <array>
#include <memory>

#include "config/types.h"

namespace nandbed::fuse {

// The most data that one request reads or writes.
inline constexpr std::size_t kMaxTransferBytes = std::size_t{1} << 20;

// Room for the largest reply. It is one huge page where the system allows, because the
// kernel looks up and pins each page that it copies from.
class TransferBuffer {
 public:
  // NOLINTNEXTLINE(modernize-make-unique): that would touch the memory before the advice
  TransferBuffer() : page_(new HugePage) { madvise(page_.get(), sizeof(HugePage), MADV_HUGEPAGE); }

  [[nodiscard]] MutableBytes bytes() const { return page_->bytes; }

 private:
  struct alignas(2 * kMaxTransferBytes) HugePage {
    std::array<std::uint8_t, 2 * kMaxTransferBytes> bytes;
  };

  std::unique_ptr<HugePage> page_;
};

}  // namespace nandbed::fuse
