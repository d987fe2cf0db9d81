#pragma once

#include <filesystem>
#include <memory>

#include "device/dumps/dump.h"
#include "device/dumps/framing_finder.h"
#include "device/dumps/payload.h"
#include "os/file.h"

namespace nandbed {

// A file with no name, in the folder for temporary files.
File MakeSpool();

// The file itself if it is a plain one, or else a spool with `start` and then all that it gives.
File Spooled(File file, Bytes start = {});

// "-" is standard input.
File OpenInput(const std::filesystem::path& path);

// A user's file, seen through a framing. It is never changed.
class Source {
 public:
  Source(Bytes file, const Framing& framing);

  [[nodiscard]] Bytes file() const { return file_; }
  [[nodiscard]] const Framing& framing() const { return framing_; }
  // That wrote its pages, if it has spares and one fits.
  [[nodiscard]] std::optional<EccScheme> scheme() const { return scheme_; }

  // Without the spares, and corrected as far as can be.
  [[nodiscard]] Bytes data() const { return data_; }
  [[nodiscard]] std::uint64_t corrected_bits() const { return corrected_bits_; }
  // That it could not correct, in bad blocks too.
  [[nodiscard]] const std::vector<PageId>& failed_pages() const { return failed_pages_; }
  // In the file, where the page with this byte of the data starts.
  [[nodiscard]] std::uint64_t FileOffsetOf(std::uint64_t offset) const;

  // A mark has at least two zero bits, since one may be a bit error.
  [[nodiscard]] bool IsMarked(std::uint64_t first_page, std::uint32_t pages_per_block) const;

  // The filesystems in the data, apart from what lies in bad blocks.
  [[nodiscard]] std::vector<Payload> FindPayloads();

 private:
  [[nodiscard]] std::vector<Payload> Search() const;

  Bytes file_;
  Framing framing_;
  std::optional<EccScheme> scheme_;
  std::unique_ptr<Mapping> stripped_;
  Bytes data_;
  std::uint64_t corrected_bits_ = 0;
  std::vector<PageId> failed_pages_;
};

// Throws InputError, with the file's `name`, if Linux could not mount it, or if it is damaged and
// `options` do not allow that.
void RequireUsable(const Payload& payload, const std::string& name, const DumpOptions& options);
// The same, if it was made for another chip.
void RequireFit(const Payload& payload, const std::string& name, const Profile& profile,
                const DumpOptions& options);

}  // namespace nandbed
