#pragma once

#include <string>
#include <vector>

// Inline SVG, with no script. Titles and labels are plain text.
namespace nandbed::lab {

// Of the nth run, in every chart.
std::string ColourOf(std::size_t run);

struct Line {
  std::size_t run = 0;
  std::vector<std::pair<double, double>> points;
};

// The x values are bytes.
std::string LineChart(std::string_view title, std::string_view x_label,
                      const std::vector<Line>& lines);

struct Bar {
  std::string label;
  double value = 0;
  std::string text;
  std::size_t run = 0;
};

// Bars that lie on their side.
std::string BarChart(std::string_view title, const std::vector<Bar>& bars);

struct Wear {
  enum class Health { kGood, kFactoryBad, kWornOut };

  std::vector<double> counts;  // by block
  std::vector<Health> health;
};

std::string WearMap(const Wear& wear);
std::string WearHistogram(const Wear& wear, std::size_t run);

}  // namespace nandbed::lab
