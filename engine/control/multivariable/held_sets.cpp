#include "control/multivariable/held_sets.hpp"

#include <algorithm>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "control/multivariable/held_sets.cpp"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::HWY_NAMESPACE {

/// Writes the sides, and after them the effects, of a HeldSets::Map. It inverts the held rows'
/// coupling in place by Gauss and Jordan's elimination, and drops those that depend on earlier
/// ones.
void tabulate_effects(const std::vector<Lanes>& coupling, std::size_t rows,
                      std::vector<HeldRow>& held, Lanes* sides) {
  // An inverse that is written out loses about as many digits as its least pivot is short of 1.
  constexpr double kLeastPivot = 1e-8;
  const std::size_t blocks = coupling.size() / rows;
  const std::size_t packs = (rows + kPackWidth - 1) / kPackWidth;
  const auto line = [=](std::size_t a) { return sides + (a + 1) * blocks; };
  const auto get = [](const Lanes* from, std::size_t pack)
                       HWY_ATTR { return load(from[pack / kPacks], pack % kPacks); };
  const auto put = [](const Pack& value, Lanes* to, std::size_t pack)
                       HWY_ATTR { store(value, to[pack / kPacks], pack % kPacks); };

  std::size_t count = 0;
  for (const HeldRow entering : held) {
    const std::size_t block = entering.row / kLanes;
    const std::size_t place = entering.row % kLanes;
    const Lanes* const source = &coupling[entering.row * blocks];
    Lanes* const own = line(count);
    for (std::size_t pack = 0; pack < packs; ++pack) {
      Pack rest = select(get(sides, pack) == 0.0, get(source, pack), 0.0);
      for (std::size_t a = 0; a < count; ++a) {
        const double share = source[held[a].row / kLanes][held[a].row % kLanes];
        rest = mul_add(-share, get(line(a), pack), rest);
      }
      put(rest, own, pack);
    }
    const double pivot = std::exchange(own[block][place], 1);
    if (!(pivot > kLeastPivot)) continue;
    const Pack reciprocal = 1 / pivot;
    for (std::size_t pack = 0; pack < packs; ++pack) put(reciprocal * get(own, pack), own, pack);
    for (std::size_t a = 0; a < count; ++a) {
      Lanes* const other = line(a);
      const double share = other[block][place];
      for (std::size_t pack = 0; pack < packs; ++pack)
        put(mul_add(-share, get(own, pack), get(other, pack)), other, pack);
      other[block][place] = -share * own[block][place];
    }
    sides[block][place] = entering.side;
    held[count++] = entering;
  }
  held.resize(count);
  for (std::size_t pack = 0; pack < packs; ++pack) {
    const Pack signs = select(get(sides, pack) < 0.0, -1.0, 1.0);
    for (std::size_t a = 0; a < count; ++a)
      put(held[a].side * signs * get(line(a), pack), line(a), pack);
  }
}

}  // namespace millrace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace millrace {

HWY_EXPORT(tabulate_effects);

HeldSets::HeldSets(const QuadraticProgram& program)
    : rows_(program.rows().rows()),
      blocks_((rows_ + kLanes - 1) / kLanes),
      coupling_(rows_ * blocks_),
      slots_(kSlots) {
  for (std::size_t row = 0; row < rows_; ++row) {
    for (std::size_t i = 0; i < rows_; ++i)
      coupling_[row * blocks_ + i / kLanes][i % kLanes] = program.coupling()(row, i);
  }
  // Maps point into these, which therefore must never grow. Only what is used takes memory.
  maps_.reserve(kSlots / 2);
  codes_.reserve(kSlots * blocks_);
  tables_.reserve(kRoom + kLanes * (rows_ + kTermGroup) * blocks_);
  terms_.reserve(tables_.capacity());
  held_.reserve(rows_);
}

void HeldSets::make_room() {
  if (maps_.size() + kLanes <= kSlots / 2 && tables_.size() <= kRoom) return;
  std::ranges::fill(slots_, 0);
  maps_.clear();
  tables_.clear();
  codes_.clear();
  terms_.clear();
}

void HeldSets::decode(const Code* codes) {
  held_.clear();
  for (std::size_t row = 0; row < rows_; ++row) {
    const Code code = codes[row / kLanes] >> row % kLanes;
    if ((code & 1U) != 0) held_.push_back({row, 1});
    if ((code >> kLanes & 1U) != 0) held_.push_back({row, -1});
  }
}

const HeldSets::Map& HeldSets::add(const Code* codes) {
  decode(codes);
  const std::size_t first = tables_.size();
  tables_.resize(first + (held_.size() + 1) * blocks_);
  Lanes* const sides = &tables_[first];
  HWY_DYNAMIC_DISPATCH(tabulate_effects)(coupling_, rows_, held_, sides);

  codes_.insert(codes_.end(), codes, codes + blocks_);
  codes_.resize(codes_.size() + blocks_);
  Code* const own_codes = &codes_[codes_.size() - blocks_];
  for (const HeldRow& held : held_) {
    hold(held, own_codes);
    terms_.push_back(
        static_cast<std::uint32_t>(held.row / kLanes * kLanes * 2 * kLanes + bit_of(held)));
  }
  const std::size_t count = (held_.size() + kTermGroup - 1) / kTermGroup * kTermGroup;
  for (std::size_t a = held_.size(); a < count; ++a) terms_.push_back(terms_.back());
  tables_.resize(first + (held_.size() + 1) * blocks_);  // drops what a dependent row left
  tables_.resize(first + (count + 1) * blocks_);
  maps_.push_back(
      {sides, sides + blocks_, own_codes - blocks_, own_codes, std::span(terms_).last(count)});
  std::size_t slot = slot_of(codes, blocks_);
  while (slots_[slot] != 0) slot = (slot + 1) % kSlots;
  slots_[slot] = static_cast<std::uint16_t>(maps_.size());
  return maps_.back();
}

}  // namespace millrace
#endif
