#include <excita/observe/ecg_intervals.hpp>
#include <functional>
#include <random>

#include "support/checks.hpp"

using namespace excita;

namespace {

/// Half a period of a sine. Its steepest tangents are those at its ends.
double sine_lobe(double t, double from, double to, double height) {
  return t > from && t < to ? height * std::sin(std::numbers::pi * (t - from) / (to - from)) : 0;
}

/// Its steepest tangent meets zero two deviations after the peak.
double gaussian_lobe(double t, double peak, double deviation, double height) {
  return height * std::exp(-0.5 * std::pow((t - peak) / deviation, 2));
}

/// A Q, an R and an S wave from 0 to 90 ms.
double synthetic_qrs(double t) {
  return sine_lobe(t, 0, 18, -0.15) + sine_lobe(t, 18, 62, 1.3) + sine_lobe(t, 62, 90, -0.35);
}

/// With a QT interval of 380 ms.
double synthetic_beat(double t) { return synthetic_qrs(t) + gaussian_lobe(t, 310, 35, 0.35); }

struct SyntheticEcg {
  std::function<double(double)> beat = synthetic_beat;
  double onset = 50, end = 700, step = 1, noise = 0;
  unsigned seed = 1;

  TimeSeries series() const {
    std::mt19937 random(seed);
    std::normal_distribution<double> normal;
    TimeSeries ecg;
    for (int k = 0; k * step <= end; ++k)
      ecg.append(k * step, std::array{beat(k * step - onset) + noise * normal(random)});
    return ecg;
  }

  EcgIntervals intervals() const { return ecg_intervals(series()); }
};

/// Twelve projections of a vector that points along `axis` in the frontal plane. V3 is flat.
TimeSeries synthetic_twelve_leads(double axis, double noise = 0) {
  std::mt19937 random(2);
  std::normal_distribution<double> normal;
  const double degree = std::numbers::pi / 180;
  TimeSeries ecg;
  for (int t = 0; t <= 700; ++t) {
    const auto limb = [&](double angle) {
      return synthetic_beat(t - 50) * std::cos((angle - axis) * degree);
    };
    const double shorter = std::sqrt(0.75), qrs = synthetic_qrs(t - 50), wave = synthetic_beat(t - 50) - qrs;
    std::array leads{limb(0),
                     limb(60),
                     limb(120),
                     shorter * limb(-150),
                     shorter * limb(-30),
                     shorter * limb(90),
                     -qrs,
                     wave - 0.5 * qrs,
                     0.0,
                     qrs + wave,
                     qrs,
                     qrs - wave};
    for (double offset = -1; double& lead : leads) lead += (offset += 0.3) + noise * normal(random);
    ecg.append(t, leads);
  }
  return ecg;
}

/// The largest change of measure(x) between neighbours among 200 values of x from 0 to 1.
double largest_jump_of(const std::function<double(double)>& measure) {
  double largest = 0, last = measure(0);
  for (int k = 1; k <= 200; ++k) {
    const double next = measure(k / 200.0);
    largest = std::max(largest, std::abs(next - std::exchange(last, next)));
  }
  return largest;
}

}  // namespace

TEST(EcgIntervals, AreThoseOfACleanBeatAtAnyRateOfSampling) {
  for (const double step : {0.02, 0.25, 1.0, 2.0}) {
    for (const double onset : {0.0, 50.3}) {
      const auto beats = ecg_beats(SyntheticEcg{.onset = onset, .step = step}.series());
      ASSERT_EQ(beats.size(), 1);
      EXPECT_NEAR(beats[0].onset, onset, std::max(step, 0.5)) << step;
      EXPECT_NEAR(beats[0].qrs().value_or(0), 90, 1.5 * std::max(step, 1.0)) << step;
      EXPECT_NEAR(beats[0].t_peak.value_or(0), onset + 310, 0.1) << step;
      EXPECT_NEAR(beats[0].t_end.value_or(0), onset + 380, 0.3) << step;
    }
  }
  EXPECT_FALSE(SyntheticEcg{}.intervals().rr);
  EXPECT_NEAR(SyntheticEcg{}.intervals().t_peak_to_end, 70, 0.3);
}

TEST(EcgIntervals, DoNotDependOnSignScaleOrOffset) {
  const EcgIntervals plain = SyntheticEcg{}.intervals();
  for (const double scale : {-1.0, 1e-6, 1e3}) {
    const auto other = SyntheticEcg{[&](double t) { return scale * (synthetic_beat(t) + 7); }}.intervals();
    EXPECT_NEAR(other.qrs, plain.qrs, 1e-6);
    EXPECT_NEAR(other.qt, plain.qt, 1e-6);
  }
}

TEST(EcgIntervals, EndAfterTheLastLobeOfABiphasicOrNotchedTWave) {
  for (const double second : {-0.4, -0.3, -0.08, 0.08, 0.3, 0.5}) {
    const auto beat = [&](double t) {
      return synthetic_qrs(t) + sine_lobe(t, 200, 330, 0.3) +
             sine_lobe(t, second > 0 ? 310 : 330, 420, second);
    };
    EXPECT_NEAR(SyntheticEcg{beat}.intervals().qt, 420, 1.5) << second;
  }
  const auto with_u_wave = [](double t) { return synthetic_beat(t) + sine_lobe(t, 460, 560, 0.08); };
  EXPECT_NEAR(SyntheticEcg{with_u_wave}.intervals().qt, 380, 1);
}

TEST(EcgIntervals, TellAWideComplexFromASteepStSegmentAndAPlateauFromAPause) {
  const auto paced = [](double t) {
    return sine_lobe(t, 0, 70, 1.5) + sine_lobe(t, 50, 160, 1.8) + sine_lobe(t, 160, 440, -0.8);
  };
  EXPECT_NEAR(SyntheticEcg{paced}.intervals().qrs, 160, 3);
  EXPECT_NEAR(SyntheticEcg{paced}.intervals().qt, 440, 2);
  // A front runs from 20 mm to 70 mm from the electrode, or towards it.
  for (const bool approaches : {false, true}) {
    const auto plane_wave = [&](double t) {
      const double edges = std::clamp(std::min(t, 90 - t) / 2, 0.0, 1.0), way = std::clamp(t / 90, 0.0, 1.0);
      return edges * std::pow(20 / (20 + 50 * (approaches ? 1 - way : way)), 2) +
             gaussian_lobe(t, 310, 20, 0.3);
    };
    EXPECT_NEAR(SyntheticEcg{plane_wave}.intervals().qrs, 90, 3);
    EXPECT_NEAR(SyntheticEcg{plane_wave}.intervals().qt, 350, 2);
  }
}

TEST(EcgIntervals, ReadTwelveLeadsWithOffsetsAndAFlatOne) {
  const TimeSeries ecg = synthetic_twelve_leads(-30);
  EXPECT_NEAR(ecg_intervals(ecg).qrs, 90, 1.5);
  EXPECT_NEAR(ecg_intervals(ecg).qt, 380, 1);
  EXPECT_NEAR(ecg_intervals(ecg, {.leads = {StandardLead::v6}}).qt, 380, 1);
  EXPECT_REFUSED(ecg_intervals(ecg, {.leads = {StandardLead::v3}}), "no QRS complex");
  EXPECT_REFUSED(ecg_intervals(ecg, {.leads = {StandardLead::v5}}), "no T wave");
  const TimeSeries noisy = synthetic_twelve_leads(40, 0.02);
  EXPECT_NEAR(ecg_intervals(noisy).qrs, 90, 5);
  EXPECT_NEAR(ecg_intervals(noisy).qt, 380, 6);
  EXPECT_REFUSED(ecg_intervals(noisy, {.leads = {StandardLead::v3}}), "no QRS complex");
  for (const double axis : {-120.0, -30.0, 55.0, 170.0}) {
    const TimeSeries turned = synthetic_twelve_leads(axis);
    EXPECT_NEAR(qrs_axis(turned, ecg_beats(turned).at(0)), axis, 1e-6);
  }
}

// The noise is 6 % of the T wave's height.
TEST(EcgIntervals, BearNoiseAndHum) {
  for (unsigned seed = 0; seed < 40; ++seed) {
    const auto found = SyntheticEcg{.noise = 0.02, .seed = seed}.intervals();
    EXPECT_NEAR(found.qrs, 90, 6) << seed;
    EXPECT_NEAR(found.qt, 380, 8) << seed;
  }
  const auto humming = [](double t) {
    return synthetic_beat(t) + 0.01 * std::sin(0.1 * std::numbers::pi * t);
  };
  EXPECT_NEAR(SyntheticEcg{humming}.intervals().qrs, 90, 10);
  EXPECT_NEAR(SyntheticEcg{humming}.intervals().qt, 380, 15);
}

TEST(EcgIntervals, FindEachBeatAmongPWavesOnAWanderingBaseline) {
  const auto rhythm = [](double t) {
    const double own = t - 800 * std::floor((t + 200) / 800);
    return synthetic_beat(own) + sine_lobe(own, -170, -70, 0.15) + 0.1 * std::sin(t / 1500);
  };
  // It begins within one complex, and ends within a T wave.
  const TimeSeries ecg = SyntheticEcg{rhythm, -40, 5080}.series();
  const auto beats = ecg_beats(ecg);
  ASSERT_EQ(beats.size(), 6);
  for (int k = 0; k < 6; ++k) EXPECT_NEAR(beats[k].onset, 760 + 800 * k, 1);
  for (int k = 0; k < 5; ++k) EXPECT_NEAR(beats[k].qt().value_or(0), 380, 2);
  EXPECT_FALSE(beats[5].qt());
  EcgIntervals found;
  EXPECT_NO_WARNING(found = ecg_intervals(ecg));
  EXPECT_NEAR(found.rr.value_or(0), 800, 0.1);
  EXPECT_NEAR(found.qtc.value_or(0), 380 / std::cbrt(0.8), 2);

  const auto premature = [](double t) {
    return synthetic_beat(t) + synthetic_beat(t - 340) + synthetic_beat(t - 1300);
  };
  const TimeSeries r_on_t = SyntheticEcg{premature, 50, 2000}.series();
  EXPECT_FALSE(ecg_beats(r_on_t).at(0).qt());
  EXPECT_FALSE(ecg_beats(r_on_t).at(1).qt());
  EXPECT_NEAR(ecg_beats(r_on_t).at(2).qt().value_or(0), 380, 1);
  EXPECT_WARNING(ecg_intervals(r_on_t), "leave out a beat", "next beat begins");
}

TEST(EcgIntervals, DoNotTakeAWideEctopicBeatForATWave) {
  // Its complex is `width` times as wide, and so bends less than half as sharply.
  const auto with_ectopic = [](double start, double width, double before = 0) {
    const auto complex = [](double t) { return gaussian_lobe(t, 42, 9, 1.2) - gaussian_lobe(t, 70, 7, 0.3); };
    const auto beats = [=](double t) {
      const auto normal = [&](double own) { return complex(own) + gaussian_lobe(own, 300, 40, 0.3); };
      const double own = t - before - start;
      return normal(t) + (before > 0 ? normal(t - before) : 0) + complex(own / width) -
             gaussian_lobe(own, 380, 40, 0.3);
    };
    return SyntheticEcg{beats, 0, before + 1500}.series();
  };
  for (const double start : {420.0, 520.0, 600.0}) {
    const auto beats = ecg_beats(with_ectopic(start, 1.8));
    ASSERT_EQ(beats.size(), 2) << start;
    EXPECT_NEAR(beats[0].t_end.value_or(0), 380, 1);
    EXPECT_NEAR(beats[1].t_end.value_or(0), start + 460, 1);
    // This one bends too little to be found.
    EXPECT_REFUSED(ecg_intervals(with_ectopic(start, 3)), "no QT interval", "ectopic beat");
  }
  EXPECT_WARNING(ecg_intervals(with_ectopic(520, 3, 1000)), "leave out a beat", "ectopic beat");
}

// As in a strand under a high dose of a drug. The tangent of a Gaussian ends two deviations after its peak.
TEST(EcgIntervals, FollowALongDepressionThroughTheBaselineToItsTWave) {
  const auto beat = [](double t) {
    return gaussian_lobe(t, 42, 9, 3) - gaussian_lobe(t, 240, 65, 0.15) + gaussian_lobe(t, 430, 45, 0.06) +
           gaussian_lobe(t, 470, 15, 0.4);
  };
  const auto beats = ecg_beats(SyntheticEcg{beat, 0, 900}.series());
  ASSERT_EQ(beats.size(), 1);
  EXPECT_NEAR(beats[0].t_end.value_or(0), 500, 3) << beats[0].problem;
}

TEST(EcgIntervals, DoNotSeeTheHumOfTheMains) {
  for (const double hertz : {50.0, 50.1, 59.7, 60.0}) {
    for (const double step : {0.5, 2.0}) {
      const auto with_hum = [&](double height) {
        const auto rhythm = [&](double t) {
          const double own = t - 830 * std::floor((t + 200) / 830);
          return synthetic_beat(own) + sine_lobe(own, -170, -70, 0.15) +
                 height * std::sin(2 * std::numbers::pi * hertz * t / 1000);
        };
        return SyntheticEcg{rhythm, 300, 3400, step}.intervals();
      };
      EXPECT_NEAR(with_hum(0.05).qrs, with_hum(0).qrs, 3) << hertz;
      EXPECT_NEAR(with_hum(0.05).qt, 380, 3) << hertz;
    }
  }
}

TEST(EcgIntervals, LeaveOutAPacingSpikeAndSaySo) {
  for (const double height : {0.3, -2.0, 20.0}) {
    // A small spike that touches the complex cannot be told from it.
    for (const double start : {-30.0, -10.0, std::abs(height) > 1 ? -2.0 : -7.0}) {
      const auto paced = [&](double t) {
        return synthetic_beat(t) + (t >= start && t < start + 2 ? height : 0);
      };
      EcgIntervals found;
      EXPECT_WARNING(found = SyntheticEcg{paced}.intervals(), "pacemaker");
      EXPECT_NEAR(found.qrs, 90, 3) << height << ' ' << start;
      EXPECT_NEAR(found.qt, 380, 3) << height << ' ' << start;
    }
  }
}

TEST(EcgIntervals, WarnOfALastLobeThatMayBeAUWave) {
  const auto with_u_wave = [](double t) { return synthetic_beat(t) + gaussian_lobe(t, 470, 30, 0.06); };
  const TimeSeries ecg = SyntheticEcg{with_u_wave, 50, 900}.series();
  EXPECT_WARNING(ecg_intervals(ecg), "U or P wave", ".least_lobe");
  EcgIntervals found;
  EXPECT_NO_WARNING(found = ecg_intervals(ecg, {.least_lobe = 0.2}));
  EXPECT_NEAR(found.qt, 380, 1);
  const auto biphasic = [](double t) { return synthetic_beat(t) + gaussian_lobe(t, 420, 25, -0.06); };
  EXPECT_NO_WARNING(SyntheticEcg{biphasic}.intervals());
}

TEST(EcgIntervals, ReachTheSmallFarEdgeOfAFront) {
  for (const bool approaches : {false, true}) {
    // The far edge is a twentieth of the near one.
    const auto plane_wave = [&](double t) {
      const double front = t > 0 && t <= 86 ? std::pow(20, -(approaches ? 86 - t : t) / 86) : 0;
      return front + gaussian_lobe(t, 310, 20, 0.1);
    };
    EXPECT_NEAR(SyntheticEcg{plane_wave}.intervals().qrs, 86, 2) << approaches;
  }
}

TEST(EcgIntervals, AreRightOrMissingWhereverTheTraceEnds) {
  const auto biphasic = [](double t) {
    return synthetic_qrs(t) + sine_lobe(t, 200, 330, 0.3) + sine_lobe(t, 330, 450, -0.07);
  };
  for (const auto& [beat, qt] : {std::pair{std::function(synthetic_beat), 380}, {biphasic, 450}}) {
    for (int end = 30; end < 650; end += 3) {
      const auto beats = ecg_beats(SyntheticEcg{beat, 10, 10.0 + end}.series());
      ASSERT_EQ(beats.size(), 1) << end;
      EXPECT_NEAR(beats[0].qrs().value_or(90), 90, 2) << end;
      EXPECT_NEAR(beats[0].qt().value_or(qt), qt, 2) << end;
      EXPECT_TRUE(end < qt + 70 || beats[0].qt()) << end;
      EXPECT_EQ(beats[0].problem.empty(), beats[0].qt().has_value());
    }
  }
  EXPECT_REFUSED(SyntheticEcg{.end = 400}.intervals(), "no QT interval", "the trace ends", "100 ms after");
}

TEST(EcgIntervals, AreContinuousInTheSignal) {
  // A delay by a fraction of a sample, and a stretch by a thousandth.
  EXPECT_LT(largest_jump_of([](double x) { return SyntheticEcg{.onset = 50 + 2 * x}.intervals().qt; }), 0.05);
  EXPECT_LT(largest_jump_of([](double x) { return SyntheticEcg{.onset = 50 + 2 * x}.intervals().qrs; }),
            0.05);
  const auto later = [](double t) { return synthetic_qrs(t) + gaussian_lobe(t, 310.01, 35, 0.35); };
  EXPECT_NEAR(SyntheticEcg{later}.intervals().qt - SyntheticEcg{}.intervals().qt, 0.01, 0.001);

  // A second lobe grows from nothing, and moves the end by 90 ms. So does a late wave of the complex, by 25
  // ms.
  for (const double sign : {-1.0, 1.0}) {
    const auto qt = [&](double x) {
      const auto beat = [&](double t) {
        return synthetic_beat(t) + gaussian_lobe(t, 420, 25, 0.1 * sign * x);
      };
      return SyntheticEcg{beat}.intervals().qt;
    };
    EXPECT_GT(qt(1) - qt(0), 85);
    EXPECT_LT(largest_jump_of(qt), 3);
  }
  const auto qrs = [](double x) {
    return SyntheticEcg{[&](double t) { return synthetic_beat(t) + sine_lobe(t, 100, 115, 0.05 * x); }}
        .intervals()
        .qrs;
  };
  EXPECT_GT(qrs(1) - qrs(0), 22);
  EXPECT_LT(largest_jump_of(qrs), 1);
}

TEST(EcgIntervals, RefuseWhatIsNoEcg) {
  const TimeSeries ecg = SyntheticEcg{}.series();
  EXPECT_REFUSED(ecg_beats(TimeSeries()), "too short");
  EXPECT_REFUSED(SyntheticEcg{.step = 10}.intervals(), "10 ms apart", "every(1");
  EXPECT_REFUSED(SyntheticEcg{[](double t) { return std::sqrt(t); }}.intervals(), "finite");
  EXPECT_REFUSED(ecg_beats(ecg, {.leads = {1}}), "no lead 1");
  EXPECT_REFUSED(ecg_beats(ecg, {.least_lobe = 0.6}), ".least_lobe");
  EXPECT_REFUSED(ecg_beats(ecg, {.shortest_qt = 0}), ".shortest_qt");
  EXPECT_REFUSED(qrs_axis(ecg, ecg_beats(ecg).at(0)), "12 standard leads");
}
