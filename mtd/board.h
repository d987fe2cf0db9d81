#pragma once

#include "config/ecc_scheme.h"
#include "device/device.h"
#include "mtd/module/protocol.h"

namespace nandbed::mtd {

// Of our MTD devices.
inline constexpr std::string_view kNamePrefix = "nandbed-";

// What the module is told of the chip. Unless `scheme` is given, it is the one that wrote the
// pages. A writable image remembers it. Throws InputError.
nandbed_board DescribeBoard(Device& device, std::optional<EccScheme> scheme);

}  // namespace nandbed::mtd
