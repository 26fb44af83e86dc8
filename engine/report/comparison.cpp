#include "report/comparison.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "study/blocks.hpp"

namespace millrace {
namespace {

std::string shell_word(const std::string& text) {
  constexpr const char* kPlain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-./";
  if (!text.empty() && text.find_first_not_of(kPlain) == std::string::npos) return text;
  std::string quoted = "'";
  for (const char letter : text) quoted += letter == '\'' ? "'\\''" : std::string(1, letter);
  return quoted + '\'';
}

std::string replay_command(const Comparison& comparison, std::int64_t scenario,
                           std::size_t strategy) {
  const std::string& file = comparison.file;
  const std::string& name = comparison.name(strategy);
  return fmt::format("millrace replay {} --scenario {} --strategy{}{} -o trace-{}-{}.h5",
                     shell_word(file.starts_with('-') ? "./" + file : file), scenario,
                     name.starts_with('-') ? '=' : ' ', shell_word(name), scenario, strategy);
}

std::vector<std::size_t> rank_by(const ComparedMeasure& measure) {
  const auto badness = [&](std::size_t strategy) {
    const double mean = measure.statistics.strategies[strategy].mean;
    if (std::isnan(mean)) return HUGE_VAL;
    return measure.array.better == Better::kHigher ? -mean : mean;
  };
  std::vector<std::size_t> ranking(measure.statistics.strategies.size());
  std::iota(ranking.begin(), ranking.end(), 0);
  std::ranges::stable_sort(ranking, {}, badness);
  return ranking;
}

void list_failures(const ResultFile& file, Comparison& comparison) {
  const std::vector<RunStatus> status = file.status();
  const std::vector<std::int64_t> numbers = file.scenario_numbers();
  comparison.failed_by_strategy.resize(comparison.ranking.size());
  for (std::size_t run = 0; run < status.size(); ++run) {
    if (status[run] == RunStatus::kFinished) continue;
    const std::size_t strategy = run / numbers.size();
    const std::int64_t scenario = numbers[run % numbers.size()];
    ++comparison.failed_runs;
    if (++comparison.failed_by_strategy[strategy] > Comparison::kMostFailuresListed) continue;
    comparison.failures.push_back(
        {strategy, scenario, status[run], replay_command(comparison, scenario, strategy)});
  }
}

Record sample_fields(const SampleStatistics& sample) {
  Record fields{
      {"count", sample.count},   {"mean", sample.mean},       {"std", sample.standard_deviation},
      {"ci_low", sample.ci_low}, {"ci_high", sample.ci_high}, {"tail_mean", sample.tail_mean}};
  for (std::size_t i = 0; i < kQuantiles.size(); ++i) {
    fields.push_back({fmt::format("q{:02.0f}", 100 * kQuantiles[i]), sample.quantiles[i]});
  }
  return fields;
}

Record pair_fields(const PairedStatistics& pair) {
  return {{"paired_count", pair.count},
          {"paired_mean", pair.mean},
          {"paired_ci_low", pair.ci_low},
          {"paired_ci_high", pair.ci_high},
          {"simultaneous_ci_low", pair.simultaneous_ci_low},
          {"simultaneous_ci_high", pair.simultaneous_ci_high},
          {"win_probability", pair.win_probability}};
}

Record followed_by(Record first, const Record& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Record comparison_fields(const Comparison& comparison) {
  const auto whole = [](std::uint64_t count) { return static_cast<std::int64_t>(count); };
  const ComparedMeasure& headline = comparison.measures.front();
  const std::size_t first = comparison.ranking.front();
  const bool contested = comparison.ranking.size() > 1 &&
                         headline.array.better != Better::kNeither &&
                         headline.statistics.strategies[comparison.ranking[1]].count > 0;
  return {{"file", comparison.file},
          {"plant", comparison.header.study.plant},
          {"seed", whole(comparison.header.study.seed)},
          {"finished", comparison.completion == Completion::kFinished},
          {"scenarios", whole(comparison.scenarios)},
          {"planned_scenarios", whole(comparison.header.study.scenarios)},
          {"failed_runs", whole(comparison.failed_runs)},
          {"confidence", kConfidence},
          {"measure", headline.array.signal.name},
          {"unit", headline.array.signal.unit},
          {"winner", contested && comparison.rivals().empty() ? comparison.name(first) : ""}};
}

}  // namespace

std::vector<std::size_t> Comparison::rivals() const {
  const auto& [array, statistics] = measures.front();
  std::vector<std::size_t> unbeaten;
  for (const std::size_t other : std::span(ranking).subspan(1)) {
    const PairedStatistics& lead = statistics.pair(ranking.front(), other);
    const bool beaten = array.better == Better::kHigher ? lead.simultaneous_ci_low > 0
                                                        : lead.simultaneous_ci_high < 0;
    if (!beaten && statistics.strategies[other].count > 0) unbeaten.push_back(other);
  }
  return unbeaten;
}

Comparison compare(const ResultFile& file, const std::string& name, Completion completion,
                   const std::string& measure) {
  Comparison comparison{name, file.header(), completion, file.size()};
  const ResultLayout& layout = file.header().layout;
  const auto add = [&](const ResultArray& array) {
    comparison.measures.push_back(
        {array, measure_statistics(file.measure(array.signal.name), layout.strategies.size(),
                                   array.better)});
  };
  add(layout.arrays[measure_index(layout, measure)]);
  for (const ResultArray& array : layout.arrays) {
    if (array.axes == Axes::kRun && array.signal.name != measure) add(array);
  }
  comparison.ranking = rank_by(comparison.measures.front());
  list_failures(file, comparison);
  return comparison;
}

Printout comparison_printout(const Comparison& comparison) {
  const std::size_t strategies = comparison.ranking.size();
  PrintedTable samples{"statistics"};
  PrintedTable pairs{"pairs"};
  for (const auto& [array, statistics] : comparison.measures) {
    for (std::size_t i = 0; i < strategies; ++i) {
      const Record row{{"measure", array.signal.name},
                       {"unit", array.signal.unit},
                       {"strategy", comparison.name(i)}};
      samples.rows.push_back(followed_by(row, sample_fields(statistics.strategies[i])));
      for (std::size_t j = 0; j < strategies; ++j) {
        if (j == i) continue;
        pairs.rows.push_back(followed_by(followed_by(row, {{"other", comparison.name(j)}}),
                                         pair_fields(statistics.pair(i, j))));
      }
    }
  }
  PrintedTable ranking{"ranking"};
  for (const std::size_t i : comparison.ranking) {
    ranking.rows.push_back(
        followed_by({{"rank", std::int64_t{std::ssize(ranking.rows) + 1}},
                     {"strategy", comparison.name(i)},
                     {"failed_runs", static_cast<std::int64_t>(comparison.failed_by_strategy[i])}},
                    sample_fields(comparison.measures.front().statistics.strategies[i])));
  }
  PrintedTable failures{"failures"};
  for (const FailedRun& run : comparison.failures) {
    failures.rows.push_back({{"strategy", comparison.name(run.strategy)},
                             {"scenario", run.scenario},
                             {"status", status_names()[static_cast<std::size_t>(run.status)]},
                             {"replay", run.replay}});
  }
  return {comparison_fields(comparison), {samples, ranking, pairs, failures}};
}

}  // namespace millrace
