#include "ftl/page/record.h"

#include <gmock/gmock.h>

#include "tests/support/errors.h"
#include "tests/support/seeds.h"

namespace nandbed::page_ftl {
namespace {

constexpr Geometry kSmartMedia{512, 16, 32, 8192};
constexpr Geometry kOneNand{2048, 64, 64, 512};
constexpr Geometry kEon{2048, 64, 64, 2048};

void ExpectRoundTrips(const Geometry& geometry, std::uint32_t room, std::uint32_t flips) {
  const RecordCodec codec(geometry, room);
  EXPECT_LE(codec.tag_bytes(), room);
  testing::ForEachSeed(200, [&](std::uint64_t seed) {
    Random random(seed);
    const PageId place(random.Below(geometry.pages()));
    // Any program within five times the rated 100,000 cycles.
    const Sequence last = random.Below(std::uint64_t{500'000} * geometry.pages());
    const Record record{LogicalPage(random.Below(geometry.pages() - 1)),
                        codec.guarded() ? LogicalPage(random.Below(geometry.pages())) : kSeal,
                        codec.Next(last, PageId(0), place).value(),
                        static_cast<std::uint32_t>(random.Next()) & codec.checksum_mask()};
    EXPECT_GT(record.sequence, last);
    RecordCodec::Tag tag = codec.Encode(record);
    std::fill(tag.begin() + codec.tag_bytes(), tag.end(), 0);
    testing::FlipBits(random, MutableBytes(tag).first(codec.tag_bytes()), flips);
    const Record back = codec.Decode(tag, place).record;
    EXPECT_EQ(std::tie(back.page, back.previous, back.sequence, back.checksum),
              std::tie(record.page, record.previous, record.sequence, record.checksum));
  });
}

TEST(Record, FitsSmartMediasNineBytes) { ExpectRoundTrips(kSmartMedia, 9, 0); }
TEST(Record, IsCompactInTwelveBytes) { ExpectRoundTrips(kOneNand, 12, 0); }
TEST(Record, IsGuardedInOneNandsTwentyBytes) { ExpectRoundTrips(kOneNand, 20, 4); }
TEST(Record, OutlastsEightFlipsOnTheEon) { ExpectRoundTrips(kEon, 34, 8); }

TEST(Record, SequencesEndRatherThanWrap) {
  EXPECT_EQ(RecordCodec(kEon, 34).Next((1ULL << 48) - 2, PageId(0), PageId(1)), (1ULL << 48) - 1);
  EXPECT_FALSE(RecordCodec(kEon, 34).Next((1ULL << 48) - 1, PageId(0), PageId(1)));
  EXPECT_FALSE(RecordCodec(kSmartMedia, 9).Next((1ULL << 37) - 9, PageId(0), PageId(64)));
}

TEST(Record, TooSmallASpareIsRefusedWithTheReason) {
  EXPECT_THAT(testing::RefusalOf([] { RecordCodec(kSmartMedia, 8); }),
              ::testing::HasSubstr("needs 9 free spare bytes"));
}

}  // namespace
}  // namespace nandbed::page_ftl
