#pragma once

#include "device/dumps/corrector.h"
#include "device/dumps/dump.h"

namespace nandbed {

// Reads a chip's blocks from outside, through an ECC scheme.
class BlockReader {
 public:
  // Without a `scheme` it looks for one, and tells `options` if there is none.
  BlockReader(Array& array, std::optional<EccScheme> scheme, const DumpOptions& options);

  [[nodiscard]] bool IsMarked(BlockId block) { return programmer_.IsMarked(block); }
  // Its raw pages.
  [[nodiscard]] std::vector<ByteBuffer> Read(BlockId block);
  // Those so far that could not be corrected, in blocks that are not marked.
  [[nodiscard]] const std::vector<PageId>& failed() const { return failed_; }

 private:
  Geometry geometry_;
  Programmer programmer_;
  std::optional<Corrector> corrector_;
  bool hidden_parity_decides_ = false;
  std::vector<PageId> failed_;
};

}  // namespace nandbed
