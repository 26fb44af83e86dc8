// millrace with one more supervisor, which moves the load setpoint steadily, as to follow wear.

#include <algorithm>
#include <millrace.hpp>

namespace {

using millrace::ControlPanel;
using millrace::GrindCurve;

class Ramp final : public millrace::Controller {
 public:
  Ramp(const GrindCurve& curve, double move) : curve_(curve), move_(move) {}

  void act(ControlPanel& panel) override {
    millrace::Lanes& setpoints = panel.setpoints[curve_.load_loop];
    for (std::size_t lane = 0; lane < panel.lanes; ++lane) {
      setpoints[lane] =
          std::clamp(setpoints[lane] + move_, curve_.min_setpoint, curve_.max_setpoint);
    }
  }

 private:
  const GrindCurve& curve_;
  double move_;
};

class RampDesign final : public millrace::ControllerDesign {
 public:
  RampDesign(millrace::Section& strategy, const millrace::PlantDescription& plant)
      : rise_per_day_(strategy.number("rise_per_day", 0.001, millrace::between(-0.1, 0.1),
                                      "change of the load setpoint in a day")) {
    if (!plant.grind_curve) strategy.fail("supervisor", "this plant has no load; choose none");
    curve_ = *plant.grind_curve;
  }

  millrace::Seconds period() const override { return millrace::kHour; }
  std::vector<std::size_t> readings() const override { return {}; }

  std::unique_ptr<millrace::Controller> start(const ControlPanel& /*panel*/) const override {
    return std::make_unique<Ramp>(curve_, rise_per_day_ * millrace::in_hours(period()) / 24);
  }

 private:
  double rise_per_day_;
  GrindCurve curve_;
};

const millrace::Registration<millrace::SupervisorKind> kRamp{
    "ramp", {"moves the load setpoint at a steady rate", millrace::read_design<RampDesign>}};

}  // namespace

int main(int argc, char** argv) { return millrace::run_program(argc, argv); }
