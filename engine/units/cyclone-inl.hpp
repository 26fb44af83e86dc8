#if defined(MILLRACE_UNITS_CYCLONE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MILLRACE_UNITS_CYCLONE_INL_HPP
#undef MILLRACE_UNITS_CYCLONE_INL_HPP
#else
#define MILLRACE_UNITS_CYCLONE_INL_HPP
#endif

#include "units/ore-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::MILLRACE_KERNELS {

constexpr double kMicronsPerMm = 1000;

/// How the cyclones divide their feed at one flow and density.
struct Separation {
  Pack inverse_cut_size;  ///< 1 / d50c, per mm
  Pack sharpness;         ///< Plitt's m
  Pack volume_recovery;   ///< share of the slurry's volume that reaches the underflow
  Pack log_flow;          ///< of one cyclone, in L/min
};

/// A bank of hydrocyclones by Plitt's equations, which take cm, L/min and percent solids by volume.
class Cyclones {
 public:
  void configure(const CycloneParameters& keys, const Pack& ore_density, const PackDraws& drawn) {
    const Pack diameter = drawn[keys.diameter];
    const Pack inlet = drawn[keys.inlet];
    const Pack overflow = drawn[keys.overflow];
    const Pack underflow = drawn[keys.underflow];
    const Pack height = drawn[keys.height];
    const Pack outlets = underflow * underflow + overflow * overflow;
    constexpr double kLitresPerMinuteInOneM3PerHour = 1000.0 / 60;
    constexpr double kGravity = 9.81;
    flow_scale_ = kLitresPerMinuteInOneM3PerHour / drawn[keys.count];
    excess_density_ = ore_density - 1.0;

    const Pack cut = drawn[keys.cut_factor] * 39.7 * pow(diameter, 0.46) * pow(inlet, 0.6) *
                     pow(overflow, 1.21) * sqrt(drawn[keys.viscosity]) /
                     (pow(underflow, 0.71) * pow(height, 0.38) *
                      pow(excess_density_ / 1.6, drawn[keys.density_exponent]));
    inverse_cut_scale_ = kMicronsPerMm / cut;
    pressure_scale_ =
        1.88 / (pow(diameter, 0.37) * pow(inlet, 0.94) * pow(height, 0.28) * pow(outlets, 0.87));
    split_scale_ = drawn[keys.split_factor] * 1.9 * pow(underflow / overflow, 3.31) *
                   pow(height, 0.54) * pow(outlets, 0.36) /
                   (pow(diameter, 1.11) * pow(pressure_scale_ / kGravity, 0.24));
    sharpness_scale_ =
        drawn[keys.sharpness_factor] * 1.94 * pow(diameter * diameter * height, 0.15);
  }

  /// The feed, in the terms of Plitt's equations.
  struct Inlet {
    Pack log_flow, percent, log_head;
  };

  /// `flow` is that of the whole bank in m³/h; `solids` is a share of the volume.
  HWY_INLINE Inlet inlet(const Pack& flow, const Pack& solids) const {
    const Pack log_flow = log(max(1e-6, flow * flow_scale_));
    const Pack percent = 100.0 * solids;
    return {log_flow, percent,
            mul_add(1.78, log_flow, 0.0055 * percent) - log(mul_add(excess_density_, solids, 1.0))};
  }

  HWY_INLINE Separation separate(const Pack& flow, const Pack& solids) const {
    return separate(inlet(flow, solids));
  }

  HWY_INLINE Separation separate(const Inlet& feed) const {
    const auto& [log_flow, percent, log_head] = feed;
    const Pack split = split_scale_ * exp_in_range(mul_add(-0.24, log_head, 0.0054 * percent));
    const Pack recovery = split / (1.0 + split);
    return {inverse_cut_scale_ * exp_in_range(mul_add(0.45, log_flow, -0.063 * percent)),
            sharpness_scale_ * exp_in_range(mul_add(-0.15, log_flow, -1.58 * recovery)), recovery,
            log_flow};
  }

  /// At the inlet, kPa.
  HWY_INLINE Pack pressure(const Separation& separation, const Pack& solids) const {
    return pressure_scale_ * exp(mul_add(1.78, separation.log_flow, 0.55 * solids));
  }

 private:
  Pack flow_scale_, excess_density_, inverse_cut_scale_, pressure_scale_, split_scale_,
      sharpness_scale_;
};

/// The share of each class that is classified to the underflow: the Lynch-Rao curve (Hart's
/// eq 2.24). `classified` has the last classes of the series `top_mm`.
template <std::size_t kSeries, std::size_t kClasses>
HWY_INLINE void partition(const Separation& separation, const std::array<double, kSeries>& top_mm,
                          std::array<Pack, kClasses>& classified) {
  const Pack alpha = clamp(mul_add(1.54, separation.sharpness, -0.47), 0.05, 15.0);
  const Pack offset = exp_in_range(alpha) - 2.0;
  const Pack per_mm = alpha * separation.inverse_cut_size;
  // Above the pan, sizes double every second class, so the exponentials follow by squaring.
  const Pack pan = decay(per_mm * mean_size_in(top_mm, kSeries - 1));
  Pack finer = decay(per_mm * mean_size_in(top_mm, kSeries - 2));
  Pack coarser = decay(per_mm * mean_size_in(top_mm, kSeries - 3));
  std::size_t i = kClasses - 1;
  classified[i] = (1.0 - pan) / mul_add(offset, pan, 1.0);
  // Up to this the quotient rounds to exactly 1, so stopping early changes no lane.
  constexpr double kNegligible = std::numeric_limits<Real>::epsilon() / 4;
  constexpr double kLeast = kSingle ? 1e-16 : 1e-24;
  const Pack reach = max(1.0, offset);
  while (i > 0 && any(reach * finer > kNegligible)) {
    classified[--i] = (1.0 - finer) / mul_add(offset, finer, 1.0);
    const Pack squared = max(kLeast, finer * finer);
    finer = coarser;
    coarser = squared;
  }
  while (i > 0) classified[--i] = 1.0;
}

HWY_INLINE void partition(const Separation& separation, BySlurrySize& classified) {
  partition(separation, kTopSizeMm, classified);
}

/// The share of the water, and of the solids that are not classified, that reaches the underflow.
/// `classified_volume` is the classified solids' share of the feed's volume.
HWY_INLINE Pack bypass(const Separation& separation, const Pack& classified_volume) {
  return max(0.0, (separation.volume_recovery - classified_volume) / (1.0 - classified_volume));
}

}  // namespace millrace::MILLRACE_KERNELS
HWY_AFTER_NAMESPACE();

#endif
