// A step of the build: writes the man pages and bash completion from the commands' declarations.

#include <fmt/format.h>

#include <filesystem>
#include <fstream>

#include "cli/command.h"
#include "config/text.h"

namespace nandbed::cli {
namespace {

std::string Roff(std::string_view text) {
  std::string result = "\\&";  // so that no line starts as a request
  for (const char c : text) {
    result += c == '\\' ? "\\e" : c == '-' ? "\\-" : c == '\'' ? "\\(aq" : std::string(1, c);
  }
  return result;
}

class Described final : public Arguments {
 public:
  void Required(const std::string& name, const std::string& help, const Setter& /*set*/) override {
    Operand(name, name, help);
  }
  void Optional(const std::string& name, const std::string& help, const Setter& /*set*/) override {
    Operand("[" + name + "]", name, help);
  }
  void Any(const std::string& name, const std::string& help,
           std::vector<std::string>& /*words*/) override {
    Operand("[" + name + "...]", name, help);
  }
  void Option(const std::string& names, const std::string& value, const std::string& help,
              const Setter& /*set*/) override {
    for (std::string_view rest = names; !rest.empty();)
      options += fmt::format(" {}", TakeUntil(rest, ','));
    entries +=
        fmt::format(".TP\n\\fB{}\\fR \\fI{}\\fR\n{}\n", Roff(names), Roff(value), Roff(help));
  }
  void Flag(const std::string& names, const std::string& help, bool& /*target*/) override {
    Option(names, "", help, {});
  }

  std::string operands;
  std::string options = "--help";
  std::string entries;

 private:
  void Operand(const std::string& shown, const std::string& name, const std::string& help) {
    operands += " " + shown;
    entries += fmt::format(".TP\n\\fI{}\\fR\n{}\n", Roff(name), Roff(help));
  }
};

void Write(const std::filesystem::path& path, const std::string& text) {
  std::ofstream file(path);
  file.exceptions(std::ios::failbit | std::ios::badbit);
  file << text << std::flush;
}

void WriteManual(const std::filesystem::path& folder) {
  std::filesystem::create_directories(folder / "man1");
  std::string index;
  std::string names;
  std::string cases;
  for (const auto& command : AllCommands()) {
    const auto [name, summary, example] = command->about();
    Described described;
    command->Declare(described);
    Write(folder / "man1" / fmt::format("nandbed-{}.1", name),
          fmt::format(".TH NANDBED-{0} 1 \"\" nandbed\n.SH NAME\nnandbed-{0} \\- {1}\n.SH "
                      "SYNOPSIS\n.B nandbed {0}\n{2}\n"
                      ".SH OPTIONS\n{3}.SH EXAMPLE\n.nf\n{4}\n.fi\n.SH SEE ALSO\n.BR nandbed (1)\n",
                      name, Roff(summary), Roff("[OPTION...]" + described.operands),
                      described.entries, Roff(example)));
    index += fmt::format(".TP\n.BR nandbed-{} (1)\n{}\n", name, Roff(summary));
    names += name + " ";
    cases += fmt::format("    {}) words='{}' ;;\n", name, described.options);
  }
  Write(folder / "man1/nandbed.1", fmt::format(R"(.TH NANDBED 1 "" nandbed
.SH NAME
nandbed \- a NAND flash test bed
.SH SYNOPSIS
.B nandbed
.I COMMAND
[ARGUMENT...]
.SH DESCRIPTION
Emulates a NAND flash chip in an image file, runs an FTL on it, and exports the disk.
The full manual is in share/doc/nandbed.
.SH COMMANDS
{}.SH EXIT STATUS
0 if done, 1 if the work ran and found a failure, 2 for bad usage or bad input.
.SH SEE ALSO
.BR nbdkit-nandbed-plugin (1)
)",
                                               index));
  Write(folder / "nandbed.bash", fmt::format(R"(_nandbed() {{
  local word=${{COMP_WORDS[COMP_CWORD]}} words=
  case ${{COMP_WORDS[1]}} in
{}  esac
  if ((COMP_CWORD == 1)); then
    words='{}--help --version'
  elif [[ ${{COMP_WORDS[COMP_CWORD - 1]}} =~ ^(--chip|chips)$ ]]; then
    words=$("${{COMP_WORDS[0]}}" chips | sed '1d; s/ .*//')
  elif [[ $word != -* ]]; then
    words=
  fi
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}}
complete -o default -F _nandbed nandbed
)",
                                             cases, names));
}

}  // namespace
}  // namespace nandbed::cli

int main(int argc, char** argv) {
  try {
    nandbed::cli::WriteManual(argc > 1 ? argv[1] : ".");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "cannot write the manual: %s\n", error.what());
    return 1;
  }
}
