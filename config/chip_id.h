#pragma once

#include "config/custom_part.h"

namespace nandbed {

// The chip that Linux finds behind nandsim's `id_bytes`, such as "0x20,0xaa,0x00,0x15". It also
// takes "20 aa 00 15", and `first_id_byte=0x20` and its kin. Throws InputError.
Shape ParseId(std::string_view text);

}  // namespace nandbed
