#include "device/write_cache.h"

#include "ftl/pieces.h"

namespace nandbed {

WriteCache::WriteCache(std::unique_ptr<Ftl> ftl, std::uint64_t capacity_bytes,
                       std::uint32_t unit_bytes, Random random)
    : ftl_(std::move(ftl)),
      capacity_(std::max<std::size_t>(capacity_bytes / unit_bytes, 1)),
      unit_bytes_(unit_bytes),
      random_(random) {}

IoStatus WriteCache::Read(std::uint64_t offset, MutableBytes data) {
  return ForEachPiece({offset, data.size()}, unit_bytes_, [&](const Piece& piece) {
    const MutableBytes out = data.subspan(piece.before, piece.length);
    const auto found = index_.find(piece.unit);
    if (found == index_.end()) return ftl_->Read(offset + piece.before, out);
    Copy(Bytes(entries_[found->second].data).subspan(piece.start, piece.length), out);
    return IoStatus::kOk;
  });
}

IoStatus WriteCache::Write(std::uint64_t offset, Bytes data) {
  if (!read_only_reason().empty()) return IoStatus::kReadOnly;
  return ForEachPiece({offset, data.size()}, unit_bytes_, [&](const Piece& piece) {
    const Bytes bytes = data.subspan(piece.before, piece.length);
    if (!index_.contains(piece.unit)) {
      const std::uint64_t start = piece.unit * unit_bytes_;
      ByteBuffer whole(std::min(unit_bytes_, disk_bytes() - start));
      if (piece.length != whole.size() && ftl_->Read(start, whole) != IoStatus::kOk) {
        return ftl_->Write(offset + piece.before, bytes);  // only the FTL can keep a sector lost
      }
      index_[piece.unit] = entries_.size();
      entries_.push_back({piece.unit, std::move(whole)});
    }
    Copy(bytes, MutableBytes(entries_[index_[piece.unit]].data).subspan(piece.start));
    // In the background, a drive keeps up with about half of what arrives.
    const bool due = entries_.size() > capacity_ || random_.Below(2) == 0;
    return due ? WriteBack(random_.Below(entries_.size())) : IoStatus::kOk;
  });
}

IoStatus WriteCache::Trim(Range range) {
  // An older write must not land after the trim.
  const IoStatus status = ForEachPiece(range, unit_bytes_, [&](const Piece& piece) {
    const auto found = index_.find(piece.unit);
    return found == index_.end() ? IoStatus::kOk : WriteBack(found->second);
  });
  return status == IoStatus::kOk ? ftl_->Trim(range) : status;
}

IoStatus WriteCache::Flush() {
  const IoStatus status = WriteBackAll();
  return std::max(status, ftl_->Flush());
}

IoStatus WriteCache::Close() {
  const IoStatus status = WriteBackAll();
  return std::max(status, ftl_->Close());
}

Extent WriteCache::ExtentAt(Range range) const {
  const Extent below = ftl_->ExtentAt(range);
  if (below.stored || entries_.empty()) return below;
  return ExtentOf({range.offset, below.length}, unit_bytes_,
                  [&](const Piece& piece) { return index_.contains(piece.unit); });
}

Location WriteCache::Locate(std::uint64_t offset) const {
  if (!index_.contains(static_cast<std::uint32_t>(offset / unit_bytes_)))
    return ftl_->Locate(offset);
  return {Location::Kind::kInMemory};
}

IoStatus WriteCache::WriteBack(std::size_t index) {
  Entry& entry = entries_[index];
  const IoStatus status = ftl_->Write(entry.unit * unit_bytes_, entry.data);
  if (status != IoStatus::kOk) return status;
  index_[entries_.back().unit] = index;
  index_.erase(entry.unit);
  std::swap(entry, entries_.back());
  entries_.pop_back();
  return status;
}

IoStatus WriteCache::WriteBackAll() {
  IoStatus status = IoStatus::kOk;
  while (status == IoStatus::kOk && !entries_.empty())
    status = WriteBack(random_.Below(entries_.size()));
  return status;
}

}  // namespace nandbed
