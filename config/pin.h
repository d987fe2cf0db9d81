#pragma once

namespace nandbed {

// The control pins, which are all active low.
enum class Pin { kChipEnable, kWriteProtect, kReset };

}  // namespace nandbed
