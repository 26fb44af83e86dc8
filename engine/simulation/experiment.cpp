#include "simulation/experiment.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <list>
#include <numeric>
#include <set>

#include "simulation/commissioning.hpp"
#include "simulation/ideal.hpp"
#include "simulation/lockstep.hpp"
#include "simulation/measures.hpp"
#include "simulation/plant_testbed.hpp"
#include "simulation/runaway.hpp"
#include "simulation/simulation.hpp"

namespace millrace {
namespace {

/// A batch of scenarios with its ideal, which every strategy meets.
struct DrawnBatch {
  DrawnBatch(const Study& study, std::uint64_t first_scenario, std::size_t count)
      : first(first_scenario),
        lanes(count),
        scenarios(draw_scenarios(study.rules, study.plant(), first)),
        record{scenarios.draws, summarise(scenarios, study.rules)} {
    record.error_scales = runaway_scales(study.plant(), scenarios);
    if (!study.plant().grind_curve) return;
    record.ideal_production =
        ideal.emplace(study, scenarios)
            .production(times_through(study.rules.duration, study.record_period));
  }

  std::uint64_t first;
  std::size_t lanes;
  ScenarioBatch scenarios;
  ScenarioRecord record;
  std::optional<Ideal> ideal;
};

/// Simulations that take turns: those of several strategies on one batch, whose noise is then drawn
/// only once, or those of one strategy on the batches of a block.
class Turns {
 public:
  explicit Turns(const Study& study) : study_(study) {}

  void add(std::size_t strategy, DrawnBatch& batch) {
    if (runs_.empty() || runs_.back().strategy != strategy)
      locksteps_.emplace_back(study_, study_.strategies[strategy]);
    Simulation& simulation = locksteps_.back().add(batch.scenarios, batch.first, batch.lanes);
    if (batch.ideal) simulation.judge_size_by(*batch.ideal);
    runs_.push_back({strategy, batch, simulation, RunRecord{&batch.record}});
  }

  /// Runs them to the end, and writes their results to their places in `block`.
  void finish(const std::vector<ResultRecipe>& recipes, const ResultLayout& layout,
              ResultBlock& block) {
    if (runs_.empty()) return;
    for (Lockstep& lockstep : locksteps_) lockstep.start();
    simulate();
    for (const Run& run : runs_) store(run, recipes, layout, block);
    runs_.clear();
    locksteps_.clear();
  }

 private:
  struct Run {
    std::size_t strategy;
    const DrawnBatch& batch;
    Simulation& simulation;
    RunRecord record;
  };

  /// A turn is at most an hour.
  void simulate() {
    const Seconds end = study_.rules.duration;
    const std::vector<Seconds> hours = times_through(end, kHour);
    const std::vector<Seconds> records = times_through(end, study_.record_period);
    std::set<Seconds> pauses(hours.begin(), hours.end());
    pauses.insert(records.begin(), records.end());
    const std::vector<Seconds> quarters = quarter_ends(end);
    pauses.insert(quarters.begin(), quarters.end());
    const std::optional<GrindCurve>& curve = study_.plant().grind_curve;
    for (Run& run : runs_) {
      for (auto* curves : {&run.record.production, &run.record.energy, &run.record.net_production})
        curves->reserve(curve ? records.size() : 0);
    }
    for (const Seconds time : pauses) {
      for (Lockstep& lockstep : locksteps_) lockstep.act_until(time);
      for (auto& [strategy, batch, simulation, record] : runs_) {
        simulation.run_until(time);
        if (curve && (time % study_.record_period == 0 || time == end)) {
          const std::vector<Lanes>& totals = simulation.totals();
          record.production.push_back(totals[curve->production]);
          record.energy.push_back(totals[curve->energy]);
          record.net_production.push_back(simulation.net_production(totals));
        }
        if (std::ranges::count(quarters, time) > 0) record.quarters.push_back(simulation.tally());
        if (time % kDay == 0 || time == end)
          record.main_loop.push_back(simulation.tally().loops.front());
      }
    }
    for (auto& [strategy, batch, simulation, record] : runs_) {
      record.totals = simulation.totals();
      record.tally = simulation.tally();
      record.fallbacks = simulation.panel().fallbacks;
    }
  }

  static void store(const Run& run, const std::vector<ResultRecipe>& recipes,
                    const ResultLayout& layout, ResultBlock& block) {
    for (std::size_t lane = 0; lane < run.batch.lanes; ++lane) {
      const std::size_t row =
          run.strategy * block.scenarios + (run.batch.first - block.first_scenario) + lane;
      block.status[row] = status_of(run, lane);
      for (std::size_t i = 0; i < recipes.size(); ++i) {
        const Axes axes = recipes[i].array.axes;
        if (axes == Axes::kScenario ? run.strategy > 0 : block.status[row] != RunStatus::kFinished)
          continue;
        const std::size_t width = layout.width(axes);
        for (std::size_t index = 0; index < width; ++index) {
          const double value = recipes[i].value(run.record, lane, index);
          // Only the array's own NaN is stored: the sign of a computed one depends on the compiler.
          if (std::isfinite(value)) block.arrays[i][row * width + index] = value;
        }
      }
    }
  }

  static RunStatus status_of(const Run& run, std::size_t lane) {
    const std::vector<Lanes>& ideal = run.batch.record.ideal_production;
    if (!ideal.empty() && std::isnan(ideal.back()[lane])) return RunStatus::kNoSteadyState;
    const RunStatus status = run.simulation.status(lane);
    const bool sound = std::ranges::all_of(
        run.record.totals, [lane](const Lanes& total) { return std::isfinite(total[lane]); });
    return status == RunStatus::kFinished && !sound ? RunStatus::kDiverged : status;
  }

  const Study& study_;
  std::list<Lockstep> locksteps_;
  std::vector<Run> runs_;
};

}  // namespace

Experiment::Experiment(std::shared_ptr<Study> study) {
  check_nominal_state(*study);
  std::vector<std::string> notes = commission_strategies(*study);
  study_ = std::move(study);
  layout_ = lay_out_results(*study_);
  layout_.strategy_notes = std::move(notes);
  for (const Strategy& strategy : study_->strategies)
    grain_ = std::max(grain_, block_widths_.emplace_back(try_block_controllers(*study_, strategy)));
}

const StudyHeader& Experiment::header() const { return study_->header; }

ResultBlock Experiment::run(std::uint64_t first_scenario, std::size_t count) const {
  std::vector<std::size_t> all(block_widths_.size());
  std::iota(all.begin(), all.end(), 0);
  return run(first_scenario, count, all);
}

ResultBlock Experiment::run(std::uint64_t first_scenario, std::size_t count,
                            const std::vector<std::size_t>& strategies) const {
  ResultBlock block{first_scenario, count,
                    std::vector<RunStatus>(layout_.strategies.size() * count)};
  for (const ResultArray& array : layout_.arrays) {
    block.arrays.emplace_back(layout_.height(array.axes) * count * layout_.width(array.axes),
                              std::numeric_limits<double>::quiet_NaN());
  }
  const std::vector<ResultRecipe> recipes = result_recipes(*study_);
  const bool in_blocks =
      std::ranges::any_of(strategies, [this](std::size_t i) { return block_widths_[i] > 0; });
  const std::uint64_t end = first_scenario + count;
  Turns turns(*study_);
  std::list<DrawnBatch> batches;
  for (std::uint64_t next = first_scenario; next < end;) {
    // No batch may lie in two blocks.
    const std::size_t room = kLanes - (in_blocks ? next % kLanes : 0);
    DrawnBatch& batch = batches.emplace_back(*study_, next, std::min(room, end - next));
    next += batch.lanes;
    for (const std::size_t strategy : strategies) {
      if (block_widths_[strategy] == 0) turns.add(strategy, batch);
    }
    turns.finish(recipes, layout_, block);
    for (const std::size_t strategy : strategies) {
      const std::size_t width = block_widths_[strategy];
      if (width == 0 || (next % width != 0 && next < end)) continue;
      for (DrawnBatch& member : batches) {
        if (member.first / width == batch.first / width) turns.add(strategy, member);
      }
      turns.finish(recipes, layout_, block);
    }
    if (!in_blocks || next % grain_ == 0) batches.clear();
  }
  return block;
}

}  // namespace millrace
