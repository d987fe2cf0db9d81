#include "lab/traces/byte_source.h"

#include <fmt/format.h>

#include "lab/traces/decompressor.h"

namespace nandbed::lab {
namespace {

constexpr std::size_t kSourceChunkBytes = std::size_t{64} * 1024;
constexpr std::size_t kMagicBytes = 8;

}  // namespace

ByteSource::ByteSource(const File& file) : file_(file.Duplicate()) {
  (void)ReadPacked();
  decompressor_ = Decompressor::For(unused_);
}

ByteSource::~ByteSource() = default;

// Adds to what is unused, and returns whether there was more.
bool ByteSource::ReadPacked() {
  const std::size_t kept = unused_.size();
  packed_.erase(packed_.begin(), packed_.end() - static_cast<std::ptrdiff_t>(kept));
  packed_.resize(kept + kSourceChunkBytes);
  packed_.resize(kept + file_.ReadOn(MutableBytes(packed_).subspan(kept)));
  unused_ = packed_;
  return packed_.size() != kept;
}

bool ByteSource::Refill() {
  const bool more = unused_.size() >= kMagicBytes || ReadPacked() || !unused_.empty();
  if (!decompressor_) {
    plain_.insert(plain_.end(), unused_.begin(), unused_.end());
    unused_ = {};
    return more;
  }
  const auto damaged = [&, format = decompressor_->name()] {
    return InputError(
        fmt::format("{}: cannot read: the {} stream is damaged or cut short", name(), format));
  };
  if (stream_ended_) {
    if (!more) return false;
    if (unused_.front() == 0) {  // padding
      unused_ = unused_.subspan(1);
      return true;
    }
    decompressor_ = Decompressor::For(unused_);
    if (!decompressor_) throw damaged();
  }
  const std::size_t before = plain_.size();
  plain_.resize(before + kSourceChunkBytes);
  MutableBytes room = MutableBytes(plain_).subspan(before);
  const Decompressor::Outcome outcome = decompressor_->Step(unused_, room);
  plain_.resize(plain_.size() - room.size());
  stream_ended_ = outcome == Decompressor::Outcome::kEnded;
  if (outcome == Decompressor::Outcome::kDamaged ||
      (!more && !stream_ended_ && plain_.size() == before))
    throw damaged();
  return true;
}

Bytes ByteSource::Peek(std::size_t count) {
  if (plain_.size() - at_ < count) {
    plain_.erase(plain_.begin(),
                 plain_.begin() + static_cast<std::ptrdiff_t>(std::exchange(at_, 0)));
    while (plain_.size() < count && Refill()) continue;
  }
  return Bytes(plain_).subspan(at_, std::min(count, plain_.size() - at_));
}

Bytes ByteSource::Take(std::size_t count) {
  const Bytes bytes = Peek(count);
  at_ += bytes.size();
  return bytes;
}

}  // namespace nandbed::lab
