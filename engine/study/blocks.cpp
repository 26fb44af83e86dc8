#include "study/blocks.hpp"

#include <algorithm>

#include "core/errors.hpp"

namespace millrace {

ResultBlock blank_block(const ResultLayout& layout, std::uint64_t first_scenario,
                        std::size_t scenarios, Series series) {
  ResultBlock block{first_scenario, scenarios};
  block.status.resize(layout.strategies.size() * scenarios);
  for (const ResultArray& array : layout.arrays) {
    const bool kept =
        series == Series::kWith || array.axes == Axes::kRun || array.axes == Axes::kScenario;
    block.arrays.emplace_back(
        kept ? layout.height(array.axes) * scenarios * layout.width(array.axes) : 0);
  }
  return block;
}

void copy_scenarios(const ResultLayout& layout, const ResultBlock& from, std::size_t from_at,
                    ResultBlock& to, std::size_t to_at, std::size_t count) {
  const auto copy = [&](const auto& source, auto& target, Axes axes) {
    if (target.empty()) return;
    const std::size_t width = layout.width(axes);
    for (std::size_t row = 0; row < layout.height(axes); ++row) {
      std::copy_n(source.data() + (row * from.scenarios + from_at) * width, count * width,
                  target.data() + (row * to.scenarios + to_at) * width);
    }
  };
  copy(from.status, to.status, Axes::kRun);
  for (std::size_t i = 0; i < layout.arrays.size(); ++i) {
    copy(from.arrays[i], to.arrays[i], layout.arrays[i].axes);
  }
}

std::size_t measure_index(const ResultLayout& layout, const std::string& name) {
  std::vector<std::string> measures;
  for (std::size_t i = 0; i < layout.arrays.size(); ++i) {
    if (layout.arrays[i].axes != Axes::kRun) continue;
    if (layout.arrays[i].signal.name == name) return i;
    measures.push_back(layout.arrays[i].signal.name);
  }
  throw InputError(name + " is not a measure of this study; " + suggest(name, measures));
}

}  // namespace millrace
