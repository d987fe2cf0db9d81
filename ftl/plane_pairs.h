#pragma once

#include <string>

#include "config/profile.h"

namespace nandbed {

// Empty if a driver can work both of the part's planes at once.
std::string WhyNoPlanePairs(const Profile& part);

// The part as such a driver shows it: blocks 2n and 2n + 1 are block n, with pages of twice the
// size. Each block that may be bad is taken to spoil a pair of its own. Throws InputError.
Profile AsPlanePairs(Profile part);

}  // namespace nandbed
