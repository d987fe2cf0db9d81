#include "core/large_page_chip.h"

#include <gtest/gtest.h>

#include "tests/support/test_chip.h"

namespace nandbed::testing {
namespace {

using namespace std::chrono_literals;

// Opcodes, times and status values are spelled out, as the EN27LN2G08's datasheet has them.
class EonChip : public ::testing::Test, protected TestArray {
 protected:
  EonChip() : TestArray(Eon()), chip(array) {}
  void TearDown() override { EXPECT_EQ(TakeViolations(), ""); }

  void Send(std::uint8_t command, const ByteBuffer& address = {}, const ByteBuffer& data = {}) {
    chip.Command(command);
    chip.Address(address);
    chip.Write(data);
  }
  ByteBuffer Out(std::size_t count) {
    ByteBuffer bytes(count);
    chip.Read(bytes);
    return bytes;
  }
  Duration Confirm(std::uint8_t command) {
    chip.Command(command);
    const Duration start = array.now();
    chip.Wait();
    return array.now() - start;
  }
  Duration Program(const ByteBuffer& address, const ByteBuffer& data) {
    Send(0x80, address, data);
    return Confirm(0x10);
  }
  ByteBuffer Read(const ByteBuffer& address, std::size_t count) {
    Send(0x00, address);
    EXPECT_EQ(Confirm(0x30), 25us);
    return Out(count);
  }

  LargePageChip chip;
};

TEST_F(EonChip, GivesItsIdAt25nsACycle) {
  Send(0x90, {0});
  EXPECT_EQ(Out(5), (ByteBuffer{0xC8, 0xDA, 0x90, 0x95, 0x44}));
  EXPECT_EQ(array.now(), 7 * 25ns);
}

TEST_F(EonChip, ProgramsReadsAndErases) {
  EXPECT_EQ(Program({0xFF, 0x07, 0xFF, 0xFF, 0x01}, {0xDE, 0xAD}), 250us);
  EXPECT_EQ(Out(1), ByteBuffer{0xC0});
  EXPECT_EQ(array.Peek(PageId(131'071))[2048], 0xAD);
  EXPECT_EQ(Read({0xFE, 0x07, 0xFF, 0xFF, 0x01}, 4), (ByteBuffer{0xFF, 0xDE, 0xAD, 0xFF}));
  Send(0x60, {0xC5, 0xFF, 0x01});
  EXPECT_EQ(Confirm(0xD0), 2ms);
  EXPECT_EQ(Read({0xFF, 0x07, 0xFF, 0xFF, 0x01}, 1), ByteBuffer{0xFF});
}

TEST_F(EonChip, MovesTheColumnInAndOut) {
  Send(0x80, {0, 0, 3, 0, 0}, {1});
  Send(0x85, {0x3F, 0x08}, {2});
  Confirm(0x10);
  EXPECT_EQ(Read({0, 0, 3, 0, 0, 9, 9}, 2), (ByteBuffer{1, 0xFF}));
  Send(0x05, {0x3F, 0x08});
  Send(0xE0);
  EXPECT_EQ(Out(1), ByteBuffer{2});
  EXPECT_EQ(flash().page_reads, 1U);
}

TEST_F(EonChip, StatusFollowsBusyAndReadResumes) {
  Program({0, 0, 0, 0, 0}, {7});
  Send(0x00, {0, 0, 0, 0, 0});
  Send(0x30);
  Send(0x70);
  EXPECT_EQ(Out(1), ByteBuffer{0x80});
  EXPECT_EQ(Out(1000).back(), 0xC0);
  Send(0x00);
  EXPECT_EQ(Out(1), ByteBuffer{7});
}

TEST_F(EonChip, ResetTakesLongerTheMoreItAborts) {
  EXPECT_EQ(Confirm(0xFF), 5us);
  Send(0x80, {0, 0, 0, 0, 0}, ByteBuffer(2048));
  Send(0x10);
  chip.Delay(125us);
  EXPECT_EQ(Confirm(0xFF), 10us);
  EXPECT_NE(Read({0, 0, 0, 0, 0}, 64), ByteBuffer(64));
  EXPECT_NE(Read({0, 0, 0, 0, 0}, 64), ByteBuffer(64, 0xFF));
  Send(0x60, {0, 0, 0});
  Send(0xD0);
  EXPECT_EQ(Confirm(0xFF), 500us);
  Send(0x70);
  EXPECT_EQ(Out(1), ByteBuffer{0xC0});
}

TEST_F(EonChip, NamesEachBrokenRule) {
  Send(0x60, {0, 0, 0});
  Send(0xD0);
  Send(0x90);
  EXPECT_EQ(TakeViolations(), "command-while-busy");
  chip.Write(ByteBuffer{0});
  EXPECT_EQ(TakeViolations(), "transfer-while-busy");
  chip.Wait();
  Send(0x42);
  EXPECT_EQ(TakeViolations(), "unknown-command");
  Send(0xD0);
  EXPECT_EQ(TakeViolations(), "out-of-sequence");
  Send(0x00, {0, 0, 0, 0});
  Send(0x30);
  EXPECT_EQ(TakeViolations(), "incomplete-address");
  Read({0, 0, 0, 0, 2}, 1);
  EXPECT_EQ(TakeViolations(), "address-out-of-range");
  Read({0, 0, 0, 0, 0}, 2113);
  EXPECT_EQ(TakeViolations(), "past-end-of-page");
}

}  // namespace
}  // namespace nandbed::testing
