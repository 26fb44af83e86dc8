#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "control/multivariable/quadratic_program.hpp"
#include "core/lanes.hpp"

namespace millrace {

struct HeldRow {
  std::size_t row;
  double side;
};

/// Once it is known which rows of a QuadraticProgram are held on a bound, its solution is linear in
/// how far the free minimum is beyond those bounds. This works out that map for each set that is
/// asked for, and remembers it. A map depends on its set alone, so what is remembered changes no
/// result.
///
/// Here a Lanes is a block of 32 rows, so that kernels can work across the rows of one scenario. A
/// row's side is 1 if it is held at its upper bound, -1 at its lower, and 0 if it is free.
class HeldSets {
 public:
  /// A set is named by one of these for each block. The low half has a bit for each row that is
  /// held at its upper bound, and the high half for each at its lower.
  using Code = std::uint64_t;
  static_assert(2 * kLanes == 64);

  static std::size_t bit_of(const HeldRow& held) {
    return held.row % kLanes + (held.side < 0 ? kLanes : 0);
  }
  static void hold(const HeldRow& held, Code* codes) {
    codes[held.row / kLanes] |= Code{1} << bit_of(held);
  }

  /// A map's terms are filled up to a multiple of this with ones that have no effect, which makes
  /// the length of a loop over them easier to predict.
  static constexpr std::size_t kTermGroup = 4;

  /// Rows that depend on earlier ones are left free. It is valid until the next call of
  /// `make_room`.
  struct Map {
    const Lanes* sides = nullptr;
    /// By term, per unit of its gap: the multiplier of each row that is held, and how far the value
    /// of each other falls.
    const Lanes* effects = nullptr;
    const Code* asked = nullptr;  ///< the codes that it is found by
    const Code* codes = nullptr;  ///< those of its sides
    /// Where each held row's gap lies, counted from a lane's first, in an array by block, by lane
    /// and by bit of a code.
    std::span<const std::uint32_t> terms;
  };

  explicit HeldSets(const QuadraticProgram& program);

  std::size_t blocks() const { return blocks_; }

  /// Call it before each `kLanes` calls of `find`. It forgets every map once there are too many.
  void make_room();

  /// `blocks` is blocks(), from a caller that may know it when compiled.
  const Map& find(const Code* codes, std::size_t blocks) {
    for (std::size_t slot = slot_of(codes, blocks);; slot = (slot + 1) % kSlots) {
      if (slots_[slot] == 0) return add(codes);
      const Map& map = maps_[slots_[slot] - 1];
      Code difference = codes[0] ^ map.asked[0];
      for (std::size_t block = 1; block < blocks; ++block)
        difference |= codes[block] ^ map.asked[block];
      if (difference == 0) return map;
    }
  }

 private:
  static constexpr int kSlotBits = 11;
  static constexpr std::size_t kSlots = std::size_t{1} << kSlotBits;
  /// Of tables, in blocks: 2 MiB, of which one limit takes about a sixth.
  static constexpr std::size_t kRoom = 8192;

  /// Fibonacci hashing.
  static std::size_t slot_of(const Code* codes, std::size_t blocks) {
    constexpr std::uint64_t kGolden = 0x9e3779b97f4a7c15;
    std::uint64_t hash = codes[0] * kGolden;
    for (std::size_t block = 1; block < blocks; ++block) hash = (hash + codes[block]) * kGolden;
    return hash >> (64 - kSlotBits);
  }

  const Map& add(const Code* codes);
  /// Lists the rows of a set in `held_`.
  void decode(const Code* codes);

  std::size_t rows_, blocks_;
  std::vector<Lanes> coupling_;       ///< the blocks of each row
  std::vector<std::uint16_t> slots_;  ///< 0, or one more than a place in `maps_`
  std::vector<Map> maps_;
  std::vector<Lanes> tables_;
  std::vector<Code> codes_;
  std::vector<std::uint32_t> terms_;
  std::vector<HeldRow> held_;
};

}  // namespace millrace
