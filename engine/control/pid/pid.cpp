#include "control/pid/pid.hpp"

#include "simd/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "control/pid/pid.cpp"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::HWY_NAMESPACE {

template <bool kPlainPi>
HWY_INLINE void update_as(Pid::State& state, const Lanes& setpoints, const Lanes& readings,
                          const Lanes& hold, const Lanes& also_hold, Lanes& output) {
  const Pack least = state.min;
  const Pack most = state.max;
  for (std::size_t pack = 0; pack < kPacks; ++pack) {
    const Pack reading = load(readings, pack);
    const Pack error = load(setpoints, pack) - reading;
    const Pack before = load(state.unlimited, pack);
    Pack moved = before;
    if constexpr (!kPlainPi) {
      const Pack last_slope = load(state.slope, pack);
      const Pack change = reading - load(state.reading, pack);
      const Pack slope = mul_add(state.smoothing, last_slope - change, change);
      moved = mul_add(load(state.kd_per_step, pack), last_slope - slope, moved);
      store(reading, state.reading, pack);
      store(slope, state.slope, pack);
    }
    const Pack kp = kPlainPi ? state.kp[0] : load(state.kp, pack);
    const Pack ki = kPlainPi ? state.ki_per_step[0] : load(state.ki_per_step, pack);
    moved = mul_add(kp, error - load(state.error, pack), moved);
    const Pack integrated = clamp(mul_add(ki, error, moved), min(least, moved), max(most, moved));
    const Mask held = load(hold, pack) + load(also_hold, pack) > 0.0;
    const Pack unlimited = select(held, before, integrated);

    store(unlimited, state.unlimited, pack);
    store(error, state.error, pack);
    store(clamp(unlimited, least, most), output, pack);
  }
}

void update_pid(Pid::State& state, const Lanes& setpoints, const Lanes& readings, const Lanes& hold,
                const Lanes& also_hold, Lanes& output) {
  if (state.plain_pi) return update_as<true>(state, setpoints, readings, hold, also_hold, output);
  update_as<false>(state, setpoints, readings, hold, also_hold, output);
}

void track_override(Pid::State& state, const Lanes& asked, const Lanes& given) {
  for (std::size_t pack = 0; pack < kPacks; ++pack) {
    if (all(load(given, pack) == load(asked, pack))) continue;
    const Pack integral = abs(load(state.ki_per_step, pack));
    const Pack share = integral / max(1e-300, max(integral, abs(load(state.kp, pack))));
    const Pack gap = load(given, pack) - load(asked, pack);
    store(mul_add(share, gap, load(state.unlimited, pack)), state.unlimited, pack);
  }
}

}  // namespace millrace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace millrace {

HWY_EXPORT(update_pid);
HWY_EXPORT(track_override);

Pid::Pid(const Settings& settings, const Lanes& reading, const Lanes& output)
    : period_h_(in_hours(settings.period)), update_(MILLRACE_KERNEL(update_pid)) {
  state_.unlimited = output;
  state_.reading = reading;
  state_.smoothing = settings.derivative_filter_h / (settings.derivative_filter_h + period_h_);
  state_.min = settings.min;
  state_.max = settings.max;
  for (std::size_t lane = 0; lane < kLanes; ++lane) set_gains(lane, settings.gains);
  state_.plain_pi = settings.gains.kd == 0;
}

void Pid::set_gains(std::size_t lane, const PidGains& gains) {
  state_.plain_pi = false;
  state_.kp[lane] = gains.kp;
  state_.ki_per_step[lane] = gains.ki * period_h_;
  state_.kd_per_step[lane] = gains.kd / period_h_;
}

void Pid::shift(const Lanes& move) {
  for (std::size_t lane = 0; lane < kLanes; ++lane) state_.unlimited[lane] += move[lane];
}

void Pid::track(const Lanes& asked, const Lanes& given) {
  HWY_DYNAMIC_DISPATCH(track_override)(state_, asked, given);
}

}  // namespace millrace
#endif
