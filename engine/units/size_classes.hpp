#pragma once

#include <array>
#include <cstddef>
#include <numbers>

namespace millrace {

/// Size classes on a √2 series, coarsest first. The last is the pan.
inline constexpr std::size_t kSizeClasses = 26;
/// The first classes are rocks, which the grate holds back. The rest make up the slurry.
inline constexpr std::size_t kRockClasses = 8;
inline constexpr std::size_t kSlurryClasses = kSizeClasses - kRockClasses;
/// The last classes pass 75 µm.
inline constexpr std::size_t kProductClasses = 3;

inline constexpr std::array<double, kSizeClasses> kTopSizeMm = [] {
  std::array<double, kSizeClasses> sizes{};
  sizes[kSizeClasses - 1] = 0.0375;
  sizes[kSizeClasses - 2] = 0.0375 * std::numbers::sqrt2;
  for (std::size_t i = kSizeClasses - 2; i-- > 0;) sizes[i] = 2 * sizes[i + 2];
  return sizes;
}();

/// The geometric mean of a class's limits; half the top size for the pan.
constexpr double mean_size_mm(std::size_t size_class) {
  constexpr double kFourthRootOfTwo = 1.189207115002721;
  return kTopSizeMm[size_class] / (size_class == kSizeClasses - 1 ? 2 : kFourthRootOfTwo);
}

}  // namespace millrace
