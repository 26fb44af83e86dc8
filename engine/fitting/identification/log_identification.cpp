#include "fitting/identification/log_identification.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/clock.hpp"
#include "fitting/identification/feedback_signs.hpp"
#include "fitting/identification/fit_critic.hpp"
#include "fitting/identification/logging_habits.hpp"
#include "fitting/identification/sensor_faults.hpp"
#include "fitting/identification/short_record.hpp"
#include "fitting/identification/window_estimate.hpp"

namespace millrace {
namespace {

double span_of(const Stretch& stretch) {
  return stretch.output.time.back() - stretch.output.time.front();
}

/// Whether a short log's input takes only a few levels in turn, none of them a stop.
bool has_few_steps(const PlantLog& log) {
  constexpr std::size_t kMostRows = 100'000;
  constexpr int kMostSteps = 6;
  std::vector<double> input = log.signals[0];
  std::erase_if(input, [](double value) { return std::isnan(value); });
  if (input.empty() || log.time.size() > kMostRows) return false;
  std::vector<double> sorted = input;
  std::ranges::sort(sorted);
  if (const auto stop = log.usual_stop_level(0); stop && sorted.front() < *stop) return false;
  const std::size_t tail = sorted.size() / 200;
  const double least_step = (sorted[sorted.size() - 1 - tail] - sorted[tail]) / 5;
  int steps = 0;
  double level = input.front();
  for (const double value : input) {
    if (std::abs(value - level) <= least_step) continue;
    level = value;
    ++steps;
  }
  return steps <= kMostSteps;
}

/// The steps from a log to a model, each of which may remark on the log or refuse it.
class LogIdentifier {
 public:
  LogIdentifier(PlantLog log, const IdentifyRules& rules, const std::string& name)
      : log_(std::move(log)), rules_(rules), critic_(rules, name) {}

  IdentifiedLog identified() {
    cut();
    IdentifiedLog found;
    align_input();
    say_of_output("left out frozen runs", cut_out_frozen_runs(stretches_, input_history()));
    keep_usable_stretches();
    if (moves_only_by_feedback(stretches_)) {
      critic_.say(
          "the input moves only in answer to the output, which biases the fit; a record with "
          "setpoint changes or manual moves is safer");
    }
    found.search = search_clear_of_faults();
    critic_.judge_search(found.search, limits_);
    const Hypothesis& best = found.search.chosen.trial.hypothesis;
    found.taken_to_rest = best.start == TestStart::kAtRest;
    found.estimate = estimate(stretches_, best);
    critic_.judge_estimate(found.estimate, limits_, slower_interval_);
    for (std::size_t group = 0; group < log_.group_names.size(); ++group) {
      found.groups.push_back(estimate_group(group, best));
    }

    found.pieces = pieces(Remainder::kKept);
    const std::vector<Stretch> blocks = in_blocks(stretches_, layout_);
    const std::vector<Stretch> sample = search_sample(stretches_);
    found.whiteness = test_whiteness(PredictionFit(sample, limits_).errors(best), best.noise);
    const auto kept = static_cast<double>(std::max<std::size_t>(1, found.estimate.windows_kept()));
    found.directed =
        directed_gains(blocks, best, limits_, found.estimate.parameters[0].sd / std::sqrt(kept));
    std::vector<double> variances;
    for (const WindowFit& window : found.estimate.windows) {
      if (window.verdict == WindowVerdict::kKept) variances.push_back(window.residual_variance);
    }
    found.variance_law = fit_variance_law(std::move(variances));
    critic_.remark_on_fit(found, limits_);
    if (!rules_.window && found.estimate.kind == ProcessKind::kFirstOrder &&
        is_stepped_by_hand(stretches_)) {
      critic_.compare_with_output(found.estimate,
                                  nearest_to_output(found.estimate, stretches_, best, limits_));
    }
    return found;
  }

 private:
  std::vector<Stretch> pieces(Remainder remainder) const {
    return windows_of(stretches_, layout_, remainder);
  }

  void cut() {
    constexpr int kFewestInWindow = 20;
    if (const std::optional<double> period = drop_repeated_outputs(log_)) {
      critic_.say(
          fmt::format("the output changes only every {:.3g} min or so; its repeats are left out, "
                      "and the delay is that until a new value shows",
                      *period / kMinute));
    }
    slower_interval_ = std::max(log_.interval(0), log_.interval(1)) / kMinute;
    if (rules_.window && slower_interval_ * kFewestInWindow > *rules_.window) {
      critic_.refuse(fmt::format(
          "the data is too slow to identify: a sample every {:.4g} min gives fewer than {} in a "
          "window of {} min; export it at a shorter interval, or set a longer --window",
          slower_interval_, kFewestInWindow, *rules_.window));
    }
    CutLog parts = cut_into_stretches(log_, rules_.stopped_below);
    if (parts.stopped_rows > 0) {
      critic_.say(fmt::format(
          "skipped {} rows as stops, with the input below {:.4g}; --stopped-below changes that",
          parts.stopped_rows, *rules_.stopped_below));
    }
    stretches_ = std::move(parts.stretches);
    if (!rules_.window && !stretches_.empty()) open_test(stretches_.front());
    say_of_output("skipped lone spikes", remove_spikes(stretches_));
    keep_usable_stretches();

    limits_.interval = log_.interval(1) / kMinute;
    limits_.longest = span_of(*std::ranges::max_element(stretches_, {}, span_of));
    limits_.most_delay =
        std::min(limits_.longest,
                 rules_.most_delay.value_or(
                     std::min(rules_.window.value_or(limits_.longest), limits_.longest) / 4));
    limits_.time_constant = rules_.time_constant;
    layout_ = {rules_.window, limits_.interval,
               std::max(rules_.window.value_or(0) / 4, limits_.most_delay)};
    if (rules_.method == FitMethod::kWindows && pieces(Remainder::kDropped).empty()) {
      critic_.refuse(fmt::format(
          "the longest run with no stop, gap or change of group is {:.4g} min; set a shorter "
          "--window, or --window whole",
          limits_.longest + limits_.interval));
    }
  }

  void say_of_output(const std::string& what, const std::vector<double>& times) const {
    if (times.empty()) return;
    critic_.say(fmt::format("{} of the output: {} (the first {:.6g} min into the log)", what,
                            times.size(), times.front()));
  }

  void keep_usable_stretches() {
    std::erase_if(stretches_,
                  [](const Stretch& one) { return one.output.time.size() < kFewestInFit; });
    if (stretches_.empty()) {
      critic_.refuse_as_quiet("no run without a stop, gap or change of group has ten samples");
    }
    for (const auto& [signal, word] :
         {std::pair{&Stretch::input, "input"}, std::pair{&Stretch::output, "output"}}) {
      if (std::ranges::none_of(stretches_, ever_moves, signal)) {
        critic_.refuse_as_quiet(fmt::format("the {} never moves", word));
      }
    }
    std::erase_if(stretches_, [](const Stretch& one) { return !ever_moves(one.output); });
  }

  double input_history() const { return rules_.window ? layout_.history : limits_.longest; }

  std::vector<Stretch> search_sample(const std::vector<Stretch>& stretches) const {
    return rules_.window ? sample_for_search(in_blocks(stretches, layout_)) : stretches;
  }

  ModelSearch search(const std::vector<Stretch>& stretches, const FitLimits& limits) const {
    const Rest rest = rules_.rest_input ? Rest::kCertain
                      : rules_.window   ? Rest::kImpossible
                                        : Rest::kPossible;
    return search_models(search_sample(stretches), limits, rest, rules_.kind);
  }

  /// A test that was logged far faster than its process moves loses nothing by averaging.
  std::optional<ModelSearch> search_on_averages() {
    constexpr std::size_t kEnoughInTest = 1500;
    const std::size_t count = output_samples(stretches_) / kEnoughInTest;
    if (rules_.window || count < 3) return std::nullopt;
    std::vector<Stretch> averaged = with_outputs_averaged(stretches_, count);
    if (averaged.empty()) return std::nullopt;
    FitLimits coarse = limits_;
    coarse.interval *= static_cast<double>(count);
    ModelSearch found = search(averaged, coarse);
    const ProcessModel& model = found.chosen.model;
    if (!(found.evidence >= kEvidenceNeeded) ||
        model.delay + model.time_constant < 20 * coarse.interval) {
      return std::nullopt;
    }
    stretches_ = std::move(averaged);
    limits_ = coarse;
    return found;
  }

  /// Noise that the process never met pulls the gain toward zero. Only the output can say whether
  /// it met it.
  void level_noisy_input(ModelSearch& best) {
    std::optional<std::vector<Stretch>> levelled = with_input_levelled(stretches_);
    if (!levelled) return;
    ModelSearch other = search(*levelled, limits_);
    if (!(other.evidence > best.evidence + kClearLead)) return;
    critic_.say("the output does not answer the input's noise, so only its steps are used");
    stretches_ = std::move(*levelled);
    best = std::move(other);
  }

  /// A fast process jumps too, so only a model can say what in the output is a fault.
  ModelSearch search_clear_of_faults() {
    std::optional<ModelSearch> first = search_on_averages();
    if (!first) first = search(stretches_, limits_);
    level_noisy_input(*first);
    const Hypothesis& rough = first->chosen.trial.hypothesis;
    const std::vector<double> jumps = cut_at_unexplained_jumps(stretches_, rough, input_history());
    say_of_output("cut the record at jumps", jumps);
    keep_usable_stretches();
    const std::vector<double> upsets = cut_out_upsets(stretches_, rough, limits_, layout_);
    say_of_output("left out windows with upsets", upsets);
    keep_usable_stretches();
    return jumps.empty() && upsets.empty() ? *first : search(stretches_, limits_);
  }

  void align_input() {
    if (rules_.timing == InputTiming::kAfter) return;
    if (rules_.timing == InputTiming::kAuto) {
      if (!answers_a_sample_late(search_sample(stretches_))) return;
      critic_.say(fmt::format(
          "the input answers the output a sample late, so it is taken to hold before its row, "
          "which adds {:.3g} min to the delay; --input-holds after undoes that",
          limits_.interval));
    }
    for (Stretch& stretch : stretches_) {
      for (double& time : stretch.input.time) time -= limits_.interval;
    }
  }

  void open_test(Stretch& stretch) const {
    stretch.opens_test = true;
    if (!rules_.rest_input) return;
    SampledSignal& input = stretch.input;
    input.time.insert(input.time.begin(), input.time.front() - 1);
    input.value.insert(input.value.begin(), *rules_.rest_input);
  }

  LogEstimate estimate(const std::vector<Stretch>& stretches, const Hypothesis& from) const {
    std::vector<Stretch> windows = windows_of(stretches, layout_, Remainder::kDropped);
    if (rules_.method == FitMethod::kWindows) {
      return estimate_by_windows(windows, from, limits_, rules_.least_r);
    }
    if (windows.empty()) windows = stretches;
    LogEstimate found = estimate_by_prediction(in_blocks(stretches, layout_), windows, from,
                                               limits_, rules_.least_r);
    if (rules_.window || !found.from_one_fit) return found;
    if (from.second_lag == 0) {
      average_over_drifts(found, stretches, from, limits_);
    } else if (is_stepped_by_hand(stretches)) {
      fit_output_directly(found, stretches, from, limits_);
    }
    if (found.windows.size() == 1) {
      found.windows[0].take({found.model(), 0, from.start}, stretches[0]);
    }
    return found;
  }

  LogEstimate estimate_group(std::size_t group, const Hypothesis& from) const {
    std::vector<Stretch> own;
    std::ranges::copy_if(stretches_, std::back_inserter(own),
                         [&](const Stretch& stretch) { return stretch.group == group; });
    LogEstimate found{from.model.kind};
    if (!own.empty()) {
      const std::vector<Stretch> sample = search_sample(own);
      const PredictionFit fit(sample, limits_);
      const ScoredHypothesis near =
          fit.refined(fit.scanned(from, Freed::kDelay).hypothesis, Freed::kNoise);
      found = estimate(own, near.hypothesis);
    }
    if (shows_a_gain(found)) return found;
    critic_.say(fmt::format("the rows of \"{}\" are too few or too quiet for a model of their own",
                            log_.group_names[group]));
    return {.kind = found.kind, .windows = std::move(found.windows)};
  }

  PlantLog log_;
  const IdentifyRules& rules_;
  FitCritic critic_;
  std::vector<Stretch> stretches_;
  WindowLayout layout_;
  FitLimits limits_;
  double slower_interval_ = 0;  ///< of the two signals
};

}  // namespace

std::optional<double> usual_window(const PlantLog& log) {
  if (log.time.back() - log.time.front() < 2 * IdentifyRules::kUsualWindow * kMinute ||
      has_few_steps(log)) {
    return std::nullopt;
  }
  return IdentifyRules::kUsualWindow;
}

IdentifiedLog identify_log(const PlantLog& log, const IdentifyRules& rules,
                           const std::string& name) {
  return LogIdentifier(log, rules, name).identified();
}

std::vector<FittedSample> fitted_samples(const IdentifiedLog& identified) {
  const Hypothesis reported{identified.estimate.model(), 0,
                            identified.search.chosen.trial.hypothesis.start};
  std::vector<FittedSample> samples;
  for (std::size_t piece = 0; piece < identified.pieces.size(); ++piece) {
    const Stretch& stretch = identified.pieces[piece];
    if (stretch.output.time.size() < kFewestInFit) continue;
    const std::vector<double> input = input_at_outputs(stretch);
    const std::vector<double> fitted = simulated_output(reported, stretch);
    for (std::size_t i = 0; i < fitted.size(); ++i) {
      samples.push_back(
          {stretch.output.time[i], piece, input[i], stretch.output.value[i], fitted[i]});
    }
  }
  return samples;
}

std::string_view describe(ProcessKind kind) {
  return kind == ProcessKind::kIntegrating ? "integrating" : "first-order";
}

}  // namespace millrace
