#include "config/bus_script.h"

#include <fmt/format.h>

#include <charconv>

#include "config/units.h"

namespace nandbed {
namespace {

using Verb = Statement::Verb;

constexpr std::uint32_t kMaxCycles = 1U << 20;  // in one statement

constexpr Choices<Verb, 13> kVerbs{{{{"cmd", Verb::kCommand},
                                     {"addr", Verb::kAddress},
                                     {"write", Verb::kWrite},
                                     {"read", Verb::kRead},
                                     {"expect", Verb::kExpect},
                                     {"poke", Verb::kPoke},
                                     {"peek", Verb::kPeek},
                                     {"wait", Verb::kWait},
                                     {"delay", Verb::kDelay},
                                     {"ready", Verb::kReady},
                                     {"time", Verb::kTime},
                                     {"pin", Verb::kPin},
                                     {"power", Verb::kPower}}}};
constexpr Choices<Pin, 3> kPins{
    {{{"ce", Pin::kChipEnable}, {"wp", Pin::kWriteProtect}, {"rp", Pin::kReset}}}};
constexpr Choices<bool, 2> kLevels{{{{"0", false}, {"1", true}}}};
constexpr Choices<bool, 2> kSwitch{{{{"off", false}, {"on", true}}}};

std::uint16_t Hex(std::string_view word, std::uint16_t max) {
  const std::string lower = Lower(word);
  std::string_view digits = lower;
  if (digits.starts_with("0x")) digits.remove_prefix(2);
  if (digits.ends_with('h')) digits.remove_suffix(1);
  std::uint16_t value = 0;
  const char* end = digits.data() + digits.size();
  const auto result = std::from_chars(digits.data(), end, value, 16);
  if (result.ec != std::errc() || result.ptr != end || value > max) {
    throw InputError(
        fmt::format("'{}' is not a hex {}", Excerpt(word), max == 0xFF ? "byte" : "word"));
  }
  return value;
}

std::uint32_t Count(std::string_view word) {
  const auto count = static_cast<std::uint32_t>(ParseNumberUpTo(word, kMaxCycles));
  if (count == 0) throw InputError("a count must be 1 or more");
  return count;
}

// One statement's text, taken a word at a time.
class Parser {
 public:
  Parser(std::string_view text, Family family) : rest_(text), onenand_(TraitsOf(family).word_bus) {}

  Statement Parse() {
    Statement statement{.verb = kVerbs.Parse(Take("a statement"))};
    name_ = kVerbs.NameOf(statement.verb);
    const bool words = statement.words = statement.verb == Verb::kPoke ||
                                         statement.verb == Verb::kPeek ||
                                         (statement.verb == Verb::kExpect && onenand_);
    if (statement.verb <= Verb::kPeek && words != onenand_) {
      throw InputError(fmt::format("this chip takes {}, not {}",
                                   onenand_ ? "poke and peek" : "cmd, addr, write and read",
                                   name_));
    }
    if (words) statement.address = Hex(Take("a word address"), 0xFFFF);
    ParseOperands(statement);
    if (!rest_.empty()) {
      throw InputError(fmt::format("'{}' is more than {} takes", Excerpt(rest_), name_));
    }
    return statement;
  }

 private:
  void ParseOperands(Statement& statement) {
    switch (statement.verb) {
      case Verb::kCommand:
        statement.runs.push_back({Hex(Take("a byte"), 0xFF)});
        break;
      case Verb::kAddress:
      case Verb::kWrite:
      case Verb::kExpect:
      case Verb::kPoke:
        ParseRuns(statement);
        break;
      case Verb::kRead:
      case Verb::kPeek:
        statement.count = rest_.empty() ? 1 : Count(Take(""));
        break;
      case Verb::kDelay:
        statement.time = ParseDuration(std::exchange(rest_, {}));
        break;
      case Verb::kPin:
        statement.pin = kPins.Parse(Take("ce, wp or rp"));
        if (statement.pin == (onenand_ ? Pin::kWriteProtect : Pin::kReset)) {
          throw InputError(fmt::format("this chip has no {} pin", kPins.NameOf(statement.pin)));
        }
        statement.high = kLevels.Parse(Take("a level, 0 or 1"));
        break;
      case Verb::kPower:
        statement.high = kSwitch.Parse(Take("on or off"));
        break;
      default:
        break;
    }
  }

  void ParseRuns(Statement& statement) {
    do {
      const std::string_view word = Take("data");
      const std::size_t star = word.find('*');
      const Statement::Run run{Hex(word.substr(0, star), onenand_ ? 0xFFFF : 0xFF),
                               star == std::string_view::npos ? 1 : Count(word.substr(star + 1))};
      statement.runs.push_back(run);
      statement.count += run.count;
      if (statement.count > kMaxCycles) {
        throw InputError(fmt::format("a statement makes at most {} cycles", kMaxCycles));
      }
    } while (!rest_.empty());
  }

  std::string_view Take(std::string_view wanted) {
    if (rest_.empty()) throw InputError(fmt::format("{} needs {}", name_, wanted));
    const std::string_view word = rest_.substr(0, rest_.find_first_of(" \t"));
    rest_ = Trim(rest_.substr(word.size()));
    return word;
  }

  std::string_view rest_;
  std::string_view name_;
  bool onenand_;
};

}  // namespace

ByteBuffer Statement::Data() const {
  ByteBuffer data;
  for (const Run& run : runs) {
    for (std::uint32_t i = 0; i < run.count; ++i) {
      data.push_back(static_cast<std::uint8_t>(run.value));
      if (words) data.push_back(static_cast<std::uint8_t>(run.value >> 8));
    }
  }
  return data;
}

std::vector<Statement> ParseBusScript(std::string_view text, const std::string& origin,
                                      Family family) {
  std::vector<Statement> statements;
  Duration delays{};
  for (std::uint32_t line = 1; !text.empty(); ++line) {
    std::string_view code = TakeUntil(text, '\n');
    code = TakeUntil(code, '#');
    while (!code.empty()) {
      const std::string_view one = Trim(TakeUntil(code, ';'));
      if (one.empty()) continue;
      try {
        statements.push_back(Parser(one, family).Parse());
        if (statements.back().time > kMaxClock - delays) throw InputError("delays pass 250y");
      } catch (const InputError& error) {
        throw InputError(fmt::format("{}:{}: {}", origin, line, error.what()));
      }
      statements.back().line = line;
      delays += statements.back().time;
    }
  }
  return statements;
}

}  // namespace nandbed
