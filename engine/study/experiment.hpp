#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "study/results.hpp"

namespace millrace {

struct Study;

/// Ends a study before its last scenario once every paired interval of `measure` is this narrow.
struct StoppingRule {
  std::string measure;
  double tolerance = 0;  ///< half-width, in the measure's unit
  std::uint64_t min_scenarios = 0;
};

/// What the runner and the result file need to know of a study.
struct StudyHeader {
  std::uint64_t scenarios = 0;
  std::uint64_t seed = 0;
  std::string plant;
  std::string resolved;  ///< TOML with every default and every input file written out
  /// `resolved` without the keys that say only how many scenarios to run. Studies that agree in
  /// this text and in numerics() give the same bits for the same scenario.
  std::string identity;
  std::optional<StoppingRule> stopping;
};

/// Names this build's arithmetic on this processor and its maths library.
std::string numerics();

/// A study with its strategies commissioned, ready to run any of its scenarios.
class Experiment {
 public:
  /// Throws InputError if the plant has no steady state or a strategy cannot be commissioned.
  explicit Experiment(std::shared_ptr<Study> study);

  const StudyHeader& header() const;
  const ResultLayout& layout() const { return layout_; }
  const Study& study() const { return *study_; }

  /// Runs every strategy on `count` scenarios, on the calling thread. Many threads may call it at
  /// once. Any split gives the same bits; a multiple of kLanes wastes nothing.
  ResultBlock run(std::uint64_t first_scenario, std::size_t count) const;

 private:
  std::shared_ptr<const Study> study_;
  ResultLayout layout_;
};

}  // namespace millrace
