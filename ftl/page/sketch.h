#pragma once

#include <array>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "ftl/page/record.h"

namespace nandbed::page_ftl {

// A set of disk pages, each with a digest of its contents, in a space that does not grow with it.
// Two sketches tell which entries differ between their sets, as long as few do. It is an
// invertible Bloom lookup table: each entry is XORed into three cells.
class Sketch {
 public:
  struct Entry {
    LogicalPage page;
    Digest digest{};

    friend bool operator==(const Entry&, const Entry&) = default;
  };

  explicit Sketch(std::size_t bytes);
  explicit Sketch(Bytes stored);

  [[nodiscard]] Bytes bytes() const;

  // Adds the entry, or removes it if it is there.
  void Toggle(Entry entry) { Toggle(Pack(entry)); }

  // The entries that are in only one of this set and `other`. Nothing if there are too many.
  // `list_other` is called only if the two sketches do not tell.
  [[nodiscard]] std::optional<std::vector<Entry>> Differences(
      const Sketch& other, const std::function<std::vector<Entry>()>& list_other) const;

 private:
  using Cell = std::uint64_t;
  static constexpr std::size_t kWays = 3;

  [[nodiscard]] static Cell Pack(Entry entry);
  [[nodiscard]] static Entry Unpack(Cell cell);
  [[nodiscard]] std::array<std::size_t, kWays> PlacesOf(Cell cell) const;
  void Toggle(Cell cell);
  // Whether `cell`, found at `place`, is a single entry.
  [[nodiscard]] bool IsSingle(Cell cell, std::size_t place) const;
  [[nodiscard]] std::optional<Cell> FindSingle() const;
  [[nodiscard]] std::optional<Cell> FindReplaced(std::span<const Entry> known) const;

  std::vector<Cell> cells_;
};

}  // namespace nandbed::page_ftl
