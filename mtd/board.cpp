#include "mtd/board.h"

#include "device/dumps/corrector.h"

namespace nandbed::mtd {
namespace {

EccScheme SchemeOfPages(Device& device) {
  return device.WithArray([](auto& array) {
    const Image& image = array.image();
    const EccScheme expected = ExpectedScheme(image);
    // An FTL's pages are about to be destroyed.
    if (image.spec().ftl != FtlKind::kNone) return expected;
    return Recognise(array, expected).value_or(expected);
  });
}

std::uint32_t SubpageFlags(const Profile& profile) {
  const std::uint32_t parts = profile.geometry.page_bytes / profile.subpage_bytes();
  if (parts == 1) return NANDBED_WHOLE_PAGES;
  if (profile.rules.subpage_bytes == 0) return 0;
  return static_cast<std::uint32_t>(std::countr_zero(parts)) * NANDBED_SUBPAGE_SHIFT_UNIT;
}

}  // namespace

nandbed_board DescribeBoard(Device& device, std::optional<EccScheme> scheme) {
  using enum EccScheme::Kind;
  const Profile& profile = device.profile();
  const Geometry& geometry = profile.geometry;
  if (scheme) RequireScheme(profile, *scheme);
  if (scheme == EccScheme() && profile.traits().word_bus)
    throw InputError("Linux always uses a OneNAND's own ECC");
  if (!scheme) scheme = SchemeOfPages(device);
  nandbed_board board{.page_bytes = geometry.page_bytes,
                      .spare_bytes = geometry.spare_bytes,
                      .pages_per_block = geometry.pages_per_block,
                      .blocks = geometry.blocks,
                      .bch_bits = scheme->bits};
  if (profile.traits().word_bus) {
    board.flags = NANDBED_ONENAND;
    scheme = LinuxScheme(profile);
  } else {
    board.flags = SubpageFlags(profile);
    if (scheme->kind == kNone || scheme->kind == kOnDie) board.flags |= NANDBED_NO_ECC;
    if (scheme->kind == kSmartMedia) board.flags |= NANDBED_SMARTMEDIA_ECC;
  }
  board.protocol = board.flags < NANDBED_NO_ECC ? NANDBED_FIRST_PROTOCOL : NANDBED_PROTOCOL;
  if (!device.writable()) board.flags |= NANDBED_READ_ONLY;
  (std::string(kNamePrefix) + profile.name).copy(std::data(board.name), sizeof board.name - 1);
  device.WithArray([&](auto& array) { array.image().state().fuses.ecc_scheme = scheme->Pack(); });
  return board;
}

}  // namespace nandbed::mtd
