#pragma once

#include <csetjmp>
#include <map>
#include <string>

#include "device/device.h"
#include "nandbed/nandbed.h"

namespace nandbed::api {

using PluginOptions = std::map<std::string, std::string, std::less<>>;

// What a plug-in's calls run on. The device that owns the board holds its lock meanwhile.
struct Harness {
  Board& board;
  const PluginOptions& options;
  bool running = false;     // one of the plug-in's functions is
  std::jmp_buf exit{};      // from that function
  std::exception_ptr stop;  // why it must not go on: a power cut, most often
};

}  // namespace nandbed::api

// A device of the user's own, or the chip under a plug-in.
struct nandbed_device {  // NOLINT(readability-identifier-naming)
  explicit nandbed_device(nandbed::File file) {
    own.emplace(std::move(file), nandbed::Access::kMaintain).PowerOn();
  }
  explicit nandbed_device(nandbed::api::Harness& plugin) : harness(&plugin) {}

  nandbed::Device& device() {
    if (!own) throw nandbed::InputError("that call is not for an FTL plug-in");
    return *own;
  }

  template <typename Work>
  auto WithArray(Work work) {
    return own ? own->WithArray(work) : work(harness->board.array());
  }

  template <typename Work>
  nandbed::IoStatus WithBoard(Work work) {
    if (own) return own->WithBoard(work);
    work(harness->board);
    return nandbed::IoStatus::kOk;
  }

  [[nodiscard]] const nandbed::Profile& profile() const {
    return own ? own->profile() : harness->board.array().profile();
  }

  std::optional<nandbed::Device> own;
  nandbed::api::Harness* harness = nullptr;
  std::optional<nandbed_geometry> geometry;
  bool has_disk = false;                    // if that is known
  std::vector<nandbed::ByteBuffer> memory;  // from nandbed_ftl_alloc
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

// For use in a catch block. Under a plug-in, anything but a bad argument stops it.
nandbed_status TranslateException(nandbed_device& handle) noexcept;

// Runs `make`, and if that throws, fills `error` and returns null.
template <typename Maker>
auto OrNull(nandbed_error* error, Maker make) noexcept -> decltype(make()) {
  if (error != nullptr) *error = {};
  try {
    return make();
  } catch (const std::exception& failure) {
    if (error != nullptr)
      std::string_view(failure.what()).copy(error->message, sizeof error->message - 1);
    return nullptr;
  }
}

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
  Harness* const harness = handle->harness;
  if (harness != nullptr && !harness->running) return NANDBED_POWER_OFF;  // in a destructor, say
  const auto cuts = [&] {
    return handle->WithArray([](Array& array) { return array.image().state().power_cuts; });
  };
  const std::uint64_t before = handle->on_cut != nullptr ? cuts() : 0;
  nandbed_status status = NANDBED_OK;
  try {
    status = work(*handle);
  } catch (...) {
    status = TranslateException(*handle);
  }
  // NOLINTNEXTLINE(cert-err52-cpp,modernize-avoid-setjmp-longjmp): C frames cannot be unwound
  if (harness != nullptr && harness->stop) std::longjmp(harness->exit, 1);
  if (handle->on_violation != nullptr) TellViolations(*handle);
  if (status == NANDBED_POWER_OFF && handle->on_cut != nullptr && cuts() != before)
    handle->on_cut(handle, handle->context);
  return status;
}

// The same for `work(device)`, which returns an IoStatus.
template <typename Work>
nandbed_status OnDevice(nandbed_device* device, Work work) {
  return Call(device,
              [&](nandbed_device& handle) { return Translate(handle, work(handle.device())); });
}

// The same for `work(array)`, which returns nothing.
template <typename Work>
nandbed_status OnArray(nandbed_device* device, Work work) {
  return Call(device, [&](nandbed_device& handle) {
    handle.WithArray(work);
    return NANDBED_OK;
  });
}

}  // namespace nandbed::api
