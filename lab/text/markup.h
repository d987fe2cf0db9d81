#pragma once

#include <string>
#include <string_view>

namespace nandbed::lab {

// Any bytes as text for HTML or XML, in an element or a quoted attribute.
std::string Escape(std::string_view text);

}  // namespace nandbed::lab
