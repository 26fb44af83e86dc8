#include "control/multivariable/lane_solver.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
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
        gaps_(kLanes * 2 * blocks_, Lanes(-kInfinity)),
        forces_(kLanes * blocks_),
        forces_by_row_(rows_),
        codes_(kLanes * blocks_),
        alone_(program),
        one_x_(program.rows().columns()),
        one_lower_(rows_),
        one_upper_(rows_) {
    pulling_.reserve(rows_);
    shapes_.reserve(rows_);
    for (std::size_t i = 0; i < rows_; ++i) {
      const std::span<const double> row = program.rows().row(i);
      Shape& shape = shapes_.emplace_back(Shape{0, row.size()});
      while (shape.first + 1 < shape.end && row[shape.first] == 0) ++shape.first;
      while (shape.first + 1 < shape.end && row[shape.end - 1] == 0) --shape.end;
    }
  }

  void solve(std::vector<Lanes>& x, const std::vector<Lanes>& lower,
             const std::vector<Lanes>& upper, const Lanes& wanted, Lanes& failures) override {
    if (!std::exchange(started_, true)) note_infinite_bounds(lower, upper);
    const Breaches breaches = measure(x, lower, upper, wanted);
    if ((breaches.sound | breaches.unsound) == 0) {
      if (std::exchange(holding_, false)) std::ranges::fill(codes_, 0);
      return;
    }
    holding_ = true;
    const LaneSet bound = rounds_ > 0 ? breaches.sound : 0;
    LaneSet alone = (breaches.sound | breaches.unsound) & ~bound;
    for_each(~bound,
             [this](std::size_t lane) { std::fill_n(&codes_[lane * blocks_], blocks_, 0); });
    LaneSet others = holding_later_rows();
    settle<Rows::kLeading>(x, bound & ~others, others, alone);
    settle<Rows::kAll>(x, others, alone, alone);
    for_each(alone, [&](std::size_t lane) {
      if (!solve_alone(x, lower, upper, lane)) failures[lane] += 1;
    });
  }

 private:
  /// A lane that needs more is likely to wander among sets that no other has met.
  static constexpr int kMostRounds = 5;
  static constexpr double kInfinity = std::numeric_limits<double>::infinity();
  static_assert(kLeadingRows % kPackWidth == 0 && kLeadingRows < kLanes);

  enum class Rows { kLeading, kAll };

  struct Shape {
    std::size_t first, end;                   ///< the columns outside which a row is zero
    bool has_lower = true, has_upper = true;  ///< false if that bound is infinite in every lane
  };

  using Code = HeldSets::Code;
  /// A bit for each lane. Sets are built without branches, as no processor could predict them.
  using LaneSet = std::uint32_t;
  using Sums = std::array<Pack, kPacks>;

  /// Of the lanes that are wanted: those that break a bound, and those in which a gap is NaN.
  struct Breaches {
    LaneSet sound = 0, unsound = 0;
  };

  template <class Action>
  HWY_INLINE static void for_each(LaneSet lanes, const Action& act) {
    for (; lanes != 0; lanes &= lanes - 1) act(static_cast<std::size_t>(std::countr_zero(lanes)));
  }

  HWY_INLINE static Sums filled(double value) {
    Sums sums;
#pragma GCC unroll 4
    for (Pack& sum : sums) sum = value;
    return sums;
  }

  HWY_INLINE static void add_scaled(Sums& sums, const Pack& factor, const Lanes& values) {
#pragma GCC unroll 4
    for (std::size_t pack = 0; pack < kPacks; ++pack)
      sums[pack] = mul_add(factor, load(values, pack), sums[pack]);
  }

  void note_infinite_bounds(const std::vector<Lanes>& lower, const std::vector<Lanes>& upper) {
    for (std::size_t i = 0; i < rows_; ++i) {
      shapes_[i].has_lower = lower[i].values != Lanes(-kInfinity).values;
      shapes_[i].has_upper = upper[i].values != Lanes(kInfinity).values;
    }
  }

  /// Sets the gaps and the tolerance.
  HWY_INLINE Breaches measure(const std::vector<Lanes>& x, const std::vector<Lanes>& lower,
                              const std::vector<Lanes>& upper, const Lanes& wanted) {
    Sums size = filled(1);
    Sums worst = filled(0);
    Sums widths = filled(0);
    for (std::size_t i = 0; i < rows_; ++i) {
      const double* row = program_.rows().row(i).data();
      Sums values = filled(0);
      for (std::size_t j = shapes_[i].first; j < shapes_[i].end; ++j)
        add_scaled(values, row[j], x[j]);
      const Pack scale = program_.scales()[i];
      const Lanes& least = lower[i];
      const Lanes& most = upper[i];
      Lanes& overs = over_[i];
      Lanes& unders = under_[i];
#pragma GCC unroll 4
      for (std::size_t pack = 0; pack < kPacks; ++pack) {
        const Pack over = scale * (values[pack] - load(most, pack));
        const Pack under = scale * (load(least, pack) - values[pack]);
        store(over, overs, pack);
        store(under, unders, pack);
        size[pack] = max(size[pack], abs(scale * values[pack]));
        worst[pack] = max(worst[pack], max(over, under));
        widths[pack] += over + under;  // NaN if the value is not finite
      }
    }
    Breaches breaches;
#pragma GCC unroll 4
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      const Mask counts = load(wanted, pack) > 0.0;
      const Mask sound = widths[pack] < kInfinity;
      breaches.sound |= bits_of(counts & sound & (worst[pack] > 0.0)) << pack * kPackWidth;
      breaches.unsound |= bits_of(counts & !sound) << pack * kPackWidth;
      store(QuadraticProgram::kTolerance * size[pack], tolerance_, pack);
    }
    return breaches;
  }

  /// The lanes that hold other rows than the leading ones.
  HWY_INLINE LaneSet holding_later_rows() const {
    constexpr Code kLeading = (Code{1} << kLeadingRows) - 1;
    LaneSet lanes = 0;
    for (std::size_t block = 0; block < blocks_; ++block) {
      const Code later = block == 0 ? ~(kLeading | kLeading << kLanes) : ~Code{0};
      for (std::size_t lane = 0; lane < kLanes; ++lane)
        lanes |= LaneSet{(codes_[lane * blocks_ + block] & later) != 0} << lane;
    }
    return lanes;
  }

  /// Solves the `bound` lanes as if there were no other rows than `kRows`. One whose solution
  /// breaks another row is added to `broken`, and one that does not settle to `unsettled`.
  template <Rows kRows>
  HWY_INLINE void settle(std::vector<Lanes>& x, LaneSet bound, LaneSet& broken,
                         LaneSet& unsettled) {
    if (bound == 0) return;
    const std::size_t rows = kRows == Rows::kAll ? rows_ : std::min(rows_, kLeadingRows);
    gather_gaps(rows);
    LaneSet open = bound;
    for (int round = 0; round < rounds_ && open != 0; ++round) open = try_sets<kRows>(open);
    const LaneSet settled = bound & ~open;
    gather_forces(settled, rows);
    const LaneSet solved = settled & ~breaking_rows_from(rows);
    apply_forces(x, solved);
    broken |= settled & ~solved;
    unsettled |= open;
  }

  /// Turns the gaps of the first `rows` round. Those from an infinite bound stay as they start.
  HWY_INLINE void gather_gaps(std::size_t rows) {
    const auto spread = [](const Lanes& gaps, Lanes* blocks, std::size_t place) {
#pragma GCC unroll 8
      for (std::size_t lane = 0; lane < kLanes; ++lane) blocks[2 * lane][place] = gaps[lane];
    };
    for (std::size_t i = 0; i < rows; ++i) {
      Lanes* const blocks = &gaps_[i / kLanes * 2 * kLanes];
      if (shapes_[i].has_upper) spread(over_[i], blocks, i % kLanes);
      if (shapes_[i].has_lower) spread(under_[i], blocks + 1, i % kLanes);
    }
  }

  /// One round. Gives the lanes whose sets it changed.
  template <Rows kRows, bool kOneBlock = false>
  HWY_NOINLINE LaneSet try_sets(LaneSet open) {
    if constexpr (kRows == Rows::kLeading && !kOneBlock) {
      if (blocks_ == 1) return try_sets<kRows, true>(open);
    }
    const std::size_t blocks = kOneBlock ? 1 : blocks_;
    Code* const codes = codes_.data();
    const Lanes* const gaps = gaps_.data();
    Lanes* const forces = forces_.data();
    // In two short passes, so that the processor can overlap the lanes.
    sets_.make_room();
    std::array<const HeldSets::Map*, kLanes> maps;
    for_each(open,
             [&](std::size_t lane) { maps[lane] = &sets_.find(codes + lane * blocks, blocks); });
    LaneSet changed = 0;
    for (; open != 0; open &= open - 1) {
      const auto lane = static_cast<std::size_t>(std::countr_zero(open));
      Code changes = 0;
      for (std::size_t block = 0; block < (kRows == Rows::kAll ? blocks : 1); ++block) {
        const Code change = try_set<kRows>(*maps[lane], block, blocks, gaps + 2 * lane,
                                           tolerance_[lane], forces[block * kLanes + lane]);
        codes[lane * blocks + block] = maps[lane]->codes[block] ^ change;
        changes |= change;
      }
      changed |= LaneSet{changes != 0} << lane;
    }
    return changed;
  }

  /// Works out one block of the forces of a lane's set, and gives the bits of its code that must
  /// change: of rows that are broken, and of those that pull the wrong way.
  template <Rows kRows>
  HWY_INLINE static Code try_set(const HeldSets::Map& map, std::size_t block, std::size_t blocks,
                                 const Lanes* gaps, const Pack& tolerance, Lanes& forces) {
    constexpr std::size_t kUsed = kRows == Rows::kAll ? kPacks : kLeadingRows / kPackWidth;
    std::array<Pack, kUsed> effects;
#pragma GCC unroll 4
    for (Pack& effect : effects) effect = 0.0;
    std::size_t place = block;
    for (std::size_t first = 0; first < map.terms.size(); first += HeldSets::kTermGroup) {
#pragma GCC unroll 4
      for (std::size_t a = 0; a < HeldSets::kTermGroup; ++a, place += blocks) {
        const Pack gap = element_of(gaps, map.terms[first + a]);
#pragma GCC unroll 4
        for (std::size_t pack = 0; pack < kUsed; ++pack)
          effects[pack] = mul_add(gap, load(map.effects[place], pack), effects[pack]);
      }
    }
    const Code code = map.codes[block];
    const Lanes& sides = map.sides[block];
    const Lanes* const own = gaps + block * 2 * kLanes;
    std::uint32_t over = 0, under = 0, negative = 0;
#pragma GCC unroll 4
    for (std::size_t pack = 0; pack < kUsed; ++pack) {
      const Pack& effect = effects[pack];
      over |= bits_of(load(own[0], pack) - effect > tolerance) << pack * kPackWidth;
      under |= bits_of(load(own[1], pack) + effect > tolerance) << pack * kPackWidth;
      negative |= bits_of(effect < 0.0) << pack * kPackWidth;
      store(load(sides, pack) * effect, forces, pack);
    }
    const auto free = static_cast<std::uint32_t>(~(code | code >> kLanes));
    const Code taken = (over & free) | Code{under & ~over & free} << kLanes;
    return taken | (code & (negative | Code{negative} << kLanes));
  }

  /// `index` counts on through the blocks.
  HWY_INLINE static double element_of(const Lanes* blocks, std::size_t index) {
    double element = 0;
    std::memcpy(&element, reinterpret_cast<const char*>(blocks) + index * sizeof element,
                sizeof element);
    return element;
  }

  /// Lists those of the first `rows` that some of `lanes` holds, and turns their forces round.
  HWY_INLINE void gather_forces(LaneSet lanes, std::size_t rows) {
    const std::size_t blocks = blocks_;
    pulling_.clear();
    Code held = 0;
    for (std::size_t i = 0; i < rows; ++i) {
      const Lanes* const forces = &forces_[i / kLanes * kLanes];
      if (i % kLanes == 0) {
        held = 0;
        for_each(lanes, [&](std::size_t lane) { held |= codes_[lane * blocks + i / kLanes]; });
      }
      if (((held | held >> kLanes) >> i % kLanes & 1U) == 0) continue;
      pulling_.push_back(i);
      Lanes& turned = forces_by_row_[i];
#pragma GCC unroll 8
      for (std::size_t lane = 0; lane < kLanes; ++lane) turned[lane] = forces[lane][i % kLanes];
    }
  }

  /// A row that pulls only in other lanes adds exact zeros here, and in `apply_forces`.
  HWY_INLINE LaneSet breaking_rows_from(std::size_t first) const {
    Sums worst = filled(0);
    for (std::size_t i = first; i < rows_; ++i) {
      const double* const coupling = program_.coupling().row(i).data();
      Sums fall = filled(0);
      for (const std::size_t row : pulling_) add_scaled(fall, coupling[row], forces_by_row_[row]);
#pragma GCC unroll 4
      for (std::size_t pack = 0; pack < kPacks; ++pack) {
        worst[pack] = max(worst[pack], max(load(over_[i], pack) - fall[pack],
                                           load(under_[i], pack) + fall[pack]));
      }
    }
    LaneSet lanes = 0;
#pragma GCC unroll 4
    for (std::size_t pack = 0; pack < kPacks; ++pack)
      lanes |= bits_of(worst[pack] > load(tolerance_, pack)) << pack * kPackWidth;
    return lanes;
  }

  HWY_INLINE void apply_forces(std::vector<Lanes>& x, LaneSet lanes) const {
    for (std::size_t j = 0; j < x.size(); j += stride_) {
      Sums fall = filled(0);
      for (const std::size_t row : pulling_)
        add_scaled(fall, program_.directions()(row, j), forces_by_row_[row]);
#pragma GCC unroll 4
      for (std::size_t pack = 0; pack < kPacks; ++pack) {
        const Mask where = mask_of(lanes >> pack * kPackWidth);
        store(load(x[j], pack) - select(where, fall[pack], 0.0), x[j], pack);
      }
    }
  }

  bool solve_alone(std::vector<Lanes>& x, const std::vector<Lanes>& lower,
                   const std::vector<Lanes>& upper, std::size_t lane) {
    for (std::size_t j = 0; j < x.size(); ++j) one_x_[j] = x[j][lane];
    for (std::size_t i = 0; i < rows_; ++i) {
      one_lower_[i] = lower[i][lane];
      one_upper_[i] = upper[i][lane];
    }
    Code* const codes = &codes_[lane * blocks_];
    std::fill_n(codes, blocks_, 0);
    if (!alone_.solve(one_x_, one_lower_, one_upper_, most_iterations_)) return false;
    for (std::size_t j = 0; j < x.size(); ++j) x[j][lane] = one_x_[j];
    for (const QuadraticProgram::Solver::Held& held : alone_.held())
      HeldSets::hold({held.row, held.side}, codes);
    return true;
  }

  Lanes tolerance_;
  HeldSets sets_;
  const QuadraticProgram& program_;
  std::size_t rows_, blocks_, stride_;
  int most_iterations_, rounds_;
  bool started_ = false;
  bool holding_ = false;  ///< some lane may hold a row
  std::vector<Shape> shapes_;
  /// By row, scaled as the coupling is: how far the free minimum is above the upper bound, and how
  /// far below the lower.
  std::vector<Lanes> over_, under_;
  std::vector<Lanes> gaps_;           ///< by block and lane: of `over_`, then of `under_`
  std::vector<Lanes> forces_;         ///< by block and lane: the multipliers, times their sides
  std::vector<std::size_t> pulling_;  ///< the rows that have a force in some lane
  std::vector<Lanes> forces_by_row_;
  std::vector<Code> codes_;  ///< by lane: the rows that it holds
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
