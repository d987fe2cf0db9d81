#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "core/image.h"
#include "ftl/ftl.h"

namespace nandbed {

// Geometry, counters and health. `ftl` is null on a chip that has none.
nlohmann::ordered_json Describe(const Image& image, const Ftl* ftl);

nlohmann::ordered_json Describe(const Geometry& geometry);

// JSON text with a final newline, on one line unless `indented`. Bytes that are not UTF-8, as a
// file's name may have, are replaced.
std::string ToText(const nlohmann::ordered_json& value, bool indented);

}  // namespace nandbed
