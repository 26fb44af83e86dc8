#include "design/margins.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "design/line_search.hpp"

namespace millrace {
namespace {

using std::numbers::pi;

struct ResponsePoint {
  double frequency;
  std::complex<double> value;
};

void read_gain_crossovers(const Loop& loop, const std::vector<double>& crossovers, Margins& found) {
  for (const double frequency : crossovers) {
    const double spare = unwrapped_phase(loop, frequency) + pi;
    const double nearest = std::remainder(spare, 2 * pi);
    const double degrees = (found.stable ? nearest : spare) * 180 / pi;
    if (!found.stable || std::abs(degrees) < std::abs(found.phase_margin_deg)) {
      found.phase_margin_deg = degrees;
      found.gain_crossover = frequency;
    }
    const double lag = nearest < 0 ? nearest + 2 * pi : nearest;
    found.delay_margin = std::min(found.delay_margin, lag / frequency);
  }
  if (!found.stable || high_frequency_gain(loop) >= 1) found.delay_margin = 0;
}

/// The band outside which L is on its asymptotes.
std::pair<double, double> eventful_band(const Loop& loop, std::vector<double> corners) {
  const auto [kp, ki, kd] = loop.gains;
  for (const double corner : {1 / loop.process.delay, 1 / loop.process.time_constant,
                              1 / loop.derivative_filter, ki / kp, kp / kd}) {
    if (std::isnormal(corner)) corners.push_back(std::abs(corner));
  }
  if (corners.empty()) corners.push_back(1);
  const auto [lowest, highest] = std::ranges::minmax(corners);
  return {lowest / 100, highest * 1000};
}

/// Walks up the Nyquist curve and refines each peak and crossing that it passes.
class NyquistWalk {
 public:
  NyquistWalk(const Loop& loop, Margins& found) : loop_(loop), found_(found) {}

  void walk(double low, double high) {
    read_limits(low);
    ResponsePoint before = point_at(low);
    ResponsePoint here = before;
    int idle_steps = 0;
    while (here.frequency < high) {
      ResponsePoint next = point_at(here.frequency * kRatio);
      const double turned = here.frequency * loop_.process.delay;
      const double size = std::sqrt(std::max(std::norm(here.value), std::norm(next.value)));
      // Inside a crossing already read, the spiral can set no margin. A peak shows two steps late.
      idle_steps = turned < 2 * pi || size > 1 / found_.gain_margin ? 0 : idle_steps + 1;
      if (turned > kMostRadians) {
        read_negative_axis(next.frequency, std::abs(next.value));
      } else if (idle_steps <= 2) {
        if (turned * (kRatio - 1) > kRadiansPerStep) {
          next = point_at(here.frequency + kRadiansPerStep / loop_.process.delay);
        }
        read_phase_crossover(here, next);
        if (found_.stable) read_sensitivities(before, here, next);
      }
      before = std::exchange(here, next);
    }
  }

 private:
  static constexpr double kRatio = 1.1;
  static constexpr double kRadiansPerStep = 0.3;
  /// Past this phase lag one turn of the spiral is as large as the next.
  static constexpr double kMostRadians = 2000;

  ResponsePoint point_at(double frequency) const {
    return {frequency, frequency_response(loop_, frequency)};
  }
  static double sensitivity(std::complex<double> l) { return 1 / std::sqrt(std::norm(1.0 + l)); }
  static double complementary(std::complex<double> l) {
    return std::sqrt(std::norm(l) / std::norm(1.0 + l));
  }

  void read_limits(double low) {
    const double limit = high_frequency_gain(loop_);
    if (found_.stable) {
      const std::complex<double> slow = frequency_response(loop_, low * 1e-12);
      const std::complex<double> fast = frequency_response(loop_, 1e30);
      const bool spirals = loop_.process.delay > 0;
      found_.ms = std::max(sensitivity(slow), spirals ? 1 : sensitivity(fast));
      found_.mt = std::max(complementary(slow), spirals ? 0 : complementary(fast));
    }
    if (loop_.process.delay > 0 && limit > 0) read_negative_axis(Margins::kUnlimited, limit);
    const double steady = loop_.process.gain * loop_.gains.kp;
    if (loop_.process.kind == ProcessKind::kFirstOrder && loop_.gains.ki == 0 && steady < 0) {
      read_negative_axis(0, -steady);
    }
  }

  /// L passes through -size.
  void read_negative_axis(double frequency, double size) {
    if (found_.stable && size > 1) {
      found_.lower_gain_margin = std::max(found_.lower_gain_margin, 1 / size);
      return;
    }
    if (1 / size < found_.gain_margin) {
      found_.gain_margin = 1 / size;
      found_.phase_crossover = frequency;
    }
    if (sensitivity(-size) > found_.ms) {
      found_.ms = sensitivity(-size);
      found_.ms_frequency = frequency;
    }
    found_.mt = std::max(found_.mt, complementary(-size));
  }

  void read_phase_crossover(const ResponsePoint& here, const ResponsePoint& next) {
    const bool below = here.value.imag() < 0;
    if (below == (next.value.imag() < 0) || (!found_.stable && !below)) return;
    const ResponsePoint crossing = point_at(zero_between(
        [&](double at) { return point_at(at).value.imag(); }, here.frequency, next.frequency));
    if (crossing.value.real() < 0) read_negative_axis(crossing.frequency, -crossing.value.real());
  }

  template <class Measure>
  CurvePoint peak(Measure measure, const ResponsePoint& before, const ResponsePoint& here,
                  const ResponsePoint& next) const {
    const CurvePoint start{here.frequency, measure(here.value)};
    if (start.value <= measure(before.value) || start.value < measure(next.value)) return start;
    return climb([&](double at) { return measure(point_at(at).value); }, before.frequency, start,
                 next.frequency, 1e-7 * here.frequency);
  }

  void read_sensitivities(const ResponsePoint& before, const ResponsePoint& here,
                          const ResponsePoint& next) {
    const CurvePoint highest = peak(sensitivity, before, here, next);
    if (highest.value > found_.ms) {
      found_.ms = highest.value;
      found_.ms_frequency = highest.at;
    }
    found_.mt = std::max(found_.mt, peak(complementary, before, here, next).value);
    if (std::isnan(found_.sensitivity_crossover) && sensitivity(here.value) < 1 &&
        sensitivity(next.value) > 1) {
      found_.sensitivity_crossover =
          zero_between([&](double at) { return sensitivity(point_at(at).value) - 1; },
                       here.frequency, next.frequency);
    }
  }

  const Loop& loop_;
  Margins& found_;
};

}  // namespace

Margins margins(const Loop& loop) {
  Margins found;
  found.stable = is_stable(loop);
  const std::vector<double> crossovers = gain_crossovers(loop);
  read_gain_crossovers(loop, crossovers, found);
  const auto [low, high] = eventful_band(loop, crossovers);
  NyquistWalk(loop, found).walk(low, high);
  return found;
}

}  // namespace millrace
