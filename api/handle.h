#pragma once

#include <string>

#include "device/device.h"
#include "nandbed/nandbed.h"

struct nandbed_device {  // NOLINT(readability-identifier-naming)
  explicit nandbed_device(nandbed::File file)
      : device(std::move(file), nandbed::Access::kMaintain) {
    device.PowerOn();
  }

  nandbed::Device device;
  std::string message;
  nandbed_cut_callback on_cut = nullptr;
  void* context = nullptr;
  nandbed_violation_callback on_violation = nullptr;
  void* violation_context = nullptr;
  std::uint64_t violations_told = 0;  // by their numbers in the history
};

// What the files of the C interface share.
namespace nandbed::api {

// Throws InputError unless `condition` holds.
inline void Require(bool condition, const char* problem) {
  if (!condition) throw InputError(problem);
}

template <typename T>
T& Required(T* pointer) {
  Require(pointer != nullptr, "a pointer that is needed is NULL");
  return *pointer;
}

inline Bytes BytesAt(const void* data, std::size_t count) {
  Require(data != nullptr || count == 0, "the buffer is NULL");
  return {static_cast<const std::uint8_t*>(data), count};
}

inline MutableBytes BytesAt(void* data, std::size_t count) {
  Require(data != nullptr || count == 0, "the buffer is NULL");
  return {static_cast<std::uint8_t*>(data), count};
}

nandbed_status Translate(nandbed_device& handle, IoStatus status);

// For use in a catch block.
nandbed_status TranslateException(nandbed_device& handle) noexcept;

// These put into the message why a read failed, or the program or erase that has just done so.
void ExplainUnreadable(nandbed_device& handle, PageId page);
void ExplainUnreadable(nandbed_device& handle, Range range);
void ExplainFailure(nandbed_device& handle, PageId page);
void ExplainPowerOff(nandbed_device& handle);

// Calls the callback for those that it has not heard of.
void TellViolations(nandbed_device& handle);

// Runs `work(handle)`, which returns a status, so that no exception gets out. Nothing here needs
// destroying by the time a callback runs, so that may leave by longjmp.
template <typename Work>
nandbed_status Call(nandbed_device* handle, Work work) {
  if (handle == nullptr) return NANDBED_INVALID;
  const auto cuts = [&] {
    return handle->device.WithArray([](Array& array) { return array.image().state().power_cuts; });
  };
  const std::uint64_t before = handle->on_cut != nullptr ? cuts() : 0;
  nandbed_status status = NANDBED_OK;
  try {
    status = work(*handle);
  } catch (...) {
    status = TranslateException(*handle);
  }
  if (handle->on_violation != nullptr) TellViolations(*handle);
  if (status == NANDBED_POWER_OFF && handle->on_cut != nullptr && cuts() != before)
    handle->on_cut(handle, handle->context);
  return status;
}

// The same for `work(device)`, which returns an IoStatus.
template <typename Work>
nandbed_status OnDevice(nandbed_device* device, Work work) {
  return Call(device,
              [&](nandbed_device& handle) { return Translate(handle, work(handle.device)); });
}

// The same for `work(array)`, which returns nothing.
template <typename Work>
nandbed_status OnArray(nandbed_device* device, Work work) {
  return Call(device, [&](nandbed_device& handle) {
    handle.device.WithArray(work);
    return NANDBED_OK;
  });
}

}  // namespace nandbed::api
