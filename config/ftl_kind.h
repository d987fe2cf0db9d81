#pragma once

#include <cstdint>

namespace nandbed {

// What a chip is formatted with, as the number that its image stores. Only the table of FTLs, in
// ftl/table.h, knows the other numbers.
enum class FtlKind : std::uint32_t { kNone = 0 };

}  // namespace nandbed
