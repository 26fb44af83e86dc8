#include "control/multivariable/lane_product.hpp"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "control/multivariable/lane_product.cpp"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::HWY_NAMESPACE {

/// The packs that one pass works on: a whole row where the registers allow, so that its cache lines
/// are read in order.
constexpr std::size_t kAbreast = kPacks == 2 ? 2 : 1;
using Abreast = std::array<Pack, kAbreast>;

#define MILLRACE_EACH_PACK _Pragma("GCC unroll 2") for (std::size_t k = 0; k < kAbreast; ++k)

/// Works `kRows` rows at once, from `first` on, for as long as that many are left. Their sums hide
/// each other's latency and share the loads of the vector. Gives the first row not worked.
template <std::size_t kRows>
HWY_INLINE std::size_t multiply_rows(const Matrix& matrix, std::size_t first, const Lanes* vector,
                                     const Lanes* base, Lanes* result) {
  const std::size_t columns = matrix.columns();
  const std::size_t rows = matrix.rows();
  for (; first + kRows <= rows; first += kRows) {
    const double* elements = matrix.row(first).data();
    for (std::size_t pack = 0; pack < kPacks; pack += kAbreast) {
      std::array<Abreast, kRows> sums;
#pragma GCC unroll 6
      for (std::size_t i = 0; i < kRows; ++i)
        MILLRACE_EACH_PACK sums[i][k] = base != nullptr ? load(base[first + i], pack + k) : 0.0;
      for (std::size_t j = 0; j < columns; ++j) {
        Abreast factor;
        MILLRACE_EACH_PACK factor[k] = load(vector[j], pack + k);
#pragma GCC unroll 6
        for (std::size_t i = 0; i < kRows; ++i)
          MILLRACE_EACH_PACK sums[i][k] = mul_add(elements[i * columns + j], factor[k], sums[i][k]);
      }
#pragma GCC unroll 6
      for (std::size_t i = 0; i < kRows; ++i)
        MILLRACE_EACH_PACK store(sums[i][k], result[first + i], pack + k);
    }
  }
  return first;
}

/// For a tall matrix, whose base and result are too long for the first-level cache: the vector
/// stays in registers, and the rows stream past it.
template <std::size_t kColumns>
HWY_INLINE void stream_rows(const Matrix& matrix, const Lanes* vector, const Lanes* base,
                            Lanes* result) {
  const std::size_t rows = matrix.rows();
  for (std::size_t pack = 0; pack < kPacks; pack += kAbreast) {
    std::array<Abreast, kColumns> factors;
#pragma GCC unroll 5
    for (std::size_t j = 0; j < kColumns; ++j)
      MILLRACE_EACH_PACK factors[j][k] = load(vector[j], pack + k);
    const double* element = matrix.row(0).data();
    for (std::size_t i = 0; i < rows; ++i) {
      Abreast sum;
      MILLRACE_EACH_PACK sum[k] = load(base[i], pack + k);
#pragma GCC unroll 5
      for (const Abreast& factor : factors) {
        MILLRACE_EACH_PACK sum[k] = mul_add(*element, factor[k], sum[k]);
        ++element;
      }
      MILLRACE_EACH_PACK store(sum[k], result[i], pack + k);
    }
  }
}

#undef MILLRACE_EACH_PACK

void multiply_packs(const Matrix& matrix, const Lanes* vector, const Lanes* base, Lanes* result) {
  if (base != nullptr && matrix.rows() > 0) {
    if (matrix.columns() == 2) return stream_rows<2>(matrix, vector, base, result);
    if (matrix.columns() == 3) return stream_rows<3>(matrix, vector, base, result);
    if (matrix.columns() == 4) return stream_rows<4>(matrix, vector, base, result);
    if (matrix.columns() == 5) return stream_rows<5>(matrix, vector, base, result);
  }
  // Six rows of sums and their operands fill AVX2's registers.
  std::size_t row = multiply_rows<6>(matrix, 0, vector, base, result);
  row = multiply_rows<3>(matrix, row, vector, base, result);
  row = multiply_rows<2>(matrix, row, vector, base, result);
  multiply_rows<1>(matrix, row, vector, base, result);
}

}  // namespace millrace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace millrace {

HWY_EXPORT(multiply_packs);

void multiply_lanes(const Matrix& matrix, const Lanes* vector, const Lanes* base, Lanes* result) {
  HWY_DYNAMIC_DISPATCH(multiply_packs)(matrix, vector, base, result);
}

}  // namespace millrace
#endif
