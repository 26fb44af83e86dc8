#if defined(MILLRACE_PLANTS_AG_CIRCUIT_AG_FLOWSHEET_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef MILLRACE_PLANTS_AG_CIRCUIT_AG_FLOWSHEET_INL_HPP
#undef MILLRACE_PLANTS_AG_CIRCUIT_AG_FLOWSHEET_INL_HPP
#else
#define MILLRACE_PLANTS_AG_CIRCUIT_AG_FLOWSHEET_INL_HPP
#endif

#include <limits>

#include "plants/ag_circuit/ag_circuit.hpp"
#include "simd/root_finder-inl.hpp"
#include "units/cyclone-inl.hpp"
#include "units/ledger-inl.hpp"
#include "units/mill-inl.hpp"
#include "units/power-inl.hpp"
#include "units/rheology-inl.hpp"
#include "units/sump-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace millrace::MILLRACE_KERNELS {

/// One pack of autogenous circuits: the units and the streams between them.
class Flowsheet {
 public:
  Ore ore;
  Mill mill;
  Sump sump;
  Pack grindability;  ///< of the charge, which lags the feed's
  /// Lagged flows (m³/h) from which the mill's discharge is inferred: solids pumped, and slurry
  /// pumped less water added.
  Pack inferred_solids, inferred_slurry;
  Ledger ledger;
  Stock<Pack> initial;

  /// Leaves the state as it is.
  void set_parameters(const ag::Keys& keys, const PackDraws& drawn) {
    keys_ = &keys;
    pack_ = drawn.pack;
    ore.configure(keys.ore, drawn);
    mill.configure(keys.mill, keys.mixers, drawn);
    cyclones_.configure(keys.cyclones, ore.density, drawn);
    const Pack volume = mill_volume(keys, drawn);
    power_.configure(keys.power, keys.mill, ore.density, volume, drawn);
    sump.capacity = drawn[keys.sump_capacity];
    sump.volume_per_tonne = 1.0 / ore.density;
    per_volume_ = 1.0 / volume;
    steel_load_ = kBallPacking * drawn[keys.mill.ball_filling];
    water_viscosity_ = water_viscosity(drawn[keys.mill.temperature]);
    droop_ = drawn[keys.mill.droop];
    usual_water_ = drawn[keys.mill.water];
    usual_speed_ = drawn[keys.mill.speed];
  }

  void configure(const ag::Keys& keys, const PackDraws& drawn) {
    set_parameters(keys, drawn);
    // Proportions that are typical of closed circuits, scaled by the mill's size and power.
    power_.set_speed(usual_speed_);
    const Pack room = max(0.1, 1.0 - steel_load_ / kDroopLoad) * mill_volume(keys, drawn);
    const Charge guess = charge(0.72 * room, 0.12 * room, 0.04 * room);
    const Pack power = power_(keys.grinding_power, guess);
    solver_.restart({log(power / guess.ore), log(0.38 * power), log(0.14), 0.2});
  }

  void change_ore(const PlantSignals& signals) {
    ore.change(load(signals.conditions[ag::kHardness], pack_),
               load(signals.conditions[ag::kFeedSize], pack_));
  }

  /// Coefficients are frozen over the step, and every mass moves from unit to unit as one number,
  /// so the balances close to rounding error at any step.
  HWY_NOINLINE void advance(PlantSignals& signals, double hours, bool detailed) {
    const Pack feed = hours * load(signals.inputs[ag::kFeed], pack_);
    const Pack sump_water = hours * load(signals.inputs[ag::kSumpWater], pack_);
    const Pack fresh_water =
        mul_add(feed, ore.moisture, hours * load(signals.inputs[ag::kMillWater], pack_));
    power_.set_speed(load(signals.inputs[ag::kMillSpeed], pack_));

    // The mill's power and the cyclones' cut are two long chains of operations that wait for each
    // other. Their links alternate here, as the processor looks too short a way ahead to overlap
    // them otherwise. The structs are not const, which would make GCC keep them in memory.
    Charge contents = charge(mill.rock_mass, mill.slurry_solids, mill.water);
    Suction suction = draw(load(signals.inputs[ag::kPump], pack_), hours);
    Cyclones::Inlet inlet = cyclones_.inlet(suction.flow, suction.solids);
    const Pack power = power_(keys_->grinding_power, contents);
    Separation separation = cyclones_.separate(inlet);
    // The new grindability is the one to use: the old one would add a step to the ore's lag.
    grindability =
        mul_add(contents.ore, grindability, feed * ore.grindability) / (contents.ore + feed);
    const Pack energy = hours * intensity(contents, power, grindability);
    BySlurrySize classified;
    partition(separation, classified);
    RockDebris debris = mill.grind_rocks(energy, feed, ore);
    Recycle recycle{sump, classified, 0.0, 0.0, 0.0};
    Pumping pumping = classify(suction, separation, recycle);

    const Pack water_in = mul_add(recycle.short_circuited, sump.contents.water, fresh_water);
    Mill::Discharge discharge =
        mill.grind_slurry(energy, debris, feed, water_in, ore, hours, recycle);
    Sump::Spill spill =
        sump.finish_exchange(recycle.left, discharge.solids, discharge.water + sump_water);

    ledger.feed += feed;
    count_product(pumping.product_solids);
    ledger.spillage += spill.solids;
    ledger.energy = mul_add(hours, power, ledger.energy);
    ledger.water_in += fresh_water + sump_water;
    ledger.water_out += pumping.product_water + spill.water;

    if (signals.wanted[ag::kEstimatedViscosity]) {
      const double weight = hours / (hours + kInferenceLagHours);
      inferred_solids += weight * (pumping.flow * pumping.solids - inferred_solids);
      inferred_slurry += weight * (pumping.flow - sump_water * (1 / hours) - inferred_slurry);
    }
    write_outputs(signals, contents, power, pumping, 1 / hours);
    if (HWY_UNLIKELY(detailed))
      write_details(signals, Pumping(pumping), Mill::Discharge(discharge), 1 / hours);
  }

  void settle(PlantSignals& signals, double tolerance, bool detailed) {
    change_ore(signals);
    power_.set_speed(usual_speed_);
    rest_.load = load(signals.conditions[ag::kLoadSetpoint], pack_);
    rest_.passing = 0.01 * load(signals.conditions[ag::kSizeSetpoint], pack_);
    const Mask solved = solver_.solve(*this, tolerance);

    const Pack volume = load(signals.conditions[ag::kSumpSetpoint], pack_);
    const Pack sump_water = rest_.pump * (1.0 - rest_.solids) - rest_.water_flow;
    const Mask possible = solved & !(sump_water < 0.0) & !(volume > sump.capacity);
    const Pack feed = select(possible, rest_.feed, std::numeric_limits<double>::quiet_NaN());
    mill.fill(feed, rest_.water_flow);
    grindability = ore.grindability;
    const Pack residence = volume / rest_.pump;
    for (std::size_t i = 0; i < kSlurryClasses; ++i) {
      sump.contents.solids[i] = residence * feed * rest_.discharge.solids[i];
    }
    const Mill::Discharge discharge{feed * rest_.discharge.total_solids, rest_.water_flow};
    sump.contents.total_solids = residence * discharge.solids;
    sump.contents.water = volume - sump.contents.total_solids * sump.volume_per_tonne;
    inferred_solids = rest_.pump * rest_.solids;
    inferred_slurry = rest_.pump - sump_water;
    ledger = empty_ledger();
    initial = {solids_held(), water_held()};

    store(feed, signals.inputs[ag::kFeed], pack_);
    store(sump_water, signals.inputs[ag::kSumpWater], pack_);
    store(rest_.pump, signals.inputs[ag::kPump], pack_);
    store(usual_water_, signals.inputs[ag::kMillWater], pack_);
    store(usual_speed_, signals.inputs[ag::kMillSpeed], pack_);
    const Pack product_water = mul_add(feed, ore.moisture, usual_water_ + sump_water);
    const Pumping pumping{rest_.pump,    rest_.solids,         feed,
                          product_water, rest_.passing * feed, rest_.inverse_cut_size};
    write_outputs(signals, rest_.contents, rest_.power, pumping, 1);
    if (detailed) write_details(signals, pumping, discharge, 1);
    if (all(possible)) return;
    for (Lanes& output : signals.outputs)
      store(select(possible, load(output, pack_), feed), output, pack_);
  }

  /// The equations of rest, for the solver. The unknowns are the logarithms of the grinding
  /// intensity, the pump's flow and its solids by volume, and the cyclones' bypass.
  HWY_NOINLINE std::array<Pack, 4> residuals(const std::array<Pack, 4>& unknowns) {
    const Pack guessed_intensity = exp(unknowns[0]);
    rest_.pump = exp(unknowns[1]);
    rest_.solids = min(0.9, exp(unknowns[2]));
    const Pack bypassed = clamp(unknowns[3], 0.0, 0.99);
    const Separation separation = cyclones_.separate(rest_.pump, rest_.solids);
    rest_.inverse_cut_size = separation.inverse_cut_size;
    BySlurrySize classified;
    partition(separation, classified);
    BySlurrySize returned;
    for (std::size_t i = 0; i < kSlurryClasses; ++i) {
      returned[i] = mul_add(1.0 - bypassed, classified[i], bypassed);
    }
    mill.rest(guessed_intensity, ore, returned, rest_.discharge);

    const Classified sums = add_classified(classified, rest_.discharge);
    const Pack solids_share = rest_.solids / rest_.discharge.total_solids;
    rest_.feed = rest_.pump * solids_share * ore.density;
    rest_.water_flow = mul_add(rest_.feed, ore.moisture, usual_water_) +
                       bypassed * rest_.pump * (1.0 - rest_.solids);
    rest_.contents = charge(rest_.feed * mill.rock_mass, rest_.feed * mill.slurry_solids,
                            mill.water_at_rest(rest_.water_flow));
    // The power of the target load keeps trial points off the flat tail of the power curve.
    const Pack excess_load = log(rest_.contents.load / rest_.load);
    rest_.contents.load = rest_.load;
    rest_.power = power_(keys_->grinding_power, rest_.contents);
    return {
        log(max(kTrace, intensity(rest_.contents, rest_.power, ore.grindability))) - unknowns[0],
        excess_load, (1.0 - bypassed) * sums.fines_left - rest_.passing,
        bypass(separation, solids_share * sums.solids) - unknowns[3]};
  }

  /// The cyclones' overflow by class, in any unit, when they take `flow` m³/h from the sump.
  BySlurrySize overflow(const Pack& flow) const {
    const Pack by_volume = sump.contents.total_solids * sump.volume_per_tonne / sump.volume();
    BySlurrySize solids;
    partition(cyclones_.separate(flow, by_volume), solids);
    for (std::size_t i = 0; i < kSlurryClasses; ++i)
      solids[i] = (1.0 - solids[i]) * sump.contents.solids[i];
    return solids;
  }

  /// Added up class by class, so that the balance checks the step's bookkeeping.
  Pack solids_held() const {
    Pack held = mill.rock_mass + mill.slurry_solids;
    for (const Pack& solids : sump.contents.solids) held += solids;
    return held;
  }
  Pack water_held() const { return mill.water + sump.contents.water; }

  /// The order of Plant::state().
  template <class Self>
  static auto variables_of(Self& self) -> std::vector<decltype(&self.grindability)> {
    std::vector variables{&self.grindability, &self.inferred_solids, &self.inferred_slurry,
                          &self.sump.contents.water};
    for (auto& mass : self.sump.contents.solids) variables.push_back(&mass);
    for (auto& mass : self.mill.rocks) variables.push_back(&mass);
    for (auto& mixer : self.mill.mixers) {
      variables.push_back(&mixer.water);
      for (auto& mass : mixer.solids) variables.push_back(&mass);
    }
    return variables;
  }

  void set_state(const std::vector<Lanes>& state) {
    const std::vector<Pack*> variables = variables_of(*this);
    for (std::size_t i = 0; i < state.size(); ++i) *variables[i] = load(state[i], pack_);
    mill.add_up();
    uncounted_ = 0.0;
    sump.contents.total_solids = total_of(sump.contents.solids);
  }

 private:
  /// The load at which `droop` leaves the grinding efficiency unchanged.
  static constexpr double kDroopLoad = 0.35;
  /// Several residence times of the sump, so that its level swings cancel.
  static constexpr double kInferenceLagHours = 0.25;

  static Pack mill_volume(const ag::Keys& keys, const PackDraws& drawn) {
    const Pack diameter = drawn[keys.mill.diameter];
    return (std::numbers::pi / 4) * diameter * diameter * drawn[keys.mill.length];
  }

  /// What the pump takes from the sump in one step.
  struct Suction {
    Pack flow;                      ///< m³/h
    Pack share;                     ///< of the sump's contents
    Pack solids, solids_per_tonne;  ///< by volume: of all the sump's solids, and of one tonne
  };

  /// What the pump and the cyclones did in one step.
  struct Pumping {
    Pack flow;    ///< m³/h
    Pack solids;  ///< by volume
    Pack product_solids, product_water, product_fines;
    Pack inverse_cut_size;
  };

  /// The way from the mill's discharge back to its feed, through the sump and the cyclones.
  struct Recycle {
    Sump& sump;
    BySlurrySize& classified;
    /// Shares of the sump's contents: not pumped, pumped past classification, and pumped through
    /// it.
    Pack left, short_circuited, sorted;

    HWY_INLINE Pack take(std::size_t i) const {
      return mul_add(sorted, classified[i], short_circuited) * sump.contents.solids[i];
    }
    HWY_INLINE void give(std::size_t i, const Pack& tonnes) { sump.exchange(i, left, tonnes); }
  };

  struct Classified {
    Pack solids;
    Pack fines_left;  ///< solids of product size that are not classified
  };

  /// The targets of settle(), and what the last call of residuals() found.
  struct Rest {
    Pack load, passing;
    Pack feed, pump, solids, water_flow, power, inverse_cut_size;
    Charge contents;
    Slurry discharge;
  };

  HWY_INLINE Pack load_of(const Pack& solids, const Pack& water) const {
    return mul_add(mul_add(solids, sump.volume_per_tonne, water), per_volume_, steel_load_);
  }

  HWY_INLINE Pack viscosity_of(const Pack& solids_by_volume) const {
    return water_viscosity_ * relative_viscosity(keys_->viscosity_law, solids_by_volume);
  }

  HWY_INLINE Charge charge(const Pack& rocks, const Pack& slurry_solids, const Pack& water) const {
    const Pack solids = max(kTrace, rocks + slurry_solids);
    const Pack slurry_volume = slurry_solids * sump.volume_per_tonne;
    return {solids, water, load_of(solids, water),
            viscosity_of(slurry_volume / max(kTrace, slurry_volume + water))};
  }

  /// Effective kW per tonne of charge (Hart's eq 2.18).
  HWY_INLINE Pack intensity(const Charge& contents, const Pack& power, const Pack& ease) const {
    return power / contents.ore * ease * exp(droop_ * (kDroopLoad - min(10.0, contents.load)));
  }

  HWY_INLINE static Classified add_classified(const BySlurrySize& classified, const Slurry& feed) {
    // Partial sums wait less for each other. Results stored in double precision need a single one.
    constexpr std::size_t kParts = kSingle ? 3 : 1;
    std::array<Pack, 3> parts{0.0, 0.0, 0.0};
    Pack fines_left = 0.0;
#pragma GCC unroll 18
    for (std::size_t i = 0; i < kSlurryClasses; ++i) {
      parts[i % kParts] = mul_add(classified[i], feed.solids[i], parts[i % kParts]);
      if (i >= kSlurryClasses - kProductClasses)
        fines_left = mul_add(1.0 - classified[i], feed.solids[i], fines_left);
    }
    return {parts[0] + (parts[1] + parts[2]), fines_left};
  }

  HWY_INLINE Suction draw(const Pack& asked, double hours) const {
    const Pack volume = max(kTrace, sump.volume());
    const Pack per_volume = 1.0 / volume;
    const Pack flow = min(asked, volume * (1 / hours));
    const Pack share = min(1.0, flow * hours * per_volume);
    const Pack solids_per_tonne = sump.volume_per_tonne * per_volume;
    return {flow, share, sump.contents.total_solids * solids_per_tonne, solids_per_tonne};
  }

  /// Works out how the cyclones divide what is pumped, given the shares `recycle.classified`.
  HWY_INLINE Pumping classify(const Suction& suction, const Separation& separation,
                              Recycle& recycle) const {
    const auto& [flow, share, solids, solids_per_tonne] = suction;
    const Slurry& held = sump.contents;
    Classified sums = add_classified(recycle.classified, held);
    recycle.left = 1.0 - share;
    recycle.short_circuited = share * bypass(separation, sums.solids * solids_per_tonne);
    recycle.sorted = share - recycle.short_circuited;
    return {flow,
            solids,
            recycle.sorted * (held.total_solids - sums.solids),
            recycle.sorted * held.water,
            recycle.sorted * sums.fines_left,
            separation.inverse_cut_size};
  }

  /// Loss is a small difference of large totals, so what a float's sum drops is carried to the next
  /// step, by Kahan's method.
  HWY_INLINE void count_product(const Pack& tonnes) {
    const Pack due = kSingle ? tonnes + uncounted_ : tonnes;
    const Pack total = ledger.product + due;
    if constexpr (kSingle) uncounted_ = due - (total - ledger.product);
    ledger.product = total;
  }

  HWY_INLINE void write_outputs(PlantSignals& signals, const Charge& contents, const Pack& power,
                                const Pumping& pumping, double per_hour) const {
    std::vector<Lanes>& outputs = signals.outputs;
    store(load_of(mill.rock_mass + mill.slurry_solids, mill.water), outputs[ag::kLoad], pack_);
    // With nothing to analyse, the size stays as it was.
    store(select(pumping.product_solids > kTrace,
                 100.0 * pumping.product_fines / pumping.product_solids,
                 load(outputs[ag::kSize], pack_)),
          outputs[ag::kSize], pack_);
    store(sump.volume(), outputs[ag::kSumpVolume], pack_);
    const bool same_power = keys_->measured_power == keys_->grinding_power;
    store(same_power ? power : power_(keys_->measured_power, contents), outputs[ag::kPower], pack_);
    store(per_hour * pumping.product_solids, outputs[ag::kThroughput], pack_);
    store(contents.viscosity, outputs[ag::kViscosity], pack_);
    if (!signals.wanted[ag::kEstimatedViscosity]) return;
    store(viscosity_of(clamp(inferred_solids / max(kTrace, inferred_slurry), 0.0, 0.7)),
          outputs[ag::kEstimatedViscosity], pack_);
  }

  HWY_NOINLINE void write_details(PlantSignals& signals, const Pumping& pumping,
                                  const Mill::Discharge& discharge, double per_hour) const {
    std::vector<Lanes>& outputs = signals.outputs;
    store(percent_solids_of(pumping.product_solids, pumping.product_water),
          outputs[ag::kProductSolids], pack_);
    store(per_hour * mul_add(pumping.product_solids, sump.volume_per_tonne, pumping.product_water),
          outputs[ag::kProductFlow], pack_);
    store(percent_solids_of(sump.contents.total_solids, sump.contents.water),
          outputs[ag::kSumpSolids], pack_);
    store(pumping.flow, outputs[ag::kCycloneFlow], pack_);
    store(kMicronsPerMm / pumping.inverse_cut_size, outputs[ag::kCutSize], pack_);
    store(mill.rock_mass + mill.slurry_solids + mill.water, outputs[ag::kChargeMass], pack_);
    store(per_hour * discharge.solids, outputs[ag::kDischarge], pack_);
    store(percent_solids_of(discharge.solids, discharge.water), outputs[ag::kDischargeSolids],
          pack_);
  }

  const ag::Keys* keys_;
  std::size_t pack_;
  Cyclones cyclones_;
  Pack per_volume_, steel_load_, water_viscosity_, droop_, usual_water_, usual_speed_;
  Pack uncounted_;  ///< product that the ledger lacks, t
  PowerDraw power_;
  RootFinder<4> solver_;
  Rest rest_;
};

}  // namespace millrace::MILLRACE_KERNELS
HWY_AFTER_NAMESPACE();

#endif
