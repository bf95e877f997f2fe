#include <excita/excita.hpp>

#include "own/own_noise.hpp"
#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

/// One Ornstein-Uhlenbeck process for the whole domain. Its sampler knows nothing of restarts or checkpoints.
struct Drifting {
  std::vector<std::string> fields{};

  template <class Space, int Lanes>
  struct Sampler {
    Sampler(const Drifting& /*noise*/, const Space& /*space*/, double /*dt*/) {}
    void draw(const Moment& now, std::uint64_t stream) {
      for (int lane = 0; lane < Lanes; ++lane) {
        const Draw name{
            .stream = stream, .sample = now.sample + lane, .step = static_cast<std::uint64_t>(now.step)};
        eta[lane] = 0.9 * eta[lane] + 0.01 * standard_normal(name, {0, 0, 0});
      }
    }
    void add_increment(Index begin, Index end, double* out) const {
      for (Index entry = begin; entry < end; ++entry) out[entry - begin] += eta[entry % Lanes];
    }
    std::array<double, Lanes> eta{};
  };
};

/// Its memory is of the state, so that no repetition of the draws can rebuild it.
template <bool saves>
struct Echoing {
  std::vector<std::string> fields{};

  template <class Space, int Lanes>
  struct Sampler {
    Sampler(const Echoing& /*noise*/, const Space& /*space*/, double /*dt*/) {}
    template <class State>
    void draw(const Moment& /*now*/, std::uint64_t /*stream*/, const State& state) {
      echo = 0.9 * echo - 0.001 * state[0](0);
    }
    void add_increment(Index begin, Index end, double* out) const {
      for (Index entry = begin; entry < end; ++entry) out[entry - begin] += echo;
    }
    void reset() requires saves { echo = 0; }
    void save(Archive& archive) const requires saves { archive.put("echo", {echo}); }
    void load(const Archive& archive) requires saves { archive.get("echo", echo); }
    double echo = 0;
  };
};

template <class Noise, class Integrator = SemiImplicitEuler>
auto rod(const Noise& noise, const Integrator& integrator = {.dt = 0.01}) {
  Solver solver(P1(interval_mesh(0, 1, 4)), noise, Heat{}, integrator);
  solver.set_state({1});
  return solver;
}

/// How far a run that is resumed at `time` ends from the unbroken one.
template <class Run>
double gap_after_resuming(Run whole, double time) {
  const ScratchFolder folder;
  Run resumed = whole;
  whole.restart(3, {.start_time = 1});
  whole.run_until(time);
  save_checkpoint(whole, folder / "run.ckpt");
  resumed.run_until(0.05);
  load_checkpoint(resumed, folder / "run.ckpt");
  for (Run* run : {&whole, &resumed}) run->run_until(time + 0.2);
  return (whole.field().values() - resumed.field().values()).norm();
}

TEST(NoiseMemory, GoesThroughACheckpoint) {
  const auto warnings = warnings_of([] {
    for (const double time : {1.0, 1.37, 13.0}) EXPECT_EQ(gap_after_resuming(rod(Drifting{}), time), 0);
    EXPECT_EQ(gap_after_resuming(rod(Multiplicative{Drifting{}}), 1.37), 0);
    EXPECT_EQ(gap_after_resuming(rod(Echoing<true>{}), 1.37), 0);
    EXPECT_EQ(gap_after_resuming(rod(WaveNoise{}), 13), 0);
  });
  EXPECT_THAT(warnings, testing::IsEmpty());
  EXPECT_WARNING(gap_after_resuming(rod(Echoing<false>{}), 1.37), "remembers earlier steps",
                 "save(Archive&)");
}

TEST(NoiseMemory, IsForgottenByARestartAndKeptBySetField) {
  const auto check = [](auto solver) {
    const auto run = [&](bool sets_field) {
      solver.restart(3, {.start_time = 1});
      solver.run_until(1.2);
      if (sets_field) solver.set_field("u", solver.field());
      solver.run_until(1.4);
      return solver.field()(0.5);
    };
    const double first = run(false);
    EXPECT_EQ(run(false), first);
    EXPECT_NEAR(run(true), first, 1e-7);
  };
  check(rod(Drifting{}));
  check(rod(Multiplicative{Drifting{}}));
  check(rod(Echoing<true>{}));
}

TEST(NoiseMemory, DoesNotPassFromOneBatchToTheNext) {
  auto solver = rod(Drifting{});
  const auto estimate = on_threads(1, [&] {
    return monte_carlo(solver, {.samples = 32, .end_time = 0.2, .keep_values = true},
                       [](const auto& path) { return path.field()(0.5); });
  });
  solver.restart(20);
  solver.run_until(0.2);
  EXPECT_NEAR(estimate.values[20], solver.field()(0.5), 1e-7);
}

TEST(NoiseMemory, TheLibrarysSamplersNeedNoSpareCopy) {
  const auto remembers = []<class Noise>(const Noise& /*noise*/) {
    return detail::may_have_memory<typename Noise::template Sampler<P1<Segment>, 1>>();
  };
  const auto any_remembers = [&](const auto&... noises) { return (remembers(noises) || ...); };
  EXPECT_FALSE(any_remembers(NoNoise{}, WhiteNoise{}, GaussianKernelNoise{}, MaternNoise{}, SpectralNoise{},
                             KernelNoise<1>{}, Multiplicative{WhiteNoise{}}));
  EXPECT_TRUE(remembers(Multiplicative{Drifting{}}));
}

TEST(Restart, WarnsOfAStartBetweenTwoSteps) {
  auto solver = rod(Drifting{}, SemiImplicitEuler{.dt = 0.1});
  EXPECT_WARNING(solver.restart(0, {.start_time = 1.125}), "1.125", "starts at t = 1.2");
  EXPECT_NO_WARNING(solver.restart(0, {.start_time = 0.3}));
}

}  // namespace
