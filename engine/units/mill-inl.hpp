#if defined(MILLRACE_UNITS_MILL_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MILLRACE_UNITS_MILL_INL_HPP
#undef MILLRACE_UNITS_MILL_INL_HPP
#else
#define MILLRACE_UNITS_MILL_INL_HPP
#endif

#include <optional>
#include <vector>

#include "units/progeny-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::MILLRACE_KERNELS {

/// Unrolling the passes over the classes speeds up vector code and slows down scalar code.
constexpr int kUnrolledClasses = kVectorWidth > 1 ? kSlurryClasses : 1;

/// What rocks give to the slurry.
struct RockDebris {
  Fragments fragments;
  Pack chips;
};

template <class Number>
struct BreakageBySize {
  std::array<Number, kSizeClasses> impact;
  std::array<Number, kSlurryClasses> chip_sizes;
};

/// Breakage per unit of specific energy (kWh/t).
struct Breakage : Progeny<kSizeClasses>, BreakageBySize<Pack> {
  Pack abrasion;
  /// The same by size, if all lanes agree on it: a small part of the cache in place of a fifth.
  std::optional<BreakageBySize<Real>> shared;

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

    set_slopes(drawn[keys.progeny_share], drawn[keys.progeny_fine], drawn[keys.progeny_coarse]);
    shared.emplace();
    if (!agree(impact, shared->impact) || !agree(chip_sizes, shared->chip_sizes)) shared.reset();
  }

 private:
  template <std::size_t kCount>
  static bool agree(const std::array<Pack, kCount>& by_lane, std::array<Real, kCount>& common) {
    for (std::size_t i = 0; i < kCount; ++i) {
      common[i] = first_of(by_lane[i]);
      if (!all(by_lane[i] == common[i])) return false;
    }
    return true;
  }
};

/// The population balance of a grate mill. The rocks form one pool; the slurry passes through one
/// or more equal mixers in series, each of which gets an equal share of what the rocks shed.
class Mill {
 public:
  struct Mixer {
    BySlurrySize solids;
    Pack water;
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

  /// What left the mill in a step: t and m³.
  struct Discharge {
    Pack solids, water;
  };

  /// The first half of an implicit step, which is solved from coarse to fine, so no mass goes
  /// negative. `energy` is the effective kWh/t of the step, and `feed` its tonnes of fresh ore.
  HWY_INLINE RockDebris grind_rocks(const Pack& energy, const Pack& feed, const Ore& ore) {
    if (HWY_LIKELY(breakage_.shared.has_value()))
      return break_rocks<true>(*breakage_.shared, energy, feed, ore);
    return break_rocks<true>(breakage_, energy, feed, ore);
  }

  /// The second half. `water_in` is all the water of the step. For each slurry class in turn,
  /// `recycle.take(i)` gives the tonnes that come back to the mill, and `recycle.give(i, tonnes)`
  /// then gets the discharge. One pass thus serves the whole circuit.
  template <class Recycle>
  HWY_INLINE Discharge grind_slurry(const Pack& energy, const RockDebris& debris, const Pack& feed,
                                    const Pack& water_in, const Ore& ore, double hours,
                                    Recycle& recycle) {
    slurry_solids = 0.0;
    water = 0.0;
    Pass pass{energy, outflow_rate_ * hours, debris};
    if (HWY_UNLIKELY(mixers.size() > 1 || !breakage_.shared)) {
      // The call gets copies, so that the usual path can keep its own in registers.
      Recycle copy = recycle;
      return grind_any(Pass(pass), Pack(water_in), {copy, feed, ore}, copy);
    }
    const BreakageBySize<Real>& rates = *breakage_.shared;
    return mix(rates, mixers.front(), pass, water_in, Feeding<Recycle>{recycle, feed, ore},
               recycle);
  }

  /// Sets the solids to their state of rest for 1 t/h of fresh feed, at `intensity` (effective
  /// kW/t), when the share `returned` of each class of the discharge comes back. Writes that
  /// discharge.
  void rest(const Pack& intensity, const Ore& ore, const BySlurrySize& returned,
            Slurry& discharge) {
    const RockDebris debris = break_rocks<false>(breakage_, intensity, 1.0, ore);
    if (mixers.size() == 1) {
      if constexpr (kSingle) return rest_one_mixer(intensity, ore, returned, debris, discharge);
      std::array<Fragments, 1> in_registers{debris.fragments};
      return rest_slurry(intensity, ore, returned, debris.chips, in_registers, discharge);
    }
    falling_.assign(mixers.size(), debris.fragments);
    rest_slurry(intensity, ore, returned, debris.chips, falling_, discharge);
  }

  /// The water in the whole mill at rest with this much flowing through, m³/h.
  HWY_INLINE Pack water_at_rest(const Pack& flow) const {
    return flow / (outflow_rate_ * per_mixer_);
  }

  /// Completes rest() for the actual feed rate and water flow.
  void fill(const Pack& feed, const Pack& water_flow) {
    for (Mixer& mixer : mixers) mixer.water = water_flow / outflow_rate_;
    scale(feed, 1.0);
  }

  void scale(const Pack& solids_by, const Pack& water_by) {
    for (Pack& mass : rocks) mass = solids_by * mass;
    for (Mixer& mixer : mixers) {
      for (Pack& mass : mixer.solids) mass = solids_by * mass;
      mixer.water = water_by * mixer.water;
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
  /// What the mixers share in one step.
  struct Pass {
    Pack energy;
    Pack leaving;  ///< discharge per unit of a mixer's contents
    RockDebris debris;
  };

  template <class Recycle>
  struct Feeding {
    const Recycle& recycle;
    Pack feed;
    const Ore& ore;

    HWY_INLINE Pack take(std::size_t i) const {
      return mul_add(feed, ore.sizes[kRockClasses + i], recycle.take(i));
    }
  };

  /// The stream from one mixer to the next.
  struct Link {
    BySlurrySize solids;

    HWY_INLINE Pack take(std::size_t i) const { return solids[i]; }
    HWY_INLINE void give(std::size_t i, const Pack& tonnes) { solids[i] = tonnes; }
  };

  template <class Rates, class Inlet, class Outlet>
  HWY_INLINE Discharge mix(const Rates& rates, Mixer& mixer, const Pass& pass, const Pack& water_in,
                           const Inlet& inlet, Outlet& outlet) {
    const Pack divisor = 1.0 + pass.leaving;
    const Pack staying = 1.0 / divisor;
    Fragments falling = pass.debris.fragments;
    Pack held = 0.0;
#pragma GCC unroll kUnrolledClasses
    for (std::size_t i = 0; i < kSlurryClasses; ++i) {
      const std::size_t size = kRockClasses + i;
      const Pack breaking = pass.energy * rates.impact[size];
      const Pack kept = size + 1 == kSizeClasses ? staying : 1.0 / (divisor + breaking);
      const Pack arriving = mul_add(pass.debris.chips, rates.chip_sizes[i], inlet.take(i));
      const Pack mass =
          breakage_.pass_class(falling, size, mixer.solids[i] + arriving, kept, breaking);
      mixer.solids[i] = mass;
      outlet.give(i, pass.leaving * mass);
      held += mass;
    }
    mixer.water = staying * (mixer.water + water_in);
    slurry_solids += held;
    water += mixer.water;
    return {pass.leaving * held, pass.leaving * mixer.water};
  }

  /// For any number of mixers, and rates that may differ by lane.
  template <class Recycle>
  HWY_NOINLINE Discharge grind_any(const Pass& pass, const Pack& water_in,
                                   const Feeding<Recycle>& inlet, Recycle& recycle) {
    Link link;
    for (std::size_t i = 0; i < kSlurryClasses; ++i) link.give(i, inlet.take(i));
    Discharge discharge{0.0, water_in};
    for (Mixer& mixer : mixers)
      discharge = mix(breakage_, mixer, pass, discharge.water, link, link);
    for (std::size_t i = 0; i < kSlurryClasses; ++i) recycle.give(i, link.take(i));
    return discharge;
  }

  /// `falling` has the fragments on their way down in each mixer.
  template <class ByMixer>
  HWY_INLINE void rest_slurry(const Pack& intensity, const Ore& ore, const BySlurrySize& returned,
                              const Pack& chips, ByMixer& falling, Slurry& discharge) {
    const Pack outflow_rate = outflow_rate_;
    const Progeny<kSizeClasses> progeny = breakage_;
    Mixer* const mixer = mixers.data();
    Pack held = 0.0;
    Pack discharged = 0.0;
    for (std::size_t i = 0; i < kSlurryClasses; ++i) {
      const std::size_t size = kRockClasses + i;
      const Pack breaking = intensity * breakage_.impact[size];
      const Pack residence = 1.0 / (outflow_rate + breaking);
      const Pack surviving = outflow_rate * residence;
      const Pack chipped = chips * breakage_.chip_sizes[i];
      // The discharge is `once + through * recycle`, which closes the loop without iteration.
      Pack once = ore.sizes[size];
      Pack through = 1.0;
      for (const Fragments& fragments : falling) {
        once = surviving * (once + progeny.with_fragments(chipped, fragments, size));
        through = surviving * through;
      }
      const Pack leaving = once * (1.0 / (1.0 - through * returned[i]));
      Pack inflow = mul_add(returned[i], leaving, ore.sizes[size]);
      for (std::size_t m = 0; m < falling.size(); ++m) {
        const Pack mass = residence * (inflow + progeny.with_fragments(chipped, falling[m], size));
        inflow = outflow_rate * mass;
        progeny.descend(falling[m], breaking * mass);
        held += mixer[m].solids[i] = mass;
      }
      discharged += discharge.solids[i] = leaving;
    }
    slurry_solids = held;
    discharge.total_solids = discharged;
  }

  /// What rest_slurry() gives for one mixer, in half the operations. It rounds otherwise.
  HWY_INLINE void rest_one_mixer(const Pack& intensity, const Ore& ore,
                                 const BySlurrySize& returned, const RockDebris& debris,
                                 Slurry& discharge) {
    const Pack outflow_rate = outflow_rate_;
    const Progeny<kSizeClasses> progeny = breakage_;
    BySlurrySize& solids = mixers.front().solids;
    Fragments falling = debris.fragments;
    Pack held = 0.0;
    for (std::size_t i = 0; i < kSlurryClasses; ++i) {
      const std::size_t size = kRockClasses + i;
      const Pack breaking = intensity * breakage_.impact[size];
      const Pack residence = 1.0 / mul_add(outflow_rate, 1.0 - returned[i], breaking);
      const Pack arriving = mul_add(debris.chips, breakage_.chip_sizes[i], ore.sizes[size]);
      const Pack mass = progeny.pass_class(falling, size, arriving, residence, breaking);
      held += solids[i] = mass;
      discharge.solids[i] = outflow_rate * mass;
    }
    slurry_solids = held;
    discharge.total_solids = outflow_rate * held;
  }

  /// A step if `kStepping`, else the state of rest. Returns one mixer's share of the debris.
  template <bool kStepping, class Rates>
  HWY_INLINE RockDebris break_rocks(const Rates& rates, const Pack& energy, const Pack& feed,
                                    const Ore& ore) {
    const Pack wearing = energy * breakage_.abrasion;
    const Pack divisor = kStepping ? 1.0 + wearing : wearing;
    Fragments falling{0.0, 0.0};
    Pack held = 0.0;
#pragma GCC unroll kUnrolledClasses
    for (std::size_t i = 0; i < kRockClasses; ++i) {
      const Pack breaking = energy * rates.impact[i];
      const Pack arriving = kStepping ? mul_add(feed, ore.sizes[i], rocks[i]) : ore.sizes[i];
      const Pack mass =
          breakage_.pass_class(falling, i, arriving, 1.0 / (divisor + breaking), breaking);
      rocks[i] = mass;
      held += mass;
    }
    rock_mass = held;
    return {{per_mixer_ * falling.flat, per_mixer_ * falling.steep}, per_mixer_ * wearing * held};
  }

  Breakage breakage_;
  std::vector<Fragments> falling_;  ///< scratch for rest()
  Pack outflow_rate_;               ///< of one mixer, per hour
  double per_mixer_;
};

}  // namespace millrace::MILLRACE_KERNELS
HWY_AFTER_NAMESPACE();

#endif
