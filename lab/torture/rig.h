#pragma once

#include <map>
#include <optional>

#include "device/device.h"
#include "lab/torture/damage.h"
#include "lab/torture/events.h"
#include "lab/torture/host_disk.h"
#include "lab/torture/scenario.h"

namespace nandbed::torture {

// The disk has broken its rule.
class Finding : public Error {
 public:
  using Error::Error;
};

// The faults have destroyed so much that nothing more can be asked of the disk.
struct BeyondRepair {};

// The host has crashed during a sync.
struct HostCrashed {};

// A device in memory beside its model. Each request goes to both, and throws Finding if the answer
// is wrong. Any of them may meet an armed cut, which leaves the power off.
class Rig : private Observer {
 public:
  Rig(const Scenario& scenario, const FtlType& ftl, Events& events);

  [[nodiscard]] Device& device() { return *device_; }
  [[nodiscard]] Damage& damage() { return damage_; }
  [[nodiscard]] const Image& image() const { return *image_; }
  [[nodiscard]] std::uint32_t sectors() const { return model_.sectors(); }
  [[nodiscard]] bool powered() const { return image_->state().power_off == 0; }
  [[nodiscard]] std::uint64_t cuts() const { return cuts_; }
  [[nodiscard]] std::uint32_t graves() const { return damage_.graves(); }
  // Whether it has turned read-only, with good cause.
  [[nodiscard]] bool worn_out() const { return worn_out_; }
  // Good blocks beyond those that the full disk and its logs fill.
  [[nodiscard]] std::int64_t SpareBlocks() const;

  void Read(DiskSector first, std::uint32_t count);
  void Write(DiskSector first, Bytes data);
  void Trim(DiskSector first, std::uint32_t count);
  // Writes `bytes` at `offset` within one sector.
  void Patch(DiskSector sector, std::uint32_t offset, Bytes bytes);
  void Flush();

  // The `after`th program or erase from now; never if 0.
  void ArmCut(std::uint64_t after);
  void PowerOn();
  // Stops the device, as a server stops or as one that is killed, and opens the image again.
  void Restart(bool orderly, Access access);

  // Flushes, and from then on follows what is on the host's disk. The host crashes within the
  // `syncs`th sync from now, and that request throws HostCrashed.
  void ExpectHostCrash(Random random, std::uint32_t syncs);
  void WriteBackSome() { host_disk_->WriteBackSome(); }
  // Crashes it, unless it has already, and opens the image again. PowerOn must follow.
  void RestartHost();

 private:
  void OnOperation(const FlashEvent& event) override;
  void OnViolation(Violation violation, Duration time) override;

  void Open(Access access);
  [[nodiscard]] Bytes ReadNewDisk();
  [[nodiscard]] bool SyncHost();
  // Differs after each read, program and erase.
  [[nodiscard]] std::uint64_t Moment() const;
  void Begin(std::string event);
  // Returns the sector's bytes, or nothing if it gave an error that it may give.
  [[nodiscard]] std::optional<Bytes> ReadOne(DiskSector sector);
  void Compare(DiskSector sector, Bytes found);
  // Checks the answer to a request that changes the disk, and returns whether it was done.
  [[nodiscard]] bool Done(IoStatus status);
  void RequireCauseForReadOnly();
  void NoteFlush(IoStatus status, bool was_writable);
  [[nodiscard]] bool MayFail(DiskSector sector) const;
  [[nodiscard]] bool tables_destroyed() const;
  [[nodiscard]] std::uint32_t CountBlocks(BlockHealth health) const;

  const Scenario& scenario_;
  const FtlType& ftl_;
  Events& events_;
  File file_;
  BootId boot_;
  std::optional<HostDisk> host_disk_;
  std::uint32_t syncs_to_crash_ = 0;
  std::map<std::uint64_t, Damage> damage_at_syncs_;  // by moment
  std::optional<Device> device_;
  Array* array_ = nullptr;
  const Image* image_ = nullptr;
  ByteBuffer buffer_;
  bool following_ = false;
  Model model_;
  Damage damage_;
  std::uint64_t operations_in_request_ = 0;
  std::uint64_t cuts_ = 0;
  bool recovering_ = false;
  bool failed_in_recovery_ = false;
  bool worn_out_ = false;
};

}  // namespace nandbed::torture
