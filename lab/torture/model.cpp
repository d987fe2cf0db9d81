#include "lab/torture/model.h"

#include <fmt/format.h>

#include <array>
#include <cstring>

#include "config/random.h"

namespace nandbed::torture {
namespace {

bool Among(const std::vector<Digest>& digests, Digest one) {
  return std::ranges::find(digests, one) != digests.end();
}

void Include(std::vector<Digest>& digests, Digest one) {
  if (!Among(digests, one)) digests.push_back(one);
}

Digest Zeros() {
  static const Digest zeros = DigestOf(ByteBuffer(kSectorBytes));
  return zeros;
}

}  // namespace

Digest DigestOf(Bytes sector) {
  std::array<std::uint64_t, kSectorBytes / 8> words{};
  std::memcpy(words.data(), sector.data(), sizeof words);
  std::uint64_t sum = 0;
  for (std::uint64_t i = 0; i < words.size(); ++i) sum += Mix(words[i] + (i << 40) + i);
  return Digest{sum};
}

Model::Model(Bytes first) : sectors_(static_cast<std::uint32_t>(first.size() / kSectorBytes), {}) {
  for (DiskSector sector; sector < sectors_.limit(); ++sector) {
    const Digest contents = DigestOf(first.subspan(std::size_t{sector.value} * kSectorBytes));
    sectors_[sector].now = sectors_[sector].durable = {contents};
    NoteOrigin(sector, contents);
  }
}

void Model::Change(DiskSector sector, Digest contents, bool done) {
  Sector& state = sectors_[sector];
  if (done) state.now.clear();
  Include(state.now, contents);
  Include(state.durable, contents);
  state.changed |= done;
  Unsettle(sector);
  ++changes_;
  NoteOrigin(sector, contents);
}

void Model::Flush(bool all) {
  std::erase_if(unsettled_, [&](DiskSector sector) {
    Sector& state = sectors_[sector];
    if (all || state.changed) state.durable = state.now;
    std::erase_if(state.destroyed, [&](Digest one) { return !Among(state.durable, one); });
    state.unsettled = state.durable.size() > 1;
    state.changed &= state.unsettled;
    return !state.unsettled;
  });
}

void Model::Restart() {
  for (const DiskSector sector : unsettled_) {
    sectors_[sector].now = sectors_[sector].durable;
    sectors_[sector].changed = false;
  }
}

bool Model::Observe(DiskSector sector, Digest contents) {
  Digests& now = sectors_[sector].now;
  if (!Among(now, contents)) return false;
  now.assign(1, contents);
  return true;
}

void Model::Adopt(DiskSector sector, Digest contents) {
  sectors_[sector].now = {contents};
  Include(sectors_[sector].durable, contents);
  Unsettle(sector);
}

bool Model::Destroy(std::span<const Digest> page) {
  // One sector that is known by its contents gives the place of all.
  for (std::uint32_t index = 0; index < page.size(); ++index) {
    const auto found = origins_.find(page[index]);
    if (found == origins_.end() || found->second.shared || found->second.sector.value < index)
      continue;
    DiskSector sector(found->second.sector.value - index);
    for (const Digest contents : page) {
      if (sector < sectors_.limit()) Include(sectors_[sector].destroyed, contents);
      ++sector;
    }
    return true;
  }
  if (std::ranges::none_of(page, [&](Digest one) { return origins_.contains(one); })) return false;
  // A page of zeros, say, could be any sector's that holds them, or the FTL's own.
  for (DiskSector sector; sector < sectors_.limit(); ++sector) {
    for (const Digest contents : page) {
      if (Among(sectors_[sector].durable, contents)) Include(sectors_[sector].destroyed, contents);
    }
  }
  return false;
}

bool Model::MayFail(DiskSector sector) const {
  const Sector& state = sectors_[sector];
  return std::ranges::any_of(state.now, [&](Digest one) { return Among(state.destroyed, one); });
}

std::string Model::Name(DiskSector sector, Digest contents) const {
  if (contents == Zeros()) return "zeros";
  const auto found = origins_.find(contents);
  if (found == origins_.end()) return "bytes that were never written";
  const Origin& origin = found->second;
  if (origin.shared) return "a pattern that many sectors have had";
  return fmt::format(
      "version {}{}", origin.change,
      origin.sector == sector ? "" : fmt::format(" of sector {}", origin.sector.value));
}

std::string Model::Expected(DiskSector sector) const {
  std::string text;
  for (const Digest contents : sectors_[sector].now)
    text += (text.empty() ? "" : " or ") + Name(sector, contents);
  return text;
}

void Model::Unsettle(DiskSector sector) {
  if (!std::exchange(sectors_[sector].unsettled, true)) unsettled_.push_back(sector);
}

void Model::NoteOrigin(DiskSector sector, Digest contents) {
  Origin& origin = origins_.try_emplace(contents, Origin{sector, changes_}).first->second;
  origin.shared |= origin.sector != sector;
}

}  // namespace nandbed::torture
