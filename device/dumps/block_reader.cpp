#include "device/dumps/block_reader.h"

namespace nandbed {
namespace {

// One that is expected stands even if no page bears it out, since all may be damaged.
EccScheme FindScheme(Array& array, const DumpOptions& options) {
  const Image& image = array.image();
  const bool has_ftl = image.spec().ftl != FtlKind::kNone;
  const bool remembered = image.state().fuses.ecc_scheme != 0;
  const EccScheme expected =
      has_ftl && !remembered ? DriverScheme(image.profile()) : ExpectedScheme(image);
  const EccScheme scheme =
      Recognise(array, expected).value_or(has_ftl || remembered ? expected : EccScheme());
  if (scheme == EccScheme())
    options.say("no ECC that nandbed knows fits the pages, so nothing is corrected");
  return scheme;
}

}  // namespace

BlockReader::BlockReader(Array& array, std::optional<EccScheme> scheme, const DumpOptions& options)
    : geometry_(array.profile().geometry), programmer_(array) {
  const Profile& profile = array.profile();
  const std::vector<EccScheme> others = scheme ? std::vector<EccScheme>() : VisibleSchemes(profile);
  if (!scheme) scheme = FindScheme(array, options);
  hidden_parity_decides_ = profile.hides_parity() && scheme->kind == EccScheme::Kind::kOnDie;
  if (*scheme != EccScheme() && !hidden_parity_decides_)
    corrector_.emplace(geometry_, *scheme, others);
}

std::vector<ByteBuffer> BlockReader::Read(BlockId block) {
  std::vector<ByteBuffer> pages;
  std::vector<std::uint32_t> failed;
  for (std::uint32_t index = 0; index < geometry_.pages_per_block; ++index) {
    const Bytes page = programmer_.Read(geometry_.FirstPage(block) + index);
    pages.emplace_back(page.begin(), page.end());
    if (hidden_parity_decides_ && programmer_.read_failed()) failed.push_back(index);
  }
  if (corrector_) failed = corrector_->Correct(pages).failed;
  if (failed.empty() || IsMarked(block)) return pages;
  for (const std::uint32_t index : failed) failed_.push_back(geometry_.FirstPage(block) + index);
  return pages;
}

}  // namespace nandbed
