#include "config/chip_id.h"

#include <fmt/format.h>

#include <charconv>
#include <optional>

#include "config/units.h"

namespace nandbed {
namespace {

constexpr std::size_t kIdBytes = 8;
constexpr std::uint32_t kKiB = 1024;
constexpr std::uint8_t kToshiba = 0x98;
constexpr std::uint8_t kHynix = 0xAD;
constexpr std::uint8_t kSamsung = 0xEC;

struct Sizes {
  std::uint32_t page = 0, spare = 0, block = 0, chip_mib = 0;
  bool wide = false;  // its bus has 16 bits
};

// Parts whose fourth byte does not follow their maker's rule.
std::optional<Sizes> FindWholeId(Bytes id) {
  static const auto kParts = std::to_array<std::pair<ByteBuffer, Sizes>>({
      {{0x98, 0xD1, 0x90, 0x15, 0x76, 0x14, 0x01, 0x00}, {2048, 64, 128 * kKiB, 128}},
      {{0x98, 0xD3, 0x90, 0x26, 0x76, 0x15, 0x02, 0x08}, {4096, 232, 256 * kKiB, 1024}},
      {{0x98, 0xD3, 0x91, 0x26, 0x76}, {4096, 256, 256 * kKiB, 1024}},
      {{0x98, 0xD7, 0x94, 0x32, 0x76, 0x56, 0x09, 0x00}, {8192, 640, 1024 * kKiB, 4096}},
      {{0x98, 0xDC, 0x90, 0x26, 0x76, 0x15, 0x01, 0x08}, {4096, 224, 256 * kKiB, 512}},
      {{0x98, 0xDC, 0x90, 0x26, 0x76, 0x16, 0x08, 0x00}, {4096, 256, 256 * kKiB, 512}},
      {{0x98, 0xDC, 0x91, 0x15, 0x76}, {2048, 128, 128 * kKiB, 512}},
      {{0x98, 0xDE, 0x94, 0x82, 0x76, 0x56, 0x04, 0x20}, {8192, 640, 2048 * kKiB, 8192}},
      {{0x45, 0xDE, 0x94, 0x93, 0x76, 0x50}, {16384, 1280, 4096 * kKiB, 8192}},
      {{0xAD, 0xDE, 0x14, 0xA7, 0x42, 0x4A}, {16384, 1664, 4096 * kKiB, 8192}},
      {{0xAD, 0xDE, 0x94, 0xDA, 0x74, 0xC4}, {8192, 640, 2048 * kKiB, 8192}},
  });
  for (const auto& [known, sizes] : kParts) {
    if (std::ranges::equal(known, id.first(known.size()))) return sizes;
  }
  return std::nullopt;
}

// By the second byte. Large pages are left to the fourth.
Sizes FindDevice(std::uint8_t code) {
  struct Row {
    std::uint32_t mib;
    ByteBuffer small, small_wide, large, large_wide;
  };
  static const auto kRows = std::to_array<Row>({
      {4, {0x6B, 0xE3, 0xE5}},
      {8, {0xD6, 0xE6}},
      {16, {0x33, 0x73}, {0x43, 0x53}},
      {32, {0x35, 0x75}, {0x45, 0x55}},
      {64, {0x36, 0x76}, {0x46, 0x56}, {0xA0, 0xA2, 0xD0, 0xF0, 0xF2}, {0xB0, 0xB2, 0xC0, 0xC2}},
      {128, {0x39, 0x78, 0x79}, {0x49, 0x59, 0x72, 0x74}, {0xA1, 0xD1, 0xF1}, {0xAD, 0xB1, 0xC1}},
      {256, {0x71}, {}, {0xAA, 0xDA}, {0xBA, 0xCA}},
      {512, {}, {}, {0xAC, 0xDC}, {0xBC, 0xCC}},
      {1024, {}, {}, {0xA3, 0xD3}, {0xB3, 0xC3}},
      {2048, {}, {}, {0xA5, 0xD5}, {0xB5, 0xC5}},
      {4096, {}, {}, {0xA7, 0xD7}, {0xB7, 0xC7}},
      {8192, {}, {}, {0xAE, 0xDE}, {0xBE, 0xCE}},
      {16384, {}, {}, {0x1A, 0x3A}, {0x2A, 0x4A}},
      {32768, {}, {}, {0x1C, 0x3C}, {0x2C, 0x4C}},
      {65536, {}, {}, {0x1E, 0x3E}, {0x2E, 0x4E}},
  });
  const auto in = [&](const ByteBuffer& codes) { return std::ranges::count(codes, code) != 0; };
  for (const Row& row : kRows) {
    if (in(row.small) || in(row.small_wide))
      return {kSectorBytes, 16, (row.mib <= 8 ? 8 : 16) * kKiB, row.mib, in(row.small_wide)};
    if (in(row.large) || in(row.large_wide)) return {0, 0, 0, row.mib, in(row.large_wide)};
  }
  throw InputError(
      fmt::format("Linux knows no device code {:02X}h; --geometry makes a chip of any size", code));
}

// Without the zeros after it, or what repeats.
std::size_t LengthOf(Bytes id) {
  for (std::size_t period = 1; period < id.size(); ++period) {
    if (std::ranges::equal(id.subspan(period), id.first(id.size() - period))) return period;
  }
  while (id.back() == 0) id = id.first(id.size() - 1);
  return id.size();
}

// Samsung's and Hynix's MLC parts of six bytes have fields of their own.
void DecodeMlc(Bytes id, Sizes& sizes) {
  constexpr std::array<std::uint32_t, 8> kSamsungSpares{0, 128, 218, 400, 436, 512, 640, 0};
  constexpr std::array<std::uint32_t, 8> kHynixSpares{128, 224, 448, 64, 32, 16, 640, 0};
  const std::uint32_t byte = id[3];
  const std::uint32_t spare = (byte >> 2 & 3) | (byte >> 4 & 4);
  const std::uint32_t block = (byte >> 4 & 3) | (byte >> 5 & 4);
  sizes.page = 2048U << (byte & 3);
  if (id[0] == kSamsung) {
    sizes.spare = kSamsungSpares.at(spare);
    sizes.block = 128 * kKiB << block;
    return;
  }
  sizes.spare = kHynixSpares.at(spare) * (id[1] == 0xDE ? sizes.page / 8192 : 1);
  sizes.block = block == 3 ? 768 * kKiB : 128 * kKiB << (block > 3 ? block - 1 : block);
}

Sizes Decode(Bytes id) {
  if (const auto sizes = FindWholeId(id)) return *sizes;
  Sizes sizes = FindDevice(id[1]);
  if (sizes.page != 0) return sizes;
  const std::size_t length = LengthOf(id);
  const bool mlc = (id[2] & 0x0C) != 0;
  if (mlc && (id[0] == kSamsung ? length == 6 && id[5] != 0 : id[0] == kHynix && length >= 6)) {
    DecodeMlc(id, sizes);
    return sizes;
  }
  const std::uint32_t byte = id[3];
  // Toshiba's 24 nm parts, unless their ECC is on the die.
  const bool roomy = id[0] == kToshiba && !mlc && length >= 6 && (id[5] & 7) == 6 && id[4] < 0x80;
  sizes.page = kKiB << (byte & 3);
  sizes.spare = (roomy ? 32 : 8U << (byte >> 2 & 1)) * (sizes.page / kSectorBytes);
  sizes.block = 64 * kKiB << (byte >> 4 & 3);
  sizes.wide |= (byte & 0x40) != 0;
  return sizes;
}

std::uint8_t ParseIdByte(std::string_view word, int base) {
  std::string_view digits = word;
  if (digits.starts_with("0x")) {
    digits.remove_prefix(2);
    base = 16;
  }
  std::uint8_t byte = 0;
  const char* last = digits.data() + digits.size();
  const auto [end, error] = std::from_chars(std::to_address(digits.begin()), last, byte, base);
  if (error != std::errc() || end != last)
    throw InputError(
        fmt::format("'{}' is no byte; write the ID as 0x20,0xaa,0x00,0x15", Excerpt(word)));
  return byte;
}

ByteBuffer ParseIdBytes(std::string text) {
  constexpr Choices<std::size_t, 5> kPlaces{{{{"id_bytes", 0},
                                              {"first_id_byte", 0},
                                              {"second_id_byte", 1},
                                              {"third_id_byte", 2},
                                              {"fourth_id_byte", 3}}}};
  // As for nandsim, a list of plain numbers is decimal. Datasheets and logs write hex.
  const bool decimal =
      text.find_first_not_of("0123456789, ", text.find('=') + 1) == std::string::npos
          ? text.find(',') != std::string::npos
          : text.find("0x") != std::string::npos;
  std::ranges::replace_if(
      text, [](char c) { return c == ',' || c == ':' || c == '\t'; }, ' ');
  ByteBuffer id;
  std::size_t place = 0;
  for (std::string_view rest = text; !rest.empty();) {
    std::string_view word = TakeUntil(rest, ' ');
    if (word.empty()) continue;
    if (word.find('=') != std::string_view::npos) place = kPlaces.Parse(TakeUntil(word, '='));
    if (place == kIdBytes) throw InputError("an ID has at most 8 bytes");
    id.resize(std::max(id.size(), place + 1), 0xFF);
    id[place++] = ParseIdByte(word, decimal ? 10 : 16);
  }
  return id;
}

}  // namespace

Shape ParseId(std::string_view text) {
  ByteBuffer id = ParseIdBytes(Lower(text));
  const std::size_t given = id.size();
  if (given < 2) throw InputError("an ID has at least two bytes, as in 0x20,0x35");
  // nandsim answers with whole pairs, up to the last that is not FFh, and then with zeros.
  id.resize(kIdBytes, 0xFF);
  while (id.size() > 2 && IsErased(Bytes(id).last(2))) id.resize(id.size() - 2);
  id.resize(kIdBytes, 0);

  const Sizes sizes = Decode(id);
  if (sizes.page != kSectorBytes && given < 4)
    throw InputError("this part has large pages, and the ID's fourth byte gives their size");
  const std::string geometry = fmt::format("page={},spare={},block={}K,size={}M", sizes.page,
                                           sizes.spare, sizes.block / kKiB, sizes.chip_mib);
  if (sizes.wide)
    throw InputError("this part has a 16-bit bus; --geometry " + geometry + " has its sizes on 8");
  Shape shape = ParseGeometry(geometry);
  shape.id = id;
  // Linux writes MLC parts, and one of Samsung's, in whole pages.
  const bool mlc = sizes.page != kSectorBytes && (id[2] & 0x0C) != 0;
  if (mlc || (id[0] == kSamsung && id[1] == 0xF1 && LengthOf(id) > 4 && (id[4] & 3) == 1))
    shape.subpage_bytes = sizes.page;
  return shape;
}

}  // namespace nandbed
