#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace nandbed::cli {

enum class Exit { kDone = 0, kFailure = 1, kBadInput = 2 };

// How a command declares its arguments. It keeps CLI11, which compiles slowly, in one file.
class Arguments {
 public:
  // Takes an option's text. If it throws InputError, the option's name is put before the message.
  using Setter = std::function<void(const std::string&)>;

  virtual ~Arguments() = default;

  virtual void Required(const std::string& name, const std::string& help, const Setter& set) = 0;
  virtual void Optional(const std::string& name, const std::string& help, const Setter& set) = 0;
  virtual void Any(const std::string& name, const std::string& help,
                   std::vector<std::string>& words) = 0;
  virtual void Option(const std::string& names, const std::string& value, const std::string& help,
                      const Setter& set) = 0;
  // One that may be given more than once. `set` gets the values joined by commas.
  virtual void Repeated(const std::string& names, const std::string& value, const std::string& help,
                        const Setter& set) {
    Option(names, value, help, set);
  }
  virtual void Flag(const std::string& names, const std::string& help, bool& target) = 0;

  void Json(bool& target) { Flag("--json", "Print JSON", target); }
};

// A setter that stores the text, or what `parse` makes of it.
template <typename Target, typename Parser = std::identity>
Arguments::Setter Into(Target& target, Parser parse = {}) {
  return [&target, parse](const std::string& text) { target = parse(text); };
}

class Command {
 public:
  struct About {
    std::string name;
    std::string summary;
    std::string example;
  };

  virtual ~Command() = default;

  [[nodiscard]] virtual About about() const = 0;
  virtual void Declare(Arguments& arguments) = 0;
  // Throws Error.
  virtual Exit Run() = 0;
};

using Commands = std::vector<std::unique_ptr<Command>>;

Commands AllCommands();

// Returns the command to run, or null after printing help. Throws InputError.
Command* ParseCommandLine(const Commands& commands, int count, char** words);

// Each is in the file of its name.
std::unique_ptr<Command> MakeAge();
std::unique_ptr<Command> MakeBus();
std::unique_ptr<Command> MakeCheck();
std::unique_ptr<Command> MakeChips();
std::unique_ptr<Command> MakeCrashtest();
std::unique_ptr<Command> MakeCreate();
std::unique_ptr<Command> MakeDump();
std::unique_ptr<Command> MakeEndure();
std::unique_ptr<Command> MakeExplain();
std::unique_ptr<Command> MakeFuse();
std::unique_ptr<Command> MakeInfo();
std::unique_ptr<Command> MakeInject();
std::unique_ptr<Command> MakeLifetime();
std::unique_ptr<Command> MakeLoad();
std::unique_ptr<Command> MakeMount();
std::unique_ptr<Command> MakeMtd();
std::unique_ptr<Command> MakePower();
std::unique_ptr<Command> MakeReplay();
std::unique_ptr<Command> MakeReport();
std::unique_ptr<Command> MakeServe();
std::unique_ptr<Command> MakeSnapshot();
std::unique_ptr<Command> MakeSweep();
std::unique_ptr<Command> MakeTorture();
std::unique_ptr<Command> MakeUmount();
std::unique_ptr<Command> MakeWatch();

}  // namespace nandbed::cli
