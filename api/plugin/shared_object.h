#pragma once

#include <filesystem>

#include "os/file.h"

namespace nandbed::api {

// A shared object's bytes, changed so that each copy uses only its own functions and globals.
// Throws InputError.
ByteBuffer ReadSharedObject(const std::filesystem::path& path);

// One copy of such an object, loaded into this process with its globals as at a reset.
class SharedObject {
 public:
  // Throws InputError, which does not name the file.
  explicit SharedObject(Bytes code);
  SharedObject(const SharedObject&) = delete;
  SharedObject& operator=(const SharedObject&) = delete;
  ~SharedObject();

  // Null if it has none.
  [[nodiscard]] const void* Find(const char* symbol) const;

 private:
  File file_;
  std::string path_;
  void* handle_;
};

}  // namespace nandbed::api
