#include <fcntl.h>
#include <fmt/format.h>

#include "config/catalog.h"
#include "device/dumps/card_dump.h"
#include "device/dumps/corrector.h"
#include "device/dumps/load_input.h"
#include "device/dumps/loaded_chip.h"
#include "device/new_file.h"

namespace nandbed {
namespace {

class Loader {
 public:
  // `old` is the image that `fresh` will replace.
  Loader(Image& old, Image& fresh, LoadInput& input)
      : old_(old),
        image_(fresh),
        geometry_(fresh.geometry()),
        input_(input),
        options_(input.options),
        framing_{options_.layout.value_or(DumpLayout::kPages), geometry_.page_bytes,
                 geometry_.spare_bytes},
        skips_(options_.bad == BadBlocks::kSkip),
        array_(fresh),
        programmer_(array_) {
    Array old_array(old);
    Programmer old_cells(old_array);
    for (BlockId block; block.value < geometry_.blocks; ++block) {
      const bool bad = old.state(block).health != BlockHealth::kGood || old_cells.IsMarked(block);
      stays_bad_.push_back(bad && !brings_bad_blocks());
      if (!stays_bad_.back()) continue;
      image_.state(block).health = std::max(old.state(block).health, BlockHealth::kFactoryBad);
      for (PageId page = geometry_.FirstPage(block); page < geometry_.FirstPage(block + 1); ++page)
        programmer_.Load(page, old_cells.Read(page));
    }
  }

  void Run() {
    const std::optional<std::uint64_t> size = input_.size();
    if (size && *size > full_size()) RefuseSize(*size);
    array_.AdvanceTo(old_.counters().flash.time);  // the contents are as young as now
    EccScheme scheme = options_.ecc.value_or(ExpectedScheme(old_));
    if (!options_.ecc && scheme == EccScheme()) scheme = LinuxScheme(image_.profile());
    const bool split = framing_.layout == DumpLayout::kSplit;
    const PageCode code(framing_.has_spares() ? EccScheme() : scheme, image_.profile());
    ReadPass({0, split ? geometry_.page_bytes : framing_.frame_bytes()}, code);
    if (split) ReadPass({geometry_.page_bytes, geometry_.spare_bytes}, code);
    ByteBuffer rest(std::size_t{1} << 20);
    while (bytes_read_ < 2 * SizeOf(DumpLayout::kPages, geometry_) && Take(rest) != 0) continue;
    if (framing_.has_spares() && framing_.page_bytes == kSectorBytes) RequireSameCard();
    if (!Fits(bytes_read_)) RefuseSize(bytes_read_);
    if (framing_.has_spares()) scheme = SettleSpares(array_, options_, scheme, brings_bad_blocks());
    KeepHistory();
    image_.state().fuses.ecc_scheme = scheme.Pack();
  }

  [[nodiscard]] bool got_every_page() const {
    return bytes_read_ == SizeOf(framing_.layout, geometry_);
  }
  [[nodiscard]] bool kept_bad_blocks() const { return std::ranges::count(stays_bad_, true) != 0; }

 private:
  [[nodiscard]] bool brings_bad_blocks() const {
    return options_.bad.value_or(BadBlocks::kKeep) == BadBlocks::kKeep && framing_.has_spares();
  }

  static std::uint64_t SizeOf(DumpLayout layout, const Geometry& geometry) {
    return std::uint64_t{geometry.pages()} *
           (layout == DumpLayout::kData ? geometry.page_bytes : geometry.raw_page_bytes());
  }

  [[nodiscard]] std::uint64_t block_size() const {
    return SizeOf(framing_.layout, geometry_) / geometry_.blocks;
  }
  [[nodiscard]] std::uint64_t full_size() const {
    const auto skipped =
        skips_ ? static_cast<std::uint64_t>(std::ranges::count(stays_bad_, true)) : 0;
    return block_size() * (geometry_.blocks - skipped);
  }
  [[nodiscard]] bool Fits(std::uint64_t size) const {
    if (size >= full_size() || framing_.layout == DumpLayout::kSplit) return size == full_size();
    // As with nandwrite, a dump that skips bad blocks may stop after any page.
    return input_.may_be_short ||
           (size != 0 && (options_.pad || (skips_ && size % framing_.frame_bytes() == 0)));
  }

  [[nodiscard]] std::string LikelyCause(std::uint64_t size) const {
    if (size == 0) return "it is empty";
    const bool data = !framing_.has_spares();
    if (!data && size == SizeOf(DumpLayout::kData, geometry_))
      return "it has no spares, so give --layout data";
    if (data && size == SizeOf(DumpLayout::kPages, geometry_))
      return "it has spares, so leave out --layout data";
    for (const Profile& other : BuiltInProfiles()) {
      const bool match = size == SizeOf(DumpLayout::kPages, other.geometry) ||
                         size == SizeOf(DumpLayout::kData, other.geometry);
      if (match && other.geometry != geometry_) return "it is the size of a whole " + other.name;
    }
    if (size > full_size())
      return skips_ ? "the image has too few good blocks"
                    : "it is of a larger chip, or has a header";
    if (skips_) return "it was cut short, or is of a chip with other bad blocks; --pad takes it";
    if (size % block_size() == 0)
      return "its bad blocks were skipped, as nanddump does by default, so give --bad skip";
    if (!data && size % geometry_.block_bytes() == 0)
      return "it has no spares and its bad blocks were skipped, so give --layout data --bad skip";
    return "it was cut short; --pad takes it";
  }

  [[noreturn]] void RefuseSize(std::uint64_t size) const {
    throw InputError(fmt::format(
        "{}: {} bytes do not fit this {}, which takes {} with spares or {} without; most likely {}",
        input_.file.name(), size, image_.profile().name, SizeOf(DumpLayout::kPages, geometry_),
        SizeOf(DumpLayout::kData, geometry_), LikelyCause(size)));
  }

  // Reads as much of `bytes` as there is.
  std::size_t Take(MutableBytes bytes) {
    const std::size_t done = input_.Read(bytes);
    bytes_read_ += done;
    return done;
  }

  void ReadPass(Range columns, const PageCode& code) {
    ByteBuffer bytes(columns.length * geometry_.pages_per_block);
    for (BlockId block; block.value < geometry_.blocks; ++block) {
      if (stays_bad_[block.value] && skips_) continue;
      std::ranges::fill(bytes, 0xFF);
      if (Take(bytes) == 0) return;
      if (columns.offset == 0) filled_.push_back(block);
      for (std::uint32_t index = 0; index < geometry_.pages_per_block; ++index)
        Put(geometry_.FirstPage(block) + index, columns,
            Bytes(bytes).subspan(index * columns.length, columns.length), code);
      if (columns.offset == 0) options_.progress((block.value + 1.0) / geometry_.blocks);
    }
  }

  void Put(PageId place, Range columns, Bytes part, const PageCode& code) {
    if (IsErased(part)) return;
    ByteBuffer page = framing_.layout == DumpLayout::kInterleaved
                          ? framing_.RawPage(part, 0)
                          : ByteBuffer(geometry_.raw_page_bytes(), 0xFF);
    if (columns.offset != 0) Copy(programmer_.Read(place), page);
    if (framing_.layout != DumpLayout::kInterleaved)
      Copy(part, MutableBytes(page).subspan(columns.offset));
    if (stays_bad_[geometry_.BlockOf(place).value])
      return RequireNothingNew(place, columns, Bytes(page).subspan(columns.offset, columns.length));
    code.Encode(page);
    programmer_.Load(place, page);
  }

  // A card's blocks belong to the zone in which they lie, so none may move to another.
  void RequireSameCard() {
    const auto read = [&](PageId page) {
      const Bytes bytes = programmer_.Read(page);
      return ByteBuffer(bytes.begin(), bytes.end());
    };
    const std::uint32_t pages = geometry_.pages_per_block;
    const CardDump dump(
        std::min<std::uint64_t>(filled_.size() * pages, bytes_read_ / CardDump::kFrameBytes),
        [&](std::uint64_t page) {
          return read(geometry_.FirstPage(filled_[page / pages]) +
                      static_cast<std::uint32_t>(page % pages));
        });
    if (!dump.IsCard() || options_.salvage) return;
    const std::string name = input_.file.name();
    const bool other_size = bytes_read_ != full_size() && dump.IsWhole();
    if (other_size || (dump.HasAddresses() && dump.PagesPerBlock() != pages))
      throw InputError(
          name +
          ": is the dump of another size of card; `nandbed create --from` makes one that fits");
    if (geometry_.blocks <= CardDump::kZoneBlocks || !dump.ReachesPastFirstZone()) return;
    const CardDump chip(geometry_.pages(), [&](std::uint64_t page) {
      return read(PageId(static_cast<std::uint32_t>(page)));
    });
    if ((bytes_read_ != full_size() && !options_.pad) || (skips_ && chip.CountRivals() > 1)) {
      throw InputError(name +
                       ": is a card's dump that is cut short or lacks other bad blocks than this "
                       "image's, so sectors would be wrong; dump the card with its bad blocks");
    }
    if (skips_)
      options_.say("the card's sectors are right only if it had the same bad blocks as this image");
  }

  void RequireNothingNew(PageId page, Range columns, Bytes part) {
    if (IsErased(part) ||
        std::ranges::equal(part, programmer_.Read(page).subspan(columns.offset, columns.length)))
      return;
    throw InputError(
        fmt::format("{}: has data for block {}, which is bad in this image; load it into one "
                    "created with --bad-blocks 0",
                    input_.file.name(), geometry_.BlockOf(page).value));
  }

  // The chip keeps its history: wear, counters, armed faults, fuses and the OTP area.
  void KeepHistory() {
    for (BlockId block; block.value < geometry_.blocks; ++block)
      image_.state(block).erase_count = old_.state(block).erase_count;
    for (std::uint32_t index = 0; index < geometry_.pages_per_block; ++index) {
      const PageId page = array_.OtpPage(index);
      if (old_.state(page).stored == 0 && old_.state(page).programs == 0) continue;
      const auto [state, cells] = image_.Change(page);
      state = old_.state(page);
      if (state.stored != 0) Copy(old_.cells(page), cells);
    }
    image_.state(BlockId(geometry_.blocks)) = old_.state(BlockId(geometry_.blocks));
    const Duration now = array_.now();
    image_.counters() = old_.counters();
    array_.AdvanceTo(now);
    image_.state() = old_.state();
    image_.state().read_only_reason = {};
  }

  Image& old_;
  Image& image_;
  Geometry geometry_;
  LoadInput& input_;
  const DumpOptions& options_;
  Framing framing_;
  bool skips_;
  Array array_;
  Programmer programmer_;
  std::vector<bool> stays_bad_;
  std::vector<BlockId> filled_;  // in the order of the file
  std::uint64_t bytes_read_ = 0;
};

FtlKind Replace(const std::filesystem::path& image, const std::function<LoadInput(Image&)>& open) {
  (void)File::Open(image, O_RDWR | O_NONBLOCK);  // a protected image must not be replaced either
  NewFile fresh(image, true);
  Image old(fresh.replaced(), false);
  RequireKnownFtl(old);
  LoadInput input = open(old);
  Image::Initialize(fresh.file(), old.spec());
  bool whole = false;
  bool kept_bad_blocks = false;
  {
    Image cells(fresh.file(), true);
    Loader loader(old, cells, input);
    loader.Run();
    whole = loader.got_every_page();
    kept_bad_blocks = loader.kept_bad_blocks();
    cells.Sync();
  }
  const FtlKind ftl = SettleFtl(fresh.file());
  if (!whole) RequireMovableBlocks(fresh.file(), input.file.name(), input.options);
  if (const FtlType* type = FindFtl(ftl);
      kept_bad_blocks && type != nullptr && type->built_in() && type->limits.erase_counts) {
    input.options.say(
        "the FTL's table has the bad blocks of the dump's chip; it will find any others of this "
        "image only by trying to erase them, which counts as a violation");
  }
  fresh.Publish();
  return ftl;
}

}  // namespace

FtlKind Load(const std::filesystem::path& image, const std::filesystem::path& file,
             const DumpOptions& options) {
  return Replace(image, [&](Image& old) { return OpenForLoading(file, old.profile(), options); });
}

void EraseChip(const std::filesystem::path& image) {
  Replace(image, [](Image&) {
    return LoadInput{File::InMemory("nothing"), {DumpLayout::kData, BadBlocks::kSkip}, {}, true};
  });
}

}  // namespace nandbed
