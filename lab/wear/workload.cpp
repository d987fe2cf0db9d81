#include "lab/wear/workload.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "config/choice.h"

namespace nandbed::lab {
namespace {

using Kind = WorkloadSpec::Kind;

constexpr Choices<Kind, 4> kKinds{{{{"uniform", Kind::kUniform},
                                    {"sequential", Kind::kSequential},
                                    {"hotcold", Kind::kHotCold},
                                    {"zipf", Kind::kZipf}}}};

// base^-exponent by square roots, which every machine rounds alike. std::pow does not promise that.
double Weight(double base, double exponent) {
  double power = 1;
  for (; exponent >= 1; exponent -= 1) power *= base;
  for (int digit = 0; digit < 24; ++digit) {
    base = std::sqrt(base);
    exponent *= 2;
    if (exponent < 1) continue;
    exponent -= 1;
    power *= base;
  }
  return 1 / power;
}

}  // namespace

WorkloadSpec ParseWorkload(std::string_view text) {
  WorkloadSpec spec{.name = Lower(Trim(text))};
  std::string_view rest = spec.name;
  spec.kind = kKinds.Parse(TakeUntil(rest, ':'));
  bool sound = rest.empty();
  try {
    if (spec.kind == Kind::kHotCold) {
      spec.hot_writes = ParsePercent(TakeUntil(rest, '/'));
      spec.hot_data = ParsePercent(rest);
      sound = spec.hot_data.parts_per_million % Percent::kWhole != 0;
    } else if (spec.kind == Kind::kZipf) {
      spec.exponent =
          100.0 * ParsePercent(rest).parts_per_million / Percent::kWhole;  // any exact decimal
      sound = spec.exponent > 0 && spec.exponent <= 10;
    }
  } catch (const InputError&) {
    sound = false;
  }
  if (sound) return spec;
  throw InputError(
      fmt::format("'{}' is no workload such as uniform, sequential, hotcold:80/20 (80% of "
                  "the writes on 20% of the data) or zipf:1.1 (up to 10)",
                  Excerpt(text)));
}

Workload::Workload(WorkloadSpec spec, std::uint64_t pieces, std::uint64_t seed,
                   std::uint64_t written)
    : spec_(std::move(spec)),
      pieces_(pieces),
      random_(Random(seed).Fork(written)),
      position_(written),
      hot_pieces_(
          std::max<std::uint64_t>(pieces * spec_.hot_data.parts_per_million / Percent::kWhole, 1)) {
  double sum = 0;
  for (std::uint64_t rank = 1; spec_.kind == Kind::kZipf && rank <= pieces; ++rank) {
    cumulative_.push_back(sum += Weight(static_cast<double>(rank), spec_.exponent));
  }
}

std::uint64_t Workload::Next() {
  switch (spec_.kind) {
    case Kind::kSequential:
      return position_++ % pieces_;
    case Kind::kHotCold:
      if (random_.Below(Percent::kWhole) < spec_.hot_writes.parts_per_million ||
          hot_pieces_ == pieces_)
        return random_.Below(hot_pieces_);
      return hot_pieces_ + random_.Below(pieces_ - hot_pieces_);
    case Kind::kZipf: {
      const double point = static_cast<double>(random_.Next() >> 11) * 0x1p-53 * cumulative_.back();
      const auto rank = static_cast<std::uint64_t>(std::ranges::lower_bound(cumulative_, point) -
                                                   cumulative_.begin());
      // A prime above any count of pieces, so that the hot ones lie scattered.
      return static_cast<std::uint64_t>(__uint128_t{rank} * 4'294'967'311 % pieces_);
    }
    default:
      return random_.Below(pieces_);
  }
}

}  // namespace nandbed::lab
