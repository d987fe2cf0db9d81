#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

namespace nandbed {

// ASCII letters only, whatever the locale.
std::string Lower(std::string_view text);

std::string_view Trim(std::string_view text);

// Spells out control characters, so that a user's text cannot break a line or drive a terminal.
std::string Printable(std::string_view text);

// Returns the file as UTF-8 with LF line ends, whether it was saved as UTF-8 or UTF-16, with or
// without a byte-order mark. Throws InputError if it is unreadable or longer than `max_bytes`.
std::string ReadTextFile(const std::filesystem::path& path, std::size_t max_bytes);

}  // namespace nandbed
