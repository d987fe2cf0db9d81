#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <span>

#include "cli/command.h"
#include "config/error.h"
#include "config/text.h"

namespace nandbed::cli {
namespace {

class Cli11Arguments final : public Arguments {
 public:
  explicit Cli11Arguments(CLI::App& app) : app_(app) {}

  void Required(const std::string& name, const std::string& help, const Setter& set) override {
    Add(name, help, set)->type_name("")->required();
  }
  void Optional(const std::string& name, const std::string& help, const Setter& set) override {
    Add(name, help, set)->type_name("");
  }
  void Option(const std::string& names, const std::string& value, const std::string& help,
              const Setter& set) override {
    Add(names, help, set)->type_name(value);
  }
  void Repeated(const std::string& names, const std::string& value, const std::string& help,
                const Setter& set) override {
    Add(names, help, set)
        ->type_name(value)
        ->multi_option_policy(CLI::MultiOptionPolicy::Join)
        ->delimiter(',');
  }
  void Any(const std::string& name, const std::string& help,
           std::vector<std::string>& words) override {
    app_.add_option(name, words, help)->type_name("");
  }
  void Flag(const std::string& names, const std::string& help, bool& target) override {
    app_.add_flag(names, target, help);
  }

 private:
  CLI::Option* Add(const std::string& names, const std::string& help, const Setter& set) {
    const auto named_set = [names, set](const std::string& text) {
      try {
        if (text.empty()) throw InputError("must not be empty");
        set(text);
      } catch (const InputError& error) {
        throw InputError(fmt::format("{}: {}", names, error.what()));
      }
    };
    return app_.add_option_function<std::string>(names, named_set, help);
  }

  CLI::App& app_;
};

void RequireKnownCommand(const Commands& commands, const std::string& word) {
  if (word.starts_with('-')) return;
  std::vector<std::string> names;
  for (const auto& command : commands) names.push_back(command->about().name);
  if (std::ranges::find(names, word) != names.end()) return;
  throw InputError(fmt::format("unknown command '{}'; {}", Excerpt(word),
                               Suggest(word, {names.begin(), names.end()})));
}

void RequireKnownOptions(const CLI::App& command, std::span<char*> words) {
  std::vector<std::string> names;
  for (const CLI::Option* option : command.get_options()) {
    for (const std::string& name : option->get_lnames()) names.push_back("--" + name);
  }
  for (std::string_view word : words) {
    const std::string_view name = TakeUntil(word, '=');
    if (name == "--") return;
    if (!name.starts_with("--") || std::ranges::count(names, name) != 0) continue;
    throw InputError(fmt::format("unknown option '{}'; {}", Excerpt(name),
                                 Suggest(name, {names.begin(), names.end()})));
  }
}

}  // namespace

Command* ParseCommandLine(const Commands& commands, int count, char** words) {
  CLI::App app("A NAND flash test bed: an emulated chip in a file, under an FTL.", "nandbed");
  app.set_version_flag("--version", "nandbed " NANDBED_VERSION);
  app.require_subcommand(0, 1);
  Command* chosen = nullptr;
  for (const auto& command : commands) {
    const Command::About about = command->about();
    CLI::App* subcommand = app.add_subcommand(about.name, about.summary);
    subcommand->footer("Example:\n  " + about.example);
    subcommand->callback([&chosen, &command] { chosen = command.get(); });
    Cli11Arguments arguments(*subcommand);
    command->Declare(arguments);
  }
  if (count > 1) RequireKnownCommand(commands, words[1]);
  try {
    app.parse(count, words);
  } catch (const CLI::Success& request) {
    app.exit(request);
    return nullptr;
  } catch (const CLI::ParseError& error) {
    for (const CLI::App* command : app.get_subcommands())
      RequireKnownOptions(*command, {words, words + count});
    throw InputError(fmt::format("{}; see --help", error.what()));
  }
  if (chosen == nullptr) throw InputError("no command given; `nandbed --help` lists them");
  return chosen;
}

}  // namespace nandbed::cli
