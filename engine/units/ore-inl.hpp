#if defined(MILLRACE_UNITS_ORE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MILLRACE_UNITS_ORE_INL_HPP
#undef MILLRACE_UNITS_ORE_INL_HPP
#else
#define MILLRACE_UNITS_ORE_INL_HPP
#endif

#include <array>
#include <cstring>
#include <vector>

#include "simd/pack_math-inl.hpp"
#include "units/parameters.hpp"
#include "units/size_classes.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::MILLRACE_KERNELS {

using BySize = std::array<Pack, kSizeClasses>;
using BySlurrySize = std::array<Pack, kSlurryClasses>;

/// Guards a division by the contents of a vessel that has run empty; in t or m³.
constexpr double kTrace = 1e-9;

/// One pack's view of the drawn parameters.
struct PackDraws {
  const Draws& draws;
  std::size_t pack;

  Pack operator[](Parameter parameter) const { return load(draws[parameter], pack); }
};

/// Solids by class (t) and water (m³) that are held, or move in one step, or in an hour at rest.
template <std::size_t kClasses>
struct SlurryOf {
  std::array<Pack, kClasses> solids;
  Pack total_solids;
  Pack water;
};
using Slurry = SlurryOf<kSlurryClasses>;

template <std::size_t kClasses>
HWY_INLINE Pack total_of(const std::array<Pack, kClasses>& masses, std::size_t first = 0) {
  Pack sum = 0.0;
  for (std::size_t i = first; i < kClasses; ++i) sum += masses[i];
  return sum;
}

HWY_INLINE Pack percent_solids_of(const Pack& solids, const Pack& water) {
  return 100.0 * solids / max(kTrace, solids + water);
}

/// Adds `share` of a Rosin-Rammler distribution, which passes 1 - 2^-(x/median)^slope, to `masses`.
/// What is coarser than the first class goes to that class.
template <std::size_t kClasses>
HWY_NOINLINE void add_rosin_rammler(const Pack& share, const Pack& median, const Pack& slope,
                                    std::array<Pack, kClasses>& masses) {
  // A float spans too few powers of ten to carry the exponent through all the classes.
  constexpr std::size_t kClassesCarried = kSingle ? 8 : kClasses;
  const Pack per_class = exp(slope * (-std::numbers::ln2 / 2));
  Pack exponent = 0.0;
  Pack coarser = 0.0;
  for (std::size_t i = 0; i + 1 < kClasses; ++i) {
    const double sieve = kTopSizeMm[kSizeClasses - kClasses + i + 1];
    if (i % kClassesCarried == 0) exponent = std::numbers::ln2 * pow(sieve / median, slope);
    const Pack retained = share * decay(exponent);
    masses[i] += retained - coarser;
    coarser = retained;
    exponent = exponent * per_class;
  }
  masses.back() += share - coarser;
}

/// The medians of the fine and the coarse mode, the share of the fine one, and their slopes.
using FeedModes = std::array<Pack, 5>;

/// The strategies on a batch take turns on one thread, as do the probes of its ideal, and all meet
/// the same feeds. So each thread remembers the last few.
inline HWY_NOINLINE void find_feed_sizes(const FeedModes& modes, BySize& sizes) {
  struct Feed {
    FeedModes modes;
    BySize sizes;
  };
  constexpr std::size_t kKept = 6 + kPacks;
  thread_local std::vector<Feed> recent;
  thread_local std::size_t found = 0;
  for (const Feed& feed : recent) {
    // Equal bits are what is asked: only then is the result the same.
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison)
    if (std::memcmp(&feed.modes, &modes, sizeof modes) != 0) continue;
    sizes = feed.sizes;
    return;
  }
  const auto& [fines_median, coarse_median, fines_share, fines_slope, coarse_slope] = modes;
  for (Pack& share : sizes) share = 0.0;
  add_rosin_rammler(fines_share, fines_median, fines_slope, sizes);
  add_rosin_rammler(1.0 - fines_share, coarse_median, coarse_slope, sizes);
  if (recent.size() < kKept) recent.emplace_back();
  Feed& oldest = recent[found++ % kKept];
  oldest.modes = modes;
  oldest.sizes = sizes;
}

/// The fresh feed: two Rosin-Rammler modes whose sizes a factor scales (Hart's eq 4.2).
struct Ore {
  Pack density;
  Pack moisture;  ///< m³ of water per tonne of solids
  Pack grindability;
  BySize sizes;
  Pack size_factor;
  Pack fines_share, fines_median, fines_slope, coarse_median, coarse_slope;

  void configure(const OreParameters& keys, const PackDraws& drawn) {
    density = drawn[keys.density];
    moisture = 100.0 / drawn[keys.solids] - 1.0;
    fines_share = drawn[keys.fines_share];
    fines_median = drawn[keys.fines_median];
    fines_slope = drawn[keys.fines_slope];
    coarse_median = drawn[keys.coarse_median];
    coarse_slope = drawn[keys.coarse_slope];
    size_factor = 0.0;
  }

  void change(const Pack& hardness, const Pack& new_size_factor) {
    grindability = 1.0 / hardness;
    if (all(new_size_factor == size_factor)) return;
    size_factor = new_size_factor;
    find_feed_sizes({size_factor * fines_median, size_factor * coarse_median, fines_share,
                     fines_slope, coarse_slope},
                    sizes);
  }
};

}  // namespace millrace::MILLRACE_KERNELS
HWY_AFTER_NAMESPACE();

#endif
