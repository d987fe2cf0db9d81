#include "cli/export_arguments.h"
#include "config/units.h"
#include "nbd/server.h"

namespace nandbed::cli {
namespace {

class ServeCommand final : public Command {
 public:
  [[nodiscard]] About about() const override {
    return {"serve", "Export the disk over NBD, in the foreground; needs no root",
            "nandbed serve flash.img --unix nbd.sock --run 'nbdinfo \"$uri\"'"};
  }

  void Declare(Arguments& arguments) override {
    DeclareExport(arguments, options_);
    arguments.Option("--unix", "PATH", "Listen on this Unix socket", Into(address_.socket));
    arguments.Option("--port", "N", "Listen on this TCP port",
                     Into(address_.port, ParseNumber<std::uint16_t>));
    arguments.Option("--listen", "ADDRESS", "With --port (default: 127.0.0.1)", Into(host_));
    arguments.Option("--run", "COMMAND", "Serve only while this shell command runs; it sees $uri",
                     Into(run_));
  }

  Exit Run() override {
    if (!address_.socket.empty() && address_.port)
      throw InputError("give --unix or --port, not both");
    if (address_.port == 0) throw InputError("--port: must be from 1 to 65535");
    if (host_ && !address_.port) throw InputError("--listen needs --port");
    address_.host = host_.value_or(address_.host);
    if (address_.socket == "-") address_.socket.clear();  // nbdkit's word for a private socket
    if (!run_.empty()) return static_cast<Exit>(nbd::ServeDuring(options_, address_, run_));
    if (address_.socket.empty() && !address_.port) {
      throw InputError("say where to listen: --unix PATH or --port N");
    }
    nbd::BecomeServer(options_, address_);
  }

 private:
  ExportOptions options_;
  nbd::Address address_;
  std::optional<std::string> host_;
  std::string run_;
};

}  // namespace

std::unique_ptr<Command> MakeServe() { return std::make_unique<ServeCommand>(); }

}  // namespace nandbed::cli
