#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "config/ftl_kind.h"
#include "core/ecc/counters.h"
#include "ftl/format_options.h"
#include "ftl/ftl.h"
#include "ftl/nand.h"

namespace nandbed {

class FtlPlugin;

// One row of the table of FTLs: all that code outside ftl/ may know of an FTL.
struct FtlType {
  FtlKind kind;
  std::string_view name;

  // Set for a format that belongs to one family of chips. It is that family's default, and runs on
  // no other.
  struct Native {
    Family family;
    std::string_view chip;  // as a user would call one
  };
  std::optional<Native> native;
  bool needs_large_pages = false;

  // What its documentation says that it cannot survive. `torture` stays within these.
  struct Limits {
    bool checksums = true;           // without them, errors past the ECC can give wrong data
    bool erase_counts = true;        // without them, wear is even only on average
    std::uint32_t table_copies = 2;  // of what it cannot start without
    std::uint32_t spare_blocks_for_cuts = 0;  // good ones, beyond those that a full disk fills
  };
  Limits limits;

  // Which options it has besides the disk's size.
  bool has_gc_policy = false;
  bool has_log_blocks = false;
  bool takes_planes = false;
  // Throws InputError if such a part cannot hold the disk that the options ask for. Null for an FTL
  // that takes no options.
  void (*check_options)(const Profile&, const FormatOptions&);
  // Puts an empty disk on a chip as shipped. Throws InputError if it does not fit.
  void (*format)(Nand&, EccCounters&, const FormatOptions&);
  // Whether the chip holds a disk in this format. It only reads.
  bool (*recognise)(Nand&, EccCounters&);
  // Recovers the disk from the flash alone. Throws InputError if the chip holds no such disk.
  std::unique_ptr<Ftl> (*mount)(Nand&, EccCounters&, const MountOptions&);
  // What it writes at once, so that less costs as much.
  std::uint32_t (*write_unit_bytes)(const Geometry&);
  // In place of `format`, `recognise` and `mount`, if it is a plug-in that has been loaded.
  const FtlPlugin* plugin = nullptr;

  [[nodiscard]] bool built_in() const { return mount != nullptr; }
  [[nodiscard]] bool takes_options() const { return check_options != nullptr; }
  [[nodiscard]] bool RunsOn(const Profile& profile) const {
    return native ? native->family == profile.family
                  : !needs_large_pages || profile.family != Family::kSmallPage;
  }
  // What it needs, if it does not run on every chip.
  [[nodiscard]] std::string_view chip() const {
    return native ? native->chip : "a chip with large pages";
  }
};

// The built-in ones. The general-purpose default comes first.
std::span<const FtlType> AllFtls();
// Null for kNone. Throws InputError for a kind that is not in the table. A plug-in that has not
// been loaded has a row that cannot be mounted.
const FtlType* FindFtl(const FtlKind& kind);

// The row for a plug-in of this name. Throws InputError if an image cannot store the name.
FtlType PluginRow(std::string_view name, const FtlPlugin* plugin);
// For the rest of the process, in place of any with its name. `row` must last as long.
void AddPlugin(const FtlType& row);
// Null if there is none.
const FtlType* NewestPlugin();

FtlKind DefaultFtl(const Profile& profile);

// The words that users type: each FTL's name, and "none". ParseFtl throws InputError.
FtlKind ParseFtl(std::string_view text);
std::string NameOf(const FtlKind& kind);
std::string FtlNames(std::string_view separator);

// Throws InputError if the options contradict each other, or this kind takes none.
void RequireOptionsApply(const FtlKind& kind, const FormatOptions& options);

}  // namespace nandbed
