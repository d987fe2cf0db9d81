#pragma once

#include <cerrno>
#include <stdexcept>
#include <string>
#include <system_error>

namespace nandbed {

// Work that could not be done. The message is one line and names the cause.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// A request refused before anything was changed: bad usage, a bad file, a missing resource.
class InputError : public Error {
 public:
  using Error::Error;
};

inline std::string ErrnoText(int code = errno) { return std::generic_category().message(code); }

}  // namespace nandbed
