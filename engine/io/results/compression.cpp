#include "io/results/compression.hpp"

#include <libdeflate.h>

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

}  // namespace

std::string compress(std::span<const double> values) {
  // The low bytes of a simulated value are noise, so a higher level gains next to nothing.
  const std::unique_ptr<libdeflate_compressor, decltype(&libdeflate_free_compressor)> compressor(
      libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();
  std::string shuffled(values.size_bytes(), '\0');
  transpose_bytes(values.data(), shuffled.data(), values.size(), sizeof(double));
  std::string bytes(libdeflate_zlib_compress_bound(compressor.get(), shuffled.size()), '\0');
  bytes.resize(libdeflate_zlib_compress(compressor.get(), shuffled.data(), shuffled.size(),
                                        bytes.data(), bytes.size()));
  return bytes;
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
