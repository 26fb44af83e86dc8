#include "control/supervisors/power_watch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "control/supervisors/throughput_surface.hpp"

namespace millrace {
namespace {

constexpr int kSweepIntervals = 14;
/// Variance of a power level of which nothing is known, in log units.
constexpr double kUnknownLevel = 0.01;
/// A surprise counts for at most this many standard deviations.
constexpr double kLargestSurprise = 3;
/// One beyond this many contradicts the model.
constexpr double kContradiction = 4;
/// How far in load the peak of power may lie from that of throughput, and still tell of it.
constexpr double kFurthestPowerPeak = 0.06;

/// From parabolas through the three loads around the greatest throughput.
PowerWatch::Curve curve_of(const OreSweep::Ore& ore, const std::vector<double>& loads) {
  const std::vector<double>& tonnes = ore.throughputs;
  const auto top = static_cast<std::size_t>(std::max_element(tonnes.begin() + 1, tonnes.end() - 1) -
                                            tonnes.begin());
  const double spacing = loads[1] - loads[0];
  const double rise = (tonnes[top + 1] - tonnes[top - 1]) / 2;
  const double bend = tonnes[top + 1] + tonnes[top - 1] - 2 * tonnes[top];
  const double offset = bend < 0 ? std::clamp(-rise / bend, -1.0, 1.0) : std::copysign(1.0, rise);
  const double below = std::log(ore.powers[top - 1] / ore.powers[top]);
  const double above = std::log(ore.powers[top + 1] / ore.powers[top]);
  return {loads[top] + offset * spacing, ((above - below) / 2 + offset * (above + below)) / spacing,
          (above + below) / (spacing * spacing)};
}

/// By a parabola across the whole sweep, since a limit of the circuit puts kinks in the curve.
bool power_peaks_near(const OreSweep::Ore& ore, const std::vector<double>& loads) {
  const std::size_t middle = loads.size() / 2;
  const double rise = (ore.powers.back() - ore.powers.front()) / 2;
  const double bend = ore.powers.back() + ore.powers.front() - 2 * ore.powers[middle];
  const double peak = loads[middle] - (loads[middle] - loads.front()) * rise / bend;
  return bend < 0 && std::abs(peak - curve_of(ore, loads).best_load) < kFurthestPowerPeak;
}

}  // namespace

PowerWatch::Settings::Settings(Section& strategy, const Supervision& supervision, bool flat)
    : min_setpoint(supervision.min_setpoint),
      max_setpoint(supervision.max_setpoint),
      flat_start(flat),
      period(strategy.duration("estimate_period_min", 20 * kMinute, between(kMinute, kDay),
                               "time between estimates of the best load from the power")),
      peak_error(strategy.number("peak_error", flat_start ? 0.02 : 0.012, between(0, 0.2),
                                 "expected error of the best load at the start")),
      peak_drift(strategy.number("peak_drift_per_sqrt_h", 0.0002, between(0, 0.1),
                                 "how fast that error may change")),
      slope_error(
          strategy.number("slope_error", flat_start ? 0.1 : 0.005, between(0, 1),
                          "expected error of the best load's change per unit of log viscosity")),
      power_noise(strategy.number("power_noise", 0.003, above(0, 1),
                                  "relative error of the filtered power")),
      power_drift(strategy.number("power_drift_per_sqrt_h", 0.0003, between(0, 1),
                                  "how fast the power at the best load may change, as a share")),
      check_model(strategy.flag("check_model", true,
                                "set the power aside if it has no peak near throughput's, or "
                                "contradicts the model")) {}

std::string PowerWatch::Settings::commission(const Testbed& testbed, const Supervision& supervision,
                                             double low, double high) {
  if (flat_start) {
    // A parabola through the origin, which is the shape of any tumbling mill's power curve.
    const double load = supervision.nominal_load(testbed);
    log_viscosities = {0, 1};
    curves.assign(2, {load, 0, -2 / (load * load)});
    return "";
  }
  std::vector<double> loads;
  for (int i = 0; i <= kSweepIntervals; ++i) {
    loads.push_back(std::lerp(low, high, static_cast<double>(i) / kSweepIntervals));
  }
  const OreSweep sweep = sweep_ores(testbed, supervision, loads);
  referral = sweep.referral;
  for (const OreSweep::Ore& ore : sweep.ores) {
    log_viscosities.push_back(std::log(ore.viscosity));
    curves.push_back(curve_of(ore, loads));
  }
  blind = check_model && !power_peaks_near(sweep.nominal, loads);
  return fmt::format("best load from {:.3f} at {} {:.3g} to {:.3f} at {:.3g}{}",
                     curves.front().best_load, supervision.ore_index(),
                     sweep.ores.front().viscosity, curves.back().best_load,
                     sweep.ores.back().viscosity,
                     blind ? "; the power has no peak near there, so it is not used" : "");
}

PowerWatch::Curve PowerWatch::Settings::curve_at(double log_viscosity) const {
  const auto [first, position] = bracket(log_viscosities, log_viscosity);
  const Curve& low = curves[first];
  const Curve& high = curves[first + 1];
  const double within = std::clamp(position, 0.0, 1.0);
  return {std::lerp(low.best_load, high.best_load, within),
          std::lerp(low.power_slope, high.power_slope, within),
          std::lerp(low.power_curvature, high.power_curvature, within)};
}

PowerWatch::PowerWatch(const Settings& settings) : settings_(&settings) { forget(); }

void PowerWatch::forget() {
  estimate_[kSlope] = 0;
  covariance_ = {};
  covariance_[kLevel][kLevel] = kUnknownLevel;
  covariance_[kMove][kMove] = settings_->peak_error * settings_->peak_error;
  covariance_[kSlope][kSlope] = settings_->slope_error * settings_->slope_error;
}

void PowerWatch::interrupt() {
  covariance_[kLevel][kLevel] += settings_->power_noise * settings_->power_noise;
}

[[gnu::flatten]] bool PowerWatch::update(const MillView& view) {
  const bool usable = view.power > 0 && view.viscosity > 0;
  if (!usable) return false;
  const double log_viscosity = std::log(settings_->referral(view));
  const Curve curve = settings_->curve_at(log_viscosity);
  const auto limited = [this](double load) {
    return std::clamp(load, settings_->min_setpoint, settings_->max_setpoint);
  };
  if (view.now >= retry_at_) set_aside_ = false;
  if (believed()) {
    if (!started_) {
      started_ = true;
      first_log_viscosity_ = log_viscosity;
      estimate_ = {std::log(view.power), 0, 0};
    }
    ore_ = log_viscosity - first_log_viscosity_;
    double misfit = correct(curve, view);
    // Against a limit a dither is cut off, so a wrong estimate there would never be put right.
    const double peak = curve.best_load + estimate_[kMove] + estimate_[kSlope] * ore_;
    best_load_ = limited(peak);
    if (best_load_ != peak) {
      forget();
      estimate_[kMove] = best_load_ - curve.best_load;
      if (std::abs(estimate_[kMove]) > kLargestSurprise * settings_->peak_error) misfit = 1;
    }
    if (settings_->check_model) judge_model(misfit, view.now);
  }
  if (!believed()) best_load_ = limited(curve.best_load);
  return true;
}

/// Each new try costs tonnes if the model is still wrong, so the pauses grow.
void PowerWatch::judge_model(double misfit, Seconds now) {
  constexpr double kMemory = 18;  // updates
  // A model made without sweeps fits less well even where it serves.
  const double most_misfit = settings_->flat_start ? 0.3 : 0.2;
  // Without sweeps the fault is more likely in the model itself than in a passing event.
  const Seconds first_pause = (settings_->flat_start ? 7 : 2) * kDay;
  misfit_ = std::lerp(misfit_, misfit, 1 / kMemory);
  if (misfit_ < most_misfit) return;
  pause_ = std::max(first_pause, 4 * pause_);
  retry_at_ = now + pause_;
  set_aside_ = true;
  started_ = false;
  misfit_ = 0;
  forget();
}

double PowerWatch::standard_error() const { return believed() ? std::sqrt(peak_variance()) : 0; }

double PowerWatch::peak_variance() const {
  return std::max(0.0, covariance_[kMove][kMove] + ore_ * (2 * covariance_[kMove][kSlope] +
                                                           ore_ * covariance_[kSlope][kSlope]));
}

double PowerWatch::correct(const Curve& curve, const MillView& view) {
  const double hours = in_hours(settings_->period);
  covariance_[kLevel][kLevel] += hours * settings_->power_drift * settings_->power_drift;
  covariance_[kMove][kMove] += hours * settings_->peak_drift * settings_->peak_drift;

  const double off_peak = view.load - curve.best_load - estimate_[kMove] - estimate_[kSlope] * ore_;
  const double slope = curve.power_slope + curve.power_curvature * off_peak;
  // Near the peak the first-order terms vanish, so the second-order mean and variance are kept.
  const double bend = curve.power_curvature * peak_variance() / 2;
  const double expected = estimate_[kLevel] + off_peak * (curve.power_slope + slope) / 2 + bend;
  const Vector gradient{1, -slope, -slope * ore_};

  Vector leverage{};
  double variance = settings_->power_noise * settings_->power_noise + 2 * bend * bend;
#pragma GCC unroll 3
  for (std::size_t a = 0; a < kUnknowns; ++a) {
#pragma GCC unroll 3
    for (std::size_t b = 0; b < kUnknowns; ++b) leverage[a] += covariance_[a][b] * gradient[b];
    variance += gradient[a] * leverage[a];
  }
  const double miss = std::log(view.power) - expected;
  if (settings_->check_model && std::abs(miss) > kContradiction * std::sqrt(variance)) {
    // Wear is slow. This is a jump of the meter or the charge, and says nothing of the peak.
    covariance_[kLevel][kLevel] += miss * miss;
    return 1;
  }
  const double limit = kLargestSurprise * std::sqrt(variance);
  const double surprise = std::clamp(miss, -limit, limit);
#pragma GCC unroll 3
  for (std::size_t a = 0; a < kUnknowns; ++a) {
    const double gain = leverage[a] / variance;
    estimate_[a] += gain * surprise;
#pragma GCC unroll 3
    for (std::size_t b = 0; b < kUnknowns; ++b) covariance_[a][b] -= gain * leverage[b];
  }
  return miss * miss / (kContradiction * kContradiction * variance);
}

}  // namespace millrace
