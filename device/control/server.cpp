#include "device/control/server.h"

#include <fmt/format.h>

#include <csignal>
#include <thread>
#include <utility>  // Boost 1.74 needs it first

#include <boost/asio/io_context.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>

#include "device/control/commands.h"
#include "os/unix_socket.h"

namespace nandbed {
namespace {

namespace asio = boost::asio;
using Protocol = asio::local::stream_protocol;
using ErrorCode = boost::system::error_code;

constexpr std::size_t kMaxRequestBytes = std::size_t{1024} * 1024;
constexpr std::chrono::minutes kIdleLimit(10);
constexpr std::chrono::milliseconds kAcceptRetry(100);

// One client. It lives as long as it has a read or a write under way.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(Device& device, Protocol::socket socket, bool trusted)
      : device_(device),
        trusted_(trusted),
        socket_(std::move(socket)),
        idle_(socket_.get_executor()) {}

  void AwaitRequest() {
    idle_.expires_after(kIdleLimit);
    idle_.async_wait([weak = weak_from_this()](ErrorCode cancelled) {
      if (const auto self = weak.lock(); self && !cancelled) (void)self->socket_.close(cancelled);
    });
    asio::async_read_until(socket_, asio::dynamic_buffer(input_, kMaxRequestBytes), '\n',
                           Then(&Connection::OnRequest));
  }

 private:
  using Step = void (Connection::*)(ErrorCode, std::size_t);

  std::function<void(ErrorCode, std::size_t)> Then(Step step) {
    return std::bind_front(step, shared_from_this());
  }

  void OnRequest(ErrorCode error, std::size_t length) {
    last_ = static_cast<bool>(error);
    if (error == asio::error::not_found) {
      output_ = ErrorReply("the request is longer than 1 MiB");
    } else if (!error || (error == asio::error::eof && !input_.empty())) {
      output_ = Answer(device_, std::string_view(input_).substr(0, error ? input_.size() : length),
                       trusted_);
      input_.erase(0, length);
    } else {
      return;
    }
    asio::async_write(socket_, asio::buffer(output_), Then(&Connection::OnReplied));
  }

  void OnReplied(ErrorCode error, std::size_t /*length*/) {
    if (!error && !last_) AwaitRequest();
  }

  Device& device_;
  bool trusted_;
  Protocol::socket socket_;
  asio::steady_timer idle_;
  std::string input_;
  std::string output_;
  bool last_ = false;
};

// The export's own threads must be the ones that signals wake.
template <typename Work>
std::thread StartWithoutSignals(Work work) {
  sigset_t asynchronous;
  sigset_t before;
  sigfillset(&asynchronous);
  sigdelset(&asynchronous, SIGBUS);
  sigdelset(&asynchronous, SIGSEGV);
  pthread_sigmask(SIG_BLOCK, &asynchronous, &before);
  std::thread thread(std::move(work));
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
  return thread;
}

}  // namespace

class ControlServer::Listener {
 public:
  Listener(Device& device, const ControlAddress& address)
      : device_(device), path_(address.ShortPath()), owner_(device.file().Status().st_uid) {
    if (const ErrorCode error = Listen()) {
      throw Error(fmt::format("{}: cannot make the control socket: {}", address.path().string(),
                              error.message()));
    }
    Accept();
    thread_ = StartWithoutSignals([this] { context_.run(); });
  }

  ~Listener() {
    context_.stop();
    thread_.join();
    unlink(path_.c_str());
  }

 private:
  ErrorCode Listen() {
    if (!ClearStaleSocket(path_)) return asio::error::address_in_use;
    ErrorCode error;
    (void)acceptor_.assign(Protocol(), socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), error);
    if (error) return error;
    // Before bind, which copies the mode: the socket is never open to others.
    fchmod(acceptor_.native_handle(), S_IRUSR | S_IWUSR);
    if (acceptor_.bind(path_, error)) return error;
    if (geteuid() == 0 && lchown(path_.c_str(), owner_, static_cast<gid_t>(-1)) != 0) owner_ = 0;
    return acceptor_.listen(SOMAXCONN, error);
  }

  void Accept() {
    acceptor_.async_accept([this](ErrorCode error, Protocol::socket socket) {
      if (error) {  // out of descriptors, most likely
        retry_.expires_after(kAcceptRetry);
        retry_.async_wait(std::function<void(ErrorCode)>([this](ErrorCode) { Accept(); }));
        return;
      }
      Admit(std::move(socket));
      Accept();
    });
  }

  // The file's mode says the same, but not every filesystem keeps modes.
  void Admit(Protocol::socket socket) {
    ucred peer{};
    socklen_t size = sizeof peer;
    if (getsockopt(socket.native_handle(), SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0) return;
    const bool trusted = peer.uid == geteuid() || peer.uid == 0;
    if (trusted || peer.uid == owner_)
      std::make_shared<Connection>(device_, std::move(socket), trusted)->AwaitRequest();
  }

  Device& device_;
  std::string path_;
  uid_t owner_;
  asio::io_context context_;
  Protocol::acceptor acceptor_{context_};
  asio::steady_timer retry_{context_};
  std::thread thread_;
};

ControlServer::ControlServer(Device& device, const ControlAddress& address)
    : listener_(std::make_unique<Listener>(device, address)) {}

ControlServer::~ControlServer() = default;

}  // namespace nandbed
