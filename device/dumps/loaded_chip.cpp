#include "device/dumps/loaded_chip.h"

#include <fmt/format.h>

#include "device/board.h"
#include "device/dumps/block_reader.h"
#include "ftl/plane_pairs.h"

namespace nandbed {
namespace {

void RenewParity(Array& array, EccScheme old, EccScheme scheme, bool keep_marked,
                 const DumpOptions& options) {
  const Geometry& geometry = array.profile().geometry;
  BlockReader reader(array, old == EccScheme() ? std::optional(old) : std::nullopt, options);
  Programmer programmer(array);
  const PageCode code(scheme, array.profile());
  for (BlockId block; block.value < geometry.blocks; ++block) {
    if (array.image().state(block).health != BlockHealth::kGood) continue;
    if (keep_marked && reader.IsMarked(block)) continue;
    const std::vector<ByteBuffer> pages = reader.Read(block);
    array.image().Erase(block);
    array.image().state(block).pages_reached = 0;
    PageId place = geometry.FirstPage(block);
    for (const ByteBuffer& page : pages) {
      programmer.Load(place, WithParity(Bytes(page).first(geometry.page_bytes), geometry, code));
      ++place;
    }
  }
  if (reader.failed().empty()) return;
  const std::string problem = "these pages cannot be corrected: " + ListPages(reader.failed());
  if (!options.salvage)
    throw InputError(problem + "; new parity would hide that, unless you give --salvage");
  options.say(problem);
}

}  // namespace

bool MarksAreImplausible(Array& array) {
  const Geometry& geometry = array.profile().geometry;
  Programmer programmer(array);
  std::uint32_t marked_with_data = 0;
  std::uint32_t unmarked_with_data = 0;
  for (BlockId block; block.value < geometry.blocks; ++block) {
    const Bytes data = programmer.Read(geometry.FirstPage(block)).first(geometry.page_bytes);
    if (std::ranges::equal(data.subspan(2), data.subspan(1, data.size() - 2))) continue;
    ++(programmer.IsMarked(block) ? marked_with_data : unmarked_with_data);
  }
  return marked_with_data > std::max(unmarked_with_data, 2U);
}

ByteBuffer WithParity(Bytes data, const Geometry& geometry, const PageCode& code) {
  ByteBuffer page(geometry.raw_page_bytes(), 0xFF);
  Copy(data, page);
  if (!IsErased(data)) code.Encode(page);
  return page;
}

EccScheme SettleSpares(Array& array, const DumpOptions& options, EccScheme preferred,
                       bool own_marks) {
  Image& image = array.image();
  const Profile& profile = array.profile();
  if (preferred == EccScheme()) preferred = LinuxScheme(profile);
  const EccScheme found = Recognise(array, options.ecc.value_or(preferred)).value_or(EccScheme());
  const bool unknown =
      found == EccScheme() || (profile.hides_parity() && found.kind == EccScheme::Kind::kOnDie);
  const bool false_marks = unknown && MarksAreImplausible(array);
  const EccScheme scheme = options.ecc.value_or(options.new_parity ? LinuxScheme(profile) : found);
  image.state().fuses.ecc_scheme = found.Pack();
  if (options.new_parity) {
    RenewParity(array, found, scheme, !false_marks, options);
  } else if (false_marks) {
    options.say(
        "most blocks with data seem marked bad, so the spares are laid out in some other way; "
        "--new-parity keeps the data and makes new spares");
  } else if (!options.ecc && found == EccScheme()) {
    options.say(
        "no ECC that nandbed knows fits the pages, so nothing will be corrected; "
        "--new-parity keeps the data and makes new parity");
  } else if (scheme != found && scheme != EccScheme()) {
    options.say(
        fmt::format("the pages' parity is not {}'s, so they will not read; --new-parity "
                    "keeps the data and makes it so",
                    scheme.name()));
  }
  image.state().fuses.ecc_scheme = scheme.Pack();
  Programmer programmer(array);
  for (BlockId block; own_marks && block.value < profile.geometry.blocks; ++block)
    if (programmer.IsMarked(block)) image.state(block).health = BlockHealth::kFactoryBad;
  return scheme;
}

// The default is asked last, since the others' formats are the more particular.
FtlKind SettleFtl(const File& image) {
  ImageSpec spec = ReadHead(image).spec;
  const FtlKind before = std::exchange(spec.ftl, FtlKind::kNone);
  spec.planes = 1;
  const std::span<const FtlType> ftls = AllFtls();
  for (auto ftl = ftls.rbegin(); ftl != ftls.rend() && spec.ftl == FtlKind::kNone; ++ftl) {
    const bool may_pair = ftl->takes_planes && WhyNoPlanePairs(spec.profile).empty();
    for (std::uint32_t planes = 1; planes <= (may_pair ? 2 : 1); ++planes) {
      Image copy(image, false);  // a private one for each, since reading disturbs the cells
      Array array(copy);
      array.faults().Clear();
      if (!Board(array).Holds(*ftl, planes)) continue;
      spec.ftl = ftl->kind;
      spec.planes = planes;
      break;
    }
  }
  if (spec.ftl == FtlKind::kNone && before.is_plugin()) spec.ftl = before;  // only it can tell
  image.WriteAt(0, EncodeHead({spec}));
  return spec.ftl;
}

void RequireMovableBlocks(const File& image, const std::string& name, const DumpOptions& options) {
  if (ReadHead(image).spec.planes == 1 || options.salvage) return;
  throw InputError(name +
                   ": holds a disk on two planes, but not every block, so others may land in the "
                   "wrong plane; dump the chip with its bad blocks, or give --salvage");
}

}  // namespace nandbed
