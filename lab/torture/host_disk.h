#pragma once

#include "config/random.h"
#include "os/file.h"

namespace nandbed::torture {

// What a host's disk holds of a file whose newest bytes are only in the host's memory.
class HostDisk {
 public:
  // The disk starts with all of the file.
  HostDisk(const File& file, Random random);

  void Sync();
  // Each 4 KiB, and the file's size, may reach the disk or not.
  void WriteBackSome();
  // The file as the host finds it after a crash.
  [[nodiscard]] File AfterCrash() const;

 private:
  [[nodiscard]] ByteBuffer ReadAll() const;

  const File& file_;
  Random random_;
  ByteBuffer stored_;
};

}  // namespace nandbed::torture
