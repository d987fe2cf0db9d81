#pragma once

#include <optional>
#include <unordered_map>
#include <vector>

#include "config/geometry.h"

namespace nandbed::torture {

using DiskSector = Id<struct DiskSectorTag>;

// Stands for a sector's 512 bytes.
enum class Digest : std::uint64_t {};
Digest DigestOf(Bytes sector);

// Which contents each sector of a disk may have. It is a plain value, so that a copy can be kept.
class Model {
 public:
  // `first` is what the new disk holds.
  explicit Model(Bytes first);

  [[nodiscard]] std::uint32_t sectors() const { return sectors_.limit().value; }

  // A write or a trim. Unless it is `done`, the sector may also be as it was.
  void Change(DiskSector sector, Digest contents, bool done);
  // Unless `all`, the disk vouches only for what was changed since it started.
  void Flush(bool all);
  // The disk starts again, from the flash alone.
  void Restart();

  // Returns whether the sector may read so. From then on it must, until it changes or restarts.
  [[nodiscard]] bool Observe(DiskSector sector, Digest contents);
  // Takes contents that Observe has refused for the truth.
  void Adopt(DiskSector sector, Digest contents);

  // A fault has destroyed a flash page with these sectors. Returns whether it held the disk's data.
  bool Destroy(std::span<const Digest> page);
  [[nodiscard]] bool MayFail(DiskSector sector) const;

  // For a report.
  [[nodiscard]] std::string Name(DiskSector sector, Digest contents) const;
  [[nodiscard]] std::string Expected(DiskSector sector) const;

 private:
  using Digests = std::vector<Digest>;
  struct Sector {
    Digests now;      // one of these is what a read gives
    Digests durable;  // the flushed contents and all later ones
    Digests destroyed;
    bool changed = false;    // since the disk started
    bool unsettled = false;  // it is in the list of those
  };
  struct Origin {
    DiskSector sector;
    std::uint32_t change = 0;
    bool shared = false;  // other sectors have had the same contents
  };

  void Unsettle(DiskSector sector);
  void NoteOrigin(DiskSector sector, Digest contents);

  IdTable<DiskSector, Sector> sectors_;
  std::vector<DiskSector> unsettled_;  // with several durable contents
  std::unordered_map<Digest, Origin> origins_;
  std::uint32_t changes_ = 0;
};

}  // namespace nandbed::torture
