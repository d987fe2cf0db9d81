#include "ftl/page/sketch.h"

#include <cstring>

#include "config/random.h"

namespace nandbed::page_ftl {
namespace {

constexpr std::uint32_t kKeyBits = 24 + kDigestBits;
constexpr std::uint64_t kKeyMask = (std::uint64_t{1} << kKeyBits) - 1;

}  // namespace

Sketch::Sketch(std::size_t bytes) : cells_(bytes / sizeof(Cell) / kWays * kWays) {}

Sketch::Sketch(Bytes stored) : Sketch(stored.size()) {
  std::memcpy(cells_.data(), stored.data(), bytes().size());
}

Bytes Sketch::bytes() const {
  return {reinterpret_cast<const std::uint8_t*>(cells_.data()), cells_.size() * sizeof(Cell)};
}

Sketch::Cell Sketch::Pack(Entry entry) {
  const std::uint64_t key =
      std::uint64_t{entry.page.value} << kDigestBits | static_cast<std::uint32_t>(entry.digest);
  return key | (Mix(key) << kKeyBits);
}

Sketch::Entry Sketch::Unpack(Cell cell) {
  return {LogicalPage(static_cast<std::uint32_t>((cell & kKeyMask) >> kDigestBits)),
          Digest{static_cast<std::uint32_t>(cell) & kDigestMask}};
}

std::array<std::size_t, Sketch::kWays> Sketch::PlacesOf(Cell cell) const {
  const std::uint64_t hash = Mix(cell);
  const std::size_t share = cells_.size() / kWays;
  std::array<std::size_t, kWays> places{};
  for (std::size_t way = 0; way < kWays; ++way)
    places[way] = way * share + ((hash >> (16 * way) & 0xFFFF) * share >> 16);
  return places;
}

void Sketch::Toggle(Cell cell) {
  for (const std::size_t place : PlacesOf(cell)) cells_[place] ^= cell;
}

bool Sketch::IsSingle(Cell cell, std::size_t place) const {
  return cell != 0 && Pack(Unpack(cell)) == cell && std::ranges::count(PlacesOf(cell), place) != 0;
}

std::optional<Sketch::Cell> Sketch::FindSingle() const {
  for (std::size_t place = 0; place < cells_.size(); ++place) {
    if (IsSingle(cells_[place], place)) return cells_[place];
  }
  return std::nullopt;
}

// A page's old and new entries may share all their cells, and then neither is ever single.
std::optional<Sketch::Cell> Sketch::FindReplaced(std::span<const Entry> known) const {
  for (const Entry& entry : known) {
    const Cell cell = Pack(entry);
    for (const std::size_t place : PlacesOf(cell)) {
      const Cell rest = cells_[place] ^ cell;
      if (rest != cell && Unpack(rest).page == entry.page && IsSingle(rest, place)) return cell;
    }
  }
  return std::nullopt;
}

std::optional<std::vector<Sketch::Entry>> Sketch::Differences(
    const Sketch& other, const std::function<std::vector<Entry>()>& list_other) const {
  Sketch rest = *this;
  std::ranges::transform(cells_, other.cells_, rest.cells_.begin(), std::bit_xor<>());
  std::vector<Entry> known;
  std::vector<Entry> found;
  while (std::ranges::any_of(rest.cells_, [](Cell cell) { return cell != 0; })) {
    std::optional<Cell> cell = rest.FindSingle();
    if (!cell && known.empty()) known = list_other();
    if (!cell) cell = rest.FindReplaced(known);
    if (!cell || std::ranges::count(found, Unpack(*cell)) != 0 || found.size() > 2 * cells_.size())
      return std::nullopt;
    rest.Toggle(*cell);
    found.push_back(Unpack(*cell));
  }
  return found;
}

}  // namespace nandbed::page_ftl
