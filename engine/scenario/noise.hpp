#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "core/lanes.hpp"

namespace millrace {

/// Standard normal noise for a batch of consecutive scenarios, addressed like a RandomStream. It
/// remembers its latest values, so strategies that run in step share the cost of drawing them.
class Noise {
 public:
  /// One call of the generator gives 256 bits, and a deviate takes 32.
  static constexpr std::size_t kPerDraw = 8;

  Noise(std::uint64_t seed, std::uint64_t first_scenario, std::string_view name);

  /// The reference is good until the next call.
  const Lanes& at(std::uint64_t counter) {
    const std::uint64_t number = counter / kPerDraw;
    Draw& draw = draws_[number % kDrawsKept];
    if (draw.number != number) refill(draw, number);
    return draw.values[counter % kPerDraw];
  }

 private:
  static constexpr std::size_t kDrawsKept = 16;

  struct Draw {
    std::array<Lanes, kPerDraw> values;
    std::uint64_t number = UINT64_MAX;
  };

  void refill(Draw& draw, std::uint64_t number) const;

  std::uint64_t seed_;
  std::uint64_t first_scenario_;
  std::uint64_t stream_;
  std::vector<Draw> draws_;
};

}  // namespace millrace
