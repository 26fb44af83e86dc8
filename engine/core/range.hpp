#pragma once

#include <string>

namespace millrace {

/// The values that a number may take. NaN and infinity are in no range.
struct Range {
  /// Beyond any physical size, yet small enough that a product of several stays finite.
  static constexpr double kHuge = 1e15;

  double low = -kHuge;
  double high = kHuge;
  bool low_excluded = false;

  bool contains(double value) const {
    return (low_excluded ? value > low : value >= low) && value <= high;
  }

  /// Where to cut draws around `typical`: the lower end, or just inside it if it is excluded.
  double least(double typical) const { return low_excluded ? low + 0.01 * (typical - low) : low; }

  /// "from 0 to 1", "above 0", "at least 1".
  std::string describe() const;
};

constexpr Range any_number() { return {}; }
constexpr Range between(double low, double high) { return {low, high}; }
constexpr Range at_least(double low) { return {low}; }
constexpr Range above(double low, double high = Range::kHuge) { return {low, high, true}; }

}  // namespace millrace
