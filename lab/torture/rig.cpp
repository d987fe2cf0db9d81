#include "lab/torture/rig.h"

#include <fmt/format.h>

#include "device/tools/diagnosis.h"

namespace nandbed::torture {
namespace {

// A request that takes this many operations for each page of the chip will never end.
constexpr std::uint64_t kMostOperationsPerPage = 2000;

// Spare blocks that any FTL may need. Each block that fails may cost it one more in reserve.
constexpr std::int64_t kWorkingBlocks = 8;
// More, if they come together, may use up the free blocks of a small chip.
constexpr std::int64_t kFailuresToSurvive = 4;

std::uint64_t OffsetOf(DiskSector sector) { return std::uint64_t{sector.value} * kSectorBytes; }

File NewChip(const CreateOptions& options) {
  File file = File::InMemory("the chip");
  try {
    Manufacture(file, options);
  } catch (const InputError&) {
    throw;
  } catch (const Error& error) {
    throw Finding(error.what());
  }
  return file;
}

}  // namespace

Rig::Rig(const Scenario& scenario, const FtlType& ftl, Events& events)
    : scenario_(scenario),
      ftl_(ftl),
      events_(events),
      file_(NewChip(scenario.chip)),
      boot_(CurrentBoot() != kUnknownBoot ? CurrentBoot() : BootId{1}),
      model_(ReadNewDisk()),
      damage_(*image_) {
  following_ = true;
  if (const TearMode tear = scenario.hazards.tear(); tear != TearMode::kWeak) {
    const Fault fault{FaultKind::kTear, 0, static_cast<std::uint64_t>(tear)};
    device_->WithArray([&](Array& array) { Programmer(array).Inject({fault}); });
  }
}

Bytes Rig::ReadNewDisk() {
  Open(Access::kMaintain);
  if (device_->Recover() != IoStatus::kOk) throw Finding("the new disk does not start");
  buffer_.resize(device_->disk_bytes());
  if (const IoStatus status = device_->Read(0, buffer_); status != IoStatus::kOk)
    throw Finding("the new disk cannot be read: " + device_->Describe(status));
  return buffer_;
}

void Rig::Open(Access access) {
  // Without the disk as yet, so that its recovery can be followed.
  device_.emplace(file_.Duplicate(), access,
                  DeviceOptions{.write_cache_bytes = scenario_.write_cache_bytes,
                                .host = {boot_, [this] { return SyncHost(); }},
                                .observer = this,
                                .start = false});
  array_ = device_->WithArray([](Array& array) { return &array; });
  image_ = &array_->image();
}

std::int64_t Rig::SpareBlocks() const {
  const std::uint32_t planes = image_->spec().planes;
  const std::uint64_t filled =
      DivideUp(OffsetOf(DiskSector(sectors())), planes * image_->geometry().block_bytes());
  std::int64_t usable = 0;
  for (BlockId block; block.value < image_->geometry().blocks; ++block)
    usable += image_->IsUsable(block) ? 1 : 0;
  // With log blocks, the tables and a merge need whole blocks too.
  const std::optional<std::uint32_t> logs = scenario_.chip.format.log_blocks;
  return usable / planes - static_cast<std::int64_t>(filled + (logs ? *logs + 2 : 0));
}

void Rig::Read(DiskSector first, std::uint32_t count) {
  Begin(fmt::format("read {} sectors at {}", count, first.value));
  const MutableBytes data = MutableBytes(buffer_).first(std::size_t{count} * kSectorBytes);
  const IoStatus status = device_->Read(OffsetOf(first), data);
  for (std::uint32_t index = 0; index < count && powered(); ++index) {
    if (status == IoStatus::kOk) {
      Compare(first + index, SectorOf(data, SectorId(index)));
    } else {
      (void)ReadOne(first + index);
    }
  }
}

std::optional<Bytes> Rig::ReadOne(DiskSector sector) {
  const MutableBytes data = MutableBytes(buffer_).first(kSectorBytes);
  operations_in_request_ = 0;
  const IoStatus status = device_->Read(OffsetOf(sector), data);
  if (status == IoStatus::kOk) {
    Compare(sector, data);
    return data;
  }
  if (!powered()) return std::nullopt;
  if (status == IoStatus::kUnreadable && MayFail(sector)) return std::nullopt;
  throw Finding(fmt::format("sector {} should hold {}, which no fault has destroyed, but {}",
                            sector.value, model_.Expected(sector), device_->Describe(status)));
}

void Rig::Compare(DiskSector sector, Bytes found) {
  const Digest contents = DigestOf(found);
  if (model_.Observe(sector, contents)) return;
  if (device_->UnattributedPages() != 0) return model_.Adopt(sector, contents);
  throw Finding(fmt::format("sector {} should hold {}, but holds {}", sector.value,
                            model_.Expected(sector), model_.Name(sector, contents)));
}

void Rig::Write(DiskSector first, Bytes data) {
  const auto count = static_cast<std::uint32_t>(data.size() / kSectorBytes);
  Begin(fmt::format("write {} sectors at {}", count, first.value));
  const auto note = [&](bool done) {
    for (SectorId index; index.value < count; ++index)
      model_.Change(first + index.value, DigestOf(SectorOf(data, index)), done);
  };
  note(false);  // a fault may destroy them before the request ends
  if (Done(device_->Write(OffsetOf(first), data))) note(true);
}

void Rig::Trim(DiskSector first, std::uint32_t count) {
  Begin(fmt::format("trim {} sectors at {}", count, first.value));
  const Digest zeros = DigestOf(ByteBuffer(kSectorBytes));
  const auto note = [&](bool done) {
    for (std::uint32_t index = 0; index < count; ++index) model_.Change(first + index, zeros, done);
  };
  note(false);
  if (Done(device_->Trim({OffsetOf(first), std::uint64_t{count} * kSectorBytes}))) note(true);
}

void Rig::Patch(DiskSector sector, std::uint32_t offset, Bytes bytes) {
  Begin(fmt::format("write {} bytes within sector {}", bytes.size(), sector.value));
  const std::optional<Bytes> old = ReadOne(sector);
  if (!old) return;
  ByteBuffer patched(old->begin(), old->end());
  Copy(bytes, MutableBytes(patched).subspan(offset));
  model_.Change(sector, DigestOf(patched), false);
  const IoStatus status = device_->Write(OffsetOf(sector) + offset, bytes);
  if (status == IoStatus::kUnreadable && MayFail(sector)) return;
  if (Done(status)) model_.Change(sector, DigestOf(patched), true);
}

void Rig::Flush() {
  Begin("flush");
  const bool was_writable = device_->TakesWrites();
  NoteFlush(device_->Flush(), was_writable);
}

void Rig::NoteFlush(IoStatus status, bool was_writable) {
  // A disk that cannot write cannot settle what an earlier cut left in doubt.
  if (Done(status)) model_.Flush(was_writable);
}

void Rig::ArmCut(std::uint64_t after) { image_->state().cut_after = after; }

void Rig::PowerOn() {
  Begin("power on");
  model_.Restart();
  recovering_ = true;
  try {
    device_->PowerOn();
    (void)device_->Recover();
  } catch (const InputError& error) {
    if (tables_destroyed()) throw BeyondRepair();
    throw Finding(fmt::format("the disk does not start: {}", error.what()));
  }
  if (!powered()) return;
  if (device_->TakesWrites()) damage_.NoteRecovery();
  // A cut leaves a page that cannot be read, so it and one dead page make two.
  const std::size_t unreadable = damage_.most_dead() + (cuts_ != 0 ? 1 : 0);
  if (const std::uint64_t pages = device_->UnattributedPages(); pages != 0 && unreadable < 2) {
    throw Finding(fmt::format("the disk has {} unattributed pages, though faults have destroyed {}",
                              pages, damage_.most_dead()));
  }
}

void Rig::Restart(bool orderly, Access access) {
  Begin(orderly ? "close" : "kill the process");
  if (orderly && powered()) {
    const bool was_writable = device_->TakesWrites();
    NoteFlush(device_->Close(), was_writable);
  }
  events_.Add(Changes(access) ? "open" : "open read-only");
  Open(access);
  PowerOn();
}

void Rig::ExpectHostCrash(Random random, std::uint32_t syncs) {
  ArmCut(0);
  Flush();
  host_disk_.emplace(file_, random);
  damage_at_syncs_ = {{Moment(), damage_}};
  syncs_to_crash_ = syncs;
}

bool Rig::SyncHost() {
  if (!host_disk_) return true;
  damage_at_syncs_.insert_or_assign(Moment(), damage_);
  if (--syncs_to_crash_ == 0) return false;
  host_disk_->Sync();
  return true;
}

void Rig::RestartHost() {
  events_.Add("the host crashes");
  host_disk_->WriteBackSome();
  device_.reset();
  file_ = host_disk_->AfterCrash();
  host_disk_.reset();
  boot_.back() = static_cast<std::uint8_t>(boot_.back() + 1);
  try {
    Open(Access::kMaintain);
  } catch (const InputError& error) {
    throw Finding(fmt::format("the image does not open: {}", error.what()));
  }
  const auto then = damage_at_syncs_.find(Moment());
  if (then == damage_at_syncs_.end()) throw Finding("the chip is not as it was at any sync");
  damage_.RollBack(then->second);
}

std::uint64_t Rig::Moment() const {
  const FlashCounters& flash = image_->counters().flash;
  return flash.page_reads + flash.page_programs + flash.block_erases;
}

bool Rig::Done(IoStatus status) {
  if (status == IoStatus::kHostFailure && host_disk_ && syncs_to_crash_ == 0) throw HostCrashed();
  if (status == IoStatus::kOk) return true;
  if (status == IoStatus::kReadOnly) {
    if (device_->writable()) RequireCauseForReadOnly();
  } else if (status != IoStatus::kPowerOff || powered()) {
    throw Finding(fmt::format("the request failed: {}", device_->Describe(status)));
  }
  return false;
}

void Rig::RequireCauseForReadOnly() {
  const std::int64_t failed = CountBlocks(BlockHealth::kGrownBad) + std::int64_t{damage_.graves()};
  // Cuts in quick succession can leave a single block free, and that one may fail.
  worn_out_ = tables_destroyed() || failed_in_recovery_ || failed > kFailuresToSurvive ||
              (failed != 0 && SpareBlocks() < kWorkingBlocks + 2 * failed) ||
              SpareBlocks() < std::int64_t{ftl_.limits.spare_blocks_for_cuts};
  if (worn_out_) return;
  throw Finding(
      fmt::format("the disk turned read-only with {} spare blocks, after {} had failed: {}",
                  SpareBlocks(), failed, device_->ReadOnlyReason()));
}

bool Rig::MayFail(DiskSector sector) const {
  if (model_.MayFail(sector) || tables_destroyed()) return true;
  // Without checksums, a page that a cut has torn cannot be told from one with a bit error.
  return !ftl_.limits.checksums && cuts_ != 0 && damage_.any_bit_errors();
}

bool Rig::tables_destroyed() const {
  return damage_.most_dead_tables() >= ftl_.limits.table_copies;
}

std::uint32_t Rig::CountBlocks(BlockHealth health) const {
  std::uint32_t count = 0;
  for (BlockId block; block.value < image_->geometry().blocks; ++block) {
    if (image_->state(block).health == health) ++count;
  }
  return count;
}

void Rig::Begin(std::string event) {
  operations_in_request_ = 0;
  recovering_ = false;
  events_.Add(std::move(event));
}

void Rig::OnOperation(const FlashEvent& event) {
  if (!following_) return;
  const Geometry& geometry = image_->geometry();
  events_.AddDetail(event, geometry);
  failed_in_recovery_ |= recovering_ && cuts_ != 0 && event.result == FlashEvent::Result::kFailed;
  damage_.Follow(event, *image_, model_);
  if (event.result == FlashEvent::Result::kPowerCut) {
    ++cuts_;
    events_.Add(event.kind == FlashEvent::Kind::kErase
                    ? fmt::format("cut while erasing block {}", geometry.BlockOf(event.page).value)
                    : fmt::format("cut while programming page {}", event.page.value));
  }
  if (++operations_in_request_ > kMostOperationsPerPage * geometry.pages())
    throw Finding("the request never ends");
}

void Rig::OnViolation(Violation violation, Duration /*time*/) {
  const History& history = image_->history();
  const PageId page =
      history.at(History::kViolations, history.counts[History::kViolations] - 1).page;
  const std::string place =
      page.value < image_->geometry().pages()
          ? fmt::format(", at page {} ({})", page.value, Diagnose(*array_, page).cause)
          : "";
  throw Finding(fmt::format("the FTL broke a rule of the datasheet: {}{}",
                            kViolationNames.at(static_cast<std::size_t>(violation)), place));
}

}  // namespace nandbed::torture
