#include <gtest/gtest.h>
#include <libnbd.h>

#include <thread>

#include "os/process.h"
#include "os/scratch_folder.h"
#include "tests/support/disk_model.h"
#include "tests/support/seeds.h"

namespace nandbed::testing {
namespace {

// An NBD connection dressed as an FTL, for the model to drive.
class RemoteDisk final : public Ftl {
 public:
  explicit RemoteDisk(const std::string& socket) {
    for (int attempt = 0; attempt < 3000; ++attempt) {
      handle_.reset(nbd_create());
      if (nbd_connect_unix(handle_.get(), socket.c_str()) == 0) return;
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    throw Error("no server on " + socket);
  }

  // Sends the request, and does not take the reply.
  void AskToRead(MutableBytes data) {
    ASSERT_GE(nbd_aio_pread(handle_.get(), data.data(), data.size(), 0, {}, 0), 0);
  }

  [[nodiscard]] std::uint64_t disk_bytes() const override {
    return static_cast<std::uint64_t>(nbd_get_size(handle_.get()));
  }
  IoStatus Read(std::uint64_t offset, MutableBytes data) override {
    return StatusOf(nbd_pread(handle_.get(), data.data(), data.size(), offset, 0));
  }
  IoStatus Write(std::uint64_t offset, Bytes data) override {
    return StatusOf(nbd_pwrite(handle_.get(), data.data(), data.size(), offset, 0));
  }
  IoStatus Trim(Range range) override {
    return StatusOf(nbd_trim(handle_.get(), range.length, range.offset, 0));
  }
  IoStatus Flush() override { return StatusOf(nbd_flush(handle_.get(), 0)); }
  IoStatus Close() override { return Flush(); }
  [[nodiscard]] std::string_view read_only_reason() const override { return {}; }
  [[nodiscard]] Extent ExtentAt(Range range) const override { return {range.length, true}; }
  [[nodiscard]] std::vector<std::string> Check() override { return {nbd_get_error()}; }

 private:
  static IoStatus StatusOf(int result) {
    return result == 0 ? IoStatus::kOk : IoStatus::kHostFailure;
  }

  std::unique_ptr<nbd_handle, decltype(&nbd_close)> handle_{nullptr, nbd_close};
};

TEST(Server, KilledAHundredTimesLosesNoFlushedWrite) {
  ForEachSeed(1, [](std::uint64_t seed) {
    Random random(seed);
    // In memory, so that the server spends its time on flash operations and not in fdatasync.
    const ScratchFolder folder("/dev/shm");
    const std::string image = folder.path() / "a.img";
    const std::string socket = folder.path() / "nbd.sock";
    ASSERT_TRUE(
        nandbed::Run({NANDBED_COMMAND, "create", image, "--blocks=64", "--capacity=6M"}).succeeded);
    std::optional<DiskModel> known;
    for (int kills = 0;; ++kills) {
      SCOPED_TRACE("after kill " + std::to_string(kills));
      Child server({NANDBED_COMMAND, "serve", image, "--unix", socket});
      RemoteDisk disk(socket);
      DiskModel& model = known ? *known : known.emplace(disk);
      ASSERT_TRUE(model.Survived(disk));
      if (kills == 100) break;
      if (kills == 0) {
        ASSERT_EQ(model.Fill(disk, random), IoStatus::kOk);
      }
      {
        const std::jthread killer([&server, delay = random.Below(60'000)] {
          std::this_thread::sleep_for(std::chrono::microseconds(delay));
          server.Signal(SIGKILL);
        });
        while (model.Step(disk, random) == IoStatus::kOk) continue;
      }
      ASSERT_EQ(server.Wait(), 128 + SIGKILL);
      const Finished check = nandbed::Run({NANDBED_COMMAND, "check", image});
      ASSERT_TRUE(check.succeeded) << check.output;
    }
    const std::string info = nandbed::Run({NANDBED_COMMAND, "info", image}).output;
    EXPECT_TRUE(info.find("violations none") != std::string::npos) << info;
  });
}

TEST(Server, OutlivesAClientThatDiesWithRepliesWaiting) {
  const ScratchFolder folder;
  const std::string image = folder.path() / "a.img";
  const std::string socket = folder.path() / "nbd.sock";
  ASSERT_TRUE(nandbed::Run({NANDBED_COMMAND, "create", image, "--blocks=64"}).succeeded);
  Child server({NANDBED_COMMAND, "serve", image, "--unix", socket});
  // Six are more than a socket holds by default, and less than Linux's usual limit.
  ByteBuffer data(std::size_t{60} << 10);
  {
    RemoteDisk disk(socket);
    for (int i = 0; i < 6; ++i) disk.AskToRead(data);
    std::this_thread::sleep_for(std::chrono::seconds(1));
  }
  RemoteDisk next(socket);
  EXPECT_EQ(next.Read(0, data), IoStatus::kOk);
  server.Signal(SIGTERM);
  EXPECT_EQ(server.Wait(), 0);
}

}  // namespace
}  // namespace nandbed::testing
