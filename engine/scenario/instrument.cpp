#include "scenario/instrument.hpp"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "scenario/instrument.cpp"
#include <hwy/foreach_target.h>

#include "simd/pack-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::HWY_NAMESPACE {

constexpr Lanes kNoNoise;

HWY_INLINE void filter(const Instrument& instrument, const Lanes& samples) {
  const Pack smoothing = instrument.smoothing;
  const bool faulty = instrument.ever_faulty;
  Lanes& reading = *instrument.reading;
  for (std::size_t pack = 0; pack < kPacks; ++pack) {
    const Pack before = load(reading, pack);
    Pack arrived = load(samples, pack);
    if (faulty) arrived += load(instrument.bias, pack);
    Pack after = mul_add(smoothing, before - arrived, arrived);
    if (faulty) after = select(load(instrument.frozen, pack) > 0.0, before, after);
    store(after, reading, pack);
  }
}

HWY_INLINE void measure(Instrument& instrument, Lanes& samples) {
  const Lanes* drawn = instrument.noise.at(instrument.samples++);
  const Lanes& deviates = drawn != nullptr ? *drawn : kNoNoise;
  const Lanes& truth = *instrument.truth;
  const Pack relative = instrument.sensor.relative_noise;
  const Pack absolute = instrument.sensor.noise;
  for (std::size_t pack = 0; pack < kPacks; ++pack) {
    const Pack value = load(truth, pack);
    store(mul_add(mul_add(relative, abs(value), absolute), load(deviates, pack), value), samples,
          pack);
  }
}

HWY_INLINE Lanes& next_in_transit(Instrument& instrument, std::size_t& place) {
  Lanes& samples = instrument.in_transit[place];
  if (++place == instrument.in_transit.size()) place = 0;
  return samples;
}

void deliver_oldest(Instrument& instrument) {
  filter(instrument, next_in_transit(instrument, instrument.oldest));
}

void sample_each(const std::vector<Instrument*>& instruments) {
  for (Instrument* each : instruments) {
    Instrument& instrument = *each;
    if (instrument.sensor.delay == 0 && instrument.smoothing == 0 && !instrument.ever_faulty) {
      measure(instrument, *instrument.reading);
      continue;
    }
    measure(instrument, next_in_transit(instrument, instrument.newest));
    if (instrument.samples > instrument.first_arrival)
      filter(instrument, next_in_transit(instrument, instrument.oldest));
  }
}

bool any_lane_above(double level, const Lanes& reading) {
  Mask above = load(reading, 0) > level;
  for (std::size_t pack = 1; pack < kPacks; ++pack) above = above | (load(reading, pack) > level);
  return any(above);
}

void deliver_commands(const std::vector<Actuator>& actuators, const Lanes* commands,
                      Lanes* delivered) {
  for (const Actuator& actuator : actuators) {
    const Lanes& command = *commands++;
    Lanes& input = *delivered++;
    const Lanes* const effect = actuator.effect;
    const Lanes* const noise = actuator.noise;
    if (actuator.settled && effect == nullptr && noise == nullptr) continue;
    const Pack least = actuator.min;
    const Pack most = actuator.max;
    const Pack swing = actuator.binary_noise;
    for (std::size_t pack = 0; pack < kPacks; ++pack) {
      Pack value = clamp(load(command, pack), least, most);
      if (effect != nullptr) value = value * load(*effect, pack);
      if (noise != nullptr) value = value * mul_add(swing, load(*noise, pack), 1.0);
      store(value, input, pack);
    }
  }
}

}  // namespace millrace::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace millrace {

HWY_EXPORT(deliver_oldest);
HWY_EXPORT(sample_each);
HWY_EXPORT(any_lane_above);
HWY_EXPORT(deliver_commands);

Instrument::Instrument(const Sensor& described, Noise* source, const Lanes& measured, Lanes& shown)
    : sensor(described),
      noise(source),
      truth(&measured),
      reading(&shown),
      smoothing(sensor.filter > 0 ? std::exp(-in_hours(sensor.period) / in_hours(sensor.filter))
                                  : 0),
      first_arrival(arrives_apart() ? UINT64_MAX
                                    : static_cast<std::uint64_t>(sensor.delay / sensor.period)),
      in_transit(static_cast<std::size_t>(sensor.delay / sensor.period) + 1) {}

void Instrument::deliver() { HWY_DYNAMIC_DISPATCH(deliver_oldest)(*this); }

void Instrument::set_faults(std::size_t lane, double error, bool held) {
  bias[lane] = error;
  frozen[lane] = held ? 1 : 0;
  ever_faulty = ever_faulty || error != 0 || held;
}

void sample(const std::vector<Instrument*>& instruments) {
  HWY_DYNAMIC_DISPATCH(sample_each)(instruments);
}

bool any_above(double level, const Lanes& reading) {
  return HWY_DYNAMIC_DISPATCH(any_lane_above)(level, reading);
}

void actuate(const std::vector<Actuator>& actuators, const std::vector<Lanes>& commands,
             std::vector<Lanes>& delivered) {
  HWY_DYNAMIC_DISPATCH(deliver_commands)(actuators, commands.data(), delivered.data());
}

}  // namespace millrace
#endif
