#include "units/delay_line.hpp"

#include <algorithm>

namespace millrace {

DelayLine::DelayLine(double longest, Seconds spacing)
    : spacing_(spacing),
      grid_(static_cast<std::size_t>(longest / static_cast<double>(spacing)) + 3) {}

Seconds DelayLine::spacing_for(double typical) {
  for (const Seconds spacing : {60, 30, 10, 5}) {
    if (typical >= 6.0 * static_cast<double>(spacing)) return spacing;
  }
  return 1;
}

void DelayLine::fill(const Lanes& value) {
  std::ranges::fill(grid_, value);
  present_ = value;
  age_ = 0;
}

void DelayLine::advance(Seconds step, const Lanes& value) {
  for (Seconds offset = spacing_ - age_; offset <= step; offset += spacing_) {
    if (++newest_ == grid_.size()) newest_ = 0;
    const double left = 1 - static_cast<double>(offset) / static_cast<double>(step);
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      grid_[newest_][lane] = value[lane] + left * (present_[lane] - value[lane]);
    }
  }
  age_ = (age_ + step) % spacing_;
  present_ = value;
}

double DelayLine::past(std::size_t lane, double delay) const {
  const auto age = static_cast<double>(age_);
  if (delay < age) return present_[lane] + delay / age * (grid_[newest_][lane] - present_[lane]);
  const double position = (delay - age) / static_cast<double>(spacing_);
  const std::size_t back = std::min(static_cast<std::size_t>(position), grid_.size() - 2);
  const double newer = grid_[slot(back)][lane];
  return newer + (position - static_cast<double>(back)) * (grid_[slot(back + 1)][lane] - newer);
}

std::vector<Lanes> DelayLine::state() const {
  std::vector<Lanes> state{present_};
  for (std::size_t back = 0; back < grid_.size(); ++back) state.push_back(grid_[slot(back)]);
  return state;
}

void DelayLine::set_state(const std::vector<Lanes>& state) {
  present_ = state.front();
  for (std::size_t back = 0; back < grid_.size(); ++back) grid_[slot(back)] = state[back + 1];
}

}  // namespace millrace
