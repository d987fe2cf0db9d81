#include <gmock/gmock.h>
#include <sys/socket.h>

#include "device/control/export.h"
#include "device/tools/create.h"
#include "os/process.h"
#include "os/scratch_folder.h"
#include "os/unix_socket.h"
#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::StartsWith;

class ControlSocket : public ::testing::Test {
 protected:
  void SetUp() override {
    CreateImage(image, {.spec = {Eon(16), 1, ParseFtl("page")}}, false);
    served.emplace(ExportOptions{image}).Start([](const auto& warning) {
      ADD_FAILURE() << warning;
    });
  }

  File Send(const std::string& text) {
    File connection = ConnectTo(image + ".ctl");
    send(connection.descriptor(), text.data(), text.size(), MSG_NOSIGNAL);
    return connection;
  }

  std::string Ask(const std::string& text) {
    const File connection = Send(text);
    shutdown(connection.descriptor(), SHUT_WR);
    return ReadToEnd(connection);
  }

  ScratchFolder folder;
  std::string image = folder.path() / "a.img";
  std::optional<Export> served;
};

TEST_F(ControlSocket, AnswersEachLineWithALine) {
  const std::string replies = Ask("nonsense\n{\"command\": \"fly\"}\r\n{\"command\": \"info\"}");
  EXPECT_EQ(std::ranges::count(replies, '\n'), 3);
  EXPECT_THAT(replies, StartsWith(R"({"ok":false,"error":"not valid JSON)"));
  EXPECT_THAT(replies, HasSubstr("unknown command 'fly'"));
  EXPECT_THAT(replies, HasSubstr(R"({"ok":true,"result":{"chip":"EN27LN2G08")"));
}

TEST_F(ControlSocket, RefusesWhatIsTooLongOrTooDeep) {
  EXPECT_THAT(Ask(std::string(2 << 20, ' ')), HasSubstr("longer than 1 MiB"));
  EXPECT_THAT(Ask(std::string(500'000, '[') + "\n"), HasSubstr("nested more than 16"));
}

TEST_F(ControlSocket, AStalledClientHoldsUpNoOther) {
  const File silent = Send("{\"comm");
  std::string many;
  for (int i = 0; i < 2000; ++i) many += "{\"command\":\"info\"}\n";
  const File deaf = Send(many);
  EXPECT_THAT(Ask("{\"command\":\"info\"}\n"), StartsWith(R"({"ok":true)"));
  served->Stop();
  EXPECT_FALSE(std::filesystem::exists(image + ".ctl"));
}

}  // namespace
}  // namespace nandbed::testing
