#include "api/plugin/firmware.h"

#include <fmt/format.h>

namespace nandbed::api {
namespace {

thread_local bool inside_a_plugin = false;

// Or a command that it has ended would seem to have passed.
void RefuseSuccess(int status, void* /*unused*/) {
  if (status != 0 || !inside_a_plugin) return;
  std::fputs("nandbed: the FTL plug-in has called exit\n", stderr);
  std::_Exit(EXIT_FAILURE);
}

nandbed_status UntilStopped(Harness& harness, const std::function<nandbed_status()>& call) {
  // NOLINTNEXTLINE(cert-err52-cpp,modernize-avoid-setjmp-longjmp): C frames cannot be unwound
  if (setjmp(harness.exit) != 0) return NANDBED_POWER_OFF;
  return call();
}

}  // namespace

const nandbed_ftl& TableOf(const SharedObject& object) {
  const auto* table = static_cast<const nandbed_ftl*>(object.Find("nandbed_ftl_plugin"));
  if (table == nullptr)
    throw InputError("is no FTL plug-in: it does not define nandbed_ftl_plugin");
  if (table->version != NANDBED_FTL_VERSION) {
    throw InputError(
        fmt::format("is for version {} of the plug-in interface, and this nandbed has {}",
                    table->version, NANDBED_FTL_VERSION));
  }
  if (table->name == nullptr || table->format == nullptr || table->mount == nullptr ||
      table->read == nullptr || table->write == nullptr || table->flush == nullptr)
    throw InputError("must give a name, and functions to format, mount, read, write and flush");
  return *table;
}

nandbed_status Firmware::Enter(const std::function<nandbed_status()>& call) {
  nandbed_status status = NANDBED_FAILED;
  handle_.message.clear();
  [[maybe_unused]] static const int registered = on_exit(RefuseSuccess, nullptr);
  harness_.running = inside_a_plugin = true;
  try {
    if (!harness_.stop) status = UntilStopped(harness_, call);
  } catch (const std::exception& error) {  // the plug-in's own, whose code may soon be gone
    handle_.message = fmt::format("it threw an exception: {}", error.what());
  } catch (...) {
    handle_.message = "it threw an exception";
  }
  harness_.running = inside_a_plugin = false;
  if (harness_.stop) std::rethrow_exception(harness_.stop);
  return status;
}

std::string Firmware::Reason(nandbed_status status) const {
  if (!handle_.message.empty()) return handle_.message;
  constexpr std::array kNames{"OK",        "INVALID",   "FAILED",    "UNREADABLE",
                              "READ_ONLY", "POWER_OFF", "HOST_ERROR"};
  const auto index = static_cast<std::size_t>(-static_cast<std::int64_t>(status));
  return index < kNames.size() ? fmt::format("it returned NANDBED_{}", kNames.at(index))
                               : fmt::format("it returned {}", static_cast<int>(status));
}

}  // namespace nandbed::api

using namespace nandbed;
using namespace nandbed::api;

void* nandbed_ftl_alloc(nandbed_device* chip, size_t bytes) {
  return OrNull(nullptr, [&]() -> void* {
    return Required(chip).memory.emplace_back(std::max<std::size_t>(bytes, 1)).data();
  });
}

const char* nandbed_ftl_option(nandbed_device* chip, const char* name) {
  if (chip == nullptr || chip->harness == nullptr || name == nullptr) return nullptr;
  const auto found = chip->harness->options.find(name);
  return found != chip->harness->options.end() ? found->second.c_str() : nullptr;
}

nandbed_status nandbed_ftl_fail(nandbed_device* chip, nandbed_status status, const char* reason) {
  (void)OrNull(nullptr, [&] { return &(Required(chip).message = &Required(reason)); });
  return status;
}
