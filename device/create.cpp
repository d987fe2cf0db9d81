#include "device/create.h"

#include "core/factory.h"
#include "device/board.h"
#include "device/new_file.h"
#include "ftl/page/page_ftl.h"

namespace nandbed {

void Manufacture(const File& file, const CreateOptions& options) {
  if (options.capacity && options.spare) throw InputError("give --capacity or --spare, not both");
  if (options.spec.ftl != FtlKind::kPage && (options.capacity || options.spare || options.gc)) {
    throw InputError("--capacity, --spare and --gc are for --ftl page only");
  }
  Image::Initialize(file, options.spec);
  Image image(file, true);
  AddFactoryBadBlocks(image, options.bad_blocks);
  if (options.spec.ftl == FtlKind::kNone) return;

  page_ftl::Settings settings;
  settings.disk_bytes =
      options.capacity.value_or(page_ftl::DiskBytesFor(image.profile(), options.spare));
  settings.gc = options.gc.value_or(settings.gc);
  Array array(image);
  Board board(array);
  page_ftl::Format(board.nand(), image.counters().ecc, settings);
}

void CreateImage(const std::filesystem::path& path, const CreateOptions& options, bool replace) {
  NewFile image(path, replace);
  Manufacture(image.file(), options);
  image.Publish();
}

}  // namespace nandbed
