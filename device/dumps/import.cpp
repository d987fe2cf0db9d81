#include "device/dumps/import.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "config/units.h"
#include "device/device.h"
#include "device/dumps/chip_choice.h"
#include "device/dumps/disk_image.h"
#include "device/dumps/loaded_chip.h"
#include "device/dumps/ubi.h"

namespace nandbed {
namespace {

std::string InWords(const Reading& reading) {
  const Framing& framing = reading.source->framing();
  if (reading.is_disk()) {
    const std::optional<DiskImage> disk = RecogniseDisk(reading.source->data());
    return disk ? "a disk image (" + disk->type + ")" : "a disk image";
  }
  std::vector<std::string> parts;
  if (framing.has_spares()) {
    const std::optional<EccScheme> scheme = reading.source->scheme();
    parts.push_back(
        fmt::format("a {} dump with pages of {} + {} bytes, --layout {}, {}",
                    reading.card_block_pages != 0 ? "SmartMedia" : "raw", framing.page_bytes,
                    framing.spare_bytes, kDumpLayouts.NameOf(framing.layout),
                    scheme ? fmt::format("--ecc {} and {} correctable bit errors", scheme->name(),
                                         reading.source->corrected_bits())
                           : "no known ECC"));
  }
  if (const std::optional<Payload>& payload = reading.payload) {
    std::string words =
        fmt::format("{} for blocks of {}", payload->name(), FormatSize(payload->block_bytes));
    if (payload->vid_offset != 0) words += fmt::format(", VID header at {}", payload->vid_offset);
    if (!payload->volumes.empty())
      words += fmt::format(", volumes {}", fmt::join(payload->volumes, ", "));
    parts.push_back(words);
  }
  return parts.empty() ? "pages without spares" : fmt::format("{}", fmt::join(parts, ", holding "));
}

std::string Guesses(const Reading& reading) {
  const bool raw = reading.source->framing().has_spares();
  if (reading.is_disk() || reading.card_block_pages != 0) return {};
  if (!reading.payload) return "the block's size is a guess";
  const Payload& payload = *reading.payload;
  if (payload.kind == Payload::Kind::kJffs2)
    return raw ? "the block's size is a guess" : "the sizes of page, spare and block are guesses";
  if (raw) return {};
  return payload.page_sizes.size() > 1 ? "the sizes of page and spare are guesses"
                                       : "the spare's size is a guess";
}

void FillDisk(const File& image, Bytes data, const DumpOptions& options) {
  constexpr std::uint64_t kStep = 16 << 10;
  Device device(image.Duplicate(), Access::kReadWrite);
  IoStatus status = IoStatus::kOk;
  for (std::uint64_t at = 0; at < data.size() && status == IoStatus::kOk; at += kStep) {
    const Bytes part = Part(data, at, kStep);
    const bool zeros = std::ranges::count(part, 0) == std::ssize(part);
    status = zeros ? device.Trim({at, part.size()}) : device.Write(at, part);
    options.progress(static_cast<double>(at) / static_cast<double>(data.size()));
  }
  if (status == IoStatus::kOk) status = device.Close();
  if (status == IoStatus::kOutOfRange)
    throw InputError(fmt::format("a disk of {} is too small for the file's {}",
                                 FormatSize(device.disk_bytes()), FormatSize(data.size())));
  if (status != IoStatus::kOk) throw InputError(image.name() + ": " + device.Describe(status));
}

// Into the good blocks, in order.
void FillWithData(Array& array, const Reading& reading, const DumpOptions& options) {
  const Profile& profile = array.profile();
  const Geometry& geometry = profile.geometry;
  const EccScheme scheme = options.ecc.value_or(LinuxScheme(profile));
  const PageCode code(scheme, profile);
  Programmer programmer(array);
  BlockId block;
  const auto write = [&](Bytes data) {
    while (block.value < geometry.blocks && programmer.IsMarked(block)) ++block;
    if (block.value == geometry.blocks)
      throw InputError("the chip has too few good blocks for the file");
    for (std::uint32_t index = 0; index < geometry.pages_per_block; ++index) {
      programmer.Load(
          geometry.FirstPage(block) + index,
          WithParity(Part(data, std::uint64_t{index} * geometry.page_bytes, geometry.page_bytes),
                     geometry, code));
    }
    options.progress((++block).value / static_cast<double>(geometry.blocks));
  };
  const Bytes data = Part(reading.source->data(), reading.range.offset, reading.range.length);
  if (reading.payload && reading.payload->kind == Payload::Kind::kUbifs) {
    ubi::Wrap(data, *reading.payload, write);
  } else {
    for (std::uint64_t at = 0; at < data.size(); at += geometry.block_bytes())
      write(Part(data, at, geometry.block_bytes()));
  }
  array.image().state().fuses.ecc_scheme = scheme.Pack();
}

void FillWithPages(Array& array, const Reading& reading, const DumpOptions& options) {
  const Source& source = *reading.source;
  const Profile& profile = array.profile();
  const Geometry& geometry = profile.geometry;
  const std::uint64_t first = reading.range.offset / geometry.page_bytes;
  const std::uint64_t count = DivideUp<std::uint64_t>(reading.range.length, geometry.page_bytes);
  if (count > geometry.pages()) throw InputError("the chip has too few blocks for the file");
  Programmer programmer(array);
  const std::uint32_t column = profile.bad_mark.columns.front();
  for (PageId page; page.value < count; ++page) {
    ByteBuffer raw = source.framing().RawPage(source.file(), first + page.value);
    const std::uint32_t index = geometry.IndexInBlock(page);
    // Makers differ in where they mark a block, and Linux takes a single wrong bit for a mark.
    if (reading.card_block_pages == 0 && (index < 2 || index + 1 == geometry.pages_per_block)) {
      if (std::popcount(raw[column]) == 7) raw[column] = 0xFF;
      if (index == 0 && raw[column] == 0xFF &&
          source.IsMarked(first + page.value, geometry.pages_per_block))
        raw[column] = 0;
    }
    programmer.Load(page, raw);
    if (index == 0) options.progress(page.value / static_cast<double>(count));
  }
  if (reading.payload && !source.scheme() && !options.new_parity && !options.salvage &&
      MarksAreImplausible(array)) {
    throw InputError(
        "most blocks with data seem marked bad, so the spares are laid out in some other way, and "
        "Linux "
        "would skip those blocks; --new-parity keeps the data and makes new spares");
  }
  std::vector<PageId> failed;
  for (const PageId page : source.failed_pages()) {
    if (page.value >= first && page.value - first < count &&
        !programmer.IsMarked(
            geometry.BlockOf(PageId(static_cast<std::uint32_t>(page.value - first)))))
      failed.push_back(page);
  }
  if (!failed.empty() && !options.new_parity)
    options.say("these pages of the file cannot be corrected, and will give read errors: " +
                ListPages(failed));
  SettleSpares(array, options, source.scheme().value_or(EccScheme()), true);
}

// A card's dump that was cut at a zone's end looks like a smaller card's.
void RequireWholeCard(const File& image, const ImportOptions& options) {
  Device device(image.Duplicate(), Access::kReadOnly);
  ByteBuffer start(kSectorBytes);
  if (options.dump.salvage || device.disk_bytes() == 0 || device.Read(0, start) != IoStatus::kOk)
    return;
  if (const auto disk = RecogniseDisk(start); disk && disk->bytes > device.disk_bytes()) {
    throw InputError(fmt::format(
        "{}: is cut short: its disk should have {} bytes, and has {}; --salvage takes it as it is",
        options.file.string(), disk->bytes, device.disk_bytes()));
  }
}

void MakeChip(const File& image, const Reading& reading, const ImportOptions& options) {
  const Profile part = ChooseChip(reading, options, options.bad_blocks.value_or(0));
  const std::string name = options.file.string();
  const Framing& framing = reading.source->framing();
  if (reading.is_disk()) {
    CreateOptions chip = options.complete(part, options.ftl.value_or(AllFtls().front().kind));
    if (FindFtl(chip.spec.ftl)->takes_options() && !chip.format.capacity && !chip.format.spare)
      chip.format.capacity =
          DivideUp<std::uint64_t>(reading.range.length, kSectorBytes) * kSectorBytes;
    Manufacture(image, chip);
    return FillDisk(image, reading.source->data(), options.dump);
  }
  if (options.dump.ecc) RequireScheme(part, *options.dump.ecc);
  if (reading.payload) RequireFit(*reading.payload, name, part, options.dump);
  if (framing.has_spares() && (framing.page_bytes != part.geometry.page_bytes ||
                               (reading.card_block_pages != 0 &&
                                reading.card_block_pages != part.geometry.pages_per_block)))
    throw InputError(
        fmt::format("{}: is of a chip with other pages or blocks than the {}", name, part.name));
  if (framing.has_spares() && options.bad_blocks)
    throw InputError(name + ": a raw dump brings its own bad blocks, so leave out --bad-blocks");
  CreateOptions chip = options.complete(part, FtlKind::kNone);
  chip.bad_blocks = options.bad_blocks.value_or(0);
  Manufacture(image, chip);
  {
    Image cells(image, true);
    Array array(cells);
    (framing.has_spares() ? FillWithPages : FillWithData)(array, reading, options.dump);
    cells.Sync();
  }
  if (options.ftl && options.ftl->is_plugin()) {
    chip.spec.ftl = *options.ftl;
    image.WriteAt(0, EncodeHead({chip.spec}));
  } else if (options.ftl != FtlKind::kNone) {
    SettleFtl(image);
    if (reading.range.length != part.geometry.block_bytes() * part.geometry.blocks)
      RequireMovableBlocks(image, name, options.dump);
  }
  if (reading.card_block_pages != 0) RequireWholeCard(image, options);
}

// Linux needs a multiple of four blocks, but an FTL's tables fit only the number that they were
// made for. Returns that, if the file is such a dump. It tries that out on `scratch`.
std::optional<std::uint32_t> BlocksOfItsFtl(const File& scratch, const Reading& reading,
                                            ImportOptions options) {
  if (options.keeps_size || options.ftl == FtlKind::kNone || options.bad_blocks ||
      reading.payload || reading.card_block_pages != 0 || !reading.source->framing().has_spares())
    return std::nullopt;
  const Geometry geometry = ChooseChip(reading, options, 0).geometry;
  const std::uint64_t present = reading.range.length / geometry.block_bytes();
  if (present == 0 || present >= geometry.blocks) return std::nullopt;
  options.blocks = static_cast<std::uint32_t>(present);
  options.dump.say = [](const std::string& /*notice*/) {};
  MakeChip(scratch, reading, options);
  const bool found = ReadHead(scratch).spec.ftl != FtlKind::kNone;
  scratch.Resize(0);
  return found ? options.blocks : std::nullopt;
}

}  // namespace

void Import(const File& image, ImportOptions options) {
  const std::string name = options.file.string();
  const File file = Spooled(OpenInput(options.file));
  const std::uint64_t size = file.size();
  if (options.offset >= size)
    throw InputError(name + (size == 0 ? ": is empty" : fmt::format(": has only {} bytes", size)));
  const Mapping mapping(file, size, false);
  const Reading reading =
      Examine(Part(mapping.bytes(), options.offset, options.length.value_or(size)), options);
  if (!options.blocks) options.blocks = BlocksOfItsFtl(image, reading, options);
  MakeChip(image, reading, options);
  options.dump.say(fmt::format("{}: {}", name, InWords(reading)));
  if (const std::string guesses = Guesses(reading); !guesses.empty() && !options.profile)
    options.dump.say(guesses + "; --geometry or --id gives the real chip's");
}

}  // namespace nandbed
