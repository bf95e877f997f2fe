#include <cmath>
#include <excita/model/barkley.hpp>
#include <excita/model/hodgkin_huxley.hpp>
#include <excita/noise/channel_noise.hpp>
#include <excita/noise/coloured.hpp>
#include <excita/noise/correlated.hpp>
#include <excita/noise/discretisation_error.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/noise/matern_noise.hpp>
#include <excita/noise/multiplicative.hpp>
#include <excita/noise/parameter_noise.hpp>
#include <excita/noise/spectral_noise.hpp>
#include <excita/noise/white_noise.hpp>

#include "cluster/spread.hpp"

using namespace excita;

namespace {

/// One mesh, whole and in parts.
template <class Cell>
struct NoisySpaces {
  P1<Cell> plain;
  Distributed<P1<Cell>> spread;

  /// The largest difference at any unknown, over the largest entry. A load must be zero at the ghosts.
  double gap(const Values<double>& of_spread, const Values<double>& of_plain, bool is_load = false) const {
    const std::vector<bool> is_ghost = spread.reductions().halo()->ghost_flags();
    double most = 0;
    for (Index i = 0; i < spread.num_unknowns(); ++i) {
      const double wanted = of_plain(plain.unknown_of()[spread.mesh().whole_node(spread.value_of(i))]);
      const double difference = std::abs(of_spread(i) - (is_load && is_ghost[i] ? 0 : wanted));
      most = difference <= most ? most : difference;
    }
    return most / of_plain.largest();
  }

  /// Of the third step's increment.
  template <class Noise>
  double gap_of(const Noise& noise) const {
    bool is_load = false;
    const auto increment_on = [&]<class Space>(const Space& space) {
      typename Noise::template Sampler<Space, 1> sampler(noise, space, 0.1);
      std::array state{Values<double>(space.num_unknowns())};
      state[0].fill(0.7);
      for (std::int64_t step = 0; step < 3; ++step) detail::draw_with(sampler, {step, 0.1, 4}, 0, state);
      detail::write_increment(sampler, state[0]);
      is_load = detail::gives_load<Values<double>>(sampler);
      return state[0];
    };
    const Values<double> whole = increment_on(plain);
    return gap(increment_on(spread), whole, is_load);
  }
};

NoisySpaces<Tri> noisy_sheets(const Point<2>& upper, const std::array<Index, 2>& cells,
                              const P1Options<2>& options = {}) {
  return {P1<Tri>(rectangle_mesh({-3, 1}, upper, cells), options),
          Distributed<P1<Tri>>(rectangle_mesh({-3, 1}, upper, cells, all_ranks()), options)};
}

NoisySpaces<Tet> noisy_boxes(const Point<3>& upper, const std::array<Index, 3>& cells) {
  return {P1<Tet>(box_mesh({0, 0, 0}, upper, cells)),
          Distributed<P1<Tet>>(box_mesh({0, 0, 0}, upper, cells, all_ranks()))};
}

TEST(DistributedNoise, ALatticeGivesTheBitsOfOneProcess) {
  const auto sheet = noisy_sheets({7, 9}, {50, 40}), strip = noisy_sheets({27, 2}, {90, 5}),
             tiny = noisy_sheets({-2, 2}, {1, 1});
  const auto box = noisy_boxes({7, 3, 2}, {21, 9, 6});
  // From tiles around single nodes to a spline that many share.
  for (const double xi : {0.01, 0.1, 0.4, 1.0, 5.0}) {
    const GaussianKernelNoise noise{.xi = xi, .seed = 2};
    EXPECT_EQ(sheet.gap_of(noise), 0) << xi;
    EXPECT_EQ(strip.gap_of(noise), 0) << xi;
    EXPECT_EQ(tiny.gap_of(noise), 0) << xi;
    if (xi > 0.1) {
      EXPECT_EQ(box.gap_of(noise), 0) << xi;
    }
  }
}

TEST(DistributedNoise, PeriodicSidesShareTheirNoise) {
  for (const std::array<bool, 2> periodic : {std::array{true, true}, {true, false}, {false, true}}) {
    const auto sheet = noisy_sheets({7, 9}, {30, 24}, {.periodic = periodic});
    for (const double xi : {0.2, 2.0}) EXPECT_EQ(sheet.gap_of(GaussianKernelNoise{.xi = xi}), 0) << xi;
    EXPECT_LT(sheet.gap_of(GaussianKernelNoise{.discretisation = NoiseDiscretisation::p0}), 1e-14);
    EXPECT_LT(sheet.gap_of(Multiplicative<WhiteNoise>{}), 1e-14);
  }
}

TEST(DistributedNoise, ARankDrawsOnlyTheLatticeAroundItsPart) {
  const auto sheet = noisy_sheets({197, 201}, {200, 200});
  const auto entries_on = [](const auto& space) {
    const detail::NoiseSites<2> sites(space, NoiseDiscretisation::p1, {}, 0);
    return detail::GaussianLattice<2>(sites.points, {3, 3}, {0, 0}, detail::LatticeRoute::spline,
                                      sites.whole.get())
               .layout()
               .num_entries() /
           static_cast<double>(space.num_unknowns());
  };
  EXPECT_LT(entries_on(sheet.spread), 1.5 * entries_on(sheet.plain));
}

TEST(DistributedNoise, MaternNoiseKeepsItsTermsAndItsNugget) {
  const ExponentialNoise rough{.length = 1, .seed = 5, .tolerance = 0.01};
  EXPECT_EQ(noisy_sheets({7, 9}, {30, 20}).gap_of(rough), 0);
  EXPECT_EQ(noisy_sheets({7, 9}, {40, 3}, {.keep_order = true}).gap_of(rough), 0);
  EXPECT_EQ(noisy_sheets({-2, 2}, {1, 1}, {.keep_order = true}).gap_of(rough), 0);
  EXPECT_EQ(noisy_boxes({4, 3, 2}, {8, 6, 5}).gap_of(rough), 0);
}

TEST(DistributedNoise, LoadsAreThoseOfOneProcess) {
  for (const auto& sheet : {noisy_sheets({7, 9}, {14, 11}), noisy_sheets({-2, 2}, {1, 1}),
                            noisy_sheets({7, 9}, {6, 5}, {.mass = Mass::lumped})}) {
    EXPECT_LT(sheet.gap_of(WhiteNoise{.seed = 1}), 1e-14);
    EXPECT_LT(sheet.gap_of(GaussianKernelNoise{.discretisation = NoiseDiscretisation::p0}), 1e-14);
    EXPECT_LT(sheet.gap_of(GaussianKernelNoise{.xi = 1, .discretisation = NoiseDiscretisation::p0_averaged}),
              1e-14);
  }
  EXPECT_LT(noisy_boxes({4, 3, 2}, {4, 3, 3}).gap_of(WhiteNoise{}), 1e-14);
}

TEST(DistributedNoise, AdaptersGiveGhostsTheirOwnersValues) {
  const auto sheet = noisy_sheets({7, 9}, {14, 11});
  EXPECT_LT(sheet.gap_of(Coloured{WhiteNoise{}, 0.3}), 1e-14);
  EXPECT_LT(sheet.gap_of(Correlated{WhiteNoise{}, {2.0}}), 1e-14);
  EXPECT_LT(sheet.gap_of(Multiplicative<WhiteNoise>{.calculus = Calculus::stratonovich}), 1e-14);
  EXPECT_LT(sheet.gap_of(Multiplicative<Coloured<GaussianKernelNoise>>{.milstein = true}), 1e-14);
  EXPECT_LT(sheet.gap_of(SpectralNoise{.eigenvalues = gaussian_spectrum({.length = 2})}), 1e-13);
}

TEST(DistributedNoise, AParameterTakesWhiteNoiseAsInOneProcess) {
  const auto sheet = noisy_sheets({7, 9}, {14, 11});
  const auto increment_on = []<class Space>(const Space& space) {
    using Noise = ParameterNoise<WhiteNoise>;
    detail::NoiseSources<Space, Noise, Barkley, 1> sources(space, Noise{.parameter = "b"}, Barkley{}, 0.1);
    Values<double> increment(space.num_unknowns()), half = increment;
    half.fill(0.5);
    sources.draw({1, 0.1}, {half, half});
    sources.add_increment(0, 0, increment.num_entries(), increment.data());
    return increment;
  };
  EXPECT_LT(sheet.gap(increment_on(sheet.spread), increment_on(sheet.plain)), 1e-14);
}

TEST(DistributedNoise, ChannelsOpenAsInOneProcess) {
  const auto gates_on = []<class Space>(const Space& space) {
    using Sources = detail::NoiseSources<Space, ChannelNoise, HodgkinHuxley, 1>;
    Sources sources(space, ChannelNoise{.densities = {{"n", 5000}}, .seed = 1}, HodgkinHuxley{}, 0.1);
    typename Sources::State state;
    for (std::size_t c = 0; c < state.size(); ++c)
      (state[c] = Values<double>(space.num_unknowns())).fill(rest_state(HodgkinHuxley{})[c]);
    auto next = state;
    sources.perturb(
        {2, 0.1}, {}, [](auto... /*entries*/) {}, state, next);
    const std::size_t n = field_index<HodgkinHuxley>("n");
    next[n].add(-1, state[n]);
    return next[n];
  };
  for (const auto& sheet : {noisy_sheets({7, 9}, {40, 5}), noisy_sheets({-2, 2}, {1, 1})})
    EXPECT_LT(sheet.gap(gates_on(sheet.spread), gates_on(sheet.plain)), 1e-11);
}

TEST(DistributedNoise, MeasuresOfAccuracyCoverTheWholeMesh) {
  const auto sheet = noisy_sheets({7, 9}, {8, 6});
  const auto kernel = [](const Point<2>& x, const Point<2>& y) {
    return std::exp(-(x - y).squaredNorm() / 9);
  };
  EXPECT_NEAR(noise_discretisation_error(sheet.spread.mesh(), kernel, NoiseDiscretisation::p0),
              noise_discretisation_error(sheet.plain.mesh(), kernel, NoiseDiscretisation::p0), 1e-12);
  const NoiseAccuracy accuracy = noise_accuracy(GaussianKernelNoise{}, sheet.spread);
  EXPECT_LT(accuracy.covariance_error, 1e-6);
  EXPECT_NEAR(accuracy.kept_variance, 1, 1e-6);
}

}  // namespace
