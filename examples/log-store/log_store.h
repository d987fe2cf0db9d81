#pragma once

#include <cstddef>
#include <cstring>
#include <functional>
#include <nandbed/nandbed.hpp>
#include <optional>
#include <string_view>
#include <vector>

// The code under test. It stores one number so that it survives power cuts, by writing each new
// value to the next page in a ring of blocks.
class LogStore {
 public:
  // Recovers the value from the newest record that has a valid checksum.
  explicit LogStore(nandbed::Flash& flash)
      : flash_(flash), block_pages_(flash.geometry().pages_per_block) {
    for (std::uint32_t page = 0; page < block_pages_ * flash.geometry().blocks; ++page) {
      const std::optional<Record> record = Read(page);
      if (!record || record->sequence < newest_.sequence) continue;
      newest_ = *record;
      block_ = page / block_pages_;
    }
  }

  [[nodiscard]] std::uint64_t value() const { return newest_.value; }

  // Returns true once the value is on flash, or false if the power failed first.
  bool Set(std::uint64_t value) {
    Record record{newest_.sequence + 1, value};
    record.checksum = ChecksumOf(record);
    std::vector<std::uint8_t> data(flash_.geometry().page_bytes);
    std::memcpy(data.data(), &record, sizeof record);
    // After a restart, always begin a new block. A power cut may have damaged the old block's next
    // page, even if that page looks erased.
    if (pages_left_ == 0) {
      block_ = (block_ + 1) % flash_.geometry().blocks;
      if (flash_.EraseBlock(block_) != NANDBED_OK) return false;
      pages_left_ = block_pages_;
    }
    if (flash_.ProgramPage((block_ + 1) * block_pages_ - pages_left_--, data) != NANDBED_OK)
      return false;
    newest_ = record;
    return true;
  }

 private:
  struct Record {
    std::uint64_t sequence = 0;
    std::uint64_t value = 0;
    std::uint64_t checksum = 0;
  };

  static std::uint64_t ChecksumOf(const Record& record) {
    return std::hash<std::string_view>()(
        {reinterpret_cast<const char*>(&record), offsetof(Record, checksum)});
  }

  std::optional<Record> Read(std::uint32_t page) {
    std::vector<std::uint8_t> data(flash_.geometry().page_bytes);
    if (flash_.ReadPage(page, data) != NANDBED_OK) return std::nullopt;
    Record record;
    std::memcpy(&record, data.data(), sizeof record);
    return record.checksum == ChecksumOf(record) ? std::optional(record) : std::nullopt;
  }

  nandbed::Flash& flash_;
  std::uint32_t block_pages_;
  std::uint32_t block_ = 0;
  std::uint32_t pages_left_ = 0;
  Record newest_;
};
