#pragma once

#include <sys/stat.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

#include "config/error.h"
#include "config/types.h"

namespace nandbed {

// The host's disk has no room for a file to grow.
class HostFullError : public InputError {
 public:
  using InputError::InputError;
};

// An open descriptor and the name to call it in errors. Failures throw InputError.
class File {
 public:
  File() = default;
  File(int descriptor, std::string name) : descriptor_(descriptor), name_(std::move(name)) {}
  File(File&& other) noexcept
      : descriptor_(std::exchange(other.descriptor_, -1)), name_(std::move(other.name_)) {}
  File& operator=(File&& other) noexcept;
  File(const File&) = delete;
  File& operator=(const File&) = delete;
  ~File();

  // `flags` as for open(2); the descriptor is always closed on exec.
  static File Open(const std::filesystem::path& path, int flags);

  // A file that lives in memory until it is closed.
  static File InMemory(const std::string& name);

  // Another descriptor, which shares this one's lock.
  [[nodiscard]] File Duplicate() const;

  [[nodiscard]] int descriptor() const { return descriptor_; }
  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] struct stat Status() const;
  [[nodiscard]] std::uint64_t size() const { return static_cast<std::uint64_t>(Status().st_size); }
  [[nodiscard]] bool IsInMemory() const;
  // Whether some of it may have no place on disk.
  [[nodiscard]] bool HasHoles() const;

  // Returns the bytes read, which are fewer than asked for only at the end of the file.
  [[nodiscard]] std::size_t ReadAt(std::uint64_t offset, MutableBytes out) const;
  void WriteAt(std::uint64_t offset, Bytes bytes) const;

  // The same from where the file stands, so for pipes too.
  [[nodiscard]] std::size_t ReadOn(MutableBytes out) const;
  void Append(Bytes bytes) const;

  // These throw HostFullError.
  void Resize(std::uint64_t bytes) const;
  // Gives these bytes their place on disk, leaving the size as it is. A store to a mapped hole
  // cannot report a full disk, except by SIGBUS.
  void Reserve(std::uint64_t offset, std::uint64_t bytes) const;

  // Throws "name: action: errno's text".
  [[noreturn]] void Fail(std::string_view action) const;

 private:
  int descriptor_ = -1;
  std::string name_;
};

// The start of a file, mapped for reading and writing.
class Mapping {
 public:
  // If `shared`, the file must grow before anything past its end is touched. If not, zeros are
  // there, stores stay in this process, and the file is left alone.
  Mapping(const File& file, std::size_t bytes, bool shared);
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping();

  [[nodiscard]] MutableBytes bytes() const { return bytes_; }

 private:
  MutableBytes bytes_;
};

}  // namespace nandbed
