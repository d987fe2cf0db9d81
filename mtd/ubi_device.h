#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

// Linux's UBI on one MTD device. These throw Error.
namespace nandbed::mtd {

class UbiDevice {
 public:
  struct Volume {
    std::string name;
    std::string node;  // such as "ubi0_1"
    std::string type;  // of its filesystem, for mount; empty if there is none
    bool blank = false;
  };

  // An erased chip is formatted. A `vid_offset` of 0 is Linux's choice.
  static UbiDevice Attach(int mtd, std::uint32_t vid_offset);
  // The one that a mount's source, such as "ubi0:data" or "/dev/ubiblock0_1", is on.
  static std::optional<UbiDevice> Behind(std::string_view source);

  [[nodiscard]] int mtd() const;
  [[nodiscard]] std::vector<Volume> Volumes() const;
  // With all the room that is left.
  void AddVolume(const std::string& name) const;
  // Returns the path of a read-only block device with the volume's contents.
  static std::string AddBlockDevice(const Volume& volume);

  // Returns false if a volume is in use.
  [[nodiscard]] bool Detach() const;

 private:
  explicit UbiDevice(int number) : number_(number) {}

  [[nodiscard]] std::vector<std::string> Nodes() const;

  int number_;
};

// The first line of a file in /sys; empty if there is none.
std::string ReadAttribute(const std::string& path);

}  // namespace nandbed::mtd
