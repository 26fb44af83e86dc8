#pragma once

#include <cstddef>
#include <cstdint>

#include "study/results.hpp"

namespace millrace {

/// A block of zeros. Arrays over time or day are left empty if `series` is kWithout.
enum class Series { kWith, kWithout };
ResultBlock blank_block(const ResultLayout& layout, std::uint64_t first_scenario,
                        std::size_t scenarios, Series series);

/// Copies `count` scenarios, from position `from_at` of one block to position `to_at` of another.
/// An array that is empty in `to` is skipped.
void copy_scenarios(const ResultLayout& layout, const ResultBlock& from, std::size_t from_at,
                    ResultBlock& to, std::size_t to_at, std::size_t count);

/// The position of the measure `name` among the layout's arrays. Throws InputError if there is
/// none.
std::size_t measure_index(const ResultLayout& layout, const std::string& name);

}  // namespace millrace
