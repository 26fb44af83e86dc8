#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "core/plant_description.hpp"

namespace millrace {

enum class RunStatus : std::uint8_t {
  kFinished = 0,
  kDiverged = 1,       ///< a value left all bounds or stopped being a number
  kNoSteadyState = 2,  ///< the scenario has no steady state to start from, or no ideal
};

enum class Axes {
  kScenario,    ///< (scenario)
  kRun,         ///< (strategy, scenario): a measure, which gets statistics
  kRunAndTime,  ///< (strategy, scenario, time)
  kRunAndDay,   ///< (strategy, scenario, day)
};

struct ResultArray {
  Signal signal;  ///< the name is the path in the result file, such as "inputs/shift"
  Axes axes = Axes::kRun;
  Better better = Better::kNeither;
};

/// The arrays that a study yields. Whatever stores or shows results knows them only from this.
struct ResultLayout {
  std::vector<std::string> strategies;
  /// What commissioning found for each strategy, such as tuned gains; may be empty.
  std::vector<std::string> strategy_notes;
  std::vector<double> time_h;
  std::size_t days = 0;
  std::vector<ResultArray> arrays;
  std::string headline;  ///< the measure that ranks the strategies

  /// The length of an array's last axis after the scenario, or 1 where it has none.
  std::size_t width(Axes axes) const {
    if (axes == Axes::kRunAndTime) return time_h.size();
    return axes == Axes::kRunAndDay ? days : 1;
  }
  std::size_t height(Axes axes) const { return axes == Axes::kScenario ? 1 : strategies.size(); }
};

/// The results of consecutive scenarios. Every value of a failed run is NaN.
struct ResultBlock {
  std::uint64_t first_scenario = 0;
  std::size_t scenarios = 0;
  std::vector<RunStatus> status;  ///< (strategy, scenario), row-major
  /// For each of the layout's arrays: (height, scenarios, width), row-major.
  std::vector<std::vector<double>> arrays;
};

}  // namespace millrace
