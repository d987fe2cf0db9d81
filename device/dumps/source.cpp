#include "device/dumps/source.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include "config/units.h"
#include "device/dumps/corrector.h"
#include "device/dumps/jffs2.h"
#include "device/dumps/ubi.h"
#include "device/dumps/ubifs.h"
#include "os/scratch_folder.h"

namespace nandbed {

File MakeSpool() { return File::Open(ScratchFolder().path() / "spool", O_RDWR | O_CREAT); }

File Spooled(File file, Bytes start) {
  constexpr std::uint64_t kMostBytes = std::uint64_t{16} << 30;
  if (S_ISREG(file.Status().st_mode)) return file;
  const File spool = MakeSpool();
  spool.Append(start);
  ByteBuffer bytes(std::size_t{1} << 20);
  while (const std::size_t count = file.ReadOn(bytes)) {
    if (spool.size() > kMostBytes)
      throw InputError(file.name() + ": a pipe or a device may give " + FormatSize(kMostBytes) +
                       " at most");
    spool.Append(Bytes(bytes).first(count));
  }
  if (lseek(spool.descriptor(), 0, SEEK_SET) != 0) spool.Fail("cannot seek");
  return {dup(spool.descriptor()), file.name()};
}

File OpenInput(const std::filesystem::path& path) {
  return path == "-" ? File(dup(STDIN_FILENO), "standard input") : File::Open(path, O_RDONLY);
}

Source::Source(Bytes file, const Framing& framing) : file_(file), framing_(framing), data_(file) {
  constexpr std::uint64_t kPagesAtOnce = 16;
  if (!framing.has_spares()) return;
  const Geometry geometry = framing.geometry();
  std::vector<EccScheme> schemes = SchemesFor(geometry);
  schemes.insert(schemes.begin(), EccScheme());  // which stands if no other has proof
  scheme_ = Recognise(SamplePages(file, framing), geometry, schemes);
  const Corrector corrector(geometry, scheme_.value_or(EccScheme()), SchemesFor(geometry));
  if (scheme_ == EccScheme()) scheme_.reset();

  const File spool = MakeSpool();
  const std::uint64_t count = framing.CountPages(file);
  for (std::uint64_t first = 0; first < count; first += kPagesAtOnce) {
    std::vector<ByteBuffer> pages;
    for (auto page = first; page < std::min(first + kPagesAtOnce, count); ++page)
      pages.push_back(framing.RawPage(file, page));
    const Corrector::Result result = scheme_ ? corrector.Correct(pages) : Corrector::Result();
    corrected_bits_ += result.corrected_bits;
    for (const std::uint32_t index : result.failed)
      failed_pages_.emplace_back(static_cast<std::uint32_t>(first + index));
    ByteBuffer bytes;
    for (const ByteBuffer& page : pages)
      bytes.insert(bytes.end(), page.begin(), page.begin() + framing.page_bytes);
    spool.Append(bytes);
  }
  stripped_ = std::make_unique<Mapping>(spool, spool.size(), false);
  data_ = stripped_->bytes();
}

std::uint64_t Source::FileOffsetOf(std::uint64_t offset) const {
  if (!framing_.has_spares() || framing_.layout == DumpLayout::kSplit) return offset;
  return offset / framing_.page_bytes * framing_.frame_bytes();
}

bool Source::IsMarked(std::uint64_t first_page, std::uint32_t pages_per_block) const {
  const bool small = framing_.page_bytes == kSectorBytes;
  const auto marked = [&](std::uint32_t index) {
    const ByteBuffer page = framing_.RawPage(file_, first_page + index);
    return std::popcount(page[framing_.page_bytes + (small ? 5 : 0)]) <= 6;
  };
  // Where the ECC is unknown, so is the use of the other pages' spares.
  return framing_.has_spares() &&
         (marked(0) || (scheme_ && (marked(1) || (!small && marked(pages_per_block - 1)))));
}

// Each kind is sought only between the images of those before it, which may hold anything.
std::vector<Payload> Source::Search() const {
  constexpr std::size_t kMostPayloads = 64;
  std::vector<Payload> payloads =
      HasMagic(data_, 0, ubifs::kMagic) ? std::vector<Payload>() : ubi::FindAll(data_);
  const auto search_gaps = [&](auto find) {
    std::uint64_t start = 0;
    for (std::size_t next = 0; next <= payloads.size() && next < kMostPayloads; ++next) {
      const std::uint64_t end = next < payloads.size() ? payloads[next].range.offset : data_.size();
      if (const auto found = start < end ? find({start, end - start}) : std::nullopt)
        payloads.insert(payloads.begin() + static_cast<std::ptrdiff_t>(next), *found);
      if (next < payloads.size()) start = payloads[next].range.end();
    }
  };
  search_gaps([&](Range gap) { return ubifs::FindBare(data_, gap); });
  search_gaps([&](Range gap) {
    return jffs2::Find(data_, gap, framing_.has_spares() ? framing_.page_bytes : 0);
  });
  return payloads;
}

std::vector<Payload> Source::FindPayloads() {
  std::vector<Payload> payloads = Search();
  if (!scheme_ || payloads.empty() || payloads.front().block_bytes < 8 * framing_.page_bytes)
    return payloads;
  const std::uint64_t block = payloads.front().block_bytes;
  const auto pages = static_cast<std::uint32_t>(block / framing_.page_bytes);
  bool changed = false;
  for (std::uint64_t at = 0; at + block <= data_.size(); at += block) {
    if (IsErased(data_.subspan(at, block)) || !IsMarked(at / framing_.page_bytes, pages)) continue;
    std::ranges::fill(stripped_->bytes().subspan(at, block), 0xFF);
    changed = true;
  }
  return changed ? Search() : payloads;
}

void RequireUsable(const Payload& payload, const std::string& name, const DumpOptions& options) {
  if (!payload.obstacle.empty())
    throw InputError(fmt::format("{}: holds {}, but {}", name, payload.name(), payload.obstacle));
  if (payload.damage.empty() && !payload.doubt.empty())
    options.say(fmt::format("{}: holds {}, and {}", name, payload.name(), payload.doubt));
  if (payload.damage.empty()) return;
  const std::string problem = fmt::format("{}: holds {} that is damaged or cut short: {}", name,
                                          payload.name(), payload.damage);
  if (!options.salvage && !options.pad) throw InputError(problem + "; --salvage takes it as it is");
  options.say(problem);
}

void RequireFit(const Payload& payload, const std::string& name, const Profile& profile,
                const DumpOptions& options) {
  const Geometry& geometry = profile.geometry;
  const bool jffs2 = payload.kind == Payload::Kind::kJffs2;
  const bool block_fits = payload.least_block_bytes != 0
                              ? geometry.block_bytes() >= payload.least_block_bytes
                              : geometry.block_bytes() == payload.block_bytes;
  if (!block_fits || (!jffs2 && std::ranges::count(payload.page_sizes, geometry.page_bytes) == 0)) {
    throw InputError(fmt::format(
        "{}: holds {} for blocks of {}{}, and the {} has blocks of {} and pages of {}; `nandbed "
        "create --from` alone makes a chip that fits",
        name, payload.name(), FormatSize(payload.block_bytes),
        jffs2 ? "" : fmt::format(" and pages of {}", payload.page_sizes.front()), profile.name,
        FormatSize(geometry.block_bytes()), geometry.page_bytes));
  }
  if (geometry.blocks < payload.least_blocks) {
    throw InputError(
        fmt::format("{}: holds {} whose volumes need {} good blocks, and the chip has {} in all",
                    name, payload.name(), payload.least_blocks, geometry.blocks));
  }
  if (!jffs2 && geometry.blocks < payload.blocks)
    options.say(fmt::format("{} blocks may be too few to mount it; {} are enough", geometry.blocks,
                            payload.blocks));
  if (!jffs2 && payload.vid_offset < profile.subpage_bytes()) {
    options.say(
        fmt::format("UBI will be read-only: its VID header is at {}, and the {} writes {} "
                    "bytes at least",
                    payload.vid_offset, profile.name, profile.subpage_bytes()));
  }
}

}  // namespace nandbed
