#pragma once

#include <memory>
#include <string_view>

#include "config/types.h"

namespace nandbed::lab {

// One compressed stream.
class Decompressor {
 public:
  enum class Outcome { kMore, kEnded, kDamaged };

  Decompressor() = default;
  Decompressor(const Decompressor&) = delete;
  Decompressor& operator=(const Decompressor&) = delete;
  virtual ~Decompressor() = default;

  // For the stream that begins so. Null if that is not compressed.
  static std::unique_ptr<Decompressor> For(Bytes start);

  [[nodiscard]] virtual std::string_view name() const = 0;
  // Removes what it has used from the front of both.
  virtual Outcome Step(Bytes& in, MutableBytes& out) = 0;
};

}  // namespace nandbed::lab
