#pragma once

#include <cstdint>

namespace millrace {

/// Simulated time. It is an integer so that delays are exact and events can coincide.
using Seconds = std::int64_t;

inline constexpr Seconds kMinute = 60;
inline constexpr Seconds kHour = 60 * kMinute;
inline constexpr Seconds kDay = 24 * kHour;

constexpr double in_minutes(Seconds time) { return static_cast<double>(time) / kMinute; }
constexpr double in_hours(Seconds time) { return static_cast<double>(time) / kHour; }

}  // namespace millrace
