#pragma once

#include <string>

#include "config/error.h"

namespace nandbed::testing {

// The message of the InputError that `action` throws.
template <typename Action>
std::string RefusalOf(Action action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "(accepted)";
}

}  // namespace nandbed::testing
