#include <gtest/gtest.h>

#include "config/chip_id.h"
#include "config/error.h"

namespace nandbed::testing {
namespace {

// A 256 MiB part, as the tests in the guest find it with nandsim.
TEST(ChipId, EachSpellingGivesTheSameChip) {
  for (const char* text :
       {"0x20,0xaa,0x00,0x15", "id_bytes=0x20,0xAA,0,0x15", "32,170,0,21", "20 AA 00 15",
        "20:aa:00:15", "20,aa,00,15",
        "first_id_byte=0x20 second_id_byte=0xaa third_id_byte=0x00 fourth_id_byte=0x15"})
    EXPECT_EQ(ParseId(text).geometry, (Geometry{2048, 64, 64, 2048})) << text;
}

TEST(ChipId, WhatLinuxCouldNotUseIsRefused) {
  for (const char* text :
       {"", "0x20", "0x20,0x02", "0x20,0xaa", "0x20,0xba,0,0x55", "0x20,0x100", "0x20,0x"})
    EXPECT_THROW(ParseId(text), InputError) << text;
}

TEST(CustomGeometry, SizesAreNamedOrInOrder) {
  for (const char* text :
       {"4096,224,256K,off,size=1G", "4k+224, block=256KiB, SubPage=OFF, blocks=4096"}) {
    const Profile part = MakeProfile(ParseGeometry(text));
    EXPECT_EQ(part.geometry, (Geometry{4096, 224, 64, 4096})) << text;
    EXPECT_EQ(part.subpage_bytes(), 4096U);
  }
  for (const char* text : {"", "2048,64,64", "2000,64,128K", "512,32,16K", "2048,64,128K,256",
                           "2048,64,128K,page=512"})
    EXPECT_THROW(MakeProfile(ParseGeometry(text)), InputError) << text;
}

}  // namespace
}  // namespace nandbed::testing
