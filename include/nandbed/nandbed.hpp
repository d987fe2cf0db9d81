// nandbed.h with ownership and spans, for C++20. That header documents each call.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>

#include "nandbed/nandbed.h"

namespace nandbed {

// Thrown for misuse and for failures of the host. What the flash itself does is returned.
class FlashError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class Flash {
 public:
  using In = std::span<const std::uint8_t>;
  using Out = std::span<std::uint8_t>;

  static Flash InMemory(const nandbed_options& options = {}) {
    return Make(nandbed_create, nullptr, &options);
  }
  static Flash Create(const std::string& path, const nandbed_options& options = {}) {
    return Make(nandbed_create, path.c_str(), &options);
  }
  static Flash Open(const std::string& path) { return Make(nandbed_open, path.c_str()); }
  // In memory.
  [[nodiscard]] Flash Copy() const { return Make(nandbed_copy, get(), nullptr); }

  // For the calls that have no method here.
  [[nodiscard]] nandbed_device* get() const { return device_.get(); }

  [[nodiscard]] const nandbed_geometry& geometry() const { return geometry_; }
  [[nodiscard]] nandbed_stats stats() const { return Get<nandbed_stats>(nandbed_get_stats); }
  [[nodiscard]] std::uint64_t violations(const std::string& rule) const {
    return Get<std::uint64_t>(nandbed_get_violations, rule.c_str());
  }

  nandbed_status Command(std::uint8_t code) { return Call(nandbed_bus_command, code); }
  nandbed_status Address(In cycles) {
    return Call(nandbed_bus_address, cycles.data(), cycles.size());
  }
  nandbed_status DataIn(In data) { return Call(nandbed_bus_write, data.data(), data.size()); }
  nandbed_status DataOut(Out data) { return Call(nandbed_bus_read, data.data(), data.size()); }
  nandbed_status Poke(std::uint16_t address, std::span<const std::uint16_t> words) {
    return Call(nandbed_bus_poke, address, words.data(), words.size());
  }
  nandbed_status Peek(std::uint16_t address, std::span<std::uint16_t> words) {
    return Call(nandbed_bus_peek, address, words.data(), words.size());
  }
  nandbed_status Wait() { return Call(nandbed_bus_wait); }

  [[nodiscard]] nandbed_status ReadPage(std::uint32_t page, Out data, Out tag = {},
                                        std::uint32_t* corrected_bits = nullptr) {
    return Call(nandbed_page_read, page, WholePage(data), tag.data(), tag.size(), corrected_bits);
  }
  [[nodiscard]] nandbed_status ProgramPage(std::uint32_t page, In data, In tag = {}) {
    return Call(nandbed_page_program, page, WholePage(data), tag.data(), tag.size());
  }
  [[nodiscard]] nandbed_status EraseBlock(std::uint32_t block) {
    return Call(nandbed_block_erase, block);
  }
  nandbed_status MarkBad(std::uint32_t block) { return Call(nandbed_block_mark_bad, block); }
  [[nodiscard]] bool IsBad(std::uint32_t block) {
    return Get<int>(nandbed_block_is_bad, block) != 0;
  }
  [[nodiscard]] bool IsErased(std::uint32_t page) {
    return Get<int>(nandbed_page_is_erased, page) != 0;
  }

  [[nodiscard]] std::uint64_t disk_bytes() { return Get<std::uint64_t>(nandbed_disk_size); }
  [[nodiscard]] nandbed_status Read(std::uint64_t offset, Out data) {
    return Call(nandbed_disk_read, offset, data.data(), data.size());
  }
  [[nodiscard]] nandbed_status Write(std::uint64_t offset, In data) {
    return Call(nandbed_disk_write, offset, data.data(), data.size());
  }
  [[nodiscard]] nandbed_status Trim(std::uint64_t offset, std::uint64_t count) {
    return Call(nandbed_disk_trim, offset, count);
  }
  [[nodiscard]] nandbed_status Flush() { return Call(nandbed_disk_flush); }

  void Inject(const std::string& fault) { Call(nandbed_inject, fault.c_str()); }
  void CutAfter(std::uint64_t operations) { Call(nandbed_cut_after, operations); }
  void PowerOff() { Call(nandbed_power_off); }
  void PowerOn() { Call(nandbed_power_on); }

  [[nodiscard]] std::string message() const { return nandbed_message(get()); }
  [[nodiscard]] nandbed_cut last_cut() const { return Get<nandbed_cut>(nandbed_get_last_cut); }
  [[nodiscard]] nandbed_page_state page_state(std::uint32_t page) const {
    return Get<nandbed_page_state>(nandbed_get_page_state, page);
  }

 private:
  explicit Flash(nandbed_device* device)
      : device_(device, nandbed_close), geometry_(Get<nandbed_geometry>(nandbed_get_geometry)) {}

  template <typename Maker, typename... Arguments>
  static Flash Make(Maker make, Arguments... arguments) {
    nandbed_error error{};
    nandbed_device* device = make(arguments..., &error);
    if (device == nullptr) throw FlashError(error.message);
    return Flash(device);
  }

  template <typename Function, typename... Arguments>
  nandbed_status Call(Function function, Arguments... arguments) const {
    const nandbed_status status = function(get(), arguments...);
    if (status == NANDBED_INVALID || status == NANDBED_HOST_ERROR)
      throw FlashError(nandbed_message(get()));
    return status;
  }

  template <typename Result, typename Function, typename... Arguments>
  Result Get(Function function, Arguments... arguments) const {
    Result result{};
    if (Call(function, arguments..., &result) != NANDBED_OK)
      throw FlashError(nandbed_message(get()));
    return result;
  }

  template <typename Byte>
  Byte* WholePage(std::span<Byte> data) const {
    if (!data.empty() && data.size() != geometry_.page_bytes)
      throw FlashError("the data must be one whole page");
    return data.empty() ? nullptr : data.data();
  }

  std::unique_ptr<nandbed_device, decltype(&nandbed_close)> device_;
  nandbed_geometry geometry_;
};

}  // namespace nandbed
