#pragma once

#include <vector>

#include "core/lanes.hpp"
#include "core/plant_description.hpp"

namespace millrace {

/// A sensor at work. Each sample() is followed, one delay later, by its deliver().
class Instrument {
 public:
  explicit Instrument(const Sensor& sensor);

  /// `noise` is standard normal.
  void sample(const Lanes& truth, const Lanes& noise);

  /// Moves `reading` toward the oldest sample in transit plus `bias`, except where `frozen`.
  void deliver(const Lanes& bias, const Lanes& frozen, Lanes& reading);

 private:
  Sensor sensor_;
  double smoothing_;
  std::vector<Lanes> in_transit_;
  std::size_t newest_ = 0;
  std::size_t oldest_ = 0;
};

/// What the plant gets of each command: it is kept within the input's limits, then multiplied by
/// its `effect` and by the input's binary noise, which takes its sign from `noise`.
void actuate(const std::vector<Input>& inputs, const std::vector<Lanes>& commands,
             const std::vector<Lanes>& effects, const std::vector<Lanes>& noise,
             std::vector<Lanes>& delivered);

/// Whether any lane is tripped or reads above the trip level: a quick test before the lane-by-lane
/// one.
bool interlock_may_act(const Interlock& interlock, const Lanes& reading, const Lanes& tripped);

}  // namespace millrace
