#pragma once

#include "core/cells/programmer.h"
#include "core/ecc/page_code.h"
#include "device/dumps/dump.h"

// The last steps of filling a chip from a file.
namespace nandbed {

// After pages with their spares. Finds their scheme or makes new parity, as `options` say, and has
// the image remember it. If `own_marks`, blocks that are marked become bad.
EccScheme SettleSpares(Array& array, const DumpOptions& options, EccScheme preferred,
                       bool own_marks);

// Writes into the head of `image` the FTL that its chip turns out to hold.
FtlKind SettleFtl(const File& image);

// After that, if the file `name` had fewer pages than the chip. Throws InputError if they are wrong
// unless each is in its old place.
void RequireMovableBlocks(const File& image, const std::string& name, const DumpOptions& options);

// A raw page of that data, with the scheme's parity in an empty spare.
ByteBuffer WithParity(Bytes data, const Geometry& geometry, const PageCode& code);

// Many controllers keep data or parity where the factory puts its marks.
bool MarksAreImplausible(Array& array);

}  // namespace nandbed
