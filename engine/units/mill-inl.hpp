#if defined(MILLRACE_UNITS_MILL_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MILLRACE_UNITS_MILL_INL_HPP
#undef MILLRACE_UNITS_MILL_INL_HPP
#else
#define MILLRACE_UNITS_MILL_INL_HPP
#endif

#include <vector>

#include "units/ore-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::HWY_NAMESPACE {

/// Fragments on their way down the size classes. On a √2 series each of the two power laws of the
/// breakage function is a running geometric sum, so a pass over the classes is O(classes).
struct Fragments {
  Pack flat, steep;
};

/// What rocks give to the slurry.
struct RockDebris {
  Fragments fragments;
  Pack chips;
};

/// Breakage per unit of specific energy (kWh/t).
struct Breakage {
  BySize impact;
  Pack abrasion;
  BySlurrySize chip_sizes;
  Fragments share;    ///< of each power law in the breakage function
  Fragments passing;  ///< of each running sum, what passes one more class
  Fragments landing;  ///< share (1 - passing)

  void configure(const MillParameters& keys, const PackDraws& drawn) {
    for (std::size_t i = 0; i + 1 < kSizeClasses; ++i) {
      const Pack size = mean_size_mm(i);
      impact[i] = drawn[keys.impact] * pow(size, drawn[keys.impact_slope]) /
                  (1.0 + pow(size / drawn[keys.impact_knee], drawn[keys.impact_falloff]));
    }
    impact.back() = 0.0;
    abrasion = drawn[keys.abrasion];

    std::array<Pack, kSlurryClasses + 1> with_oversize{};
    add_rosin_rammler(1.0, drawn[keys.chip_median], drawn[keys.chip_slope], with_oversize);
    for (std::size_t i = 0; i < kSlurryClasses; ++i) {
      chip_sizes[i] = with_oversize[i + 1] / (1.0 - with_oversize[0]);
    }

    constexpr double kLogClassRatio = -std::numbers::ln2 / 2;
    share = {drawn[keys.progeny_share], 1.0 - drawn[keys.progeny_share]};
    passing = {exp(kLogClassRatio * drawn[keys.progeny_fine]),
               exp(kLogClassRatio * drawn[keys.progeny_coarse])};
    landing = {share.flat * (1.0 - passing.flat), share.steep * (1.0 - passing.steep)};
  }

  /// `mass` plus the fragments that land in `size_class`; the pan takes all that are left.
  HWY_INLINE Pack with_fragments(const Pack& mass, const Fragments& falling,
                                 std::size_t size_class) const {
    const Fragments& taken = size_class + 1 == kSizeClasses ? share : landing;
    return mul_add(taken.flat, falling.flat, mul_add(taken.steep, falling.steep, mass));
  }

  /// Moves on to the next class, having broken `broken` in this one.
  HWY_INLINE void descend(Fragments& falling, const Pack& broken) const {
    falling.flat = mul_add(passing.flat, falling.flat, broken);
    falling.steep = mul_add(passing.steep, falling.steep, broken);
  }
};

/// The population balance of a grate mill. The rocks form one pool; the slurry passes through one
/// or more equal mixers in series, each of which gets an equal share of what the rocks shed.
class Mill {
 public:
  struct Mixer {
    BySlurrySize solids;
    Pack water;
    Fragments falling;  ///< scratch for rest()
  };

  std::array<Pack, kRockClasses> rocks;
  std::vector<Mixer> mixers;
  Pack rock_mass, slurry_solids, water;  ///< sums over the above

  void configure(const MillParameters& keys, std::size_t mixer_count, const PackDraws& drawn) {
    breakage_.configure(keys, drawn);
    mixers.resize(mixer_count);
    per_mixer_ = 1 / static_cast<double>(mixer_count);
    outflow_rate_ = drawn[keys.discharge] / per_mixer_;
  }

  /// One implicit step of `hours`, solved from coarse to fine, so no mass goes negative. `energy`
  /// is the effective kWh/t of the step and `feed` its tonnes of fresh ore. `flow` brings the
  /// recycle and all the water, and leaves as the discharge.
  HWY_INLINE void grind(const Pack& energy, const Pack& feed, const Ore& ore, double hours,
                        Slurry& flow) {
    const RockDebris debris = break_rocks<true>(energy, feed, ore);
    const Pack leaving = outflow_rate_ * hours;
    const Pack divisor = 1.0 + leaving;
    const Pack staying = 1.0 / divisor;
    Pack fresh = feed;
    slurry_solids = 0.0;
    water = 0.0;
    for (Mixer& mixer : mixers) {
      Fragments falling = debris.fragments;
      Pack held = 0.0;
#pragma GCC unroll 18
      for (std::size_t i = 0; i < kSlurryClasses; ++i) {
        const std::size_t size = kRockClasses + i;
        const Pack breaking = energy * breakage_.impact[size];
        const Pack kept = size + 1 == kSizeClasses ? staying : 1.0 / (divisor + breaking);
        const Pack arriving = mul_add(debris.chips, breakage_.chip_sizes[i],
                                      mul_add(fresh, ore.sizes[size], flow.solids[i]));
        const Pack mass =
            kept * breakage_.with_fragments(mixer.solids[i] + arriving, falling, size);
        breakage_.descend(falling, breaking * mass);
        mixer.solids[i] = mass;
        flow.solids[i] = leaving * mass;
        held += mass;
      }
      fresh = 0.0;
      mixer.water = staying * (mixer.water + flow.water);
      flow.water = leaving * mixer.water;
      flow.total_solids = leaving * held;
      slurry_solids += held;
      water += mixer.water;
    }
  }

  /// Sets the solids to their state of rest for 1 t/h of fresh feed, at `intensity` (effective
  /// kW/t), when the share `returned` of each class of the discharge comes back. Writes that
  /// discharge.
  void rest(const Pack& intensity, const Ore& ore, const BySlurrySize& returned,
            Slurry& discharge) {
    const RockDebris debris = break_rocks<false>(intensity, 1.0, ore);
    for (Mixer& mixer : mixers) mixer.falling = debris.fragments;
    slurry_solids = 0.0;
    discharge.total_solids = 0.0;
    for (std::size_t i = 0; i < kSlurryClasses; ++i) {
      const std::size_t size = kRockClasses + i;
      const Pack breaking = intensity * breakage_.impact[size];
      const Pack residence = 1.0 / (outflow_rate_ + breaking);
      const Pack surviving = outflow_rate_ * residence;
      // The discharge is `once + through * recycle`, which closes the loop without iteration.
      Pack once = ore.sizes[size];
      Pack through = 1.0;
      for (Mixer& mixer : mixers) {
        mixer.solids[i] =
            breakage_.with_fragments(debris.chips * breakage_.chip_sizes[i], mixer.falling, size);
        once = surviving * (once + mixer.solids[i]);
        through = surviving * through;
      }
      discharge.solids[i] = once * (1.0 / (1.0 - through * returned[i]));
      discharge.total_solids += discharge.solids[i];
      Pack inflow = mul_add(returned[i], discharge.solids[i], ore.sizes[size]);
      for (Mixer& mixer : mixers) {
        mixer.solids[i] = residence * (inflow + mixer.solids[i]);
        inflow = outflow_rate_ * mixer.solids[i];
        breakage_.descend(mixer.falling, breaking * mixer.solids[i]);
        slurry_solids += mixer.solids[i];
      }
    }
  }

  /// The water in the whole mill at rest with this much flowing through, m³/h.
  HWY_INLINE Pack water_at_rest(const Pack& flow) const {
    return flow / (outflow_rate_ * per_mixer_);
  }

  /// Completes rest() for the actual feed rate and water flow.
  void fill(const Pack& feed, const Pack& water_flow) {
    for (Pack& mass : rocks) mass = feed * mass;
    for (Mixer& mixer : mixers) {
      for (Pack& mass : mixer.solids) mass = feed * mass;
      mixer.water = water_flow / outflow_rate_;
    }
    add_up();
  }

  /// Renews the sums after the masses were set from outside.
  void add_up() {
    rock_mass = slurry_solids = water = 0.0;
    for (const Pack& mass : rocks) rock_mass += mass;
    for (const Mixer& mixer : mixers) {
      for (const Pack& mass : mixer.solids) slurry_solids += mass;
      water += mixer.water;
    }
  }

 private:
  /// A step if `kStepping`, else the state of rest. Returns one mixer's share of the debris.
  template <bool kStepping>
  HWY_INLINE RockDebris break_rocks(const Pack& energy, const Pack& feed, const Ore& ore) {
    const Pack wearing = energy * breakage_.abrasion;
    const Pack divisor = kStepping ? 1.0 + wearing : wearing;
    Fragments falling{0.0, 0.0};
    Pack held = 0.0;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < kRockClasses; ++i) {
      const Pack breaking = energy * breakage_.impact[i];
      const Pack arriving = kStepping ? mul_add(feed, ore.sizes[i], rocks[i]) : ore.sizes[i];
      const Pack mass =
          (1.0 / (divisor + breaking)) * breakage_.with_fragments(arriving, falling, i);
      breakage_.descend(falling, breaking * mass);
      rocks[i] = mass;
      held += mass;
    }
    rock_mass = held;
    return {{per_mixer_ * falling.flat, per_mixer_ * falling.steep}, per_mixer_ * wearing * held};
  }

  Breakage breakage_;
  Pack outflow_rate_;  ///< of one mixer, per hour
  double per_mixer_;
};

}  // namespace millrace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
