#pragma once

#include "device/dumps/import.h"
#include "device/dumps/source.h"

namespace nandbed {

// What a user's file turns out to be. Without spares and without a payload, it is a disk.
struct Reading {
  [[nodiscard]] bool is_disk() const {
    return !source->framing().has_spares() && !payload && !plain;
  }

  std::unique_ptr<Source> source;
  std::optional<Payload> payload;
  Range range;                         // of the source's data that goes on the chip
  std::uint32_t card_block_pages = 0;  // if it is a SmartMedia card
  bool plain = false;                  // pages of which nothing is known but what the user says
};

// Throws InputError if no reading fits, or more than one.
Reading Examine(Bytes file, const ImportOptions& options);

}  // namespace nandbed
