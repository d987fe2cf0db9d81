#pragma once

#include "ftl/ssfdc/card.h"

// Weighs two blocks with one address. A cut may have torn the newer's last page, or the older's
// erase, and the format does not say which is which.
namespace nandbed::ssfdc {

// Between equals, readers keep the lower block.
[[nodiscard]] bool IsBetter(const Card::Reading& one, const Card::Reading& other);

// Whether a weak page could be hiding in a sector on which the two do not agree.
[[nodiscard]] bool LeavesDoubt(const Card::Reading& best, const Card::Reading& rival);

// Takes from a whole rival the sectors in which it is sounder, and gives up those in which neither
// can be trusted. While there are two copies, either may hold for each sector.
void CrossCheck(Card::Reading& best, const Card::Reading& rival);

}  // namespace nandbed::ssfdc
