#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "config/catalog.h"
#include "core/cells/programmer.h"
#include "device/board.h"
#include "device/new_file.h"
#include "device/tools/dump.h"

namespace nandbed {
namespace {

class Loader {
 public:
  // `old` is the image that `fresh` will replace.
  Loader(Image& old, Image& fresh, const File& dump, const DumpOptions& options)
      : old_(old),
        image_(fresh),
        geometry_(fresh.geometry()),
        dump_(dump),
        options_(options),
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
        Store(page, old_cells.Read(page));
    }
  }

  void Run() {
    const struct stat status = dump_.Status();
    if (S_ISREG(status.st_mode) && !Fits(static_cast<std::uint64_t>(status.st_size)))
      RefuseSize(static_cast<std::uint64_t>(status.st_size));
    array_.AdvanceTo(old_.counters().flash.time);  // the contents are as young as now
    if (options_.layout == DumpLayout::kData) board_.emplace(array_);
    ReadPass({0, options_.layout == DumpLayout::kPages ? geometry_.raw_page_bytes()
                                                       : geometry_.page_bytes});
    if (options_.layout == DumpLayout::kSplit)
      ReadPass({geometry_.page_bytes, geometry_.spare_bytes});
    ByteBuffer rest(std::size_t{1} << 20);
    while (bytes_read_ < 2 * SizeOf(DumpLayout::kPages, geometry_) && Take(rest) != 0) continue;
    if (!Fits(bytes_read_)) RefuseSize(bytes_read_);
    Finish();
  }

 private:
  [[nodiscard]] bool brings_bad_blocks() const {
    return options_.bad == BadBlocks::kKeep && options_.layout != DumpLayout::kData;
  }

  static std::uint64_t SizeOf(DumpLayout layout, const Geometry& geometry) {
    return std::uint64_t{geometry.pages()} *
           (layout == DumpLayout::kData ? geometry.page_bytes : geometry.raw_page_bytes());
  }

  [[nodiscard]] std::uint64_t block_size() const {
    return SizeOf(options_.layout, geometry_) / geometry_.blocks;
  }
  [[nodiscard]] std::uint64_t full_size() const {
    const auto skipped = options_.bad == BadBlocks::kSkip
                             ? static_cast<std::uint64_t>(std::ranges::count(stays_bad_, true))
                             : 0;
    return block_size() * (geometry_.blocks - skipped);
  }
  // As with nandwrite, a dump that skips bad blocks may stop after any page.
  [[nodiscard]] bool may_be_short() const {
    return options_.bad == BadBlocks::kSkip && options_.layout != DumpLayout::kSplit;
  }
  [[nodiscard]] bool Fits(std::uint64_t size) const {
    return size == full_size() || (may_be_short() && size != 0 && size < full_size() &&
                                   size % (block_size() / geometry_.pages_per_block) == 0);
  }

  [[nodiscard]] std::string LikelyCause(std::uint64_t size) const {
    if (size == 0) return "it is empty";
    const bool data = options_.layout == DumpLayout::kData;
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
      return options_.bad == BadBlocks::kSkip ? "the image has too few good blocks"
                                              : "it is of a larger chip, or has a header";
    if (options_.bad == BadBlocks::kSkip)
      return "it was cut short, or is of a chip with other bad blocks";
    if (size % block_size() == 0)
      return "its bad blocks were skipped, as nanddump does by default, so give --bad skip";
    if (!data && size % geometry_.block_bytes() == 0)
      return "it has no spares and its bad blocks were skipped, so give --layout data --bad skip";
    return "it was cut short";
  }

  [[noreturn]] void RefuseSize(std::uint64_t size) const {
    throw InputError(fmt::format(
        "{}: {} bytes do not fit this {}, which takes {} with spares or {} without; most likely {}",
        dump_.name(), size, image_.profile().name, SizeOf(DumpLayout::kPages, geometry_),
        SizeOf(DumpLayout::kData, geometry_), LikelyCause(size)));
  }

  // Reads as much of `bytes` as there is.
  std::size_t Take(MutableBytes bytes) {
    const std::size_t done = dump_.ReadOn(bytes);
    bytes_read_ += done;
    return done;
  }

  void ReadPass(Range columns) {
    ByteBuffer bytes(columns.length * geometry_.pages_per_block);
    ByteBuffer page(geometry_.raw_page_bytes(), 0xFF);
    for (BlockId block; block.value < geometry_.blocks; ++block) {
      if (stays_bad_[block.value] && options_.bad == BadBlocks::kSkip) continue;
      const std::size_t count = Take(bytes) / columns.length;
      for (std::uint32_t index = 0; index < count; ++index) {
        const PageId place = geometry_.FirstPage(block) + index;
        const Bytes part = Bytes(bytes).subspan(index * columns.length, columns.length);
        if (stays_bad_[block.value]) {
          RequireNothingNew(place, columns, part);
          continue;
        }
        if (board_) {  // the driver makes the parity
          if (!IsErased(part)) (void)board_->nand().Program(place, part, {});
          continue;
        }
        if (columns.offset != 0) Copy(programmer_.Read(place), page);
        Copy(part, MutableBytes(page).subspan(columns.offset));
        Store(place, page);
      }
      if (columns.offset == 0) options_.progress((block.value + 1.0) / geometry_.blocks);
    }
  }

  void RequireNothingNew(PageId page, Range columns, Bytes part) {
    if (IsErased(part) ||
        std::ranges::equal(part, programmer_.Read(page).subspan(columns.offset, columns.length)))
      return;
    throw InputError(
        fmt::format("{}: has data for block {}, which is bad in this image; load it into one "
                    "created with --bad-blocks 0",
                    dump_.name(), geometry_.BlockOf(page).value));
  }

  void Store(PageId page, Bytes raw_page) {
    if (IsErased(raw_page)) return;
    programmer_.Write(page, raw_page);
    PageState& state = image_.Change(page).state;
    state.programs = 1;
    state.parts_once = 0xFFFF;
    std::uint16_t& reached = image_.state(geometry_.BlockOf(page)).pages_reached;
    reached = std::max(reached, static_cast<std::uint16_t>(geometry_.IndexInBlock(page) + 1));
  }

  // The chip keeps its history: wear, counters, armed faults, fuses and the OTP area.
  void Finish() {
    for (BlockId block; block.value < geometry_.blocks; ++block) {
      if (brings_bad_blocks() && programmer_.IsMarked(block))
        image_.state(block).health = BlockHealth::kFactoryBad;
      image_.state(block).erase_count = old_.state(block).erase_count;
    }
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
  const File& dump_;
  const DumpOptions& options_;
  Array array_;
  Programmer programmer_;
  std::optional<Board> board_;
  std::vector<bool> stays_bad_;
  std::uint64_t bytes_read_ = 0;
};

// The default is asked last, since the others' formats are the more particular.
FtlKind DetectFtl(const File& file) {
  const std::span<const FtlType> ftls = AllFtls();
  for (auto ftl = ftls.rbegin(); ftl != ftls.rend(); ++ftl) {
    Image image(file, false);  // a private copy for each, since reading disturbs the cells
    Array array(image);
    array.faults().Clear();
    if (Board(array).Holds(*ftl)) return ftl->kind;
  }
  return FtlKind::kNone;
}

}  // namespace

FtlKind Load(const std::filesystem::path& image, const std::filesystem::path& file,
             const DumpOptions& options) {
  (void)File::Open(image, O_RDWR | O_NONBLOCK);  // a protected image must not be replaced either
  NewFile fresh(image, true);
  Image old(fresh.replaced(), false);
  RequireKnownFtl(old);
  const File dump =
      file == "-" ? File(dup(STDIN_FILENO), "standard input") : File::Open(file, O_RDONLY);
  ImageSpec spec = old.spec();
  Image::Initialize(fresh.file(), spec);
  {
    Image cells(fresh.file(), true);
    Loader(old, cells, dump, options).Run();
    cells.Sync();
  }
  spec.ftl = DetectFtl(fresh.file());
  fresh.file().WriteAt(0, EncodeHead({spec}));
  fresh.Publish();
  return spec.ftl;
}

}  // namespace nandbed
