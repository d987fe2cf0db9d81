// Runs each CHIP/NAME.bus in this folder on a blank chip with no bad blocks, and holds it to its
// comments. A line that prints or complains must say so, and no other may:
//
//   read 2; ready   # => de ad | 1      what it prints, a line each; * stands for any one
//   read 64         # => partly         bytes that are neither all 00 nor all ff
//   time            # => +250000        nanoseconds since the `time` before
//   cmd 42          # !! unknown-command      its violations, in order
//
// A line that starts with #! is for this runner:
//
//   #! profile OLD -> NEW   edits the profile's text; with `blocks`, only at the top of a script
//   #! blocks N
//   #! bad-blocks N
//   #! inject FAULT         as `nandbed inject`, and then as `reopen`
//   #! reopen               ends the run, and starts another on the same image

#include <gtest/gtest.h>

#include "config/units.h"
#include "device/tools/bus_runner.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

namespace fs = std::filesystem;

// What follows `marker` in a line's comment, up to any other marker.
std::string Noted(std::string_view line, std::string_view marker) {
  const std::size_t at = line.find(marker, line.find('#'));
  if (at == std::string_view::npos) return {};
  line.remove_prefix(at + marker.size());
  return std::string(Trim(line.substr(0, std::min(line.find("=>"), line.find("!!")))));
}

class Script : public ::testing::Test {
 public:
  explicit Script(fs::path path) : path_(std::move(path)) {}

  void TestBody() override {
    profile_ = LoadProfile(path_.parent_path().filename());
    const std::string text = ReadTextFile(path_, kMaxScriptBytes);
    std::string_view rest = text;
    while (!rest.empty()) lines_.emplace_back(TakeUntil(rest, '\n'));
    std::string run;
    for (std::size_t i = 0; i < lines_.size(); ++i) {
      run += lines_[i] + '\n';
      if (!lines_[i].starts_with("#!")) continue;
      RunPart(run);
      run.assign(i + 1, '\n');  // so that line numbers hold
      Obey(Trim(std::string_view(lines_[i]).substr(2)));
    }
    RunPart(run);
    Compare();
  }

 private:
  TestArray& chip() { return chip_ ? *chip_ : chip_.emplace(profile_, 1, bad_blocks_); }

  void Obey(std::string_view directive) {
    const std::string_view name = TakeUntil(directive, ' ');
    if (name == "inject")
      return Programmer(chip().array).Inject(ParseFaults(directive, profile_.geometry));
    if (name == "reopen") return;
    ASSERT_FALSE(chip_) << name << " comes too late";
    if (name == "blocks") {
      profile_ = WithBlocks(profile_, ParseNumber<std::uint32_t>(directive));
    } else if (name == "bad-blocks") {
      bad_blocks_ = ParseNumber<std::uint32_t>(directive);
    } else {
      ASSERT_EQ(name, "profile");
      const std::size_t arrow = directive.find(" -> ");
      profile_ = Edited(profile_, {{std::string(directive.substr(0, arrow)),
                                    std::string(directive.substr(arrow + 4))}});
    }
  }

  void RunPart(const std::string& text) {
    const std::vector<Statement> script = ParseBusScript(text, path_, profile_.family);
    if (script.empty()) return;
    auto printing = script.begin();
    std::int64_t before = 0;
    const ScriptOutput output{
        .print =
            [&](std::string line) {
              using enum Statement::Verb;
              while (printing->verb != kRead && printing->verb != kPeek &&
                     printing->verb != kReady && printing->verb != kTime)
                ++printing;
              if (printing->verb == kTime) {
                const std::int64_t now = std::stoll(line);
                line = "+" + std::to_string(now - std::exchange(before, now));
              }
              printed_[printing++->line].push_back(line);
            },
        .complain =
            [&](std::uint32_t line, const std::string& problem) {
              const std::string_view prefix = "violation: ";
              std::string& all = complaints_[line];
              all += (all.empty() ? "" : " ") +
                     problem.substr(problem.starts_with(prefix) ? prefix.size() : 0);
            }};
    EXPECT_TRUE(RunBusScript(chip().array, script, false, output));
    checks_ += static_cast<std::size_t>(
        std::ranges::count(script, Statement::Verb::kExpect, &Statement::verb));
  }

  void Compare() {
    for (std::uint32_t line = 1; line <= lines_.size(); ++line) {
      SCOPED_TRACE(path_.filename().string() + ":" + std::to_string(line) + ": " +
                   lines_[line - 1]);
      const std::string noted = Noted(lines_[line - 1], "=>");
      std::vector<std::string> expected;
      for (std::string_view rest = noted; !rest.empty();)
        expected.emplace_back(Trim(TakeUntil(rest, '|')));
      std::vector<std::string>& actual = printed_[line];
      for (std::size_t i = 0; i < std::min(expected.size(), actual.size()); ++i) {
        const bool partly = actual[i].find_first_not_of("0 ") != std::string::npos &&
                            actual[i].find_first_not_of("f ") != std::string::npos;
        if (expected[i] == "*" || (expected[i] == "partly" && partly)) actual[i] = expected[i];
      }
      EXPECT_EQ(actual, expected);
      EXPECT_EQ(complaints_[line], Noted(lines_[line - 1], "!!"));
      checks_ += expected.size() + complaints_[line].size();
    }
    EXPECT_GT(checks_, 0U) << "the script checks nothing";
  }

  fs::path path_;
  Profile profile_;
  std::uint32_t bad_blocks_ = 0;
  std::optional<TestArray> chip_;
  std::vector<std::string> lines_;
  std::map<std::uint32_t, std::vector<std::string>> printed_;
  std::map<std::uint32_t, std::string> complaints_;
  std::size_t checks_ = 0;
};

void RegisterScripts() {
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(NANDBED_SCRIPTS)) {
    const fs::path& path = entry.path();
    if (path.extension() != ".bus") continue;
    ::testing::RegisterTest(path.parent_path().filename().c_str(), path.stem().c_str(), nullptr,
                            nullptr, path.c_str(), 1,
                            [path]() -> ::testing::Test* { return new Script(path); });
  }
}

}  // namespace
}  // namespace nandbed::testing

int main(int argc, char** argv) {
  ::testing::InitGoogleTest(&argc, argv);
  nandbed::testing::RegisterScripts();
  return RUN_ALL_TESTS();
}
