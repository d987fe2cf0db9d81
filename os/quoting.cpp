#include "os/quoting.h"

#include <fmt/format.h>

#include <algorithm>

namespace nandbed {
namespace {

// Special neither to a shell nor in a URI.
bool IsPlain(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
         std::string_view("/.-_").find(c) != std::string_view::npos;
}

}  // namespace

std::string ShellCommand(const Words& words) {
  std::string command;
  for (const std::string& word : words) {
    if (!command.empty()) command += ' ';
    if (!word.empty() && std::ranges::all_of(word, IsPlain)) {
      command += word;
      continue;
    }
    command += '\'';
    for (const char c : word) command += c == '\'' ? std::string(R"('\'')") : std::string(1, c);
    command += '\'';
  }
  return command;
}

std::string NbdUri(const std::filesystem::path& socket) {
  const std::string path = std::filesystem::absolute(socket);
  std::string uri = "nbd+unix:///?socket=";
  for (const char c : path)
    uri += IsPlain(c) ? std::string(1, c) : fmt::format("%{:02X}", static_cast<unsigned char>(c));
  return uri;
}

}  // namespace nandbed
