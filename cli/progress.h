#pragma once

#include <fmt/format.h>
#include <unistd.h>

#include <chrono>
#include <string>
#include <utility>

namespace nandbed::cli {

// One line on stderr that is rewritten as work goes on, if stderr is a terminal.
class Progress {
 public:
  Progress() = default;
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() { Clear(); }

  // `describe` is called only when it is time for a new line.
  template <typename Describer>
  void Show(const Describer& describe) {
    if (!terminal_ || std::chrono::steady_clock::now() < next_) return;
    next_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(200);
    fmt::print(stderr, "\r{}\x1B[K", describe());
    shown_ = true;
  }

  void ShowShare(std::string_view work, double share) {
    Show([&] { return fmt::format("{} {:.0f}%", work, 100 * share); });
  }

  void Clear() {
    if (std::exchange(shown_, false)) std::fputs("\r\x1B[K", stderr);
  }

 private:
  bool terminal_ = isatty(STDERR_FILENO) != 0;
  bool shown_ = false;
  std::chrono::steady_clock::time_point next_;
};

}  // namespace nandbed::cli
