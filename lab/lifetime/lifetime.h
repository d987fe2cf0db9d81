#pragma once

#include "lab/crash/options.h"
#include "lab/wear/meter.h"

namespace nandbed::lab {

struct LifetimeOptions {
  CrashOptions program;  // and how to mount it
  std::optional<Duration> stands_for;
  std::uint32_t accelerate = kAutoAcceleration;
  // Hears how the repeats are getting on.
  std::function<void(const std::function<std::string()>& describe)> show;
};

// Records the program on a copy of the image, and repeats that from the same state until the chip's
// life is known. Returns `endure`'s results with "writes" added. Throws Error.
Json Lifetime(const LifetimeOptions& options);

}  // namespace nandbed::lab
