#include "lab/traces/decompressor.h"

#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

namespace nandbed::lab {
namespace {

using Outcome = Decompressor::Outcome;

// zlib, liblzma and libbz2 name these fields alike. `run` returns the library's status.
template <typename Stream, typename Runner>
auto Pump(Stream& stream, Bytes& in, MutableBytes& out, Runner run) {
  stream.next_in = reinterpret_cast<decltype(stream.next_in)>(const_cast<std::uint8_t*>(in.data()));
  stream.avail_in = static_cast<unsigned>(in.size());
  stream.next_out = reinterpret_cast<decltype(stream.next_out)>(out.data());
  stream.avail_out = static_cast<unsigned>(out.size());
  const auto status = run();
  in = in.last(stream.avail_in);
  out = out.last(stream.avail_out);
  return status;
}

Outcome OutcomeOf(bool ended, bool fine) {
  if (ended) return Outcome::kEnded;
  return fine ? Outcome::kMore : Outcome::kDamaged;
}

class Gzip final : public Decompressor {
 public:
  Gzip() { inflateInit2(&stream_, MAX_WBITS + 16); }
  ~Gzip() override { inflateEnd(&stream_); }

  [[nodiscard]] std::string_view name() const override { return "gzip"; }
  Outcome Step(Bytes& in, MutableBytes& out) override {
    const int status = Pump(stream_, in, out, [&] { return inflate(&stream_, Z_NO_FLUSH); });
    return OutcomeOf(status == Z_STREAM_END, status == Z_OK || status == Z_BUF_ERROR);
  }

 private:
  z_stream stream_{};
};

class Xz final : public Decompressor {
 public:
  Xz() : started_(lzma_stream_decoder(&stream_, std::uint64_t{1} << 31, 0) == LZMA_OK) {}
  ~Xz() override { lzma_end(&stream_); }

  [[nodiscard]] std::string_view name() const override { return "xz"; }
  Outcome Step(Bytes& in, MutableBytes& out) override {
    if (!started_) return Outcome::kDamaged;
    const lzma_ret status = Pump(stream_, in, out, [&] { return lzma_code(&stream_, LZMA_RUN); });
    return OutcomeOf(status == LZMA_STREAM_END, status == LZMA_OK || status == LZMA_BUF_ERROR);
  }

 private:
  lzma_stream stream_{};
  bool started_;
};

class Bzip2 final : public Decompressor {
 public:
  Bzip2() { BZ2_bzDecompressInit(&stream_, 0, 0); }
  ~Bzip2() override { BZ2_bzDecompressEnd(&stream_); }

  [[nodiscard]] std::string_view name() const override { return "bzip2"; }
  Outcome Step(Bytes& in, MutableBytes& out) override {
    const int status = Pump(stream_, in, out, [&] { return BZ2_bzDecompress(&stream_); });
    return OutcomeOf(status == BZ_STREAM_END, status == BZ_OK);
  }

 private:
  bz_stream stream_{};
};

class Zstd final : public Decompressor {
 public:
  [[nodiscard]] std::string_view name() const override { return "zstd"; }
  Outcome Step(Bytes& in, MutableBytes& out) override {
    ZSTD_inBuffer from{in.data(), in.size(), 0};
    ZSTD_outBuffer to{out.data(), out.size(), 0};
    const std::size_t status = ZSTD_decompressStream(stream_.get(), &to, &from);
    in = in.subspan(from.pos);
    out = out.subspan(to.pos);
    return OutcomeOf(status == 0, ZSTD_isError(status) == 0);
  }

 private:
  std::unique_ptr<ZSTD_DCtx, decltype(&ZSTD_freeDCtx)> stream_{ZSTD_createDCtx(), ZSTD_freeDCtx};
};

}  // namespace

std::unique_ptr<Decompressor> Decompressor::For(Bytes start) {
  const std::string_view magic(reinterpret_cast<const char*>(start.data()), start.size());
  if (magic.starts_with("\x1F\x8B")) return std::make_unique<Gzip>();
  if (magic.starts_with("\xFD"
                        "7zXZ"))
    return std::make_unique<Xz>();
  if (magic.starts_with("BZh")) return std::make_unique<Bzip2>();
  // The second starts a frame that is skipped, as pzstd writes them.
  if (magic.starts_with("\x28\xB5\x2F\xFD") || magic.starts_with("P*M\x18"))
    return std::make_unique<Zstd>();
  return nullptr;
}

}  // namespace nandbed::lab
