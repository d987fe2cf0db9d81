#include "nbd/send_buffers.h"

#include <gtest/gtest.h>
#include <sys/socket.h>

#include "os/file.h"

namespace nandbed::nbd {
namespace {

int SendBufferBytes(const File& socket) {
  int bytes = 0;
  socklen_t size = sizeof bytes;
  EXPECT_EQ(getsockopt(socket.descriptor(), SOL_SOCKET, SO_SNDBUF, &bytes, &size), 0);
  return bytes;
}

TEST(SendBuffers, GrowOnUnixSocketsAndNotOnTcp) {
  const File local(socket(AF_UNIX, SOCK_STREAM, 0), "Unix");
  const File tcp(socket(AF_INET, SOCK_STREAM, 0), "TCP");
  const int local_before = SendBufferBytes(local);
  const int tcp_before = SendBufferBytes(tcp);
  WidenSendBuffers();
  EXPECT_GT(SendBufferBytes(local), local_before);
  EXPECT_EQ(SendBufferBytes(tcp), tcp_before);
}

}  // namespace
}  // namespace nandbed::nbd
