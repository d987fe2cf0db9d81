// The C interface: making devices, their statistics, their disk and their failures.

#include "api/handle.h"
#include "config/catalog.h"
#include "device/new_file.h"
#include "device/tools/create.h"
#include "device/tools/snapshot.h"

namespace nandbed::api {
namespace {

// `fill(file)` writes a new image, at `path` or in memory.
template <typename Filler>
File NewImage(const char* path, Filler fill) {
  if (path == nullptr) {
    File file = File::InMemory("an image in memory");
    fill(file);
    return file;
  }
  if (std::error_code ignored; std::filesystem::exists(path, ignored))
    throw InputError(std::string(path) + ": already exists");  // without the command's advice
  NewFile image(path, false);
  fill(image.file());
  image.Publish();
  return OpenImageFile(path, Access::kMaintain);
}

template <typename Opener>
nandbed_device* Make(nandbed_error* error, Opener open) noexcept {
  return OrNull(error, [&] { return std::make_unique<nandbed_device>(open()).release(); });
}

// Runs `work(array)`, which changes the chip from outside, as no plug-in may.
template <typename Work>
nandbed_status FromOutside(nandbed_device* device, Work work) {
  return OnDevice(device, [&](Device& own) {
    own.WithArray(work);
    return IoStatus::kOk;
  });
}

template <typename T>
std::optional<T> UnlessZero(T value) {
  return value != 0 ? std::optional(value) : std::nullopt;
}

CreateOptions OptionsFrom(const nandbed_options& given) {
  CreateOptions options = OptionsForPart(
      given.chip != nullptr ? given.chip : std::string(kDefaultChip), UnlessZero(given.blocks),
      UnlessZero(given.endurance), given.ftl != nullptr ? ParseFtl(given.ftl) : FtlKind::kNone);
  options.spec.seed = std::max<std::uint64_t>(given.seed, 1);
  options.format.capacity = UnlessZero(given.capacity);
  options.format.log_blocks = UnlessZero(given.log_blocks);
  Require(given.planes <= 2, "the planes must be 1 or 2");
  options.format.planes = std::max(given.planes, 1U);
  if (given.bad_blocks != 0)
    options.bad_blocks = static_cast<std::uint32_t>(std::max(given.bad_blocks, 0));
  return options;
}

nandbed_geometry GeometryOf(const Image& image) {
  // The driver is asked on a private copy, since starting it resets the chip.
  Image copy(image.file(), false);
  Array array(copy);
  const Geometry& own = image.geometry();
  return {own.page_bytes,
          own.spare_bytes,
          own.pages_per_block,
          own.blocks,
          Board(array).nand().tag_bytes(),
          image.profile().reliability.ecc_bits};
}

template <typename Request>
nandbed_status OnDisk(nandbed_device* device, Request request, Range range = {}) {
  return Call(device, [&](nandbed_device& handle) {
    // A read or a write recovers the disk by itself, once its size is known.
    const bool asked_before = handle.has_disk && range.length != 0;
    IoStatus status = asked_before ? IoStatus::kOk : handle.device().Recover();
    if (status == IoStatus::kOk) {
      if (!asked_before) handle.device().RequireDisk();
      handle.has_disk = true;
      status = request(handle.device());
    }
    const nandbed_status result = Translate(handle, status);
    if (status == IoStatus::kUnreadable) ExplainUnreadable(handle, range);
    return result;
  });
}

}  // namespace

nandbed_status Translate(nandbed_device& handle, IoStatus status) {
  constexpr std::array kStatuses{NANDBED_OK,      NANDBED_UNREADABLE, NANDBED_READ_ONLY,
                                 NANDBED_INVALID, NANDBED_POWER_OFF,  NANDBED_HOST_ERROR,
                                 NANDBED_FAILED};
  if (status != IoStatus::kOk) handle.message = handle.device().Describe(status);
  if (status == IoStatus::kPowerOff) ExplainPowerOff(handle);
  return kStatuses.at(static_cast<std::size_t>(status));
}

nandbed_status TranslateException(nandbed_device& handle) noexcept {
  handle.message.clear();
  if (handle.harness != nullptr) handle.harness->stop = std::current_exception();
  try {
    try {
      throw;
    } catch (const std::exception& error) {
      if (handle.harness != nullptr && typeid(error) == typeid(InputError))
        handle.harness->stop = {};
      handle.message = error.what();
      return dynamic_cast<const InputError*>(&error) != nullptr ? NANDBED_INVALID
                                                                : NANDBED_HOST_ERROR;
    }
  } catch (...) {  // with no memory even for the message
    return NANDBED_HOST_ERROR;
  }
}

}  // namespace nandbed::api

using namespace nandbed;
using namespace nandbed::api;

nandbed_device* nandbed_create(const char* path, const nandbed_options* options,
                               nandbed_error* error) {
  return Make(error, [&] {
    const CreateOptions wanted = OptionsFrom(options != nullptr ? *options : nandbed_options{});
    return NewImage(path, [&](const File& file) { Manufacture(file, wanted); });
  });
}

nandbed_device* nandbed_open(const char* path, nandbed_error* error) {
  return Make(error, [&] { return OpenImageFile(&Required(path), Access::kMaintain); });
}

nandbed_device* nandbed_copy(nandbed_device* device, const char* path, nandbed_error* error) {
  return Make(error, [&] {
    return NewImage(path, [&](const File& file) { CopyImage(Required(device).device(), file); });
  });
}

nandbed_status nandbed_close(nandbed_device* device) {
  if (device == nullptr) return NANDBED_OK;
  if (device->harness != nullptr) return NANDBED_INVALID;
  device->on_cut = nullptr;
  device->on_violation = nullptr;
  const nandbed_status status = OnDevice(device, [](Device& own) { return own.Close(); });
  delete device;
  return status;
}

const char* nandbed_message(const nandbed_device* device) {
  return device != nullptr ? device->message.c_str() : "the device is NULL";
}

nandbed_status nandbed_get_geometry(nandbed_device* device, nandbed_geometry* geometry) {
  return OnArray(device, [&](Array& array) {
    if (!device->geometry) device->geometry = GeometryOf(array.image());
    Required(geometry) = *device->geometry;
  });
}

nandbed_status nandbed_get_stats(nandbed_device* device, nandbed_stats* stats) {
  return OnArray(device, [&](Array& array) {
    const ImageCounters& all = array.image().counters();
    Required(stats) = {static_cast<std::uint64_t>(all.flash.time.count()),
                       all.flash.page_reads,
                       all.flash.page_programs,
                       all.flash.block_erases,
                       all.ecc.corrected_bits,
                       all.ecc.uncorrectable,
                       array.violations(),
                       array.image().state().power_cuts,
                       all.host.read_bytes,
                       all.host.written_bytes};
  });
}

nandbed_status nandbed_get_erase_count(nandbed_device* device, uint32_t block, uint32_t* count) {
  return OnArray(device, [&](Array& array) {
    Require(block < array.profile().geometry.blocks, "there is no such block");
    Required(count) = array.image().state(BlockId(block)).erase_count;
  });
}

nandbed_status nandbed_get_violations(nandbed_device* device, const char* rule, uint64_t* count) {
  return OnArray(device, [&](Array& array) {
    const auto* found = std::ranges::find(kViolationNames, &Required(rule));
    Require(found != kViolationNames.end(), "there is no rule of that name");
    Required(count) = array.image().counters().violations.at(
        static_cast<std::size_t>(found - kViolationNames.begin()));
  });
}

const char* nandbed_rule_name(size_t number) {
  return number < kViolationNames.size() ? kViolationNames[number].data() : nullptr;
}

nandbed_status nandbed_disk_size(nandbed_device* device, uint64_t* bytes) {
  return OnDisk(device, [&](Device& disk) {
    Required(bytes) = disk.disk_bytes();
    return IoStatus::kOk;
  });
}

nandbed_status nandbed_disk_read(nandbed_device* device, uint64_t offset, void* data,
                                 size_t count) {
  return OnDisk(device, [&](Device& disk) { return disk.Read(offset, BytesAt(data, count)); },
                {offset, count});
}

nandbed_status nandbed_disk_write(nandbed_device* device, uint64_t offset, const void* data,
                                  size_t count) {
  return OnDisk(device, [&](Device& disk) { return disk.Write(offset, BytesAt(data, count)); },
                {offset, count});
}

nandbed_status nandbed_disk_trim(nandbed_device* device, uint64_t offset, uint64_t count) {
  return OnDisk(device, [&](Device& disk) { return disk.Trim({offset, count}); });
}

nandbed_status nandbed_disk_flush(nandbed_device* device) {
  return OnDisk(device, [](Device& disk) { return disk.Flush(); });
}

nandbed_status nandbed_inject(nandbed_device* device, const char* fault) {
  return FromOutside(device, [&](Array& array) {
    Programmer(array).Inject(ParseFaults(&Required(fault), array.profile().geometry));
  });
}

nandbed_status nandbed_clear_faults(nandbed_device* device) {
  return FromOutside(device, [](Array& array) { array.faults().Clear(); });
}

nandbed_status nandbed_age(nandbed_device* device, uint32_t cycles, uint64_t seconds) {
  return FromOutside(device, [&](Array& array) {
    Require(seconds <= static_cast<std::uint64_t>(kMaxClock / std::chrono::seconds(1)),
            "the chip's clock cannot pass 250y");
    Programmer(array).Age(cycles, std::chrono::seconds(seconds));
  });
}

nandbed_status nandbed_power_off(nandbed_device* device) {
  return OnDevice(device, [](Device& own) {
    own.PowerOff();
    return IoStatus::kOk;
  });
}

nandbed_status nandbed_power_on(nandbed_device* device) {
  return OnDevice(device, [](Device& own) {
    own.PowerOn();
    return IoStatus::kOk;
  });
}

nandbed_status nandbed_cut_after(nandbed_device* device, uint64_t operations) {
  return FromOutside(device, [&](Array& array) { array.image().state().cut_after = operations; });
}

void nandbed_on_cut(nandbed_device* device, nandbed_cut_callback callback, void* context) {
  if (device == nullptr) return;
  device->on_cut = callback;
  device->context = context;
}
