#include "io/results/compression.hpp"

#include <libdeflate.h>

#include <algorithm>
#include <cstdint>
#include <memory>
#include <new>

namespace millrace {
namespace {

/// Turns `rows` rows of `columns` bytes into `columns` rows of `rows` bytes.
[[gnu::always_inline]] inline void transpose_bytes(const void* from, void* to, std::size_t rows,
                                                   std::size_t columns) {
  const auto* source = static_cast<const char*>(from);
  auto* target = static_cast<char*>(to);
  for (std::size_t row = 0; row < rows; ++row) {
#pragma GCC unroll 8
    for (std::size_t column = 0; column < columns; ++column) {
      target[column * rows + row] = source[row * columns + column];
    }
  }
}

/// The parts of shuffled values that a search for repeats would be wasted on. Losses in single
/// precision are rounded, so their lowest bytes are zeros, and the next ones are noise.
struct Plain {
  std::size_t zeros = 0;  ///< bytes at the start
  std::size_t end = 0;    ///< of the noise after them; 0 if the values are not of that kind
};

Plain plain_start(std::string_view shuffled) {
  constexpr std::size_t kFewestValues = 1024;
  constexpr std::size_t kLowPlanes = 6;  // the other two hold the sign and the exponent
  const std::size_t plane = shuffled.size() / sizeof(double);
  Plain plain{std::min(shuffled.find_first_not_of('\0'), shuffled.size())};
  if (plane < kFewestValues || plain.zeros < plane) return {};
  for (std::size_t i = plain.zeros / plane; i < kLowPlanes; ++i) {
    const std::string_view sample = shuffled.substr(i * plane, kFewestValues);
    std::size_t repeats = 0;
    for (std::size_t k = 1; k < sample.size(); ++k) repeats += sample[k] == sample[k - 1] ? 1 : 0;
    if (2 * repeats > sample.size()) break;
    plain.end = (i + 1) * plane;
  }
  return plain;
}

/// Appends deflate blocks (RFC 1951) for `bytes`, of which the first `zeros`, at least one, are
/// zero. None is marked as the last, and they end on a whole byte, which libdeflate's own cannot be
/// made to do.
void append_plain_blocks(std::string_view bytes, std::size_t zeros, std::string& stream) {
  std::uint32_t waiting = 0;
  unsigned waiting_bits = 0;
  const auto put = [&](std::uint32_t bits, unsigned count) {
    waiting |= bits << waiting_bits;
    for (waiting_bits += count; waiting_bits >= 8; waiting_bits -= 8, waiting >>= 8U)
      stream += static_cast<char>(waiting);
  };
  constexpr std::size_t kLongestMatch = 258;
  constexpr std::size_t kLongestStored = 0xFFFF;
  // Bits go out from the lowest up, so the codes are written here backwards.
  put(0b010, 3);       // a block in the fixed codes
  put(0b00001100, 8);  // a zero
  std::size_t done = 1;
  for (; done + kLongestMatch <= zeros; done += kLongestMatch)
    put(0b00000'10100011, 13);  // the longest match, one byte back
  put(0, 7);                    // the end of the block
  for (; done < bytes.size(); done += kLongestStored) {
    const std::string_view stored = bytes.substr(done, kLongestStored);
    put(0, 3);  // a stored block
    put(0, (8 - waiting_bits) % 8);
    put(static_cast<std::uint32_t>(stored.size()), 16);
    put(static_cast<std::uint32_t>(kLongestStored - stored.size()), 16);
    stream += stored;
  }
}

}  // namespace

std::string compress(std::span<const double> values) {
  // The low bytes of a simulated value are noise, so a higher level gains next to nothing.
  const std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)> compressor(
      libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();
  std::string shuffled(values.size_bytes(), '\0');
  transpose_bytes(values.data(), shuffled.data(), values.size(), sizeof(double));

  std::string stream = "\x78\x01";  // zlib's header (RFC 1950)
  const Plain plain = plain_start(shuffled);
  if (plain.end > 0)
    append_plain_blocks(std::string_view(shuffled).substr(0, plain.end), plain.zeros, stream);
  const std::string_view rest = std::string_view(shuffled).substr(plain.end);
  const std::size_t start = stream.size();
  stream.resize(start + libdeflate_deflate_compress_bound(compressor.get(), rest.size()));
  stream.resize(start + libdeflate_deflate_compress(compressor.get(), rest.data(), rest.size(),
                                                    stream.data() + start, stream.size() - start));
  const std::uint32_t checksum = libdeflate_adler32(1, shuffled.data(), shuffled.size());
  for (const unsigned shift : {24U, 16U, 8U, 0U}) stream += static_cast<char>(checksum >> shift);
  return stream;
}

std::optional<std::vector<double>> decompress(std::string_view bytes, std::size_t count) {
  const std::unique_ptr<libdeflate_decompressor, decltype(&libdeflate_free_decompressor)>
      decompressor(libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (!decompressor) throw std::bad_alloc();
  std::string shuffled(count * sizeof(double), '\0');
  if (libdeflate_zlib_decompress(decompressor.get(), bytes.data(), bytes.size(), shuffled.data(),
                                 shuffled.size(), nullptr) != LIBDEFLATE_SUCCESS) {
    return std::nullopt;
  }
  std::vector<double> values(count);
  transpose_bytes(shuffled.data(), values.data(), sizeof(double), count);
  return values;
}

}  // namespace millrace
