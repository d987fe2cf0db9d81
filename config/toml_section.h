#pragma once

#include <toml++/toml.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "config/error.h"

namespace nandbed {

// Throws InputError as "origin:line: cause".
toml::table ParseToml(std::string_view text, const std::string& origin);

// Strict, typed access to one TOML table. Keys ignore case. A key that is unknown, missing,
// mistyped or out of range throws InputError as "origin:line: key: cause".
class TomlSection {
 public:
  using Keys = std::vector<std::string_view>;

  // `table` must outlive the section. `known` lists every key that it may hold.
  TomlSection(const toml::table& table, const Keys& known, std::string prefix = "");

  [[nodiscard]] bool Has(std::string_view key) const { return Find(key) != nullptr; }
  [[nodiscard]] TomlSection Section(std::string_view key, const Keys& known) const;
  [[nodiscard]] std::string Text(std::string_view key) const;
  [[nodiscard]] bool IsSection(std::string_view key) const { return Require(key).is_table(); }
  // One text, or a list of them. Numbers count as text.
  [[nodiscard]] std::vector<std::string> Texts(std::string_view key) const;
  // False if absent.
  [[nodiscard]] bool Flag(std::string_view key) const;
  // 0 if absent.
  [[nodiscard]] std::uint32_t OptionalNumber(std::string_view key, std::uint32_t max) const {
    return Has(key) ? Number(key, 0, max) : 0;
  }
  [[nodiscard]] std::uint32_t Number(std::string_view key, std::uint32_t min,
                                     std::uint32_t max) const;
  [[nodiscard]] std::vector<std::uint32_t> Numbers(std::string_view key, std::uint32_t max) const;

  // Runs `work`, and adds the key's place to any InputError that it throws.
  template <typename Work>
  auto Blaming(std::string_view key, const Work& work) const {
    try {
      return work();
    } catch (const InputError& error) {
      Refuse(key, error.what());
    }
  }

  template <typename Parser>
  [[nodiscard]] auto Parsed(std::string_view key, Parser parse) const {
    return Blaming(key, [&, text = Text(key)] { return parse(text); });
  }

  [[noreturn]] void Refuse(std::string_view key, std::string_view cause) const;

 private:
  [[nodiscard]] const toml::node* Find(std::string_view key) const;
  [[nodiscard]] const toml::node& Require(std::string_view key) const;

  const toml::table& table_;
  std::string prefix_;
};

}  // namespace nandbed
