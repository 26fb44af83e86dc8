#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "control/pid_loops.hpp"
#include "core/errors.hpp"
#include "design/identification.hpp"
#include "design/migo.hpp"

namespace millrace {
namespace {

constexpr double kMinutesPerHour = 60;

/// The main loop's input goes up for one `width`, down for one, and back for one.
struct Doublet {
  std::size_t input = 0;
  double share = 0;  ///< of the input's range
  double range = 0;
  Seconds width = 0;

  /// It starts one period in, so that the record starts at rest.
  double offset(Seconds now) const {
    if (now == 0 || now > 2 * width) return 0;
    return (now <= width ? share : -share) * range;
  }
};

/// A doublet on the open main loop while the other loops work as usual.
class DoubletTest final : public PidLoopsDesign {
 public:
  DoubletTest(const PidLoopsDesign& other_loops, const Doublet& doublet)
      : PidLoopsDesign(other_loops), doublet_(doublet) {}

  std::unique_ptr<Controller> start(const ControlPanel& panel) const override {
    return std::make_unique<Running>(*this, panel);
  }

 private:
  struct Running final : PidLoops {
    Running(const DoubletTest& test, const ControlPanel& panel)
        : PidLoops(test.loops, panel),
          doublet(test.doublet_),
          at_rest(panel.commands[doublet.input][0]) {}

    void act(ControlPanel& panel) override {
      PidLoops::act(panel);
      panel.commands[doublet.input] = Lanes(at_rest + doublet.offset(panel.now));
    }

    Doublet doublet;
    double at_rest;
  };

  Doublet doublet_;
};

class MigoDesign final : public PidLoopsDesign {
 public:
  MigoDesign(Section& strategy, const PlantDescription& plant)
      : PidLoopsDesign(strategy, plant, 1) {
    const Loop& main = plant.loops.front();
    if (std::ranges::find(loops, main.input, &PairedPid::input) != loops.end()) {
      strategy.fail("regulator",
                    "needs the main loop's input; pair the other loops with other inputs");
    }
    request_.ms = strategy.number("ms", request_.ms, above(1, MigoRequest::kLargestMs),
                                  "limit on the main loop's peak sensitivity");
    const auto kd = strategy.optional_number("kd_h", any_number(),
                                             "its derivative gain; mid-range if not given");
    if (kd) request_.kd = *kd * kMinutesPerHour;
    request_.derivative_filter =
        kMinutesPerHour * strategy.number("derivative_filter_h", 0, at_least(0),
                                          "time constant of its derivative's filter");
    kind_ = strategy.choice_index("model", kind_, {"integrating", "first-order"},
                                  "the model that is fitted to the doublet");
    const Input& input = plant.inputs[main.input];
    doublet_ = {
        main.input,
        strategy.number("doublet_size", 0.025, above(0, 0.5), "as a share of the input's range"),
        input.max - input.min,
        strategy.duration("doublet_min", std::max(20 * kMinute, 5 * period()),
                          between(5.0 * static_cast<double>(period()), 5 * kDay),
                          "length of each half")};
  }

  std::string commission(const Testbed& testbed) override {
    const ProcessFit fit = identify(testbed);
    const PidGains per_minute = migo(fit.model, request_);
    const PidGains gains{per_minute.kp, per_minute.ki * kMinutesPerHour,
                         per_minute.kd / kMinutesPerHour};
    loops.push_back(make_loop(0, gains));
    loops.back().pid.derivative_filter_h = request_.derivative_filter / kMinutesPerHour;
    return fmt::format(
        "doublet: gain {:.4g}{}, delay {:.2f} min, lag {:.2f} min, R {:.4f}; MIGO at Ms {}: kp "
        "{:.4g}, "
        "ki_per_h {:.5g}, kd_h {:.4g}",
        fit.model.gain, kind_ == ProcessKind::kIntegrating ? " per min" : "", fit.model.delay,
        fit.model.time_constant, fit.r, request_.ms, gains.kp, gains.ki, gains.kd);
  }

 private:
  /// In minutes. The delay includes half a period for the held command, which a continuous design
  /// would otherwise overlook.
  ProcessFit identify(const Testbed& testbed) const {
    SampledSignal input;
    SampledSignal output;
    Seconds now = 0;
    for (const Testbed::Snapshot& panel :
         testbed.test(DoubletTest(*this, doublet_), 3 * doublet_.width)) {
      input.time.push_back(in_minutes(now));
      input.value.push_back(panel.commands[doublet_.input]);
      output.value.push_back(panel.readings[plant_.loops.front().output]);
      now += period();
    }
    output.time = input.time;
    auto fit = fit_process(input, output, {.kind = kind_, .start = RecordStart::kAtRest});
    constexpr double kLeastR = 0.7;
    if (!fit || !(fit->r >= kLeastR)) {
      throw InputError(
          "the doublet's response does not fit the model; change doublet_min or model");
    }
    fit->model.delay += in_minutes(period()) / 2;
    return *fit;
  }

  MigoRequest request_;
  ProcessKind kind_ = ProcessKind::kIntegrating;
  Doublet doublet_;
};

const Registration<RegulatorKind> kMigo{
    "migo",
    {"as pi, but the main loop is a PID designed by MIGO on a model identified from a doublet",
     read_design<MigoDesign>}};

}  // namespace
}  // namespace millrace
