#pragma once

#include <array>
#include <vector>

#include "study/study.hpp"

namespace millrace {

/// For each scenario of a batch and each moment, the best steady-state throughput over all loads,
/// for the ore then being fed and the setpoints then in force, without noise or faults. It comes
/// from the plant's own search if it has one.
class Ideal {
 public:
  /// From `start` until the next stretch.
  struct Stretch {
    Seconds start = 0;
    double load = 0;
    double throughput = 0;
    double produced = 0;  ///< before `start`, t
    double per_size = 0;  ///< the throughput's change with the size setpoint

    double produced_by(Seconds time) const {
      return produced + throughput * in_hours(time - start);
    }
  };

  Ideal(const Study& study, const ScenarioBatch& batch);

  /// `earlier`, if given, is this lane's stretch at an earlier time, from which the search is
  /// quick.
  const Stretch& at(std::size_t lane, Seconds time, const Stretch* earlier = nullptr) const;

  /// Tonnes up to `time`; NaN if some conditions until then have no steady state.
  double production(std::size_t lane, Seconds time) const;

  /// The same for every lane at each of `times`, which rise.
  std::vector<Lanes> production(const std::vector<Seconds>& times) const;

  /// `tonnes` without the digits of which single precision tells nothing: those below 2^-32 of the
  /// lane's whole ideal. Losses are then smaller to store. In double precision it keeps them all.
  double rounded(std::size_t lane, double tonnes) const {
    return (tonnes + rounders_[lane]) - rounders_[lane];
  }

 private:
  Lanes rounders_;
  std::array<std::vector<Stretch>, kLanes> stretches_;
};

}  // namespace millrace
