#pragma once

#include <vector>

#include "study/study.hpp"

namespace millrace {

/// What the engine adds up over a run for any plant. Integrals are over hours.
struct RunTally {
  struct LoopSums {
    Lanes absolute_error;  ///< of the true value
    Lanes setpoint;
    Lanes hours_off;  ///< beyond the loop's tolerance
  };

  std::vector<LoopSums> loops;
  std::vector<Lanes> hours_over;  ///< by operating limit
  std::vector<Lanes> offsets;     ///< by input that the ideal holds: its distance from rest
  Lanes late_hours_at_limit;      ///< of the last quarter, with some command driven to its limit
  Lanes late_hours_shut;          ///< of those, with the main input at its lower end
  Lanes tonnes_from_size;         ///< produced only by grinding coarser than specified
  Lanes margin;                   ///< earned on the product, before grinding energy
  Lanes travel;                   ///< of the main loop's command
  Lanes trips;
};

/// Keeps the tally of one simulation, whose signals and panel it watches.
struct TallyKeeper {
  /// Errors are from the scenario's own setpoints, except those that are the supervisor's to
  /// choose: the load, and a priced grind.
  struct WatchedLoop {
    const Lanes* output;
    const Lanes* setpoint;
    double least_error, most_error;  ///< within the tolerance; infinite on a side that has none
  };
  struct WatchedLimit {
    const Lanes* output;
    double most;
  };
  /// A command beyond `low` or `high`, and more than `band` from rest, is driven to its limit.
  struct WatchedInput {
    double low, high, band;
  };
  /// Null without a grind curve; the specification also without a size loop.
  struct WatchedSize {
    const Lanes* size = nullptr;
    const Lanes* specification = nullptr;
    const Lanes* throughput = nullptr;
  };

  /// The plant is at rest. No list in `signals` or `panel` may be resized from now on.
  TallyKeeper(const Study& judged, const PlantSignals& signals, const ControlPanel& watched);

  /// Adds a time for which the commands stay as they are now.
  void add_commands(double hours) { tally_commands_(*this, hours); }

  /// Adds a step that has just ended.
  void add_step(double hours) {
    tally_step_(*this, hours);
    if (study.economics) add_margin(hours);
  }

  const Study& study;
  const ControlPanel& panel;
  std::vector<WatchedLoop> loops;
  std::vector<WatchedLimit> limits;
  std::vector<WatchedInput> inputs;
  WatchedSize product;
  std::size_t main_input;
  Seconds last_quarter;
  bool held_inputs_move = true;  ///< false where it is known that no controller moves them
  std::vector<Lanes> rest_commands;
  std::vector<Lanes> last_outputs;  ///< by loop, if errors are integrated by the trapezoid rule
  RunTally sums;
  /// The share by which the ideal throughput changes with each unit of the size setpoint.
  Lanes size_trade;
  Lanes last_command;

 private:
  void add_margin(double hours);

  void (*tally_commands_)(TallyKeeper&, double);
  void (*tally_step_)(TallyKeeper&, double);
};

}  // namespace millrace
