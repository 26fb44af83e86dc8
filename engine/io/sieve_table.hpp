#pragma once

#include <optional>
#include <string>
#include <vector>

#include "design/size_curve.hpp"
#include "io/table.hpp"

namespace millrace {

/// What the user may say about a sieve analysis. "auto" leaves it to the file.
struct SieveOptions {
  static inline const std::vector<std::string> kBases{"auto", "passing", "retained",
                                                      "cumulative-retained"};
  std::optional<std::string> size_column;
  std::string size_unit = "auto";  ///< or um, mm
  std::string basis = "auto";
};

struct SieveColumn {
  std::string name;
  SizeCurve curve;
  bool in_microns = false;  ///< otherwise the sizes are as written, in an unknown unit
  std::size_t column = 0;
};

/// Reads the `wanted` columns, or else every column of amounts, as percentages or fractions, or
/// as masses retained down to the pan.
std::vector<SieveColumn> read_sieve_columns(Table& table, const std::vector<std::string>& wanted,
                                            const SieveOptions& options);

}  // namespace millrace
