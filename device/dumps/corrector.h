#pragma once

#include "core/cells/programmer.h"
#include "core/ecc/page_code.h"

// A code that did not write a page may still "correct" it, so a scheme has to show that it did.
namespace nandbed {

// Which of `schemes` wrote these raw pages: the first if it wrote a fair share, or else the one
// that wrote most, or else the first that none speaks against.
std::optional<EccScheme> Recognise(const std::vector<ByteBuffer>& pages, const Geometry& geometry,
                                   std::vector<EccScheme> schemes);

// The same for the good blocks of a chip. Parity that the part hides fits anything.
std::optional<EccScheme> Recognise(Array& array, EccScheme preferred);

// What the image remembers, or else Linux's.
EccScheme ExpectedScheme(const Image& image);

class Corrector {
 public:
  struct Result {
    std::uint64_t corrected_bits = 0;
    std::vector<std::uint32_t> failed;  // the pages' indexes
  };

  // Pages that `scheme` seems not to have written are tried with the `others`. If there are none,
  // it is trusted everywhere.
  Corrector(const Geometry& geometry, EccScheme scheme, const std::vector<EccScheme>& others);

  // For raw pages that lie together, such as a block's.
  Result Correct(std::vector<ByteBuffer>& pages) const;

 private:
  [[nodiscard]] const PageCode* FindOther(const std::vector<ByteBuffer>& pages) const;

  std::uint32_t page_bytes_;
  PageCode code_;
  std::vector<PageCode> others_;
};

// Leaves out what Recognise and Corrector cannot see or need not try.
std::vector<EccScheme> VisibleSchemes(const Profile& profile);

}  // namespace nandbed
