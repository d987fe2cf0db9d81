#pragma once

#include <filesystem>

#include "ftl/table.h"
#include "os/quoting.h"

namespace nandbed {

class Board;

// A user's FTL. It has the whole board, since it may drive the bus itself.
class FtlPlugin {
 public:
  virtual ~FtlPlugin() = default;

  // These are as in the table of FTLs.
  virtual void Format(Board& board) const = 0;
  [[nodiscard]] virtual std::unique_ptr<Ftl> Mount(Board& board,
                                                   const MountOptions& options) const = 0;

  [[nodiscard]] virtual const std::filesystem::path& path() const = 0;
  [[nodiscard]] virtual const std::string& options() const = 0;
  // Differs if its code or its options do.
  [[nodiscard]] virtual std::uint64_t Fingerprint() const = 0;
};

// The plug-in that was loaded, if there is one, and otherwise `chosen`. Throws InputError if there
// are both.
std::optional<FtlKind> FtlOrPlugin(std::optional<FtlKind> chosen);

// `words`, and the options that give another nandbed process this one's plug-in.
Words WithFtlPlugin(Words words, std::string_view prefix = "--");

// Throws InputError if a plug-in was loaded, and the image has another FTL.
void RequirePluginsImage(const std::filesystem::path& image);

// Says which plug-in an image of this kind needs.
std::string AskForPlugin(const FtlKind& kind);

}  // namespace nandbed
