#pragma once

#include <limits>
#include <memory>
#include <string>
#include <vector>

#include "core/lanes.hpp"
#include "core/plant_description.hpp"
#include "core/registry.hpp"
#include "core/settings.hpp"

namespace millrace {

/// All that a controller sees and moves. Lists are indexed as in the PlantDescription.
struct ControlPanel {
  Seconds now = 0;
  std::size_t lanes = kLanes;  ///< how many lanes count; work on the others may be skipped

  /// By output. NaN unless the output has a sensor that the strategy's designs ask for.
  std::vector<Lanes> readings;
  std::vector<Lanes> setpoints;  ///< by loop; a supervisor moves these
  std::vector<Lanes> commands;   ///< by input; a regulator moves these

  std::vector<Lanes> reading_suspect;  ///< by output: the sensor has an alarm
  std::vector<Lanes> input_stopped;    ///< by input: a stoppage or the interlock has stopped it
  /// When the last alarm or trip ended, in seconds: -infinity if none has, +infinity during one.
  Lanes calm_since{-std::numeric_limits<double>::infinity()};

  Lanes fallbacks;  ///< add 1 for each action that fell back from the controller's usual method
};

/// A supervisor or regulator at work on one batch of scenarios. No lane may affect another.
class Controller {
 public:
  virtual ~Controller() = default;

  /// A supervisor gets this call every control period of the plant, before any act() of the
  /// instant.
  virtual void observe(const ControlPanel& /*panel*/) {}

  /// Called once every period of the design: a regulator from time 0, a supervisor one period
  /// later.
  virtual void act(ControlPanel& panel) = 0;

  /// For a controller that learns a throughput surface: its present value, in t/h. Otherwise NaN.
  virtual double expected_throughput(std::size_t /*lane*/, double /*load*/,
                                     double /*viscosity*/) const {
    return std::numeric_limits<double>::quiet_NaN();
  }
};

class Testbed;

/// A controller as a study has configured it. Immutable, and shared by threads, once commissioned.
class ControllerDesign {
 public:
  virtual ~ControllerDesign() = default;

  virtual Seconds period() const = 0;

  /// The outputs whose readings the controller uses. Only these sensors are simulated.
  virtual std::vector<std::size_t> readings() const = 0;

  /// Runs plant tests and does whatever is needed only once per study. Returns a note of what it
  /// found, which the result file keeps. Throws InputError if the design cannot be made.
  virtual std::string commission(const Testbed& /*testbed*/) { return ""; }

  /// `panel` shows the plant at rest at time 0.
  virtual std::unique_ptr<Controller> start(const ControlPanel& panel) const = 0;
};

/// The plant as it was at commissioning, without noise: what a test engineer could find out.
class Testbed {
 public:
  /// Readings are by output and NaN where there is no sensor or no steady state.
  struct Snapshot {
    std::vector<double> readings;
    std::vector<double> commands;
  };

  virtual ~Testbed() = default;

  virtual std::vector<double> nominal_conditions() const = 0;

  /// The plant at rest, every loop on its setpoint, for each list of conditions.
  virtual std::vector<Snapshot> steady_states(
      const std::vector<std::vector<double>>& conditions) const = 0;

  /// Runs `regulator` from rest at these conditions, and gives the panel after each action.
  virtual std::vector<Snapshot> test(const ControllerDesign& regulator, Seconds duration,
                                     const std::vector<double>& conditions) const = 0;
};

/// Reads the controller's keys from its [strategies.NAME] table. `plant` outlives the design.
using ReadController = std::unique_ptr<ControllerDesign> (*)(Section& strategy,
                                                             const PlantDescription& plant);

/// The ReadController of a design whose constructor reads its keys.
template <class Design>
std::unique_ptr<ControllerDesign> read_design(Section& strategy, const PlantDescription& plant) {
  return std::make_unique<Design>(strategy, plant);
}

/// Registered under the name that a strategy's `supervisor` key takes.
struct SupervisorKind {
  std::string summary;
  ReadController read;
};

/// Registered under the name that a strategy's `regulator` key takes.
struct RegulatorKind {
  std::string summary;
  ReadController read;
};

/// A strategy that any study can list by name without defining it.
struct StrategyPreset {
  std::string supervisor;
  std::string regulator;
};

}  // namespace millrace
