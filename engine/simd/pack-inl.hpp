// The lane type that kernels are written over. A file named *-inl.hpp is compiled once for each
// instruction set, which is why its guard toggles. This file alone calls Highway's operations.
//
// A Pack holds doubles, or floats in a source that defines MILLRACE_SINGLE_PRECISION before any
// include. Code that serves both opens the namespace MILLRACE_KERNELS, which keeps the two apart.

#if defined(MILLRACE_SIMD_PACK_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MILLRACE_SIMD_PACK_INL_HPP
#undef MILLRACE_SIMD_PACK_INL_HPP
#else
#define MILLRACE_SIMD_PACK_INL_HPP
#endif

#include <hwy/highway.h>

#include <cstddef>
#include <cstdint>
#include <type_traits>

#include "core/lanes.hpp"

#ifdef MILLRACE_SINGLE_PRECISION
#define MILLRACE_KERNELS HWY_NAMESPACE::single
#else
#define MILLRACE_KERNELS HWY_NAMESPACE
#endif

HWY_BEFORE_NAMESPACE();
namespace millrace::MILLRACE_KERNELS {

namespace hn = hwy::HWY_NAMESPACE;
#ifdef MILLRACE_SINGLE_PRECISION
using Real = float;
#else
using Real = double;
#endif
constexpr bool kSingle = std::is_same_v<Real, float>;
using Reals = hn::ScalableTag<Real>;
using Words = hn::RebindToUnsigned<Reals>;

/// Independent vectors worked on in turn, so that one's latency hides behind the others.
constexpr std::size_t kInFlight = 2;
constexpr std::size_t kVectorWidth = hn::MaxLanes(Reals{});
constexpr std::size_t kPackWidth = kInFlight * kVectorWidth;
constexpr std::size_t kPacks = kLanes / kPackWidth;
static_assert(kPacks * kPackWidth == kLanes);

#define MILLRACE_EACH_VECTOR _Pragma("GCC unroll 8") for (std::size_t i = 0; i < kInFlight; ++i)
#define MILLRACE_LANEWISE(Result, expression)         \
  Result result;                                      \
  MILLRACE_EACH_VECTOR result.part[i] = (expression); \
  return result

/// kPackWidth lanes that compute like one number. Every operation rounds alike on every
/// instruction set, except that mul_add rounds twice on a processor without fused multiply-add.
/// The alignment is spelt out because standard containers are compiled for the baseline processor.
struct alignas(kVectorWidth * sizeof(Real)) Pack {
  hn::Vec<Reals> part[kInFlight];

  Pack() = default;
  HWY_INLINE Pack(double value) {
#pragma GCC unroll 8
    for (auto& vector : part) vector = hn::Set(Reals{}, static_cast<Real>(value));
  }
};

struct Mask {
  hn::Mask<Reals> part[kInFlight];

  /// An implicit constructor may be compiled for the baseline, and then cannot call NEON's.
  Mask() = default;
};

#ifndef MILLRACE_SINGLE_PRECISION
HWY_INLINE hn::Vec<Reals> load_vector(const double* from) { return hn::Load(Reals{}, from); }
HWY_INLINE void store_vector(hn::Vec<Reals> value, double* to) { hn::Store(value, Reals{}, to); }
#elif HWY_TARGET == HWY_SCALAR
HWY_INLINE hn::Vec<Reals> load_vector(const double* from) {
  return hn::Set(Reals{}, static_cast<float>(*from));
}
HWY_INLINE void store_vector(hn::Vec<Reals> value, double* to) { *to = hn::GetLane(value); }
#else
using Halves = hn::Half<Reals>;
using Doubles = hn::ScalableTag<double>;

HWY_INLINE hn::Vec<Reals> load_vector(const double* from) {
  return hn::Combine(Reals{}, hn::DemoteTo(Halves{}, hn::Load(Doubles{}, from + kVectorWidth / 2)),
                     hn::DemoteTo(Halves{}, hn::Load(Doubles{}, from)));
}
HWY_INLINE void store_vector(hn::Vec<Reals> value, double* to) {
  hn::Store(hn::PromoteTo(Doubles{}, hn::LowerHalf(Halves{}, value)), Doubles{}, to);
  hn::Store(hn::PromoteTo(Doubles{}, hn::UpperHalf(Halves{}, value)), Doubles{},
            to + kVectorWidth / 2);
}
#endif

/// Pack number `pack` of a batch.
HWY_INLINE Pack load(const Lanes& lanes, std::size_t pack) {
  MILLRACE_LANEWISE(Pack, load_vector(&lanes[pack * kPackWidth + i * kVectorWidth]));
}
HWY_INLINE void store(const Pack& value, Lanes& lanes, std::size_t pack) {
  MILLRACE_EACH_VECTOR store_vector(value.part[i], &lanes[pack * kPackWidth + i * kVectorWidth]);
}

// clang-format off
HWY_INLINE Pack operator+(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Pack, hn::Add(a.part[i], b.part[i])); }
HWY_INLINE Pack operator-(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Pack, hn::Sub(a.part[i], b.part[i])); }
HWY_INLINE Pack operator*(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Pack, hn::Mul(a.part[i], b.part[i])); }
HWY_INLINE Pack operator/(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Pack, hn::Div(a.part[i], b.part[i])); }
HWY_INLINE Pack operator-(const Pack& a) { MILLRACE_LANEWISE(Pack, hn::Neg(a.part[i])); }
HWY_INLINE void operator+=(Pack& a, const Pack& b) { a = a + b; }
HWY_INLINE Pack abs(const Pack& a) { MILLRACE_LANEWISE(Pack, hn::Abs(a.part[i])); }
HWY_INLINE Pack sqrt(const Pack& a) { MILLRACE_LANEWISE(Pack, hn::Sqrt(a.part[i])); }

/// Put the value that may be NaN last: x86 vectors then pass it on.
HWY_INLINE Pack min(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Pack, hn::Min(a.part[i], b.part[i])); }
HWY_INLINE Pack max(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Pack, hn::Max(a.part[i], b.part[i])); }

/// a b + c
HWY_INLINE Pack mul_add(const Pack& a, const Pack& b, const Pack& c) { MILLRACE_LANEWISE(Pack, hn::MulAdd(a.part[i], b.part[i], c.part[i])); }

HWY_INLINE Mask operator<(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Mask, hn::Lt(a.part[i], b.part[i])); }
HWY_INLINE Mask operator>(const Pack& a, const Pack& b) { return b < a; }
HWY_INLINE Mask operator==(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Mask, hn::Eq(a.part[i], b.part[i])); }
HWY_INLINE Mask operator&(const Mask& a, const Mask& b) { MILLRACE_LANEWISE(Mask, hn::And(a.part[i], b.part[i])); }
HWY_INLINE Mask operator|(const Mask& a, const Mask& b) { MILLRACE_LANEWISE(Mask, hn::Or(a.part[i], b.part[i])); }
HWY_INLINE Mask operator!(const Mask& a) { MILLRACE_LANEWISE(Mask, hn::Not(a.part[i])); }
HWY_INLINE Pack select(const Mask& where, const Pack& yes, const Pack& no) { MILLRACE_LANEWISE(Pack, hn::IfThenElse(where.part[i], yes.part[i], no.part[i])); }

// Arithmetic on the bits of a number, for pack_math-inl.hpp.
HWY_INLINE hn::Vec<Words> bits(hn::Vec<Reals> a) { return hn::BitCast(Words{}, a); }
HWY_INLINE hn::Vec<Reals> real(hn::Vec<Words> a) { return hn::BitCast(Reals{}, a); }
HWY_INLINE Pack add_bits(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Pack, real(hn::Add(bits(a.part[i]), bits(b.part[i])))); }
HWY_INLINE Pack subtract_bits(const Pack& a, const Pack& b) { MILLRACE_LANEWISE(Pack, real(hn::Sub(bits(a.part[i]), bits(b.part[i])))); }
template <int kBits> HWY_INLINE Pack shift_left(const Pack& a) { MILLRACE_LANEWISE(Pack, real(hn::ShiftLeft<kBits>(bits(a.part[i])))); }
template <int kBits> HWY_INLINE Pack shift_right(const Pack& a) { MILLRACE_LANEWISE(Pack, real(hn::ShiftRight<kBits>(bits(a.part[i])))); }
// clang-format on

HWY_INLINE Pack clamp(const Pack& value, const Pack& low, const Pack& high) {
  return min(high, max(low, value));
}

HWY_INLINE Real first_of(const Pack& pack) { return hn::GetLane(pack.part[0]); }

/// Use this only to skip work that would change no lane; otherwise lanes affect each other.
HWY_INLINE bool any(const Mask& mask) {
  hn::Mask<Reals> either = mask.part[0];
  for (std::size_t i = 1; i < kInFlight; ++i) either = hn::Or(either, mask.part[i]);
  return !hn::AllFalse(Reals{}, either);
}
HWY_INLINE bool all(const Mask& mask) { return !any(!mask); }

/// A bit for each lane, from the lowest up.
HWY_INLINE std::uint32_t bits_of(const Mask& mask) {
  std::uint32_t lanes = 0;
  MILLRACE_EACH_VECTOR {
    std::uint8_t bytes[8] = {};
    hn::StoreMaskBits(Reals{}, mask.part[i], bytes);
    lanes |= (bytes[0] | (kVectorWidth > 8 ? std::uint32_t{bytes[1]} << 8U : 0U))
             << i * kVectorWidth;
  }
  return lanes;
}

/// The reverse. Bits beyond the pack's lanes do not count.
HWY_INLINE Mask mask_of(std::uint32_t lanes) {
  Mask mask;
  MILLRACE_EACH_VECTOR {
    const std::uint32_t own = lanes >> i * kVectorWidth & ((1U << kVectorWidth) - 1);
    const std::uint8_t bytes[8] = {static_cast<std::uint8_t>(own),
                                   static_cast<std::uint8_t>(own >> 8U)};
    mask.part[i] = hn::LoadMaskBits(Reals{}, bytes);
  }
  return mask;
}

#undef MILLRACE_LANEWISE
#undef MILLRACE_EACH_VECTOR

}  // namespace millrace::MILLRACE_KERNELS
HWY_AFTER_NAMESPACE();

#endif
