#include "simulation/simulation.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <map>
#include <numeric>
#include <utility>

#include "control/input_mover.hpp"
#include "control/trusted.hpp"
#include "study/drifting_plant.hpp"

namespace millrace {
namespace {

constexpr double kDuringUpset = std::numeric_limits<double>::infinity();
/// An output beyond this has diverged.
constexpr double kLargestOutput = 1e12;

/// The C library copies with the widest vectors that the processor has, which code compiled for
/// any processor cannot. It is called only for a size that the compiler does not know.
[[gnu::noinline]] void copy_lanes(const Lanes* from, std::size_t count, Lanes* to) {
  std::memcpy(to, from, count * sizeof(Lanes));
}

/// Rounding grows against what moves in a step as the step shrinks, so short ones get doubles.
/// Only periods count: a delay or a change off their grid shortens one step among long ones.
Precision precision_for(const Study& study, const Simulation::Designs& strategy,
                        Simulation::Watch watch) {
  constexpr Seconds kShortestSingleStep = 10;
  Seconds grid = std::gcd(kMinute, std::gcd(study.step, study.plant().control_period));
  for (const ControllerDesign* design : {strategy.supervisor, strategy.regulator}) {
    if (design != nullptr) grid = std::gcd(grid, design->period());
  }
  for (const Output& output : study.plant().outputs) {
    if (output.sensor) grid = std::gcd(grid, output.sensor->period);
  }
  const bool exact = watch == Simulation::Watch::kEverySensor || grid < kShortestSingleStep;
  return exact ? Precision::kDouble : study.precision;
}

}  // namespace

Simulation::Simulation(const Study& study, const Designs& strategy, ScenarioBatch& batch,
                       std::size_t lanes, Watch watch)
    : study_(study),
      description_(study.plant()),
      batch_(batch),
      longest_step_(study.trapezoid_step > 0 ? std::min(study.step, study.trapezoid_step)
                                             : study.step),
      interlock_(description_.interlock),
      plant_(build_plant(study, batch.draws, precision_for(study, strategy, watch))),
      signals_(description_, batch.initial),
      instruments_(description_.outputs.size()),
      effects_(description_.inputs.size(), Lanes(1)),
      faulty_(study.rules.faults.size()),
      totals_(description_.totals.size()) {
  panel_.lanes = lanes;
  panel_.readings.assign(instruments_.size(), Lanes(std::numeric_limits<double>::quiet_NaN()));
  for (const Input& input : description_.inputs) {
    if (std::optional<Noise>& noise = batch.input_noise[actuators_.size()])
      input_noise_.emplace_back(actuators_.size(), NoiseReader(&*noise));
    actuators_.push_back({input.min, input.max, input.binary_noise});
  }
  choose_sensors(strategy, watch);
  settle();
  if (strategy.supervisor != nullptr) {
    supervisor_ = {strategy.supervisor->start(panel_), panel_};
    supervisor_.trusted =
        dynamic_cast<const TrustedSupervisor*>(supervisor_.controller.get()) != nullptr;
  }
  if (strategy.regulator != nullptr) {
    regulator_ = {strategy.regulator->start(panel_), panel_};
    regulator_.trusted = is_trusted(*regulator_.controller);
  }
  tally_->held_inputs_move =
      dynamic_cast<const InputMover*>(supervisor_.controller.get()) != nullptr ||
      std::ranges::any_of(study.held_inputs, [this](std::size_t input) {
        return regulator_.controller && may_move(*regulator_.controller, input);
      });
  schedule(strategy);
}

void Simulation::choose_sensors(const Designs& strategy, Watch watch) {
  std::vector<bool> read(description_.outputs.size(), watch == Watch::kEverySensor);
  for (const ControllerDesign* design : {strategy.supervisor, strategy.regulator}) {
    if (design == nullptr) continue;
    for (const std::size_t output : design->readings()) read[output] = true;
  }
  if (description_.interlock) read[description_.interlock->output] = true;
  for (std::size_t output = 0; output < read.size(); ++output) {
    const std::optional<Sensor>& sensor = description_.outputs[output].sensor;
    if (!read[output] || !sensor) continue;
    std::optional<Noise>& noise = batch_.sensor_noise[output];
    instruments_[output].emplace(*sensor, noise ? &*noise : nullptr, signals_.outputs[output],
                                 panel_.readings[output]);
    if (output == 0 || !instruments_[output - 1]) sensed_.push_back({output, 0});
    ++sensed_.back().count;
  }
  if (watch != Watch::kWhatIsUsed) return;
  signals_.wanted = read;
  for (const Loop& loop : description_.loops) signals_.wanted[loop.output] = true;
  for (const OperatingLimit& limit : description_.limits) signals_.wanted[limit.output] = true;
  if (description_.grind_curve) signals_.wanted[description_.grind_curve->throughput] = true;
}

void Simulation::settle() {
  plant_->settle(signals_, Plant::kAtRest);
  mark_failures(RunStatus::kNoSteadyState);
  for (std::size_t output = 0; output < instruments_.size(); ++output) {
    if (instruments_[output]) panel_.readings[output] = signals_.outputs[output];
  }
  for (const Loop& loop : description_.loops)
    panel_.setpoints.push_back(signals_.conditions[loop.setpoint]);
  panel_.commands = signals_.inputs;
  panel_.reading_suspect.resize(instruments_.size());
  panel_.input_stopped.resize(effects_.size());
  tally_.emplace(study_, signals_, panel_);
}

void Simulation::judge_size_by(const Ideal& ideal) {
  ideal_ = &ideal;
  for (std::size_t lane = 0; lane < kLanes; ++lane) update_size_trade(lane);
}

void Simulation::update_size_trade(std::size_t lane) {
  if (ideal_ == nullptr) return;
  const Ideal::Stretch& best = ideal_->at(lane, panel_.now, stretches_[lane]);
  if (std::exchange(stretches_[lane], &best) == &best) return;
  tally_->size_trade[lane] = best.throughput > 0 ? best.per_size / best.throughput : 0;
}

void Simulation::schedule_sensors() {
  std::map<std::pair<Seconds, Seconds>, std::vector<Instrument*>> by_start_and_period;
  for (std::uint32_t output = 0; output < instruments_.size(); ++output) {
    if (!instruments_[output]) continue;
    Instrument& instrument = *instruments_[output];
    const Sensor& sensor = instrument.sensor;
    const Seconds first = sensor.arrives_on_period
                              ? (sensor.period - sensor.delay % sensor.period) % sensor.period
                              : 0;
    by_start_and_period[{first, sensor.period}].push_back(&instrument);
    if (instrument.arrives_apart())
      events_.add({first + sensor.delay, Phase::kReading, output, sensor.period});
  }
  for (const auto& [timing, instruments] : by_start_and_period) {
    const auto group = static_cast<std::uint32_t>(sampled_together_.size());
    events_.add({timing.first, Phase::kSample, group, timing.second});
    sampled_together_.push_back(instruments);
  }
}

void Simulation::schedule(const Designs& strategy) {
  if (!batch_.changes.empty()) events_.add({batch_.changes.front().time, Phase::kScenario});
  schedule_sensors();
  // These fire even with nothing to do: they are the instants at which every batch stops.
  events_.add({0, Phase::kInterlock, 0, description_.control_period});
  if (kMinute % description_.control_period != 0) events_.add({0, Phase::kWholeMinute, 0, kMinute});
  if (supervisor_.controller) {
    const Seconds period = strategy.supervisor->period();
    events_.add({0, Phase::kObserve, 0, description_.control_period});
    events_.add({period, Phase::kSupervise, 0, period});
  }
  if (regulator_.controller) events_.add({0, Phase::kRegulate, 0, strategy.regulator->period()});
}

void Simulation::run_up_to(Phase phase) {
  resume();
  for (;;) {
    const Event event = events_.take();
    if (event.time > panel_.now) integrate_to(event.time);
    if (event.phase == phase) {
      paused_before_ = event;
      return;
    }
    fire(event);
  }
}

void Simulation::resume() {
  if (!paused_before_) return;
  const Event event = *paused_before_;
  paused_before_.reset();
  fire(event);
}

void Simulation::forget_noise() {
  for (auto& [input, noise] : input_noise_) noise.forget();
  for (std::optional<Instrument>& instrument : instruments_) {
    if (instrument) instrument->noise.forget();
  }
}

void Simulation::run_until(Seconds time) {
  forget_noise();
  resume();
  while (events_.next_time() <= time) {
    const Event event = events_.take();
    if (event.time > panel_.now) integrate_to(event.time);
    fire(event);
  }
  if (time > panel_.now) integrate_to(time);
  mark_failures(RunStatus::kDiverged);
}

const std::vector<Lanes>& Simulation::totals() {
  plant_->read_totals(totals_);
  return totals_;
}

Lanes Simulation::net_production(const std::vector<Lanes>& totals) const {
  const GrindCurve& curve = description_.grind_curve.value();
  Lanes net = totals[curve.production];
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    net[lane] -= tally().tonnes_from_size[lane];
    if (curve.spillage) net[lane] -= totals[*curve.spillage][lane];
    if (ideal_ != nullptr) net[lane] = ideal_->rounded(lane, net[lane]);
  }
  return net;
}

void Simulation::integrate_to(Seconds time) {
  for (auto& [input, noise] : input_noise_)
    actuators_[input].noise = noise.at(static_cast<std::uint64_t>(panel_.now / kMinute));
  actuate(actuators_, panel_.commands, signals_.inputs);
  if (panel_.now == 0 && !tally_->held_inputs_move) {
    for (const std::size_t input : study_.held_inputs) actuators_[input].settled = true;
  }
  tally_->add_commands(in_hours(time - panel_.now));
  while (panel_.now < time) {
    const Seconds step = std::min(longest_step_, time - panel_.now);
    plant_->advance(signals_, step);
    tally_->add_step(in_hours(step));
    panel_.now += step;
  }
}

void Simulation::fire(const Event& event) {
  switch (event.phase) {
    case Phase::kScenario:
      return apply_changes();
    case Phase::kSample:
      return sample(sampled_together_[event.subject]);
    case Phase::kReading:
      return instruments_[event.subject]->deliver();
    case Phase::kInterlock:
      return check_interlock();
    case Phase::kObserve:
      return supervisor_.controller->observe(panel_);
    case Phase::kSupervise:
      if (supervisor_.trusted) return supervisor_.controller->act(panel_);
      let_act(supervisor_, &ControlPanel::setpoints);
      return take_back_inputs(*supervisor_.controller, supervisor_.panel, panel_);
    case Phase::kRegulate:
      if (regulator_.trusted) return regulator_.controller->act(panel_);
      return let_act(regulator_, &ControlPanel::commands);
    case Phase::kWholeMinute:
      return;
  }
}

void Simulation::let_act(Actor& actor, std::vector<Lanes> ControlPanel::* moved) {
  ControlPanel& lent = actor.panel;
  lent.now = panel_.now;
  lent.lanes = panel_.lanes;
  const std::size_t outputs = instruments_.size();
  lent.readings.resize(outputs);
  lent.reading_suspect.resize(outputs);
  for (const auto& [first, count] : sensed_) {
    copy_lanes(&panel_.readings[first], count, &lent.readings[first]);
    copy_lanes(&panel_.reading_suspect[first], count, &lent.reading_suspect[first]);
  }
  lent.setpoints = panel_.setpoints;
  lent.commands = panel_.commands;
  lent.input_stopped = panel_.input_stopped;
  copy_lanes(&panel_.calm_since, 1, &lent.calm_since);
  copy_lanes(&panel_.fallbacks, 1, &lent.fallbacks);

  actor.controller->act(lent);

  if ((lent.*moved).size() == (panel_.*moved).size()) panel_.*moved = lent.*moved;
  // Equal bits are what is asked: only then can the lanes be skipped.
  // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison)
  if (std::memcmp(&lent.fallbacks, &panel_.fallbacks, sizeof(Lanes)) == 0) return;
  for (std::size_t lane = 0; lane < kLanes; ++lane)
    panel_.fallbacks[lane] = std::max(panel_.fallbacks[lane], lent.fallbacks[lane]);
}

void Simulation::apply_changes() {
  const auto& changes = batch_.changes;
  const std::size_t conditions = signals_.conditions.size();
  for (; next_change_ < changes.size() && changes[next_change_].time == panel_.now;
       ++next_change_) {
    const auto& [time, value, subject, lane] = changes[next_change_];
    if (subject >= conditions) {
      faulty_[subject - conditions][lane] = value;
      apply_upsets(lane);
      continue;
    }
    signals_.conditions[subject][lane] = value;
    update_size_trade(lane);
    for (std::size_t loop = 0; loop < description_.loops.size(); ++loop) {
      if (description_.loops[loop].setpoint == subject) panel_.setpoints[loop][lane] = value;
    }
  }
  plant_->conditions_changed(signals_);
  if (next_change_ < changes.size()) events_.add({changes[next_change_].time, Phase::kScenario});
}

void Simulation::check_interlock() {
  if (!interlock_) return;
  const Interlock& interlock = *interlock_;
  const Lanes& reading = panel_.readings[interlock.output];
  if (tripped_.none() && !any_above(interlock.trip, reading)) return;
  for (std::size_t lane = 0; lane < panel_.lanes; ++lane) {
    const bool flips =
        tripped_[lane] ? reading[lane] < interlock.reset : reading[lane] > interlock.trip;
    if (!flips) continue;
    tripped_.flip(lane);
    if (tripped_[lane]) ++tally_->sums.trips[lane];
    apply_upsets(lane);
  }
}

/// Works out afresh what the faults and the interlock now do to one lane.
void Simulation::apply_upsets(std::size_t lane) {
  ++alarm_changes_;
  bool alarm = tripped_[lane];
  const auto each_fault = [&](bool on_input, std::size_t target, const auto& apply) {
    for (std::size_t i = 0; i < faulty_.size(); ++i) {
      const Fault& fault = study_.rules.faults[i];
      if (faulty_[i][lane] == 0 || fault.target != target ||
          (fault.kind <= Fault::Kind::kDerating) != on_input) {
        continue;
      }
      alarm = alarm || fault.announced;
      apply(fault);
    }
  };
  for (std::size_t input = 0; input < effects_.size(); ++input) {
    bool stopped = tripped_[lane] && input == description_.interlock->input;
    double effect = stopped ? 0 : 1;
    each_fault(true, input, [&](const Fault& fault) {
      effect *= fault.size;
      stopped = stopped || (fault.announced && fault.size == 0);
    });
    effects_[input][lane] = effect;
    if (effect != 1) actuators_[input].effect = &effects_[input];
    panel_.input_stopped[input][lane] = stopped ? 1 : 0;
  }
  for (std::size_t output = 0; output < instruments_.size(); ++output) {
    if (!instruments_[output]) continue;
    double bias = 0;
    bool frozen = false;
    bool suspect = false;
    each_fault(false, output, [&](const Fault& fault) {
      bias += fault.size;
      frozen = frozen || fault.kind == Fault::Kind::kFrozenSensor;
      suspect = suspect || fault.announced;
    });
    instruments_[output]->set_faults(lane, bias, frozen);
    panel_.reading_suspect[output][lane] = suspect ? 1 : 0;
  }
  double& calm_since = panel_.calm_since[lane];
  calm_since = alarm ? kDuringUpset : std::min(calm_since, static_cast<double>(panel_.now));
}

void Simulation::mark_failures(RunStatus status) {
  for (const Loop& loop : description_.loops) {
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const bool sound = std::abs(signals_.outputs[loop.output][lane]) < kLargestOutput;
      if (!sound) fail(lane, status);
    }
  }
}

void Simulation::fail(std::size_t lane, RunStatus status) {
  if (status_[lane] == RunStatus::kFinished) status_[lane] = status;
  any_failed_ = true;
}

}  // namespace millrace
