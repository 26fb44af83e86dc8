#include "units/two_class_dynamics.hpp"

namespace millrace {

double TwoClassCircuit::coarse_fraction() const {
  return (1 - fine_return) / (1 + breakage_rate * residence_time - fine_return);
}

double TwoClassCircuit::flow_ratio() const {
  return 1 / (1 - fine_return - (coarse_return - fine_return) * coarse_fraction());
}

LeadLag corrected_dynamics(const TwoClassCircuit& circuit) {
  const double tau = circuit.residence_time;
  const double k = circuit.breakage_rate * tau;
  const double coarse_escape = 1 - circuit.coarse_return;
  return {k * tau, k * k, tau * (k + coarse_escape),
          k * k + coarse_escape * (2 * k + 1 - circuit.fine_return)};
}

LeadLag published_dynamics(const TwoClassCircuit& circuit) {
  const double tau = circuit.residence_time;
  const double k = circuit.breakage_rate * tau;
  const double coarse_escape = 1 - circuit.coarse_return;
  const double returned = circuit.fine_return * k;
  return {k * tau, k * k + returned, tau * (k + coarse_escape),
          k * k + coarse_escape * (2 * k + 1) + returned};
}

}  // namespace millrace
