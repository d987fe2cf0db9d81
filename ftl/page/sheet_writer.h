#pragma once

#include <optional>

#include "ftl/page/page_map.h"

namespace nandbed::page_ftl {

// Puts the block table and the trims on flash. A sheet is always drawn from the present state and
// never copied, so it is true as of its own sequence. Calls return false if there is no room.
class SheetWriter {
 public:
  SheetWriter(PageMap& map, const Layout& layout, const Geometry& geometry,
              const Settings& settings);

  [[nodiscard]] bool WriteCopy(Stream stream, LogicalPage copy);
  [[nodiscard]] bool Save(Stream stream, Sheet sheet);

  // Trims gather in memory, in one bitmap sheet at a time.
  [[nodiscard]] std::optional<Sheet> unsaved_trims() const { return unsaved_trims_; }
  void NoteTrim(LogicalPage page);
  [[nodiscard]] bool SaveTrims(Stream stream);
  // After the trims, since it describes the disk without them.
  [[nodiscard]] bool Seal(Stream stream) { return SaveTrims(stream) && map_.Seal(stream); }

 private:
  PageMap& map_;
  const Layout& layout_;
  SheetHeader header_;
  ByteBuffer bytes_;
  std::optional<Sheet> unsaved_trims_;
};

}  // namespace nandbed::page_ftl
