#include "core/chips/large_page/onfi.h"

#include <algorithm>
#include <array>

#include "config/random.h"
#include "core/bus/raw_protocol.h"

namespace nandbed::onfi {
namespace {

// The read cycle of timing modes 0 to 5.
constexpr std::array<std::int64_t, 6> kModeCycleNs{100, 50, 35, 30, 25, 20};

std::uint64_t Bits(std::initializer_list<bool> from_bit_zero) {
  std::uint64_t value = 0;
  int at = 0;
  for (const bool bit : from_bit_zero) value |= std::uint64_t{bit ? 1U : 0U} << at++;
  return value;
}

// A byte, and the power of ten to multiply it by.
std::uint64_t Endurance(std::uint32_t cycles) {
  std::uint32_t power = 0;
  for (; cycles > 0xFF || cycles % 10 == 0; cycles /= 10) ++power;
  return cycles | power << 8;
}

std::uint64_t TimingModes(Duration cycle) {
  std::uint64_t modes = 1;
  for (std::size_t mode = 0; mode < kModeCycleNs.size(); ++mode) {
    if (cycle.count() <= kModeCycleNs[mode]) modes |= 1U << mode;
  }
  return modes;
}

std::uint64_t Microseconds(Duration time) {
  return static_cast<std::uint64_t>(std::chrono::ceil<std::chrono::microseconds>(time).count());
}

}  // namespace

std::uint16_t Crc(Bytes bytes) {
  std::uint32_t crc = 0x4F4E;
  for (const std::uint8_t byte : bytes) {
    crc ^= std::uint32_t{byte} << 8;
    for (int bit = 0; bit < 8; ++bit) crc = crc << 1 ^ (crc >> 15 & 1) * 0x18005;
  }
  return static_cast<std::uint16_t>(crc);
}

ByteBuffer ParameterPage(const Profile& profile) {
  ByteBuffer page(256);
  const auto number = [&](std::size_t at, std::size_t size, std::uint64_t value) {
    value = std::min(value, (std::uint64_t{1} << (8 * size)) - 1);
    for (std::size_t i = 0; i < size; ++i)
      page[at + i] = static_cast<std::uint8_t>(value >> (8 * i));
  };
  const auto text = [&](std::size_t at, std::size_t size, std::string words) {
    words.resize(size, ' ');
    std::ranges::copy(words, &page[at]);
  };
  const Geometry& geometry = profile.geometry;
  const Reliability& reliability = profile.reliability;
  const bool copy_back = profile.Has(Group::kCopyBack);

  text(0, 4, "ONFI");
  number(4, 2, 0x0002);
  number(6, 2, Bits({false, false, !profile.rules.ascending_pages, profile.planes > 1, copy_back}));
  number(8, 2,
         Bits({profile.Has(Group::kCacheProgram), profile.Has(Group::kCacheRead), true, true,
               copy_back, true}));
  text(32, 12, profile.maker);
  text(44, 20, profile.name);
  number(64, 1, profile.id.front());
  number(80, 4, geometry.page_bytes);
  number(84, 2, geometry.spare_bytes);
  number(86, 4, kSectorBytes);
  number(90, 2, geometry.spare_bytes / geometry.sectors_per_page());
  number(92, 4, geometry.pages_per_block);
  number(96, 4, geometry.blocks);
  number(100, 1, 1);  // logical units
  number(101, 1, raw::kColumnCycles << 4 | raw::kRowCycles);
  number(102, 1, 1);  // bits a cell
  number(103, 2, geometry.blocks - reliability.good_blocks);
  number(105, 2, Endurance(reliability.rated_cycles));
  number(107, 1, reliability.good_first_blocks);
  number(110, 1, profile.rules.programs_per_page);
  number(111, 1, Bits({profile.rules.chunked_input}));
  number(112, 1, profile.hides_parity() ? 0 : reliability.ecc_bits);  // that the host must correct
  number(113, 1, profile.planes - 1);
  number(114, 1, Bits({false, profile.planes > 1 && !profile.rules.same_block_in_planes}));
  number(128, 1, 10);  // picofarads
  number(129, 2, TimingModes(profile.timing.bus_cycle));
  number(133, 2, Microseconds(profile.slowest.program));
  number(135, 2, Microseconds(profile.slowest.erase));
  number(137, 2, Microseconds(profile.slowest.read));
  number(139, 2, 200);  // nanoseconds to change the column
  number(254, 2, Crc(Bytes(page).first(254)));
  return page;
}

ByteBuffer UniqueId(std::uint64_t seed) {
  Random random = Random(seed).Fork(raw::kReadUniqueId).Fork(0);
  ByteBuffer id(32);
  for (std::size_t i = 0; i < 16; ++i) {
    id[i] = static_cast<std::uint8_t>(random.Next());
    id[16 + i] = static_cast<std::uint8_t>(~id[i]);
  }
  return id;
}

}  // namespace nandbed::onfi
