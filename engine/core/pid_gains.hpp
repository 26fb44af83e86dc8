#pragma once

namespace millrace {

/// Parallel form on the error e = setpoint - reading: u = kp e + ki ∫e dt + kd de/dt.
struct PidGains {
  double kp = 0;
  double ki = 0;
  double kd = 0;
};

}  // namespace millrace
