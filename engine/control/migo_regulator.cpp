#include <fmt/core.h>

#include "control/doublet_tuning.hpp"
#include "design/migo.hpp"

namespace millrace {
namespace {

class MigoDesign final : public DoubletTunedDesign {
 public:
  MigoDesign(Section& strategy, const PlantDescription& plant)
      : DoubletTunedDesign(strategy, plant) {
    request_.ms = strategy.number("ms", request_.ms, above(1, MigoRequest::kLargestMs),
                                  "limit on the main loop's peak sensitivity");
    const auto kd = strategy.optional_number("kd_h", any_number(),
                                             "its derivative gain; mid-range if not given");
    if (kd) request_.kd = *kd * kMinutesPerHour;
    request_.derivative_filter = derivative_filter_h_ * kMinutesPerHour;
  }

 private:
  PidGains tune(const ProcessModel& model) const override {
    return migo(with_hold(model), request_);
  }
  std::string method() const override { return fmt::format("MIGO at Ms {}", request_.ms); }

  MigoRequest request_;
};

const Registration<RegulatorKind> kMigo{
    "migo",
    {"as pi, but the main loop is a PID designed by MIGO on a model identified from a doublet",
     read_design<MigoDesign>}};

}  // namespace
}  // namespace millrace
