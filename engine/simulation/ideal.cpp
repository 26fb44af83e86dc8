#include "simulation/ideal.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>

#include "simulation/peak_search.hpp"
#include "study/drifting_plant.hpp"

namespace millrace {
namespace {

/// Of the steady state's residuals; it keeps the ideal within 0.02 t/h.
constexpr double kIdealTolerance = 3e-5;

/// The ideal of a plant with no search of its own: the peak of its grind curve.
class GrindCurvePeak final : public IdealSearch {
 public:
  GrindCurvePeak(const Study& study, const Draws& draws)
      : description_(study.plant()),
        curve_(*description_.grind_curve),
        search_(study, draws, curve_.throughput, kIdealTolerance),
        sloped_at_(description_.conditions.size()) {
    if (!curve_.size_loop) return;
    slope_probe_.emplace(study, draws, curve_.throughput, kIdealTolerance);
    slope_probe_->conditions() = sloped_at_;
  }

  const Best& find(const std::vector<Lanes>& conditions) override {
    const PeakSearch::Peak& peak = search_.find(conditions);
    const std::bitset<kLanes> stale = slope_probe_ ? scale_slopes(conditions, peak) : 0;
    best_.load = peak.load;
    best_.throughput = peak.value;
    // Where neither side has a steady state, the slope stays as it was.
    constexpr double kSizeChange = 0.02;
    const std::bitset<kLanes> failed = find_slope(conditions, peak, stale, -kSizeChange);
    find_slope(conditions, peak, failed, kSizeChange);
    return best_;
  }

 private:
  /// As a share of the throughput, the slope changes slowly with the ore. So it is only scaled
  /// where the conditions are near those at which it was found. Returns the other lanes with a new
  /// peak.
  std::bitset<kLanes> scale_slopes(const std::vector<Lanes>& conditions,
                                   const PeakSearch::Peak& peak) {
    constexpr double kNear = 0.08;
    const std::size_t size = description_.loops[*curve_.size_loop].setpoint;
    const std::size_t load = description_.loops[curve_.load_loop].setpoint;
    std::bitset<kLanes> stale;
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      if (!peak.renewed[lane]) continue;
      const double growth = peak.value[lane] / best_.throughput[lane];
      bool near = std::isfinite(growth);
      for (std::size_t i = 0; i < conditions.size(); ++i) {
        const double then = sloped_at_[i][lane];
        const double reach = i == size ? 0 : kNear * std::abs(then);
        near = near && (i == load || std::abs(conditions[i][lane] - then) <= reach);
      }
      if (near) best_.per_size[lane] *= growth;
      stale[lane] = !near;
      for (std::size_t i = 0; !near && i < conditions.size(); ++i)
        sloped_at_[i][lane] = conditions[i][lane];
    }
    return stale;
  }

  /// Changes the size setpoint by `share` of itself at a fixed load, which at a peak is as good as
  /// a new search. Returns those of `lanes` that then have no steady state.
  std::bitset<kLanes> find_slope(const std::vector<Lanes>& conditions, const PeakSearch::Peak& peak,
                                 std::bitset<kLanes> lanes, double share) {
    if (lanes.none()) return lanes;
    const std::size_t size = description_.loops[*curve_.size_loop].setpoint;
    const std::size_t load = description_.loops[curve_.load_loop].setpoint;
    std::vector<Lanes>& probed = slope_probe_->conditions();
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      if (!lanes[lane]) continue;
      for (std::size_t i = 0; i < conditions.size(); ++i) probed[i][lane] = conditions[i][lane];
      if (!std::isnan(peak.probed_load[lane])) probed[load][lane] = peak.probed_load[lane];
      probed[size][lane] *= 1 + share;
    }
    slope_probe_->settle();
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const double slope =
          (slope_probe_->value(lane) - peak.probed_value[lane]) / (share * conditions[size][lane]);
      if (!lanes[lane] || !std::isfinite(slope)) continue;
      best_.per_size[lane] = slope;
      lanes.reset(lane);
    }
    return lanes;
  }

  const PlantDescription& description_;
  const GrindCurve& curve_;
  PeakSearch search_;
  std::optional<RestProbe> slope_probe_;
  std::vector<Lanes> sloped_at_;  ///< the conditions at which each lane's slope was found
  Best best_;
};

constexpr int kRoundsPerJump = 5;

/// Whether the steps of walks outnumber all other changes by kRoundsPerJump. It asks the rules, as
/// the changes that were drawn would let one lane affect another.
bool mostly_walks(const ScenarioRules& rules) {
  const auto rate = [](Seconds period) { return period > 0 ? 1 / in_hours(period) : 0; };
  double paces = 0;
  double jumps = 0;
  for (const Process& process : rules.processes) {
    if (process.kind == Process::Kind::kRandom) {
      if (process.walk > 0) paces = std::max(paces, rate(process.walk_period));
      jumps += rate(process.mean_interval > 0 ? process.mean_interval : process.interval);
    } else if (process.kind == Process::Kind::kSteps) {
      jumps += static_cast<double>(process.steps.size()) *
               rate(process.repeat > 0 ? process.repeat : rules.duration);
    } else if (process.kind != Process::Kind::kConstant) {
      jumps += rate(process.sample);
    }
  }
  return paces > kRoundsPerJump * jumps;
}

using PendingChanges = std::deque<ScenarioBatch::Change>;

/// Whether a lane's next instant moves some condition by much more than a step of any walk.
bool jumps_next(const PendingChanges& changes, const std::vector<Lanes>& conditions,
                const ScenarioRules& rules) {
  constexpr double kLargestSmallShare = 0.02;
  for (const auto& [time, value, subject, lane] : changes) {
    if (time != changes.front().time) break;
    const double before = conditions[subject][lane];
    const double small =
        std::max(4 * rules.processes[subject].walk, kLargestSmallShare * std::abs(before));
    if (std::abs(value - before) > small) return true;
  }
  return false;
}

}  // namespace

Ideal::Ideal(const Study& study, const ScenarioBatch& batch) {
  std::array<PendingChanges, kLanes> pending;
  for (const ScenarioBatch::Change& change : batch.changes) {
    if (change.subject < batch.initial.size()) pending[change.lane].push_back(change);
  }
  std::unique_ptr<IdealSearch> search = build_ideal_search(study, batch.draws);
  if (!search) search = std::make_unique<GrindCurvePeak>(study, batch.draws);
  std::vector<Lanes> conditions = batch.initial;
  const auto fill_last_stretches = [&] {
    const IdealSearch::Best& best = search->find(conditions);
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      Stretch& stretch = stretches_[lane].back();
      stretch.load = best.load[lane];
      stretch.throughput = best.throughput[lane];
      stretch.per_size = best.per_size[lane];
    }
  };
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    stretches_[lane].reserve(pending[lane].size() + 1);
    stretches_[lane].emplace_back();
  }
  fill_last_stretches();

  // Each round takes every lane to its own next change, so the lanes stay full. A round costs what
  // its hardest lane does, so where most changes are a walk's small steps, jumps wait for each
  // other.
  const bool walks = mostly_walks(study.rules);
  for (int round = 0; !std::ranges::all_of(pending, &PendingChanges::empty); ++round) {
    const bool jumps_wait = walks && round % kRoundsPerJump != 0;
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      PendingChanges& changes = pending[lane];
      if (changes.empty() || (jumps_wait && jumps_next(changes, conditions, study.rules))) continue;
      const Seconds start = changes.front().time;
      for (; !changes.empty() && changes.front().time == start; changes.pop_front())
        conditions[changes.front().subject][lane] = changes.front().value;
      const Stretch& last = stretches_[lane].back();
      stretches_[lane].push_back({start, 0, 0, last.produced_by(start)});
    }
    fill_last_stretches();
  }
  // A double keeps 52 bits below its first.
  for (std::size_t lane = 0; study.precision == Precision::kSingle && lane < kLanes; ++lane) {
    const double whole = production(lane, study.rules.duration);
    if (whole > 0) rounders_[lane] = std::ldexp(1.5, std::ilogb(whole) + 52 - 32);
  }
}

const Ideal::Stretch& Ideal::at(std::size_t lane, Seconds time, const Stretch* earlier) const {
  const std::vector<Stretch>& all = stretches_[lane];
  if (earlier == nullptr) return *(std::ranges::upper_bound(all, time, {}, &Stretch::start) - 1);
  while (earlier != &all.back() && earlier[1].start <= time) ++earlier;
  return *earlier;
}

double Ideal::production(std::size_t lane, Seconds time) const {
  return rounded(lane, at(lane, time).produced_by(time));
}

std::vector<Lanes> Ideal::production(const std::vector<Seconds>& times) const {
  std::vector<Lanes> produced(times.size());
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    const Stretch* stretch = &stretches_[lane].front();
    for (std::size_t i = 0; i < times.size(); ++i) {
      stretch = &at(lane, times[i], stretch);
      produced[i][lane] = rounded(lane, stretch->produced_by(times[i]));
    }
  }
  return produced;
}

}  // namespace millrace
