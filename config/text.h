#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace nandbed {

// ASCII letters only, whatever the locale.
std::string Lower(std::string_view text);

std::string_view Trim(std::string_view text);

// Spells out control characters, so that a user's text cannot break a line or drive a terminal.
std::string Printable(std::string_view text);

// The start of a user's text, for quoting in a message.
std::string Excerpt(std::string_view text);

// Removes everything up to the first `separator`, and that too, from `text`. Returns the former.
std::string_view TakeUntil(std::string_view& text, char separator);

// "did you mean 'x'?" if one of `known` is close to `word`, and otherwise a list of them all.
std::string Suggest(std::string_view word, const std::vector<std::string_view>& known);

// Returns the file as UTF-8 with LF line ends, whether it was saved as UTF-8 or UTF-16, with or
// without a byte-order mark. "-" is standard input. Throws InputError if it is unreadable or longer
// than `max_bytes`.
std::string ReadTextFile(const std::filesystem::path& path, std::size_t max_bytes);

}  // namespace nandbed
