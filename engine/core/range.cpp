#include "core/range.hpp"

#include <fmt/core.h>

namespace millrace {

std::string Range::describe() const {
  if (low == -kHuge && high == kHuge) return "between -1e15 and 1e15";
  if (high == kHuge) return fmt::format("{} {}", low_excluded ? "above" : "at least", low);
  if (low_excluded) return fmt::format("above {} and at most {}", low, high);
  return fmt::format("from {} to {}", low, high);
}

}  // namespace millrace
