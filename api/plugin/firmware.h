#pragma once

#include "api/handle.h"
#include "api/plugin/shared_object.h"
#include "nandbed/ftl.h"

namespace nandbed::api {

// The table that the object defines. Throws InputError unless it is whole, and of our version.
const nandbed_ftl& TableOf(const SharedObject& object);

// A plug-in from one reset to the next: a copy of its code, and the memory that it has taken.
class Firmware {
 public:
  Firmware(Bytes code, Board& board, const PluginOptions& options)
      : harness_{board, options}, handle_(harness_), object_(code), table_(TableOf(object_)) {}

  [[nodiscard]] const nandbed_ftl& table() const { return table_; }

  // Calls one of the table's functions. If a power cut stops it, that is thrown from here.
  template <typename... Arguments>
  nandbed_status Run(nandbed_status (*function)(nandbed_device*, Arguments...),
                     std::type_identity_t<Arguments>... arguments) {
    return Enter([&] { return function(&handle_, arguments...); });
  }

  // Of the last call, which returned `status`.
  [[nodiscard]] std::string Reason(nandbed_status status) const;

 private:
  [[nodiscard]] nandbed_status Enter(const std::function<nandbed_status()>& call);

  Harness harness_;
  nandbed_device handle_;  // outlives the object, whose destructors may use its memory
  SharedObject object_;
  const nandbed_ftl& table_;
};

}  // namespace nandbed::api
