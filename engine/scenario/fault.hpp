#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "core/plant_description.hpp"
#include "scenario/process.hpp"

namespace millrace {

/// Something that breaks for a while. The members are study keys, which read_fault() explains.
struct Fault {
  enum class Kind { kStoppage, kDerating, kFrozenSensor, kBiasedSensor };

  std::string name;
  Kind kind = Kind::kStoppage;
  std::size_t target = 0;  ///< an input for the first two kinds, otherwise an output
  double size = 0;         ///< the share of the command delivered, or the bias
  bool announced = true;
  std::optional<Seconds> start;
  Seconds mean_interval = 0;
  Seconds duration = 0;
};

/// Reads a [faults.NAME] table.
Fault read_fault(Section& table, const PlantDescription& plant);

/// 1 while the fault lasts, otherwise 0.
Track draw_track(const Fault& fault, std::uint64_t seed, std::uint64_t scenario, Seconds duration);

}  // namespace millrace
