#pragma once

namespace millrace {

/// Chu, Xu and Wan's closed circuit at a steady state: a perfectly mixed mill of constant holdup,
/// fed with coarse ore, and an ideal cyclone. The rate and the time share one unit.
struct TwoClassCircuit {
  double breakage_rate = 0;   ///< KT: the share of the coarse holdup that turns fine per unit time
  double residence_time = 0;  ///< τ: holdup over the flow through the mill
  double coarse_return = 0;   ///< KA: the share of the coarse ore that the cyclone sends back
  double fine_return = 0;     ///< KB: the same for the fine ore; below 1

  /// The coarse share of the holdup.
  double coarse_fraction() const;
  /// The flow through the mill over the fresh feed.
  double flow_ratio() const;
};

/// (b1 s + b0) / (a1 s + a0), from the fresh feed to the fine product.
struct LeadLag {
  double b1 = 0;
  double b0 = 0;
  double a1 = 0;
  double a0 = 0;

  double pole() const { return -a0 / a1; }
  double zero() const { return -b0 / b1; }
  double steady_gain() const { return b0 / a0; }
  double feedthrough() const { return b1 / a1; }
};

/// The paper's eq 18, which holds the make-up of the mill's inlet fixed as it linearises.
LeadLag published_dynamics(const TwoClassCircuit& circuit);

/// The linearisation of the whole model. It is the published one only if `fine_return` is 0.
LeadLag corrected_dynamics(const TwoClassCircuit& circuit);

}  // namespace millrace
