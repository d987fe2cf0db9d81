#pragma once

#include <deque>
#include <functional>
#include <optional>

#include "device/device.h"
#include "lab/torture/damage.h"
#include "lab/torture/scenario.h"

namespace nandbed::torture {

// The disk has broken its rule.
class Finding : public Error {
 public:
  using Error::Error;
};

// The faults have destroyed so much that nothing more can be asked of the disk.
struct BeyondRepair {};

// The latest things that were done to a disk.
class Events {
 public:
  // If there is a `listener`, it hears of each, and of each program and erase too.
  explicit Events(std::function<void(const std::string&)> listener)
      : listener_(std::move(listener)) {}

  void Add(std::string event);
  void AddDetail(const FlashEvent& event, const Geometry& geometry) const;
  [[nodiscard]] const std::deque<std::string>& latest() const { return latest_; }

 private:
  std::function<void(const std::string&)> listener_;
  std::deque<std::string> latest_;
};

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
  // Whether it has turned read-only, with good cause.
  [[nodiscard]] bool worn_out() const { return worn_out_; }
  // Good blocks beyond those that the full disk fills.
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

 private:
  void OnOperation(const FlashEvent& event) override;
  void OnViolation(Violation violation, Duration time) override;

  void Open(Access access);
  [[nodiscard]] Bytes ReadNewDisk();
  void Begin(std::string event);
  // Returns the sector's bytes, or nothing if it gave an error that it may give.
  [[nodiscard]] std::optional<Bytes> ReadOne(DiskSector sector);
  void Compare(DiskSector sector, Bytes found);
  // Checks the answer to a request that changes the disk, and returns whether it was done.
  [[nodiscard]] bool Done(IoStatus status);
  void RequireCauseForReadOnly();
  void NoteFlush(IoStatus status, bool was_writable);
  [[nodiscard]] bool tables_destroyed() const;
  [[nodiscard]] std::uint32_t CountBlocks(BlockHealth health) const;

  const Scenario& scenario_;
  const FtlType& ftl_;
  Events& events_;
  File file_;
  std::optional<Device> device_;
  const Image* image_ = nullptr;
  ByteBuffer buffer_;
  bool following_ = false;
  Model model_;
  Damage damage_;
  std::uint64_t operations_in_request_ = 0;
  bool worn_out_ = false;
};

}  // namespace nandbed::torture
