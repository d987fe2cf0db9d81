#include "lab/torture/host_disk.h"

namespace nandbed::torture {

HostDisk::HostDisk(const File& file, Random random)
    : file_(file), random_(random), stored_(ReadAll()) {}

void HostDisk::Sync() { stored_ = ReadAll(); }

void HostDisk::WriteBackSome() {
  constexpr std::size_t kPieceBytes = 4096;
  const ByteBuffer newest = ReadAll();
  if (random_.Below(4U) != 0) stored_.resize(newest.size());
  const std::uint32_t eighths = 1 + random_.Below(7U);
  const std::size_t size = std::min(stored_.size(), newest.size());
  for (std::size_t at = 0; at < size; at += kPieceBytes) {
    if (random_.Below(8U) >= eighths) continue;
    Copy(Bytes(newest).subspan(at, std::min(kPieceBytes, size - at)),
         MutableBytes(stored_).subspan(at));
  }
}

File HostDisk::AfterCrash() const {
  File file = File::InMemory(file_.name());
  file.WriteAt(0, stored_);
  return file;
}

ByteBuffer HostDisk::ReadAll() const {
  ByteBuffer bytes(file_.size());
  (void)file_.ReadAt(0, bytes);
  return bytes;
}

}  // namespace nandbed::torture
