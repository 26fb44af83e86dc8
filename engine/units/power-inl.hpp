#if defined(MILLRACE_UNITS_POWER_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MILLRACE_UNITS_POWER_INL_HPP
#undef MILLRACE_UNITS_POWER_INL_HPP
#else
#define MILLRACE_UNITS_POWER_INL_HPP
#endif

#include "units/ore-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::MILLRACE_KERNELS {

constexpr double kSteelDensity = 7.85;

/// What the power models need to know of the mill's contents.
struct Charge {
  Pack ore;        ///< t
  Pack water;      ///< t
  Pack load;       ///< share of the mill's volume
  Pack viscosity;  ///< mPa·s
};

/// A mill's net power in kW, by any of three models.
class PowerDraw {
 public:
  void configure(const PowerParameters& keys, const MillParameters& mill, const Pack& ore_density,
                 const Pack& volume, const PackDraws& drawn) {
    ore_density_ = ore_density;
    steel_share_ = kBallPacking * drawn[mill.ball_filling];
    steel_mass_ = steel_share_ * volume * kSteelDensity;
    peak_slope_ = drawn[keys.peak_slope];
    peak_at_unit_viscosity_ =
        drawn[keys.peak_load] + drawn[keys.shift] + peak_slope_ * log(drawn[keys.peak_viscosity]);
    const Pack heavier =
        1.0 + steel_share_ / drawn[keys.peak_load] * (kSteelDensity / ore_density - 1.0);
    peak_scale_ = drawn[keys.peak] * heavier / austin_speed_factor(drawn[mill.speed]);

    const Pack diameter = drawn[mill.diameter];
    austin_scale_ = 10.6 * pow(diameter, 2.5) * drawn[mill.length];
    packing_ = 1.0 - drawn[keys.voidage];

    constexpr double kGravity = 9.80665;
    const Pack critical_radians_per_s = sqrt(2 * kGravity / diameter);
    kapur_scale_ = kGravity * diameter * critical_radians_per_s;
    cataracting_ = drawn[keys.cataracting];
    const Pack repose = drawn[keys.repose] * (std::numbers::pi / 180);
    repose_sine_ = sine_and_cosine(repose).sine;
    lift_ = sine_and_cosine(repose + std::numbers::pi * cataracting_);
    speed_ = 0.0;
  }

  /// `speed` is the share of critical speed.
  HWY_INLINE void set_speed(const Pack& speed) {
    if (HWY_LIKELY(all(speed == speed_))) return;
    speed_ = speed;
    speed_factor_ = austin_speed_factor(speed_);
  }

  HWY_INLINE Pack operator()(PowerModel model, const Charge& charge) const {
    if (HWY_LIKELY(model == PowerModel::kMovedPeak)) return moved_peak(charge);
    const Charge in_memory = charge;  // so that the usual path can keep its own in registers
    return model == PowerModel::kAustin ? austin(in_memory) : kapur(in_memory);
  }

 private:
  HWY_NOINLINE static Pack austin_speed_factor(const Pack& speed) {
    return speed * (1.0 - 0.1 * exp(std::numbers::ln2 * (10.0 * speed - 9.0)));
  }

  /// Austin's parabola in load, with a peak that falls as the slurry thickens.
  HWY_INLINE Pack moved_peak(const Charge& charge) const {
    const Pack peak =
        clamp(peak_at_unit_viscosity_ - peak_slope_ * log(charge.viscosity), 0.25, 0.5);
    const Pack ratio = charge.load / peak;
    return peak_scale_ * speed_factor_ * max(0.05, ratio * (2.0 - ratio));
  }

  /// Hart's eq 2.28.
  HWY_NOINLINE Pack austin(const Charge& charge) const {
    const Pack wet_density = ore_density_ * (charge.ore + charge.water) / charge.ore;
    const Pack weight =
        packing_ * wet_density * charge.load + steel_share_ * (kSteelDensity - wet_density);
    return austin_scale_ * max(0.0, (1.0 - 1.03 * charge.load) * weight) * speed_factor_;
  }

  /// The torques of the cascading and the cataracting charge: Hart's eqs 4.9, 4.16 and 4.17, K = 1.
  HWY_NOINLINE Pack kapur(const Charge& charge) const {
    const Pack filled = min(1.0, charge.load);
    const Pack cascading = filled * (1.0 - cataracting_);
    const Pack sine_cubed = (9 * std::numbers::pi / 7) * cascading * (1.0 - cascading);
    const Pack sine = min(1.0, pow(clamp(sine_cubed, 1e-12, 1.0), 1.0 / 3));
    const Pack lifted = lift_.sine * sqrt(1.0 - sine * sine) + lift_.cosine * sine;
    const Pack torque = (3.0 / 7) * (1.0 - cataracting_) * (1.0 - cascading) * repose_sine_ +
                        0.25 * cataracting_ * (1.0 + sqrt(1.0 - filled)) * lifted;
    return kapur_scale_ * speed_ * (charge.ore + charge.water + steel_mass_) * max(0.0, torque);
  }

  Pack speed_, speed_factor_;
  Pack peak_scale_, peak_at_unit_viscosity_, peak_slope_;
  Pack ore_density_, steel_share_, steel_mass_;
  Pack austin_scale_, packing_;
  Pack kapur_scale_, cataracting_, repose_sine_;
  SineAndCosine lift_;
};

}  // namespace millrace::MILLRACE_KERNELS
HWY_AFTER_NAMESPACE();

#endif
