#include "simulation/tally.hpp"

#include <cmath>
#include <limits>

#include "simulation/runaway.hpp"

#include "simd/instruction_set.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulation/tally.cpp"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::HWY_NAMESPACE {

HWY_INLINE void accumulate(Lanes& sum, std::size_t pack, const Pack& weight, const Pack& value) {
  store(mul_add(weight, value, load(sum, pack)), sum, pack);
}

/// The mean magnitude of a straight line between two values.
HWY_INLINE Pack mean_magnitude(const Pack& first, const Pack& second) {
  const Pack sum = abs(first) + abs(second);
  return 0.5 * select(first * second < 0.0, (first * first + second * second) / sum, sum);
}

HWY_INLINE void count_hours(Lanes& sum, std::size_t pack, double hours, const Mask& where) {
  if (any(where)) accumulate(sum, pack, hours, select(where, 1.0, 0.0));
}

HWY_INLINE void tally_loops(TallyKeeper& keeper, double hours) {
  RunTally::LoopSums* sums = keeper.sums.loops.data();
  Lanes* last_output = keeper.last_outputs.empty() ? nullptr : keeper.last_outputs.data();
  for (const TallyKeeper::WatchedLoop& loop : keeper.loops) {
    const Lanes& outputs = *loop.output;
    const Lanes& setpoints = *loop.setpoint;
    const double least = loop.least_error;
    const double most = loop.most_error;
    const bool has_tolerance = std::isfinite(least) || std::isfinite(most);
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      const Pack setpoint = load(setpoints, pack);
      const Pack output = load(outputs, pack);
      const Pack error = output - setpoint;
      Pack magnitude = abs(error);
      if (last_output != nullptr) {
        magnitude = mean_magnitude(load(*last_output, pack) - setpoint, error);
        store(output, *last_output, pack);
      }
      accumulate(sums->absolute_error, pack, hours, magnitude);
      accumulate(sums->setpoint, pack, hours, setpoint);
      if (has_tolerance)
        count_hours(sums->hours_off, pack, hours, (error < least) | (error > most));
    }
    ++sums;
    if (last_output != nullptr) ++last_output;
  }
}

/// Takes the energy per tonne to be linear in the size. It is convex, so far from the setpoint this
/// errs against the strategy, on either side.
HWY_INLINE void tally_size_trade(TallyKeeper& keeper, double hours) {
  const auto [size, specification, throughput] = keeper.product;
  for (std::size_t pack = 0; specification != nullptr && pack < kPacks; ++pack) {
    const Pack error = load(*size, pack) - load(*specification, pack);
    accumulate(keeper.sums.tonnes_from_size, pack, hours * load(*throughput, pack),
               min(1.0, load(keeper.size_trade, pack) * error));
  }
}

void tally_step(TallyKeeper& keeper, double hours) {
  tally_loops(keeper, hours);
  tally_size_trade(keeper, hours);
  Lanes* hours_over = keeper.sums.hours_over.data();
  for (const auto [output, most] : keeper.limits) {
    for (std::size_t pack = 0; pack < kPacks; ++pack)
      count_hours(*hours_over, pack, hours, load(*output, pack) > most);
    ++hours_over;
  }
}

HWY_INLINE Pack distance_from_rest(const TallyKeeper& keeper, std::size_t input, std::size_t pack) {
  return abs(load(keeper.panel.commands[input], pack) - load(keeper.rest_commands[input], pack));
}

HWY_INLINE void tally_limits(TallyKeeper& keeper, double hours) {
  for (std::size_t pack = 0; pack < kPacks; ++pack) {
    Mask at_limit = Pack(0.0) > 0.0;
    for (std::size_t i = 0; i < keeper.inputs.size(); ++i) {
      const auto& [low, high, band] = keeper.inputs[i];
      const Pack command = load(keeper.panel.commands[i], pack);
      const Mask near_end = (command < low) | (command > high);
      if (!any(near_end)) continue;
      const Mask driven = near_end & (distance_from_rest(keeper, i, pack) > band);
      at_limit = at_limit | driven;
      if (i == keeper.main_input)
        count_hours(keeper.sums.late_hours_shut, pack, hours, driven & (command < low));
    }
    count_hours(keeper.sums.late_hours_at_limit, pack, hours, at_limit);
  }
}

void tally_commands(TallyKeeper& keeper, double hours) {
  const Lanes& main = keeper.panel.commands[keeper.main_input];
  for (std::size_t pack = 0; pack < kPacks; ++pack) {
    const Pack command = load(main, pack);
    accumulate(keeper.sums.travel, pack, 1.0, abs(command - load(keeper.last_command, pack)));
    store(command, keeper.last_command, pack);
  }
  for (std::size_t i = 0; keeper.held_inputs_move && i < keeper.sums.offsets.size(); ++i) {
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      accumulate(keeper.sums.offsets[i], pack, hours,
                 distance_from_rest(keeper, keeper.study.held_inputs[i], pack));
    }
  }
  if (keeper.panel.now >= keeper.last_quarter) tally_limits(keeper, hours);
}

}  // namespace millrace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace millrace {

HWY_EXPORT(tally_step);
HWY_EXPORT(tally_commands);

TallyKeeper::TallyKeeper(const Study& judged, const PlantSignals& signals,
                         const ControlPanel& watched)
    : study(judged),
      panel(watched),
      main_input(study.plant().loops.front().input),
      last_quarter(last_quarter_start(study.rules.duration)),
      rest_commands(signals.inputs),
      last_command(signals.inputs[main_input]),
      tally_commands_(MILLRACE_KERNEL(tally_commands)),
      tally_step_(MILLRACE_KERNEL(tally_step)) {
  const PlantDescription& plant = study.plant();
  const std::optional<GrindCurve>& curve = plant.grind_curve;
  const bool prices_grind = study.economics && study.economics->prices_grind();
  constexpr double kNoTolerance = std::numeric_limits<double>::infinity();
  for (std::size_t i = 0; i < plant.loops.size(); ++i) {
    const Loop& loop = plant.loops[i];
    const bool supervised =
        curve && (curve->load_loop == i || (prices_grind && curve->size_loop == i));
    const double tolerance = loop.tolerance.value_or(kNoTolerance);
    loops.push_back({&signals.outputs[loop.output],
                     supervised ? &panel.setpoints[i] : &signals.conditions[loop.setpoint],
                     loop.off_side == OffSide::kAbove ? -kNoTolerance : -tolerance,
                     loop.off_side == OffSide::kBelow ? kNoTolerance : tolerance});
    if (study.trapezoid_step > 0) last_outputs.push_back(signals.outputs[loop.output]);
  }
  for (const auto& [output, most, tolerance] : plant.limits)
    limits.push_back({&signals.outputs[output], most + tolerance});
  // A predictive controller that has lost its plant may stop just short of the limit.
  constexpr double kEndOfRange = 0.05;
  for (const Input& input : plant.inputs) {
    const double band = kEndOfRange * (input.max - input.min);
    inputs.push_back({input.min + band, input.max - band, band});
  }
  if (curve) {
    const Loop& loop = plant.loops[curve->size_loop.value_or(0)];
    product = {&signals.outputs[loop.output],
               curve->size_loop ? &signals.conditions[loop.setpoint] : nullptr,
               &signals.outputs[curve->throughput]};
  }
  sums.loops.resize(loops.size());
  sums.hours_over.resize(limits.size());
  sums.offsets.resize(study.held_inputs.size());
}

void TallyKeeper::add_margin(double hours) {
  for (std::size_t lane = 0; lane < panel.lanes; ++lane) {
    sums.margin[lane] +=
        hours * (*product.throughput)[lane] * study.economics->margin_per_t((*product.size)[lane]);
  }
}

}  // namespace millrace
#endif
