#pragma once

#include "ftl/page/page_disk.h"

namespace nandbed::page_ftl {

// An FTL that is built on the page FTL's records, tables and recovery.
struct Scheme {
  // These are as in the table of FTLs.
  [[nodiscard]] Settings SettingsFor(const Profile& part, const FormatOptions& options) const;
  void Format(Nand& nand, EccCounters& counters, const FormatOptions& options) const;
  [[nodiscard]] std::unique_ptr<Ftl> Mount(Nand& nand, EccCounters& counters,
                                           const MountOptions& options) const;

  std::string_view name;
  bool has_log_blocks = false;
  PageDisk::CollectorMaker make_collector = nullptr;
};

}  // namespace nandbed::page_ftl
