#include "os/boot_id.h"

#include <charconv>
#include <fstream>
#include <string>

namespace nandbed {
namespace {

BootId ReadBootId() {
  std::string text;
  std::getline(std::ifstream("/proc/sys/kernel/random/boot_id"), text);
  std::erase(text, '-');
  BootId boot{};
  for (std::size_t i = 0; i < boot.size() && 2 * i + 2 <= text.size(); ++i)
    std::from_chars(&text[2 * i], &text[2 * i] + 2, boot[i], 16);
  return boot;
}

}  // namespace

BootId CurrentBoot() {
  static const BootId boot = ReadBootId();
  return boot;
}

}  // namespace nandbed
