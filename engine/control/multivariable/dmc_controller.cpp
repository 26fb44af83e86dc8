#include "control/multivariable/dmc_controller.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "control/multivariable/lane_product.hpp"
#include "control/multivariable/lane_solver.hpp"
#include "control/trusted.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "control/multivariable/dmc_controller.cpp"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::HWY_NAMESPACE {

/// Stored results replay to the last bit only while the arithmetic here keeps its order.
class DmcController final : public Controller, public Trusted {
 public:
  DmcController(const DmcLaw& law, const ControlPanel& panel, const TargetLaw* targets)
      : law_(law),
        settings_(law.settings),
        solver_(make_lane_solver(law.program, settings_.solver, settings_.control_horizon)),
        news_(settings_.inputs.size() + 2),
        held_(settings_.inputs.size()),
        was_stopped_(held_),
        plan_(law.program.rows().columns()),
        pulls_(plan_),
        lower_(law.limits.size(), Lanes(-DmcSettings::kUnlimited)),
        upper_(law.limits.size(), Lanes(DmcSettings::kUnlimited)),
        given_up_(settings_.outputs.size()) {
    for (std::size_t lane = 0; lane < panel.lanes; ++lane) counted_[lane] = 1;
    for (std::size_t i = 0; i < settings_.outputs.size(); ++i) {
      const Lanes& reading = panel.readings[settings_.outputs[i].output];
      predictions_.emplace_back(law.predictors[i].update.rows() + 1, reading);
      std::vector<Lanes>& sums = sums_.emplace_back(plan_.size());
      for (std::size_t a = 0; a < sums.size(); ++a) {
        for (std::size_t pack = 0; pack < kPacks; ++pack)
          store(law.predictors[i].total_gain[a] * load(reading, pack), sums[a], pack);
      }
    }
    for (const DmcSettings::Moved& input : settings_.inputs)
      delivered_.push_back(panel.commands[input.input]);
    asked_ = delivered_;
    for (std::size_t row = 0; row < law.limits.size(); ++row) {
      if (law.limits[row].kind != DmcLaw::Limit::Kind::kMove) continue;
      const double most = settings_.inputs[law.limits[row].signal].max_move;
      lower_[row] = Lanes(-most);
      upper_[row] = Lanes(most);
    }
    if (targets != nullptr) targets_.emplace(*targets, settings_, panel);
  }

  void act(ControlPanel& panel) override {
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      if (settings_.guarded) yield_to_guards(panel, pack);
      note_stoppages(panel, pack);
    }
    for (std::size_t i = 0; i < predictions_.size(); ++i) {
      predict(i, panel);
      if (is_followed(i)) sum_course(i);
    }
    if (targets_) targets_->update(predictions_, held_, panel);
    plan_freely(panel);
    set_bounds(panel);
    solver_->solve(plan_, lower_, upper_, counted_, panel.fallbacks);
    for (std::size_t pack = 0; pack < kPacks; ++pack) make_first_moves(panel, pack);
  }

 private:
  bool is_followed(std::size_t output) const {
    return settings_.outputs[output].loop && settings_.outputs[output].weight != 0;
  }

  /// The setpoint that an output follows, less what it has given up to the guards.
  HWY_INLINE Pack aim_of(std::size_t output, const ControlPanel& panel, std::size_t pack) const {
    const Lanes* target = targets_ ? targets_->target(output) : nullptr;
    if (target == nullptr) target = &panel.setpoints[*settings_.outputs[output].loop];
    return load(*target, pack) - load(given_up_[output], pack);
  }

  /// Tells the model what the guards let through. An output whose input they hold back has its
  /// target drawn toward it, or the plan would count on moves that never come.
  HWY_INLINE void yield_to_guards(const ControlPanel& panel, std::size_t pack) {
    constexpr double kYielding = 0.3;
    constexpr double kKeptWhileHeld = 0.98;
    constexpr double kKeptWhileFree = 0.85;
    for (std::size_t i = 0; i < given_up_.size(); ++i) {
      const DmcSettings::Watched& output = settings_.outputs[i];
      if (!output.loop || !output.paired_input) continue;
      const Pack given = load(panel.commands[settings_.inputs[*output.paired_input].input], pack);
      const Pack given_up = load(given_up_[i], pack);
      const Pack error = aim_of(i, panel, pack) - load(predictions_[i][1], pack);
      store(select(given < load(asked_[*output.paired_input], pack),
                   kKeptWhileHeld * (given_up + kYielding * error), kKeptWhileFree * given_up),
            given_up_[i], pack);
    }
    for (std::size_t j = 0; j < asked_.size(); ++j) {
      const Pack given = load(panel.commands[settings_.inputs[j].input], pack);
      const Pack cut =
          select(load(was_stopped_[j], pack) > 0.0, 0.0, load(asked_[j], pack) - given);
      store(load(news_[j], pack) - cut, news_[j], pack);
      store(load(delivered_[j], pack) - cut, delivered_[j], pack);
    }
  }

  HWY_INLINE void note_stoppages(const ControlPanel& panel, std::size_t pack) {
    for (std::size_t j = 0; j < held_.size(); ++j) {
      const Pack stopped = load(panel.input_stopped[settings_.inputs[j].input], pack);
      store(stopped + load(was_stopped_[j], pack), held_[j], pack);
      store(stopped, was_stopped_[j], pack);
    }
  }

  /// Moves an output's course one period on, with the last moves and its reading's surprise.
  HWY_INLINE void predict(std::size_t i, const ControlPanel& panel) {
    const DmcLaw::Predictor& predictor = law_.predictors[i];
    const std::size_t output = settings_.outputs[i].output;
    std::vector<Lanes>& course = predictions_[i];
    const std::size_t last = course.size() - 2;
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      Pack expected = load(course[1], pack);
      for (std::size_t j = 0; j < held_.size(); ++j)
        expected += predictor.update(0, j) * load(news_[j], pack);
      const Pack surprise = load(panel.readings[output], pack) - expected;
      store(select(load(panel.reading_suspect[output], pack) > 0.0, 0.0, surprise),
            news_[held_.size()], pack);
      const Pack end = load(course[last], pack);
      store(end + predictor.decay * (end - load(course[last - 1], pack)), course.back(), pack);
    }
    multiply_lanes(predictor.update, news_.data(), &course[1], course.data());
  }

  /// Call it straight after `predict`, whose surprise it uses.
  HWY_INLINE void sum_course(std::size_t i) {
    const DmcLaw::Predictor& predictor = law_.predictors[i];
    Lanes* const sums = sums_[i].data();
    const std::size_t carried = predictor.carry.rows();
    if (carried > 0) {
      for (std::size_t pack = 0; pack < kPacks; ++pack)
        store(load(predictions_[i][settings_.prediction_horizon], pack), news_.back(), pack);
      multiply_lanes(predictor.carry, news_.data(), sums + held_.size(), sums);
    }
    multiply_lanes(predictor.gain, &predictions_[i][1], nullptr, sums + carried);
  }

  /// Adds an output's pull on each move to the others' if `kAdding`, else to nothing.
  template <bool kAdding>
  HWY_INLINE void add_pull(std::size_t i, const ControlPanel& panel, Lanes* pulls) const {
    const std::optional<std::size_t> input = settings_.outputs[i].paired_input;
    std::array<Pack, kPacks> follows, aim;
#pragma GCC unroll 4
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      follows[pack] = input ? select(load(held_[*input], pack) > 0.0, 0.0, 1.0) : 1.0;
      aim[pack] = aim_of(i, panel, pack);
    }
    const std::span<const double> totals = law_.predictors[i].total_gain;
    const Lanes* const sums = sums_[i].data();
    for (std::size_t a = 0; a < totals.size(); ++a) {
      const Pack total = totals[a];
#pragma GCC unroll 4
      for (std::size_t pack = 0; pack < kPacks; ++pack) {
        const Pack own = total * aim[pack] - load(sums[a], pack);
        store((kAdding ? load(pulls[a], pack) : 0.0) + follows[pack] * own, pulls[a], pack);
      }
    }
  }

  HWY_INLINE void plan_freely(const ControlPanel& panel) {
    std::vector<Lanes>& pulls = settings_.solver.warm_start ? pulls_ : plan_;
    bool started = false;
    for (std::size_t i = 0; i < predictions_.size(); ++i) {
      if (!is_followed(i)) continue;
      if (std::exchange(started, true)) {
        add_pull<true>(i, panel, pulls.data());
      } else {
        add_pull<false>(i, panel, pulls.data());
      }
    }
    if (!started) std::ranges::fill(pulls, Lanes());
    if (settings_.solver.warm_start)
      multiply_lanes(law_.plan_per_pull, pulls_.data(), nullptr, plan_.data());
  }

  /// Sets the bounds that change. A move's never do, nor does an output's that is infinite.
  HWY_INLINE void set_bounds(const ControlPanel& panel) {
    using Kind = DmcLaw::Limit::Kind;
    for (std::size_t row = 0; row < lower_.size(); ++row) {
      const DmcLaw::Limit& limit = law_.limits[row];
      if (limit.kind == Kind::kLevel) {
        const DmcSettings::Moved& input = settings_.inputs[limit.signal];
        set_level_bounds(input, held_[limit.signal], panel.commands[input.input], lower_[row],
                         upper_[row]);
      } else if (limit.kind == Kind::kOutput) {
        const Lanes& predicted = predictions_[limit.signal][limit.ahead];
        set_room(settings_.outputs[limit.signal].min, predicted, lower_[row]);
        set_room(settings_.outputs[limit.signal].max, predicted, upper_[row]);
      }
    }
  }

  HWY_INLINE static void set_level_bounds(const DmcSettings::Moved& input, const Lanes& held,
                                          const Lanes& commands, Lanes& lower, Lanes& upper) {
    const Pack least = input.min;
    const Pack most = input.max;
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      const Pack free = select(load(held, pack) > 0.0, 0.0, 1.0);
      const Pack command = load(commands, pack);
      store(free * (least - command), lower, pack);
      store(free * (most - command), upper, pack);
    }
  }

  HWY_INLINE static void set_room(double limit, const Lanes& predicted, Lanes& room) {
    if (std::isinf(limit)) return;
    for (std::size_t pack = 0; pack < kPacks; ++pack)
      store(limit - load(predicted, pack), room, pack);
  }

  HWY_INLINE void make_first_moves(ControlPanel& panel, std::size_t pack) {
    for (std::size_t j = 0; j < held_.size(); ++j) {
      const DmcSettings::Moved& input = settings_.inputs[j];
      const Pack planned = load(plan_[j * settings_.control_horizon], pack);
      const Mask moves = (load(held_[j], pack) == 0.0) & (abs(planned) < DmcSettings::kUnlimited);
      const Pack move = select(moves, clamp(planned, -input.max_move, input.max_move), 0.0);
      const Pack command =
          clamp(load(panel.commands[input.input], pack) + move, input.min, input.max);
      const Pack delivered = select(load(was_stopped_[j], pack) > 0.0, 0.0, command);
      store(delivered - load(delivered_[j], pack), news_[j], pack);
      store(delivered, delivered_[j], pack);
      store(command, panel.commands[input.input], pack);
      store(command, asked_[j], pack);
    }
  }

  Lanes counted_;  ///< the panel's lanes that count
  const DmcLaw& law_;
  const DmcSettings& settings_;
  std::unique_ptr<LaneSolver> solver_;
  std::optional<TargetLayer> targets_;
  /// By output: its course from now on without further moves, and one spare element.
  std::vector<std::vector<Lanes>> predictions_;
  /// By output: the weighted sums of its course, as DmcLaw::Predictor describes them.
  std::vector<std::vector<Lanes>> sums_;
  /// Each input's last move, then one output's surprise and its prediction at the horizon.
  std::vector<Lanes> news_;
  std::vector<Lanes> delivered_;  ///< by input: what the model takes the plant to get
  /// By input: it is stopped, or was in the last period, of which the model has yet to hear.
  std::vector<Lanes> held_, was_stopped_;
  std::vector<Lanes> plan_, pulls_, lower_, upper_;
  std::vector<Lanes> asked_;     ///< by input: the last command, before the guards
  std::vector<Lanes> given_up_;  ///< by output: how far its target is short of its setpoint
};

std::unique_ptr<Controller> new_dmc_controller(const DmcLaw& law, const ControlPanel& panel,
                                               const TargetLaw* targets) {
  return std::make_unique<DmcController>(law, panel, targets);
}

}  // namespace millrace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace millrace {

HWY_EXPORT(new_dmc_controller);

std::unique_ptr<Controller> start_dmc(const DmcLaw& law, const ControlPanel& panel,
                                      const TargetLaw* targets) {
  return HWY_DYNAMIC_DISPATCH(new_dmc_controller)(law, panel, targets);
}

}  // namespace millrace
#endif
