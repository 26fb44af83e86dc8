#pragma once

#include <array>
#include <cstddef>

namespace millrace {

/// Scenarios are simulated in batches of this many, whatever the instruction set.
inline constexpr std::size_t kLanes = 32;

/// One number for each scenario of a batch. No lane may ever affect another. A flag is 0 or 1.
struct alignas(64) Lanes {
  std::array<double, kLanes> values{};

  Lanes() = default;
  explicit Lanes(double in_every_lane) { values.fill(in_every_lane); }

  double& operator[](std::size_t lane) { return values[lane]; }
  const double& operator[](std::size_t lane) const { return values[lane]; }
};

}  // namespace millrace
