#pragma once

#include <cstddef>
#include <cstring>
#include <functional>
#include <nandbed/nandbed.hpp>
#include <optional>
#include <string_view>
#include <vector>

// The code under test: it keeps one number through power cuts, by logging each new value to the
// next page of a ring of blocks.
class LogStore {
 public:
  // Finds the newest whole record.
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

  // Returns once the value is safe, or false if the power failed first.
  bool Set(std::uint64_t value) {
    Record record{newest_.sequence + 1, value};
    record.checksum = ChecksumOf(record);
    std::vector<std::uint8_t> data(flash_.geometry().page_bytes);
    std::memcpy(data.data(), &record, sizeof record);
    // A run never continues a block: a cut may have touched its next page and left no trace.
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
