// The lane kernels at the baseline width. The end-to-end tests compare the widths with each other.

#include <gtest/gtest.h>

#include <cmath>

#include "simd/root_finder-inl.hpp"
#include "units/cyclone-inl.hpp"
#include "units/line/parcel-inl.hpp"
#include "units/power-inl.hpp"
#include "units/rheology-inl.hpp"

namespace millrace::HWY_NAMESPACE {
namespace {

double first_lane(const Pack& pack) {
  Lanes lanes;
  store(pack, lanes, 0);
  return lanes[0];
}

/// Unit parameters read from a list of keys.
struct UnitKeys {
  explicit UnitKeys(const std::vector<Setting>& given)
      : section({"plant", Setting::Table{given}}, "plant") {}

  Section section;
  Parameters parameters;
  Declare declare{section, parameters};
  MillParameters mill{declare};
  PowerParameters power{declare};
  CycloneParameters cyclones{declare};
  Draws draws = parameters.means();
};

TEST(PackMath, AgreesWithTheStandardLibrary) {
  for (int i = -3000; i <= 3000; ++i) {
    const double x = 0.0213 * i;
    EXPECT_NEAR(first_lane(exp(Pack(x))) / std::exp(x), 1, 2e-11);
    EXPECT_NEAR(first_lane(log(Pack(std::exp(x)))), x, 1e-11);
    const double angle = std::numbers::pi * i / 3000;
    EXPECT_NEAR(first_lane(sine_and_cosine(angle).sine), std::sin(angle), 1e-10);
    EXPECT_NEAR(first_lane(sine_and_cosine(angle).cosine), std::cos(angle), 1e-10);
  }
}

TEST(Masks, GoToBitsAndBack) {
  constexpr std::uint32_t kOwn = (1U << kPackWidth) - 1;
  for (std::uint32_t bits = 0; bits <= kOwn; ++bits) {
    Lanes flags;
    store(select(mask_of(bits | ~kOwn), 1.0, 0.0), flags, 0);
    for (std::size_t lane = 0; lane < kPackWidth; ++lane) EXPECT_EQ(flags[lane], bits >> lane & 1U);
    EXPECT_EQ(bits_of(load(flags, 0) > 0.0), bits);
  }
}

/// The feeds differ in one number at a time. Each is asked for twice in a row, and again once it
/// has been forgotten.
TEST(FeedSizes, AreNotMistakenForThoseOfAnEarlierFeed) {
  constexpr std::array kUsual{2.0, 90.0, 0.3, 0.6, 1.4};
  constexpr std::size_t kFeeds = 40;
  for (std::size_t call = 0; call < 4 * kFeeds; ++call) {
    const std::size_t feed = call / 2 % kFeeds;
    auto given = kUsual;
    given[feed % given.size()] *= 1 + 0.01 * static_cast<double>(feed);
    const auto [fine, coarse, share, fine_slope, coarse_slope] = given;
    BySize sizes;
    find_feed_sizes({fine, coarse, share, fine_slope, coarse_slope}, sizes);
    for (std::size_t i = 1; i < kSizeClasses; ++i) {
      const double retained =
          share * std::exp2(-std::pow(kTopSizeMm[i] / fine, fine_slope)) +
          (1 - share) * std::exp2(-std::pow(kTopSizeMm[i] / coarse, coarse_slope));
      ASSERT_NEAR(first_lane(total_of(sizes, i)), 1 - retained, 1e-9) << call << ' ' << i;
    }
  }
}

TEST(RootFinder, SolvesEquationsThatNeedPivoting) {
  struct Circle {
    Pack last = 0.0;

    std::array<Pack, 2> residuals(const std::array<Pack, 2>& x) {
      last = x[0];
      return {x[1] - 0.6, x[0] * x[0] + x[1] * x[1] - 1.0};
    }
  } circle;
  RootFinder<2> finder{};
  finder.restart({2.0, 2.0});
  EXPECT_TRUE(all(finder.solve(circle, 1e-12)));
  EXPECT_NEAR(first_lane(circle.last), 0.8, 1e-11);
}

TEST(Cyclones, MatchAWorkedExampleOfPlittsEquations) {
  const UnitKeys keys({{"cyclones", 1.0},
                       {"cyclone_diameter_cm", 50.0},
                       {"cyclone_inlet_cm", 13.0},
                       {"cyclone_overflow_cm", 17.0},
                       {"cyclone_underflow_cm", 9.0},
                       {"cyclone_height_cm", 150.0},
                       {"cut_size_factor", 1.0},
                       {"split_factor", 1.0},
                       {"sharpness_factor", 1.0}});
  Cyclones cyclones{};
  cyclones.configure(keys.cyclones, 2.73, {keys.draws, 0});
  const Separation separation = cyclones.separate(3655 * 0.06, 0.2);
  const double recovery = first_lane(separation.volume_recovery);
  EXPECT_NEAR(1000 / first_lane(separation.inverse_cut_size), 91.2111, 91.2111e-5);
  EXPECT_NEAR(recovery / (1 - recovery), 0.239602, 0.239602e-5);
  EXPECT_NEAR(first_lane(separation.sharpness), 2.86313, 2.86313e-5);
}

TEST(Cyclones, PartitionIsTheLynchRaoCurve) {
  BySlurrySize classified{};
  partition({1 / 0.119, 3.0, 0.0}, classified);
  const double alpha = 1.54 * 3 - 0.47;
  for (std::size_t i = 0; i < kSlurryClasses; ++i) {
    const double e = std::exp(alpha * mean_size_mm(kRockClasses + i) / 0.119);
    EXPECT_NEAR(first_lane(classified[i]), (e - 1) / (e + std::exp(alpha) - 2), 1e-10);
  }
}

TEST(Sieve, ReadsOnlyTheClassesThatAStreamCarries) {
  constexpr std::size_t kFirst = line::kClasses - 4;  // below 26.5 µm
  Parcel parcel{.total_solids = 4.0};
  for (std::size_t i = 0; i < line::kClasses; ++i) parcel.solids[i] = i < kFirst ? NAN : 1.0;
  EXPECT_EQ(first_lane(Sieve(300).percent_passing(parcel, kFirst)), 100);
  EXPECT_EQ(first_lane(Sieve(30).percent_passing(parcel, kFirst)), 100);
  const double middle_um = 1000 * line::mean_mm(kFirst);
  EXPECT_NEAR(first_lane(Sieve(middle_um).percent_passing(parcel, kFirst)), 87.5, 1e-12);
}

TEST(Rheology, MatchesTheThesisLaws) {
  EXPECT_NEAR(first_lane(relative_viscosity(ViscosityLaw::kHeikonen, 0.41)), 6.32, 0.005);
  EXPECT_NEAR(first_lane(relative_viscosity(ViscosityLaw::kZenz, 0.41)), 3.92, 0.005);
  EXPECT_NEAR(first_lane(water_viscosity(60.0)), 0.5245, 0.00005);
}

TEST(Power, AustinAndKapurAreAsPublished) {
  const UnitKeys keys({{"ball_filling", 0.08}});
  const double volume = std::numbers::pi / 4 * 5.8 * 5.8 * 11;
  PowerDraw power{};
  power.configure(keys.power, keys.mill, 2.73, volume, {keys.draws, 0});
  power.set_speed(0.7);
  const Charge charge{200.0, 20.0, 0.35, 6.0};

  const double wet = 2.73 / (200.0 / 220);
  const double austin = 10.6 * std::pow(5.8, 2.5) * 11 * (1 - 1.03 * 0.35) *
                        (0.7 * wet * 0.35 + 0.6 * 0.08 * (7.85 - wet)) * 0.7 *
                        (1 - 0.1 / std::pow(2, 9 - 7));
  EXPECT_NEAR(first_lane(power(PowerModel::kAustin, charge)) / austin, 1, 1e-9);

  const double weight = (220 + 0.6 * 0.08 * volume * 7.85) * 9.80665;
  const double repose = 35 * std::numbers::pi / 180;
  const double theta = std::asin(std::cbrt(9 * std::numbers::pi / 7 * 0.28 * 0.72));
  const double torque = 3.0 / 7 * weight * 5.8 * 0.8 * 0.72 * std::sin(repose) +
                        weight * 0.2 * 5.8 / 4 * (1 + std::sqrt(0.65)) *
                            std::sin(repose + theta + 0.2 * std::numbers::pi);
  const double radians_per_s = 0.7 * 42.29 / std::sqrt(5.8) * 2 * std::numbers::pi / 60;
  EXPECT_NEAR(first_lane(power(PowerModel::kKapur, charge)) / (torque * radians_per_s), 1, 2e-4);
}

}  // namespace
}  // namespace millrace::HWY_NAMESPACE
