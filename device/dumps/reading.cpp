#include "device/dumps/reading.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "config/catalog.h"
#include "config/units.h"
#include "device/dumps/card_dump.h"
#include "device/dumps/disk_image.h"

namespace nandbed {
namespace {

class Examiner {
 public:
  Examiner(Bytes file, const ImportOptions& options)
      : file_(file), options_(options), name_(options.file.string()), hints_{options.dump.layout} {
    if (options.profile) hints_.geometry = options.profile->geometry;
  }

  Reading Run() {
    if (AsCard()) return std::move(reading_);
    const std::optional<DiskImage> disk = RecogniseDisk(file_);
    const bool told_disk = options_.ftl.value_or(FtlKind::kNone) != FtlKind::kNone;
    std::vector<Framing> framings = FindFramings(file_, hints_);
    const bool raw = !framings.empty() && framings.front().has_spares();
    if (!raw && (told_disk || (disk && !options_.ftl && !hints_.layout && !HasMoreBehind(*disk))))
      return AsDisk(disk);
    if (framings.size() > 1) Narrow(framings);
    Take(framings.empty() ? GuessFraming() : framings.front());
    ChoosePayload();
    const Framing& framing = reading_.source->framing();
    if (reading_.payload) return std::move(reading_);
    if (!framing.has_spares() && (!options_.profile || (!hints_.layout && !options_.ftl)))
      RefuseUnknown();
    reading_.plain = true;
    return std::move(reading_);
  }

 private:
  [[noreturn]] void Refuse(const std::string& cause) const {
    throw InputError(name_ + ": " + cause);
  }

  [[noreturn]] void RefuseUnknown() const {
    for (const std::string_view magic :
         {"\x1F\x8B", "\xFD\x37zXZ", "\x28\xB5\x2F\xFD", "BZh", "PK\x03\x04"})
      if (HasMagic(file_, 0, magic)) Refuse("is compressed; unpack it first");
    if (HasMagic(file_, 0, "NANDBED")) Refuse("is an image already; `nandbed snapshot` copies one");
    if (HasMagic(file_, 0, "UBI#"))
      Refuse("starts as a UBI image does, but is damaged or cut short");
    Refuse(
        "holds no UBI, UBIFS, JFFS2, disk or raw pages that nandbed recognises; give --ftl page "
        "for a disk, or --geometry and --layout for a chip's pages");
  }

  void Take(const Framing& framing) {
    reading_.source = std::make_unique<Source>(file_, framing);
    reading_.range = {0, reading_.source->data().size()};
  }

  bool AsCard() {
    constexpr std::size_t kSmcHeaderBytes = 1024;
    const Framing framing{DumpLayout::kPages, kSectorBytes, 16};
    if (hints_.layout.value_or(DumpLayout::kPages) != DumpLayout::kPages) return false;
    for (const Bytes bytes : {file_, Part(file_, kSmcHeaderBytes)}) {
      const CardDump card(framing.CountPages(bytes),
                          [&](std::uint64_t page) { return framing.RawPage(bytes, page); });
      if (!card.IsCard()) continue;
      reading_.card_block_pages = card.PagesPerBlock();
      const std::uint64_t block = std::uint64_t{CardDump::kFrameBytes} * reading_.card_block_pages;
      const bool whole = options_.blocks ? bytes.size() == *options_.blocks * block
                                         : card.IsWhole() && bytes.size() % block == 0;
      if (!whole && !options_.dump.salvage) {
        Refuse(
            fmt::format("is a SmartMedia dump, but no such card has {} bytes: it was cut short, or "
                        "lacks its spares, or its bad "
                        "blocks were skipped, which moves others into the wrong zone; --salvage "
                        "takes it as it is",
                        bytes.size()));
      }
      file_ = bytes;
      Take(framing);
      return true;
    }
    return false;
  }

  // As a router has an overlay behind its squashfs.
  [[nodiscard]] bool HasMoreBehind(const DiskImage& disk) const {
    const Bytes rest = Part(file_, disk.bytes);
    return disk.type == "squashfs" &&
           (!FindSquashfs(rest).empty() || !Source(rest, {}).FindPayloads().empty());
  }

  Reading AsDisk(const std::optional<DiskImage>& disk) {
    if (disk && disk->bytes > file_.size() && !options_.dump.salvage) {
      Refuse(fmt::format(
          "is a disk image ({}) of {} bytes that is cut short at {}; --salvage takes it as it is",
          disk->type, disk->bytes, file_.size()));
    }
    Take({});
    return std::move(reading_);
  }

  // With no checksum to go by, only the size can tell.
  [[nodiscard]] Framing GuessFraming() const {
    if (hints_.geometry) {
      const Geometry& geometry = *hints_.geometry;
      const bool raw =
          file_.size() % (std::uint64_t{geometry.raw_page_bytes()} * geometry.pages_per_block) ==
              0 &&
          file_.size() % geometry.block_bytes() != 0;
      const bool whole =
          file_.size() == std::uint64_t{geometry.raw_page_bytes()} * geometry.pages();
      const DumpLayout layout =
          hints_.layout.value_or(raw || whole ? DumpLayout::kPages : DumpLayout::kData);
      return layout == DumpLayout::kData
                 ? Framing()
                 : Framing{layout, geometry.page_bytes, geometry.spare_bytes};
    }
    for (const Profile& part : BuiltInProfiles()) {
      const Geometry& geometry = part.geometry;
      if (part.hides_parity() &&
          file_.size() == std::uint64_t{geometry.raw_page_bytes()} * geometry.pages())
        return {hints_.layout.value_or(DumpLayout::kPages), geometry.page_bytes,
                geometry.spare_bytes};
    }
    return {};
  }

  // Sectors with a share of the spare each are the same in pages of any size, unless UBI tells it.
  void Narrow(std::vector<Framing>& framings) const {
    const std::vector<Payload> payloads = Source(file_, framings.front()).FindPayloads();
    const Payload payload = payloads.empty() ? Payload() : payloads.front();
    if (payload.kind == Payload::Kind::kUbi && !payload.page_sizes.empty()) {
      std::vector<Framing> fitting = framings;
      std::erase_if(fitting, [&](const Framing& one) {
        return one.page_bytes != payload.page_sizes.front();
      });
      if (!fitting.empty()) framings = fitting;
    }
    if (framings.size() == 1) return;
    const std::uint64_t block = std::max<std::uint64_t>(payload.block_bytes, 16 << 10);
    std::vector<std::string> readings;
    readings.reserve(framings.size());
    for (const Framing& framing : framings) {
      readings.push_back(fmt::format("--geometry page={},spare={},block={}K --layout {}",
                                     framing.page_bytes, framing.spare_bytes,
                                     std::max<std::uint64_t>(block, 32 * framing.page_bytes) >> 10,
                                     kDumpLayouts.NameOf(framing.layout)));
    }
    Refuse(fmt::format("more than one reading fits; give {}", fmt::join(readings, ", or ")));
  }

  [[nodiscard]] std::string OptionsFor(const Payload& payload) const {
    const Source& source = *reading_.source;
    const std::uint64_t block = std::max<std::uint64_t>(payload.block_bytes, 1);
    const std::uint64_t start = source.FileOffsetOf(payload.range.offset);
    const std::uint64_t length = source.framing().has_spares()
                                     ? DivideUp(payload.range.length, block) * block
                                     : payload.range.length;
    return fmt::format("--offset {} --length {}", options_.offset + start,
                       source.FileOffsetOf(length));
  }

  // Or none. Throws InputError, with the options for each, if there is a choice to make.
  [[nodiscard]] std::vector<Payload> FindOnePayload() const {
    std::vector<Payload> payloads = reading_.source->FindPayloads();
    std::vector<std::string> choices;
    for (const Range disk : FindSquashfs(reading_.source->data())) {
      const auto holds = [](Range outer, Range inner) {
        return outer.offset <= inner.offset && inner.offset < outer.end();
      };
      if (std::ranges::any_of(payloads, [&](const Payload& one) { return holds(one.range, disk); }))
        continue;
      std::erase_if(payloads, [&](const Payload& one) { return holds(disk, one.range); });
      if (reading_.source->framing().has_spares() || hints_.layout || options_.ftl) {
        options_.dump.say(fmt::format(
            "{}: also has a squashfs at byte {} of its data, which `mount` does not reach", name_,
            disk.offset));
      } else {
        choices.push_back(fmt::format("--offset {} --length {} for squashfs",
                                      options_.offset + disk.offset, disk.length));
      }
    }
    if (choices.empty() && payloads.size() <= 1) return payloads;
    for (const Payload& payload : payloads) {
      choices.push_back(fmt::format("{} for {}{}{}", OptionsFor(payload), payload.name(),
                                    payload.volumes.empty() ? "" : " with ",
                                    fmt::join(payload.volumes, ", ")));
    }
    Refuse(fmt::format("holds {}; give {}",
                       choices.size() == 1 ? "a filesystem among other things"
                                           : fmt::format("{} filesystems", choices.size()),
                       fmt::join(choices, "; or ")));
  }

  void ChoosePayload() {
    const std::vector<Payload> payloads = FindOnePayload();
    if (payloads.empty()) return;
    const Payload& payload = reading_.payload.emplace(payloads.front());
    RequireUsable(payload, name_, options_.dump);
    // Blocks that hold nothing belong to it. Anything else would be taken for its damage.
    Range& range = reading_.range;
    const bool starts_later =
        !HoldsNothing({0, payload.range.offset}) || payload.range.offset % payload.block_bytes != 0;
    if (starts_later) range = {payload.range.offset, range.end() - payload.range.offset};
    const Range rest{payload.range.end(), range.end() - payload.range.end()};
    if (!HoldsNothing(rest)) range.length -= rest.length;
    if (range.length == reading_.source->data().size()) return;
    options_.dump.say(
        fmt::format("{}: takes only the filesystem, as {} would", name_, OptionsFor(payload)));
  }

  [[nodiscard]] bool HoldsNothing(Range range) const {
    return std::ranges::all_of(Part(reading_.source->data(), range.offset, range.length),
                               [](std::uint8_t byte) { return byte == 0xFF; });
  }

  Bytes file_;
  const ImportOptions& options_;
  std::string name_;
  FramingHints hints_;
  Reading reading_;
};

}  // namespace

Reading Examine(Bytes file, const ImportOptions& options) { return Examiner(file, options).Run(); }

}  // namespace nandbed
