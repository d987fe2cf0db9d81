#pragma once

#include "config/ecc_scheme.h"
#include "core/ecc/bch.h"
#include "core/ecc/hamming.h"
#include "core/ecc/long_bch.h"

namespace nandbed {

// An ECC scheme, applied to a page's data followed by its spare. A *step* is the part of the data
// that one codeword covers.
class PageCode {
 public:
  struct Outcome {
    std::uint32_t corrected_bits = 0;
    bool failed = false;  // in some step, which is left as it was
    // That this scheme wrote the page: about the logarithm of the odds, to base 2.
    int evidence = 0;
  };

  // The parity must have room. On-die means a OneNAND's code.
  PageCode(EccScheme scheme, const Geometry& geometry);
  // Parity that the part hides is not applied.
  PageCode(EccScheme scheme, const Profile& profile);

  void Encode(MutableBytes page) const;
  [[nodiscard]] Outcome Correct(MutableBytes page) const;
  // The steps whose parity is exactly right, and not blank. It is quick for any page.
  [[nodiscard]] std::uint32_t CountMatches(Bytes page) const;

 private:
  [[nodiscard]] std::size_t steps() const { return places_.size() / parity_bytes_; }
  [[nodiscard]] ByteBuffer StoredParity(Bytes page, std::size_t step) const;
  [[nodiscard]] ByteBuffer ParityOf(Bytes data) const;
  // Between the Hamming class's order of bits and the scheme's.
  [[nodiscard]] std::uint32_t ToStored(std::uint32_t code) const;
  [[nodiscard]] std::uint32_t FromStored(std::uint32_t stored) const;
  [[nodiscard]] Outcome CorrectByHamming(MutableBytes data, Bytes parity) const;
  [[nodiscard]] Outcome CorrectByBch(MutableBytes data, Bytes parity) const;

  EccScheme scheme_;
  std::uint32_t step_bytes_;
  std::uint32_t parity_bytes_;
  std::vector<std::uint32_t> places_;  // of each step's parity bytes, in the page
  Hamming hamming_;
  std::optional<Bch> bch_;
  std::optional<LongBch> long_bch_;
};

}  // namespace nandbed
