#include "io/results/compression.hpp"

#include <gtest/gtest.h>

#include <bit>
#include <cstdint>
#include <random>

namespace millrace {
namespace {

/// Random numbers from 1 to 2, whose lowest `zero_bytes` are zero, as are all bytes of the first
/// `zero_values`.
std::vector<double> rounded_noise(std::size_t count, unsigned zero_bytes, std::size_t zero_values) {
  std::mt19937_64 random(count);
  std::vector<double> values(count);
  for (std::size_t i = zero_values; i < count; ++i) {
    const std::uint64_t bits = std::bit_cast<std::uint64_t>(1.0) | random() >> 12U;
    values[i] = std::bit_cast<double>(bits >> 8 * zero_bytes << 8 * zero_bytes);
  }
  return values;
}

/// The counts end the run of zeros on every bit of a byte, and pass the longest stored block.
TEST(Compression, GivesBackEveryValue) {
  std::vector<std::size_t> counts{1, 1023, 5408, 21845, 21846, 70000};
  for (std::size_t count = 1024; count < 3200; count += 129) counts.push_back(count);
  for (const std::size_t count : counts) {
    for (unsigned zero_bytes = 0; zero_bytes < 8; ++zero_bytes) {
      for (const std::size_t zero_values : {std::size_t{0}, count / 3, count}) {
        const std::vector<double> values = rounded_noise(count, zero_bytes, zero_values);
        ASSERT_TRUE(decompress(compress(values), count) == values) << count << ' ' << zero_bytes;
      }
    }
  }
}

TEST(Compression, StoresLittleMoreThanTheNoise) {
  constexpr std::size_t kCount = 5408;
  for (unsigned zero_bytes = 0; zero_bytes < 7; ++zero_bytes) {
    const double noise = (6.5 - zero_bytes) * kCount;
    EXPECT_LT(compress(rounded_noise(kCount, zero_bytes, 0)).size(), 1.05 * noise + 0.4 * kCount);
  }
  EXPECT_LT(compress(std::vector(kCount, 1000.125)).size(), kCount / 20);
}

}  // namespace
}  // namespace millrace
