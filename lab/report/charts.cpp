#include "lab/report/charts.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "config/types.h"
#include "lab/text/markup.h"

namespace nandbed::lab {
namespace {

constexpr double kWidth = 560;
constexpr double kHeight = 260;
constexpr double kLeft = 56;
constexpr double kRight = kWidth - 28;
constexpr double kTop = 10;
constexpr double kBottom = kHeight - 42;

std::string Figure(std::string_view title, double height, const std::string& drawing,
                   const std::string& note = "") {
  return fmt::format(
      R"(<figure><figcaption>{0}</figcaption><svg viewBox="0 0 {1} {2:.0f}" role="img" aria-label="{0}">{3}</svg>{4}</figure>)"
      "\n",
      Escape(title), kWidth, height, drawing, note);
}

std::string Text(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                     Escape(text));
}

std::string Box(double x, double y, double width, double height, std::string_view colour,
                std::string_view tip) {
  return fmt::format(
      R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" fill="{}"><title>{}</title></rect>)",
      x, y, width, height, colour, Escape(tip));
}

// An axis with ticks at 1, 2 or 5 times a power of ten.
struct Scale {
  Scale(double least, double most) {
    const double span = most > least ? most - least : std::max(std::abs(most), 1.0);
    step = std::pow(10, std::floor(std::log10(span / 5)));
    for (const double factor : {2.0, 2.5, 2.0}) {
      if (span / step > 6) step *= factor;
    }
    low = std::floor(least / step) * step;
    ticks = static_cast<int>(std::clamp(std::ceil((most - low) / step), 1.0, 12.0));
  }

  [[nodiscard]] double Share(double value) const { return (value - low) / (step * ticks); }

  double low;
  double step;
  int ticks;
};

struct Plot {
  [[nodiscard]] double X(double value) const { return kLeft + x.Share(value) * (kRight - kLeft); }
  [[nodiscard]] double Y(double value) const { return kBottom - y.Share(value) * (kBottom - kTop); }

  [[nodiscard]] std::string Axes(std::string_view x_label) const {
    std::string svg = Text((kLeft + kRight) / 2, kHeight - 6, "middle", x_label);
    for (int tick = 0; tick <= y.ticks; ++tick) {
      const double value = y.low + tick * y.step;
      svg += fmt::format(R"(<path class="grid" d="M{} {:.1f}H{}"/>)", kLeft, Y(value), kRight);
      svg += Text(kLeft - 6, Y(value) + 4, "end", fmt::format("{:.6g}", value));
    }
    for (int tick = 0; tick <= x.ticks; ++tick) {
      const double value = x.low + tick * x.step;
      svg += Text(X(value), kBottom + 16, "middle", fmt::format("{:.7g}", value));
    }
    return svg;
  }

  Scale x;
  Scale y;
};

// Over the good blocks.
std::pair<double, double> RangeOf(const Wear& wear) {
  std::vector<double> good;
  for (std::size_t block = 0; block < wear.counts.size(); ++block) {
    if (wear.health[block] == Wear::Health::kGood) good.push_back(wear.counts[block]);
  }
  if (good.empty()) return {0, 0};
  return {std::ranges::min(good), std::ranges::max(good)};
}

std::string Shade(double share) {
  const auto mix = [&](double from, double to) {
    return static_cast<int>(from + (to - from) * std::clamp(share, 0.0, 1.0));
  };
  return fmt::format("#{:02x}{:02x}{:02x}", mix(0xDE, 0x08), mix(0xEB, 0x45), mix(0xF7, 0x94));
}

}  // namespace

std::string ColourOf(std::size_t run) {
  constexpr std::array<std::string_view, 8> kColours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                                     "#e69f00", "#56b4e9", "#7f7f7f", "#7a4fbf"};
  if (run < kColours.size()) return std::string(kColours[run]);
  // Then dark and pale ones in turn, a golden angle apart.
  return fmt::format("hsl({:.0f} 70% {}%)", std::fmod(static_cast<double>(run) * 137.508, 360),
                     run % 2 == 0 ? 22 : 74);
}

std::string LineChart(std::string_view title, std::string_view x_label,
                      const std::vector<Line>& lines) {
  double most_x = 0;
  double most_y = 0;
  for (const Line& line : lines) {
    for (const auto& [x, y] : line.points) {
      most_x = std::max(most_x, x);
      most_y = std::max(most_y, y);
    }
  }
  if (most_x == 0) return {};
  constexpr std::array kUnits{"bytes", "KiB", "MiB", "GiB", "TiB", "PiB"};
  std::size_t power = 0;
  double unit = 1;
  for (; most_x / unit >= 2048 && power + 1 < kUnits.size(); ++power) unit *= 1024;
  const Plot plot{{0, most_x / unit}, {0, most_y}};
  std::string svg = plot.Axes(fmt::format("{}, {}", x_label, kUnits[power]));
  for (const Line& line : lines) {
    svg += fmt::format(R"(<polyline stroke="{}" points=")", ColourOf(line.run));
    for (const auto& [x, y] : line.points)
      svg += fmt::format("{:.1f},{:.1f} ", plot.X(x / unit), plot.Y(y));
    svg += R"("/>)";
  }
  return Figure(title, kHeight, svg);
}

std::string BarChart(std::string_view title, const std::vector<Bar>& bars) {
  constexpr double kRow = 20;
  if (bars.empty()) return {};
  const double most = std::max(std::ranges::max(bars, {}, &Bar::value).value, 1e-9);
  constexpr double kLetterWidth = 6.8;
  const auto widest = [&](std::string Bar::*text) {
    return kLetterWidth *
           static_cast<double>(
               (std::ranges::max(bars, {}, [&](const Bar& bar) { return (bar.*text).size(); }).*
                text)
                   .size());
  };
  // Long labels go above their bars.
  const bool above = widest(&Bar::label) > kWidth / 4;
  const double start = above ? 0 : 16 + widest(&Bar::label);
  const double room = std::max(kWidth - start - widest(&Bar::text) - 12, 100.0);
  std::string svg;
  double y = 4;
  for (const Bar& bar : bars) {
    svg += above ? Text(0, y + 12, "start", bar.label) : Text(start - 8, y + 12, "end", bar.label);
    if (above) y += kRow - 4;
    const double length = std::max(bar.value, 0.0) / most * room;
    svg += Box(start, y, length, kRow - 5, ColourOf(bar.run), bar.label) +
           Text(start + length + 6, y + 12, "start", bar.text);
    y += kRow;
  }
  return Figure(title, y + 4, svg);
}

std::string WearMap(const Wear& wear) {
  constexpr std::size_t kMostCells = 4096;
  constexpr std::array<std::string_view, 3> kBadColours{"", "#444444", "#d7191c"};
  const auto [least, most] = RangeOf(wear);
  const std::size_t step = DivideUp(wear.counts.size(), kMostCells);
  const std::size_t cells = DivideUp(wear.counts.size(), step);
  const std::size_t columns = cells > 2048 ? 128 : cells > 512 ? 64 : cells > 128 ? 32 : 16;
  const double size = kWidth / static_cast<double>(columns);
  const double height =
      std::min(size, (kHeight - 10) / static_cast<double>(DivideUp(cells, columns)));
  std::string svg;
  for (std::size_t cell = 0; cell < cells; ++cell) {
    const std::size_t first = cell * step;
    const std::size_t length = std::min(step, wear.counts.size() - first);
    const double count = std::ranges::max(std::span(wear.counts).subspan(first, length));
    const auto health =
        static_cast<std::size_t>(std::ranges::max(std::span(wear.health).subspan(first, length)));
    const std::size_t row = cell / columns;
    svg += Box(static_cast<double>(cell % columns) * size, static_cast<double>(row) * height,
               size - 0.6, height - 0.6,
               health != 0 ? std::string(kBadColours[health])
                           : Shade(most > least ? (count - least) / (most - least) : 0),
               fmt::format("block {}: {:.0f} cycles", first, count));
  }
  const auto key = [](std::string_view colour, const std::string& text) {
    return fmt::format(R"(<i style="background:{}"></i>{} )", colour, text);
  };
  return Figure(step == 1 ? "Wear and bad blocks"
                          : fmt::format("Wear and bad blocks, the worst of each {}", step),
                height * static_cast<double>(DivideUp(cells, columns)), svg,
                "<p>" + key(Shade(0), fmt::format("{:.0f} cycles", least)) +
                    key(Shade(1), fmt::format("{:.0f} cycles", most)) +
                    key(kBadColours[1], "factory bad") + key(kBadColours[2], "gone bad") + "</p>");
}

std::string WearHistogram(const Wear& wear, std::size_t run) {
  constexpr double kMostBins = 40;
  const auto [least, most] = RangeOf(wear);
  const double width = std::ceil((most - least + 1) / kMostBins);
  std::vector<double> bins(static_cast<std::size_t>(kMostBins) + 1);
  for (std::size_t block = 0; block < wear.counts.size(); ++block) {
    if (wear.health[block] == Wear::Health::kGood)
      ++bins.at(static_cast<std::size_t>((wear.counts[block] - least) / width));
  }
  const Plot plot{{least, std::max(most + width, least + 5)},
                  {0, std::max(std::ranges::max(bins), 5.0)}};
  std::string svg = plot.Axes("erase count");
  double from = least;
  for (const double blocks : bins) {
    if (blocks != 0) {
      svg += Box(plot.X(from), plot.Y(blocks), plot.X(from + width) - plot.X(from) - 1,
                 kBottom - plot.Y(blocks), ColourOf(run),
                 fmt::format("{:.0f} blocks from {:.0f}", blocks, from));
    }
    from += width;
  }
  return Figure("Good blocks by erase count", kHeight, svg);
}

}  // namespace nandbed::lab
