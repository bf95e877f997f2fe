#include <excita/excita.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

template <class Model>
TimeSeries potential_of(const Model& model, const SingleCellOptions& options, double end_time) {
  SingleCell cell(model, options);
  Trace potential([](const auto& run) { return run.value(); });
  cell.run_until(end_time, potential);
  return potential.result();
}

struct Beat {
  double rest, peak, upstroke, apd50, apd90;
};

template <class Model>
void expect_first_beat(const Model& model, const Pulses& stimulus, double dt, double end_time,
                       const Beat& expected) {
  const TimeSeries series = potential_of(model, {dt, {stimulus}}, end_time);
  const double rest = series.at(stimulus.start)[0];
  const auto beats = action_potentials(series, {.rest = rest});
  ASSERT_EQ(beats.size(), 1);
  EXPECT_NEAR(rest, expected.rest, 0.02);
  EXPECT_NEAR(beats[0].peak, expected.peak, 0.3);
  EXPECT_RELATIVE(beats[0].upstroke, expected.upstroke, 0.02);
  EXPECT_RELATIVE(*action_potentials(series, {.recovery = 0.5, .rest = rest})[0].duration, expected.apd50,
                  0.002);
  EXPECT_RELATIVE(*beats[0].duration, expected.apd90, 0.002);
}

/// At a potential and beside it, all rates and their derivatives are finite and continuous.
template <class Model>
void expect_smooth_at(const Model& model, double potential) {
  const auto at = [&](double offset) {
    auto state = rest_state(model);
    for (std::size_t c = 0; c < state.size(); ++c) state[c] = detail::gate_flags<Model>()[c] ? 0.5 : state[c];
    state[0] = potential + offset;
    return Linearisation(model, state);
  };
  const auto centre = at(0), below = at(-1e-3), above = at(1e-3);
  for (std::size_t c = 0; c < num_fields<Model>; ++c) {
    const double slope = (above.rate[c] - below.rate[c]) / 2e-3;
    EXPECT_NEAR(centre.jacobian[c][0], slope, 1e-6 * std::abs(slope) + 1e-12 * std::abs(centre.rate[c]))
        << Model::fields[c];
    for (const double offset : {-1e-7, -1e-14, 1e-14, 1e-10}) {
      EXPECT_RELATIVE(at(offset).rate[c], centre.rate[c] + offset * slope, 1e-9);
      EXPECT_RELATIVE(at(offset).jacobian[c][0], centre.jacobian[c][0], 1e-6);
    }
  }
}

/// What a model promises by declaring gates.
template <class Model>
void expect_gates(const Model& model) {
  constexpr auto is_gate = detail::gate_flags<Model>();
  for (double potential = -120; potential < 80; potential += 7) {
    auto closed = rest_state(model), open = closed;
    for (std::size_t c = 0; c < closed.size(); ++c) {
      if (is_gate[c]) closed[c] = 0, open[c] = 1;
    }
    closed[0] = open[0] = potential;
    const Linearisation low(model, closed), high(model, open);
    for (std::size_t c = 0; c < closed.size(); ++c) {
      for (std::size_t k = 0; k < closed.size() && is_gate[c]; ++k) {
        if (!is_gate[k]) continue;
        EXPECT_RELATIVE(low.jacobian[c][k], c == k ? high.rate[c] - low.rate[c] : 0, 1e-12);
      }
    }
  }
}

struct MisnamedGate : MitchellSchaeffer {
  static constexpr std::array gates{"w"};
};

/// C <-> O at the rates 2 and 1, and O -> I above a threshold. The `Listed` states count as gates.
template <int... Listed>
struct Chain {
  static constexpr std::array fields{"V", "C", "O", "I"};
  static constexpr std::array<const char*, sizeof...(Listed)> gates{fields[Listed]...};

  double opening = 2, closing = 1, inactivation = 0;

  static std::array<double, 4> diffusivities() { return {1}; }
  static std::array<double, 4> rest_state() { return {-80, 1, 0, 0}; }

  template <class T>
  std::array<T, 4> rate(const std::array<T, 4>& y) const {
    const auto& [v, c, o, i] = y;
    const T opened = opening * c - closing * o, lost = select(v > -40, inactivation * o, 0);
    return {-o * v, -opened, opened - lost, lost};
  }
};

/// Two gates, of which each may read the other or its own square.
struct Entangled {
  static constexpr std::array fields{"V", "p", "q"};
  static constexpr std::array gates{"p", "q"};

  double q_in_p = 0, p_in_q = 0, square = 0;

  static std::array<double, 3> diffusivities() { return {1}; }

  template <class T>
  std::array<T, 3> rate(const std::array<T, 3>& y) const {
    const auto& [v, p, q] = y;
    return {-v, 1 - 3 * p - q_in_p * q - square * p * p, p_in_q * p - q};
  }
};

/// du/dt = decay t, whose parameter may vary.
struct Ramp : Heat {
  template <class T, LocalParameters Local = OwnParameters>
  std::array<T, 1> rate(const std::array<T, 1>& /*y*/, const Site<T>& at, const Local& local = {}) const {
    return {local(decay) * at.time};
  }
};

}  // namespace

TEST(Gates, MayNotBeStatesOfAMarkovChain) {
  EXPECT_REFUSED(SingleCell(Chain<1, 2>{}), "Markov chain", "out of `gates`");
  EXPECT_REFUSED(SingleCell(Chain<2>{}), "The gate O", "constant sum");
  EXPECT_REFUSED(SingleCell(Chain<1, 2>{.closing = 0}), "Markov chain");
  EXPECT_REFUSED(SingleCell(Chain<2>{0, 0, 1}), "Markov chain");

  SingleCell cell(Chain<>{}, {0.1});
  cell.run_until(10);
  EXPECT_NEAR(cell.value("C") + cell.value("O"), 1, 1e-14);
  EXPECT_NEAR(cell.value("O"), 2.0 / 3, 1e-9);
}

TEST(Gates, ThatBreakTheirPromiseOtherwiseDrawAWarning) {
  EXPECT_WARNING(SingleCell(Entangled{.p_in_q = 1}), "gate q reads the gate p");
  EXPECT_WARNING(SingleCell(Entangled{1, 1}), "gate p reads the gate q");
  EXPECT_WARNING(SingleCell(Entangled{.square = 1}), "not linear in p");
  EXPECT_NO_WARNING((SingleCell(Entangled{}), SingleCell(HodgkinHuxley{}), SingleCell(LuoRudy1991{}),
                     SingleCell(TenTusscher2006{}), SingleCell(MitchellSchaeffer{})));
}

TEST(Varying, TakesARateThatReadsTheTime) {
  SingleCell cell(Varying<Ramp, "decay">{});
  cell.set_state({0, 3});
  cell.run_until(2);
  EXPECT_NEAR(cell.value(), 3 * 2.0 * 2 / 2, 1e-12);
}

TEST(Varying, KeepsBarkleysRatesAndLinearPart) {
  const Varying<Barkley, "b", "epsilon"> model;
  const auto rates = model.rate(std::array{0.5, 0.1, 0.2, 0.02});
  const auto plain = Barkley{.b = 0.2, .epsilon = 0.02}.rate(std::array{0.5, 0.1});
  EXPECT_THAT(rates, testing::Pointwise(testing::DoubleNear(1e-14), {plain[0], plain[1], 0.0, 0.0}));
  EXPECT_THAT(model.linear_part()[1], testing::ElementsAre(1, -1, 0, 0));
}

TEST(Varying, WarnsOnlyOfValuesThatTheCellRefuses) {
  SingleCell cell(Bidomain<Varying<CubicMonodomain, "u_threshold", "u_peak">>{});
  EXPECT_WARNING(cell.set_state({0, -3, 115}), "\"u_threshold\" reaches about -3");
  EXPECT_WARNING(cell.set_state({0, 200, 115}), "\"u_threshold\" reaches about 200");
  EXPECT_NO_WARNING(cell.set_state({0, 200, 300}));
}

TEST(Cells, HaveTheReferenceFirstBeats) {
  expect_first_beat(TenTusscher2006{}, {52, 50, 1}, 0.002, 400, {-85.316, 37.880, 376.7, 267.12, 295.80});
  expect_first_beat(LuoRudy1991{}, {25.5, 100, 2}, 0.002, 500, {-84.083, 47.057, 415.5, 246.86, 342.21});
  expect_first_beat(HodgkinHuxley{.as_published = false}, {20, 10, 0.5}, 0.0005, 20,
                    {-74.991, 32.700, 316.0, 2.049, 3.310});
}

// The values are from Euler's method at dt = 0.0002 in a separate program.
TEST(Cells, HodgkinHuxleyHasThePapersSpikeByDefault) {
  const auto beat = action_potentials(potential_of(HodgkinHuxley{}, {0.0005, {{20, 10, 0.5}}}, 20),
                                      {.recovery = 0.5, .rest = -74.917})
                        .at(0);
  EXPECT_NEAR(beat.peak, 29.507, 0.05);
  EXPECT_RELATIVE(*beat.duration, 1.3814, 0.003);
}

TEST(Cells, AreSmoothAtTheirRemovableSingularities) {
  expect_smooth_at(HodgkinHuxley{}, -50), expect_smooth_at(HodgkinHuxley{}, -65);
  expect_smooth_at(LuoRudy1991{}, -47.13), expect_smooth_at(LuoRudy1991{}, -77);
  expect_smooth_at(TenTusscher2006{}, 15);
  for (const double x : {-0.0201, -0.0199, 0.0199, 0.0201})
    EXPECT_RELATIVE(x_over_expm1(x), x / std::expm1(x), 1e-14);
}

TEST(Cells, HaveGatesThatAreLinearAndIndependent) {
  expect_gates(HodgkinHuxley{}), expect_gates(LuoRudy1991{}), expect_gates(TenTusscher2006{}),
      expect_gates(MitchellSchaeffer{});
  EXPECT_REFUSED(detail::check_model(MisnamedGate{}), "no field \"w\"");
}

TEST(Cells, GiveTheSameRatesOnPlainNumbers) {
  const auto expect_same = [](const auto& model) {
    const auto plain = model.rate(rest_state(model));
    for (std::size_t c = 0; c < plain.size(); ++c)
      EXPECT_RELATIVE(plain[c], Linearisation(model, rest_state(model)).rate[c], 1e-9);
  };
  expect_same(HodgkinHuxley{}), expect_same(LuoRudy1991{}), expect_same(TenTusscher2006{});
}

TEST(Cells, KeepTheirGatesBetweenZeroAndOneAtLongSteps) {
  // The m gate's time constant at rest is 0.001 ms.
  SingleCell cell(TenTusscher2006{}, {0.1, {{52, 5, 1}}});
  cell.run_until(400, [](const auto& run) {
    for (const char* gate : TenTusscher2006::gates)
      ASSERT_THAT(run.value(gate), testing::AllOf(testing::Ge(0), testing::Le(1)));
  });
  EXPECT_NEAR(cell.value("V"), -85, 1);
}

TEST(Cells, TenTusschersKeepsItsChargeThroughAStimulus) {
  // The potential is the charge of all ions, free or buffered, over the capacitance.
  const auto imbalance = [](const auto& cell) {
    const auto total = [&](const char* name, double buffer, double half) {
      return cell.value(name) * (1 + buffer / (cell.value(name) + half));
    };
    const double calcium =
        total("Ca_i", 0.2, 0.001) +
        (0.001094 * total("Ca_SR", 10, 0.3) + 0.00005468 * total("Ca_ss", 0.4, 0.00025)) / 0.016404;
    return cell.value("V") -
           (cell.value("K_i") + cell.value("Na_i") + 2 * calcium) * 0.016404 * 96485.3415 / 0.185;
  };
  SingleCell cell(TenTusscher2006{}, {0.002, {{52, 1, 1}}});
  const double before = imbalance(cell);
  cell.run_until(30);
  EXPECT_NEAR(imbalance(cell), before, 0.01);  // of the 52 mV that the stimulus brings
}

TEST(Cells, RespondToEachOfTheirParameters) {
  const auto expect_response = []<class Model>(const Model& usual) {
    auto state = rest_state(usual);
    for (double& value : state) value += 0.3;
    for (const auto& parameter : Model::parameters) {
      Model other = usual;
      const double factor = parameter.choices > 0 ? 0 : 1.5;
      other.*parameter.member *= factor;
      // Rates that take the member from `local` follow it, and not the model's own.
      const auto local = [&](const double& member) {
        return &member == &(usual.*parameter.member) ? factor * member : member;
      };
      EXPECT_THAT(usual.rate(state, local), testing::Pointwise(testing::DoubleNear(1e-9), other.rate(state)))
          << parameter.name;
      EXPECT_NE(other.rate(state), usual.rate(state)) << parameter.name;
    }
  };
  expect_response(HodgkinHuxley{}), expect_response(LuoRudy1991{}), expect_response(TenTusscher2006{});
  expect_response(AlievPanfilov{}), expect_response(RogersMcCulloch{}), expect_response(Barkley{});
  expect_response(FitzHughNagumo{}), expect_response(ClassicFitzHughNagumo{});
  expect_response(CubicMonodomain{}), expect_response(Heat{.decay = 1});
  EXPECT_REFUSED(SingleCell(TenTusscher2006{.g_kr = -1}), "g_kr is -1", "0.153");
}

TEST(Cells, OfTwoVariablesHaveAThresholdAndRecover) {
  const auto beats = [](const auto& model, double amplitude, double threshold) {
    return action_potentials(potential_of(model, {0.01, {{amplitude, 0, 0.01}}}, 600),
                             {.threshold = threshold});
  };
  EXPECT_TRUE(beats(AlievPanfilov{}, 14, 0.5).empty());
  EXPECT_NEAR(12.9 * beats(AlievPanfilov{}, 30, 0.5).at(0).duration.value(), 330,
              30);  // the paper's free pulse, in ms
  EXPECT_TRUE(beats(RogersMcCulloch{}, 2700, 60).empty());
  const auto shifted = beats(RogersMcCulloch{.u_rest = -85, .u_threshold = -57, .u_peak = 30}, 3500, -25);
  EXPECT_RELATIVE(shifted.at(0).duration.value(), beats(RogersMcCulloch{}, 3500, 60).at(0).duration.value(),
                  1e-9);
  EXPECT_DOUBLE_EQ(RogersMcCulloch{}.rate(std::array{50.0, 0.0})[0],
                   CubicMonodomain{}.rate(std::array{50.0})[0]);
}

TEST(SingleCell, IsOfSecondOrder) {
  const auto at_end = [](double dt) { return potential_of(HodgkinHuxley{}, {dt, {{20, 0, 0.5}}}, 4).back(); };
  EXPECT_NEAR(std::log2((at_end(0.004) - at_end(0.002)) / (at_end(0.002) - at_end(0.001))), 2, 0.1);
  EXPECT_REFUSED(potential_of(HodgkinHuxley{}, {2, {{20, 0, 2}}}, 1000), "the single cell", "dt");
}

TEST(Pacing, ReachesASteadyStateThatRepeats) {
  const Pacing pacing{.period = 500, .amplitude = 25.5, .duration = 2, .tolerance = 1e-6};
  const auto steady = paced(LuoRudy1991{}, pacing);
  ASSERT_TRUE(steady.is_steady);
  EXPECT_GT(steady.beats, 3);
  SingleCell cell(LuoRudy1991{}, {0.02, {{25.5, 0, 2}}});
  cell.set_state(steady.state);
  cell.run_until(500);
  EXPECT_THAT(cell.state(), testing::Pointwise(testing::DoubleNear(1e-4), steady.state));
  EXPECT_FALSE(paced(LuoRudy1991{}, {.period = 500, .max_beats = 1}).is_steady);
}

TEST(Pacing, GivesTheRestitutionOfMitchellAndSchaeffer) {
  // For a fast upstroke APD = tau_close ln((1 - (1 - v_min) exp(-DI / tau_open)) / v_min), with v_min = 4
  // tau_in / tau_out.
  const MitchellSchaeffer cell{.tau_in = 0.003, .tau_out = 0.06, .tau_open = 120, .tau_close = 150};
  const Restitution curve =
      s1_s2_restitution(cell, {.period = 600, .amplitude = 5, .duration = 0.1, .dt = 0.002, .max_beats = 2},
                        {100, 300, 400, 550}, {.threshold = 0.4});
  ASSERT_EQ(curve.intervals.size(), 3);
  for (int k = 0; k < 3; ++k)
    EXPECT_RELATIVE(curve.durations[k], 150 * std::log((1 - 0.8 * std::exp(-curve.intervals[k] / 120)) / 0.2),
                    0.03);
}

TEST(Protocols, PlaceTheirPulses) {
  const Stimulus<1> s1{
      .where = on_boundary("xmin"), .amplitude = 2, .start = 1, .duration = 0.5, .period = 3, .count = 2};
  const auto onsets = [](const std::vector<Stimulus<1>>& stimuli) {
    std::vector<double> times;
    for (Moment now{0, 0.5}; now.step < 100; ++now.step) {
      for (const auto& stimulus : stimuli) {
        if (stimulus.mean_over(now) != 0) times.push_back(now.time());
      }
    }
    return times;
  };
  EXPECT_THAT(onsets(s1_s2(s1, 2, on_boundary("xmax"))), testing::ElementsAre(1, 4, 6));
  EXPECT_THAT(onsets(pacing_train(s1, {2.5, 2, 1})), testing::ElementsAre(1, 4, 6.5, 8.5, 9.5));
  EXPECT_EQ(s1_s2(s1, 2, on_boundary("xmax"))[1].where.unknowns(
                P1<Segment>(interval_mesh(0, 1, 4), {.keep_order = true}), ""),
            std::vector{4});
  EXPECT_REFUSED(s1_s2(Stimulus<1>{.duration = 1, .period = 2}, 1), ".count");
  EXPECT_REFUSED((Pulses{.count = 3}.check("It")), ".period");
}
