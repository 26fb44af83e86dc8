#include "control/multivariable/lane_solver.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <span>
#include <utility>

#include "control/multivariable/held_sets.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "control/multivariable/lane_solver.cpp"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::HWY_NAMESPACE {

/// Checks the bounds across lanes, and solves a lane across its rows, in the blocks of HeldSets.
class PackSolver final : public LaneSolver {
 public:
  PackSolver(const QuadraticProgram& program, const SolverSettings& settings, std::size_t stride)
      : sets_(program),
        program_(program),
        rows_(program.rows().rows()),
        blocks_(sets_.blocks()),
        stride_(stride),
        most_iterations_(settings.max_iterations),
        rounds_(settings.warm_start ? std::min(kMostRounds, most_iterations_) : 0),
        over_(rows_),
        under_(rows_),
        gaps_(kLanes * 2 * blocks_, Lanes(kNoBound)),
        forces_(kLanes * blocks_),
        changes_(forces_),
        forces_by_row_(rows_),
        codes_(kLanes * blocks_),
        alone_(program),
        one_x_(program.rows().columns()),
        one_lower_(rows_),
        one_upper_(rows_) {
    pulling_.reserve(rows_);
    spans_.reserve(rows_);
    for (std::size_t i = 0; i < rows_; ++i) {
      const std::span<const double> row = program.rows().row(i);
      Span& span = spans_.emplace_back(Span{0, row.size()});
      while (span.first + 1 < span.end && row[span.first] == 0) ++span.first;
      while (span.first + 1 < span.end && row[span.end - 1] == 0) --span.end;
    }
  }

  void solve(std::vector<Lanes>& x, const std::vector<Lanes>& lower,
             const std::vector<Lanes>& upper, const Lanes& wanted, Lanes& failures) override {
    if (!measure(x, lower, upper, wanted)) {
      if (std::exchange(holding_, false)) std::ranges::fill(codes_, 0);
      return;
    }
    holding_ = true;
    LaneList leading;  // lanes that hold none but leading rows
    LaneList others;
    LaneList alone;
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      const bool bound = breach_[lane] > 0 && rounds_ > 0;
      double* const codes = &codes_[lane * blocks_];
      double size = 0;
      for (std::size_t block = 0; block < blocks_; ++block) {
        codes[block] *= static_cast<double>(bound);
        size += std::abs(codes[block]) * (block == 0 ? 1 : sets_.digits()[kLeadingRows]);
      }
      const bool leads = 2 * size < sets_.digits()[kLeadingRows];
      leading.add_if(bound && leads, lane);
      others.add_if(!leads, lane);
      alone.add_if(!bound && breach_[lane] != 0, lane);
    }
    settle<Rows::kLeading>(x, leading, others, alone);
    settle<Rows::kAll>(x, others, alone, alone);
    for (const std::size_t lane : alone.lanes()) {
      if (!solve_alone(x, lower, upper, lane)) failures[lane] += 1;
    }
  }

 private:
  /// A lane that needs more is likely to wander among sets that no other has met.
  static constexpr int kMostRounds = 5;
  /// The gap from an infinite bound.
  static constexpr double kNoBound = -std::numeric_limits<double>::infinity();
  static_assert(kLeadingRows % kPackWidth == 0 && kLeadingRows < kLanes);

  enum class Rows { kLeading, kAll };

  /// The columns of a row outside which it is zero.
  struct Span {
    std::size_t first, end;
  };

  struct LaneList {
    std::array<std::uint8_t, kLanes> numbers{};
    std::size_t count = 0;

    /// It does not branch, as no processor could predict `wanted`.
    void add_if(bool wanted, std::size_t lane) {
      numbers[count] = static_cast<std::uint8_t>(lane);
      count += static_cast<std::size_t>(wanted);
    }
    std::span<const std::uint8_t> lanes() const { return {numbers.data(), count}; }
  };

  /// Sets the gaps, the tolerance and the breach, and tells whether any lane has a breach.
  HWY_INLINE bool measure(const std::vector<Lanes>& x, const std::vector<Lanes>& lower,
                          const std::vector<Lanes>& upper, const Lanes& wanted) {
    bool breached = false;
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      Pack size = 1.0;
      Pack worst = 0.0;
      Pack widths = 0.0;
      for (std::size_t i = 0; i < rows_; ++i) {
        const double* row = program_.rows().row(i).data();
        Pack value = 0.0;
        for (std::size_t j = spans_[i].first; j < spans_[i].end; ++j)
          value = mul_add(row[j], load(x[j], pack), value);
        const Pack scale = program_.scales()[i];
        const Pack over = scale * (value - load(upper[i], pack));
        const Pack under = scale * (load(lower[i], pack) - value);
        store(over, over_[i], pack);
        store(under, under_[i], pack);
        size = max(size, abs(scale * value));
        worst = max(worst, max(over, under));
        widths += over + under;  // NaN if the value is not finite
      }
      const Mask sound = widths < std::numeric_limits<double>::infinity();
      const Pack breach = select(load(wanted, pack) > 0.0, select(sound, worst, -1.0), 0.0);
      store(QuadraticProgram::kTolerance * size, tolerance_, pack);
      store(breach, breach_, pack);
      breached = breached || !all(breach == 0.0);
    }
    return breached;
  }

  /// Solves the `bound` lanes as if there were no other rows than `kRows`. One whose solution
  /// breaks another row is added to `broken`, and one that does not settle to `unsettled`.
  template <Rows kRows>
  HWY_INLINE void settle(std::vector<Lanes>& x, const LaneList& bound, LaneList& broken,
                         LaneList& unsettled) {
    if (bound.count == 0) return;
    const std::size_t rows = kRows == Rows::kAll ? rows_ : std::min(rows_, kLeadingRows);
    gather_gaps(rows);
    Lanes settled;
    LaneList open = bound;
    for (int round = 0; round < rounds_ && open.count > 0; ++round) {
      // In short passes, so that the processor can overlap the lanes.
      sets_.make_room();
      for (const std::size_t lane : open.lanes()) maps_[lane] = sets_.find(&codes_[lane * blocks_]);
      for (const std::size_t lane : open.lanes()) try_set<kRows>(lane);
      LaneList left;
      for (const std::size_t lane : open.lanes()) {
        const bool right = !change_set(lane, rows);
        settled[lane] = static_cast<double>(right);
        left.add_if(!right, lane);
      }
      open = left;
    }
    gather_forces(bound, rows);
    Lanes solved;
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      const Mask right = (load(settled, pack) > 0.0) & !breaks_rows_from(rows, pack);
      apply_forces(x, right, pack);
      store(select(right, 1.0, 0.0), solved, pack);
    }
    for (const std::size_t lane : bound.lanes()) {
      if (solved[lane] == 0) (settled[lane] > 0 ? broken : unsettled).add_if(true, lane);
    }
  }

  /// Turns the gaps of the first `rows` round.
  HWY_INLINE void gather_gaps(std::size_t rows) {
    const std::size_t stride = 2 * blocks_;
    const auto spread = [stride](const Lanes& gaps, Lanes* blocks, std::size_t place) {
#pragma GCC unroll 8
      for (std::size_t lane = 0; lane < kLanes; ++lane) blocks[lane * stride][place] = gaps[lane];
    };
    for (std::size_t i = 0; i < rows; ++i) {
      Lanes* const blocks = &gaps_[i / kLanes];
      if (is_bounded(over_[i])) spread(over_[i], blocks, i % kLanes);
      if (is_bounded(under_[i])) spread(under_[i], blocks + blocks_, i % kLanes);
    }
  }

  /// The gaps from an infinite bound stay as they start.
  HWY_INLINE static bool is_bounded(const Lanes& gaps) {
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      if (!all(load(gaps, pack) == kNoBound)) return true;
    }
    return false;
  }

  /// Works out the forces of the lane's set of held rows, and the changes that the set needs.
  template <Rows kRows>
  HWY_INLINE void try_set(std::size_t lane) {
    constexpr std::size_t kUsed = kRows == Rows::kAll ? kPacks : kLeadingRows / kPackWidth;
    const std::size_t blocks = blocks_;
    double* const codes = &codes_[lane * blocks];
    const HeldSets::Map& map = maps_[lane];
    const Lanes* const gaps = &gaps_[lane * 2 * blocks];
    Lanes* const forces = &forces_[lane * blocks];
    const Pack tolerance = tolerance_[lane];
    for (std::size_t block = 0; block < (kRows == Rows::kAll ? blocks : 1); ++block) {
      std::array<Pack, kUsed> effects;
#pragma GCC unroll 4
      for (Pack& effect : effects) effect = 0.0;
      std::size_t place = block;
      for (std::size_t first = 0; first < map.terms.size(); first += HeldSets::kTermGroup) {
#pragma GCC unroll 4
        for (std::size_t a = 0; a < HeldSets::kTermGroup; ++a, place += blocks) {
          const std::uint32_t term = map.terms[first + a];
          const Pack gap = gaps[term / kLanes][term % kLanes];
#pragma GCC unroll 4
          for (std::size_t pack = 0; pack < kUsed; ++pack)
            effects[pack] = mul_add(gap, load(map.effects[place], pack), effects[pack]);
        }
      }
      Pack changes = 0.0;
#pragma GCC unroll 4
      for (std::size_t pack = 0; pack < kUsed; ++pack) {
        const Pack& effect = effects[pack];
        const Pack side = load(map.sides[block], pack);
        const Pack digit = load(sets_.digits(), pack);
        const Pack force = side * effect;
        const Pack taken =
            select(load(gaps[block], pack) - effect > tolerance, 1.0,
                   select(load(gaps[blocks + block], pack) + effect > tolerance, -1.0, 0.0));
        changes =
            mul_add(select(side == 0.0, taken, select(effect < 0.0, -side, 0.0)), digit, changes);
        store(force, forces[block], pack);
      }
      store(changes, changes_[lane * blocks + block], 0);
      codes[block] = map.codes[block];
    }
  }

  /// Makes those changes, and tells whether there were any. They are whole numbers, which add up
  /// alike in any order.
  HWY_INLINE bool change_set(std::size_t lane, std::size_t rows) {
    double size = 0;
    for (std::size_t block = 0; block * kLanes < rows; ++block) {
      const Lanes& terms = changes_[lane * blocks_ + block];
      constexpr std::size_t kChains = std::min<std::size_t>(4, kPackWidth);
      std::array<double, kChains> sums{};
#pragma GCC unroll 4
      for (std::size_t first = 0; first < kPackWidth; first += kChains) {
        for (std::size_t i = 0; i < kChains; ++i) sums[i] += terms[first + i];
      }
      double change = 0;
#pragma GCC unroll 4
      for (const double sum : sums) change += sum;
      codes_[lane * blocks_ + block] += change;
      size += std::abs(change);
    }
    return size > 0;
  }

  /// Lists those of the first `rows` that have a force in some lane, and turns their forces round.
  HWY_INLINE void gather_forces(const LaneList& bound, std::size_t rows) {
    const std::size_t blocks = blocks_;
    pulling_.clear();
    Lanes totals;
    for (std::size_t i = 0; i < rows; ++i) {
      const Lanes* const forces = &forces_[i / kLanes];
      if (i % kPackWidth == 0) {
        const std::size_t pack = i % kLanes / kPackWidth;
        Pack total = 0.0;
        for (const std::size_t lane : bound.lanes())
          total += abs(load(forces[lane * blocks], pack));
        store(total, totals, pack);
      }
      if (totals[i % kLanes] == 0) continue;
      pulling_.push_back(i);
      Lanes& turned = forces_by_row_[i];
#pragma GCC unroll 8
      for (std::size_t lane = 0; lane < kLanes; ++lane)
        turned[lane] = forces[lane * blocks][i % kLanes];
    }
  }

  /// A row that pulls only in other lanes adds exact zeros here, and in `apply_forces`.
  HWY_INLINE Mask breaks_rows_from(std::size_t first, std::size_t pack) const {
    Pack worst = 0.0;
    for (std::size_t i = first; i < rows_; ++i) {
      const double* const coupling = program_.coupling().row(i).data();
      Pack fall = 0.0;
      for (const std::size_t row : pulling_)
        fall = mul_add(coupling[row], load(forces_by_row_[row], pack), fall);
      worst = max(worst, max(load(over_[i], pack) - fall, load(under_[i], pack) + fall));
    }
    return worst > load(tolerance_, pack);
  }

  HWY_INLINE void apply_forces(std::vector<Lanes>& x, const Mask& where, std::size_t pack) const {
    for (std::size_t j = 0; j < x.size(); j += stride_) {
      Pack fall = 0.0;
      for (const std::size_t row : pulling_)
        fall = mul_add(program_.directions()(row, j), load(forces_by_row_[row], pack), fall);
      store(load(x[j], pack) - select(where, fall, 0.0), x[j], pack);
    }
  }

  bool solve_alone(std::vector<Lanes>& x, const std::vector<Lanes>& lower,
                   const std::vector<Lanes>& upper, std::size_t lane) {
    for (std::size_t j = 0; j < x.size(); ++j) one_x_[j] = x[j][lane];
    for (std::size_t i = 0; i < rows_; ++i) {
      one_lower_[i] = lower[i][lane];
      one_upper_[i] = upper[i][lane];
    }
    double* const codes = &codes_[lane * blocks_];
    std::fill_n(codes, blocks_, 0);
    if (!alone_.solve(one_x_, one_lower_, one_upper_, most_iterations_)) return false;
    for (std::size_t j = 0; j < x.size(); ++j) x[j][lane] = one_x_[j];
    for (const QuadraticProgram::Solver::Held& held : alone_.held())
      codes[held.row / kLanes] += held.side * sets_.digits()[held.row % kLanes];
    return true;
  }

  Lanes tolerance_;
  Lanes breach_;  ///< the largest gap; 0 if there is none or it is not wanted, -1 if one is NaN
  HeldSets sets_;
  std::array<HeldSets::Map, kLanes> maps_;
  const QuadraticProgram& program_;
  std::size_t rows_, blocks_, stride_;
  int most_iterations_, rounds_;
  bool holding_ = false;  ///< some lane may hold a row
  std::vector<Span> spans_;
  /// By row, scaled as the coupling is: how far the free minimum is above the upper bound, and how
  /// far below the lower.
  std::vector<Lanes> over_, under_;
  std::vector<Lanes> gaps_;           ///< by lane: the blocks of `over_`, then those of `under_`
  std::vector<Lanes> forces_;         ///< by lane: the blocks of the multipliers, times their sides
  std::vector<Lanes> changes_;        ///< by lane and block: a pack of terms to add to its code
  std::vector<std::size_t> pulling_;  ///< the rows that have a force in some lane
  std::vector<Lanes> forces_by_row_;
  std::vector<double> codes_;  ///< by lane: the rows that it holds
  QuadraticProgram::Solver alone_;
  std::vector<double> one_x_, one_lower_, one_upper_;
};

std::unique_ptr<LaneSolver> new_pack_solver(const QuadraticProgram& program,
                                            const SolverSettings& settings, std::size_t stride) {
  return std::make_unique<PackSolver>(program, settings, stride);
}

}  // namespace millrace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace millrace {

HWY_EXPORT(new_pack_solver);

std::unique_ptr<LaneSolver> make_lane_solver(const QuadraticProgram& program,
                                             const SolverSettings& settings, std::size_t stride) {
  return HWY_DYNAMIC_DISPATCH(new_pack_solver)(program, settings, stride);
}

}  // namespace millrace
#endif
