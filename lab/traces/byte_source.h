#pragma once

#include <memory>

#include "os/file.h"

namespace nandbed::lab {

class Decompressor;

// The bytes of a file or a pipe, from where it stands. gzip, xz, zstd and bzip2 are unpacked on the
// way. Failures throw InputError.
class ByteSource {
 public:
  explicit ByteSource(const File& file);
  ByteSource(const ByteSource&) = delete;
  ByteSource& operator=(const ByteSource&) = delete;
  ~ByteSource();

  [[nodiscard]] const std::string& name() const { return file_.name(); }

  // The next `count` bytes, or fewer at the end. They are valid until the next call.
  [[nodiscard]] Bytes Peek(std::size_t count);
  [[nodiscard]] Bytes Take(std::size_t count);

 private:
  [[nodiscard]] bool ReadPacked();
  [[nodiscard]] bool Refill();

  File file_;
  ByteBuffer packed_;
  Bytes unused_;  // of packed_
  std::unique_ptr<Decompressor> decompressor_;
  bool stream_ended_ = false;  // another may follow
  ByteBuffer plain_;
  std::size_t at_ = 0;
};

}  // namespace nandbed::lab
