#pragma once

#include <cstddef>
#include <cstdint>
#include <tuple>
#include <vector>

#include "core/clock.hpp"

namespace millrace {

/// What an event does. Events of one instant fire in this order, then by subject, after the plant
/// has been integrated up to that instant.
enum class Phase : std::uint8_t {
  kScenario,  ///< ore, setpoints and faults change
  kSample,    ///< a sensor takes a sample
  kReading,   ///< a delayed sample reaches the controllers
  kInterlock,
  kObserve,    ///< the supervisor filters its readings
  kSupervise,  ///< the supervisor moves setpoints
  kRegulate,   ///< the regulator moves inputs
  kActuatorNoise,
};

struct Event {
  Seconds time = 0;
  Phase phase = Phase::kScenario;
  std::uint32_t subject = 0;  ///< which sensor, for instance
  Seconds period = 0;         ///< the event recurs this much later; 0 for once

  friend bool operator>(const Event& a, const Event& b) {
    return std::tie(a.time, a.phase, a.subject) > std::tie(b.time, b.phase, b.subject);
  }
};

/// Yields events in the total order (time, phase, subject), whatever order they were added in.
class EventQueue {
 public:
  void add(const Event& event) {
    auto place = events_.end();
    while (place != events_.begin() + first_ && *(place - 1) > event) --place;
    events_.insert(place, event);
  }

  bool empty() const { return events_.begin() + first_ == events_.end(); }
  const Event& next() const { return events_.begin()[first_]; }

  /// Removes the next event, and adds its recurrence if it has one.
  Event take() {
    const Event event = next();
    if (++first_ == kMostSpent) {
      events_.erase(events_.begin(), events_.begin() + first_);
      first_ = 0;
    }
    if (event.period > 0)
      add({event.time + event.period, event.phase, event.subject, event.period});
    return event;
  }

 private:
  static constexpr std::ptrdiff_t kMostSpent = 64;

  // Sorted, with spent events left at the front. A recurrence lands near the back, which makes
  // this quicker than a heap for the dozen events of a simulation.
  std::vector<Event> events_;
  std::ptrdiff_t first_ = 0;
};

}  // namespace millrace
