#if defined(MILLRACE_UNITS_SUMP_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MILLRACE_UNITS_SUMP_INL_HPP
#undef MILLRACE_UNITS_SUMP_INL_HPP
#else
#define MILLRACE_UNITS_SUMP_INL_HPP
#endif

#include "units/ore-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::HWY_NAMESPACE {

/// A perfectly mixed tank that can spill and run dry.
struct Sump {
  struct Spill {
    Pack solids, water;
  };

  Slurry contents;
  Pack capacity;
  Pack volume_per_tonne;

  HWY_INLINE Pack volume() const {
    return mul_add(contents.total_solids, volume_per_tonne, contents.water);
  }

  /// Removes the share `pumped` of the contents, then adds `inflow` and `water`.
  HWY_INLINE Spill exchange(const Pack& pumped, const Slurry& inflow, const Pack& water) {
    const Pack left = 1.0 - pumped;
    contents.total_solids = mul_add(left, contents.total_solids, inflow.total_solids);
    contents.water = mul_add(left, contents.water, inflow.water + water);
    for (std::size_t i = 0; i < kSlurryClasses; ++i) {
      contents.solids[i] = mul_add(left, contents.solids[i], inflow.solids[i]);
    }
    const Mask spills = volume() > capacity;
    if (!any(spills)) return {0.0, 0.0};
    const Pack kept = select(spills, capacity / volume(), 1.0);
    const Spill spill{(1.0 - kept) * contents.total_solids, (1.0 - kept) * contents.water};
    for (Pack& solids : contents.solids) solids = kept * solids;
    contents.total_solids = kept * contents.total_solids;
    contents.water = kept * contents.water;
    return spill;
  }
};

}  // namespace millrace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
