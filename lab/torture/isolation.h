#pragma once

#include "lab/torture/run.h"

namespace nandbed::torture {

// RunOne in a process of its own, so that a plug-in's crash or hang is one more failure.
Outcome RunIsolated(const Target& target, Hazards allowed, std::uint64_t seed,
                    const std::function<void(const std::string&)>& listener);

}  // namespace nandbed::torture
