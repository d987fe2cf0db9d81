#pragma once

#include <fuzzer/FuzzedDataProvider.h>

#include "device/device.h"
#include "device/tools/create.h"

// What the fuzz targets share. A target may end in Error, and in nothing else.
namespace nandbed::fuzz {

void Target(FuzzedDataProvider& input);

// A tiny formatted image in memory that has seen writes and a trim. The input picks the part.
File UsedImage(FuzzedDataProvider& input);

// Overwrites stretches of `bytes`, as the rest of the input says.
void Damage(MutableBytes bytes, FuzzedDataProvider& input);

// Opens the disk, and reads, checks and overwrites it.
void UseDisk(File image);

}  // namespace nandbed::fuzz
