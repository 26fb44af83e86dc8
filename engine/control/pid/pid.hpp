#pragma once

#include "core/clock.hpp"
#include "core/lanes.hpp"
#include "core/pid_gains.hpp"

namespace millrace {

/// A sampled PID in velocity form, so gains can change without a bump.
///
/// The derivative acts on the reading and is filtered. The integral stops where it would push the
/// output further past a limit. Proportional and derivative moves that a limit cuts off are
/// remembered, so noise against a limit leaves no bias.
class Pid {
 public:
  struct Settings {
    PidGains gains;  ///< time in hours
    double derivative_filter_h = 0;
    Seconds period = kMinute;
    double min = 0;
    double max = 0;
  };

  struct State {
    double smoothing = 0;
    double min = 0;
    double max = 0;
    /// Every lane has the gains of the first, and no derivative; `reading` is then not kept up.
    bool plain_pi = false;
    Lanes unlimited;  ///< the output before the limits
    Lanes error, reading;
    Lanes slope;  ///< the filtered change of the reading per step
    Lanes kp, ki_per_step, kd_per_step;
  };

  /// Starts at rest, with no error.
  Pid(const Settings& settings, const Lanes& reading, const Lanes& output);

  /// A loop that is ever to get a derivative must have a call of this before its first update.
  void set_gains(std::size_t lane, const PidGains& gains);

  /// Adds `move` to the next output, for feed-forward.
  void shift(const Lanes& move);

  /// Where the last output, `asked`, was overridden by `given`, draws the next toward that at the
  /// rate of the integral action, so that the loop does not wind up.
  void track(const Lanes& asked, const Lanes& given);

  /// One period. Where either hold flag is set the output stays, and later resumes without a bump.
  void update(const Lanes& setpoint, const Lanes& reading, const Lanes& hold,
              const Lanes& also_hold, Lanes& output) {
    update_(state_, setpoint, reading, hold, also_hold, output);
  }

 private:
  State state_;
  double period_h_;
  void (*update_)(State&, const Lanes&, const Lanes&, const Lanes&, const Lanes&, Lanes&);
};

}  // namespace millrace
