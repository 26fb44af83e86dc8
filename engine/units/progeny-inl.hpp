#if defined(MILLRACE_UNITS_PROGENY_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MILLRACE_UNITS_PROGENY_INL_HPP
#undef MILLRACE_UNITS_PROGENY_INL_HPP
#else
#define MILLRACE_UNITS_PROGENY_INL_HPP
#endif

#include "units/ore-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::MILLRACE_KERNELS {

/// Fragments on their way down the size classes. On a √2 series each of the two power laws of the
/// breakage function is a running geometric sum, so a pass over the classes is O(classes).
struct Fragments {
  Pack flat, steep;
};

/// A breakage function: what breaks in one class passes x with a y^flat + (1 - a) y^steep, where y
/// is x over that class's lower limit.
template <std::size_t kClasses>
struct Progeny {
  Fragments share;    ///< of each power law in the breakage function
  Fragments passing;  ///< of each running sum, what passes one more class
  Fragments landing;  ///< share (1 - passing)

  void set_slopes(const Pack& flat_share, const Pack& flat, const Pack& steep) {
    constexpr double kLogClassRatio = -std::numbers::ln2 / 2;
    share = {flat_share, 1.0 - flat_share};
    passing = {exp(kLogClassRatio * flat), exp(kLogClassRatio * steep)};
    landing = {share.flat * (1.0 - passing.flat), share.steep * (1.0 - passing.steep)};
  }

  /// `mass` plus the fragments that land in `size_class`; the pan takes all that are left.
  HWY_INLINE Pack with_fragments(const Pack& mass, const Fragments& falling,
                                 std::size_t size_class) const {
    const Fragments& taken = size_class + 1 == kClasses ? share : landing;
    return mul_add(taken.flat, falling.flat, mul_add(taken.steep, falling.steep, mass));
  }

  /// Moves on to the next class, having broken `broken` in this one.
  HWY_INLINE void descend(Fragments& falling, const Pack& broken) const {
    falling.flat = mul_add(passing.flat, falling.flat, broken);
    falling.steep = mul_add(passing.steep, falling.steep, broken);
  }

  /// Gives the mass in `size_class`, which is `kept` times what arrives with the fragments, and
  /// moves on to the next class, having broken `breaking` times that mass.
  HWY_INLINE Pack pass_class(Fragments& falling, std::size_t size_class, const Pack& arriving,
                             const Pack& kept, const Pack& breaking) const {
    const Pack all = with_fragments(arriving, falling, size_class);
    // The next class waits for one product less in the first form. Stored results need the second.
    descend(falling, kSingle ? (kept * breaking) * all : breaking * (kept * all));
    return kept * all;
  }
};

}  // namespace millrace::MILLRACE_KERNELS
HWY_AFTER_NAMESPACE();

#endif
