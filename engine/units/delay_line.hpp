#pragma once

#include <vector>

#include "core/clock.hpp"
#include "core/lanes.hpp"

namespace millrace {

/// The past of a continuous signal, for a delay that may differ by lane and change at any time. It
/// is kept on a grid and read by linear interpolation.
class DelayLine {
 public:
  /// Looks back up to `longest` seconds. `spacing` must not depend on what the lanes hold.
  DelayLine(double longest, Seconds spacing);

  /// A grid that is fine against a `typical` delay and has a point on every whole minute.
  static Seconds spacing_for(double typical);

  /// The signal has always been `value`.
  void fill(const Lanes& value);

  /// The signal moves in a straight line to `value`.
  void advance(Seconds step, const Lanes& value);

  const Lanes& present() const { return present_; }

  /// The value `delay` seconds ago.
  double past(std::size_t lane, double delay) const;

  /// The present value, then the grid from its newest point back.
  std::vector<Lanes> state() const;
  void set_state(const std::vector<Lanes>& state);

 private:
  std::size_t slot(std::size_t back) const {
    return newest_ >= back ? newest_ - back : newest_ + grid_.size() - back;
  }

  Seconds spacing_;
  std::vector<Lanes> grid_;
  std::size_t newest_ = 0;
  Seconds age_ = 0;  ///< of the newest grid point
  Lanes present_;
};

}  // namespace millrace
