#include "nbd/flash_thread.h"

#include <gtest/gtest.h>

#include <thread>

#include "config/error.h"

namespace nandbed::nbd {
namespace {

constexpr std::size_t kLarge = FlashThread::kLargeBytes;

bool IsHandedOver(FlashThread& flash, std::size_t bytes) {
  std::thread::id ran_on;
  const IoStatus status = flash.Run(bytes, [&] {
    ran_on = std::this_thread::get_id();
    return IoStatus::kUnreadable;
  });
  EXPECT_EQ(status, IoStatus::kUnreadable);
  return ran_on != std::this_thread::get_id();
}

// A second request comes while the first is at work.
void Overlap(FlashThread& flash) {
  (void)flash.Run(kLarge, [&] {
    EXPECT_TRUE(IsHandedOver(flash, kLarge));
    return IoStatus::kOk;
  });
}

IoStatus Fail() { throw Error("failed"); }

TEST(FlashThreads, TakeLargeRequestsOnlyForAWhileAfterAnOverlap) {
  FlashThread flash;
  EXPECT_FALSE(IsHandedOver(flash, kLarge));
  Overlap(flash);
  EXPECT_FALSE(IsHandedOver(flash, kLarge - 1));
  for (int i = 1; i < FlashThread::kRequestsPerOverlap; ++i)
    EXPECT_TRUE(IsHandedOver(flash, kLarge));
  EXPECT_FALSE(IsHandedOver(flash, kLarge));
}

TEST(FlashThreads, PassAnExceptionOnAndDoNotTakeItForAnOverlap) {
  FlashThread flash;
  EXPECT_THROW((void)flash.Run(kLarge, Fail), Error);
  EXPECT_FALSE(IsHandedOver(flash, kLarge));
  Overlap(flash);
  EXPECT_THROW((void)flash.Run(kLarge, Fail), Error);
  EXPECT_TRUE(IsHandedOver(flash, kLarge));
}

}  // namespace
}  // namespace nandbed::nbd
