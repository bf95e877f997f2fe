// Every pair of policy choices, in 42 generated combinations. Each must agree with another scheme, and mostly
// another space, on the same Brownian path.
#include <gmock/gmock.h>

#include <excita/excita.hpp>
#include <optional>
#include <tuple>

#include "composition/bars.hpp"
#include "composition/rows.hpp"

namespace {

using namespace excita;
using namespace composition;

TEST(Pairs, TheRowsHoldEveryPairThatComposes) {
  Coverage coverage;
  for (const Row& row : rows) coverage.add(row);
  for (int cell = 0; cell < num_cells; ++cell) {
    for (int system = 0; system < num_systems; ++system) {
      for (int k = 0; k < 2 * num_schemes; ++k) {
        const Row row = Row::of(cell, system, k / 2, k % 2 == 1);
        ASSERT_EQ(coverage.gain(row) == 0, row.composes()) << row.name();
      }
    }
  }
}

template <int k, class... Types>
using Pick = std::tuple_element_t<k, std::tuple<Types...>>;

struct Noises {
  GaussianKernelNoise lattice;
  SpectralNoise spectral;
  WhiteNoise white;

  template <int choice>
  auto get() const {
    return std::get<choice>(std::tuple(NoNoise{}, lattice, spectral, Multiplicative{lattice}, white));
  }
};

/// All move u by about as much as the kinetics do.
template <class Cell>
Noises noises_on(const Mesh<Cell>& mesh, std::uint64_t seed) {
  double box = 1;
  for (int axis = 0; axis < Cell::space_dim; ++axis)
    box *= mesh.bounds().upper[axis] - mesh.bounds().lower[axis];
  return {{.sigma = 0.3, .xi = 0.5, .seed = seed},
          {.eigenvalues = gaussian_spectrum({.gamma = box, .length = 0.35}),
           .modes = 3,
           .sigma = 0.25,
           .seed = seed},
          {.sigma = 0.15 * std::sqrt(mesh.measure()), .seed = seed}};
}

/// The reference's noise is chosen at run time, so that few references are compiled.
struct AnyNoise {
  int choice;
  Noises noises;
  std::vector<std::string> fields{};

  template <class Space, int>
  struct Sampler {
    Sampler(const AnyNoise& noise, const Space& space, double step)
        : choice(noise.choice), increment(space.num_unknowns()) {
      if (choice == spectral) series.emplace(noise.noises.spectral, space, step);
      if (choice == white) load.emplace(noise.noises.white, space, step);
      if (choice == lattice || choice == multiplicative) smooth.emplace(noise.noises.lattice, space, step);
    }

    void draw(const Moment& now, std::uint64_t c, const std::array<Values<double>, 2>& state) {
      increment.fill(0);
      if (load) load->draw(now, c);
      if (series) series->draw(now, c), series->add_increment(0, increment.num_entries(), increment.data());
      if (smooth) smooth->draw(now, c), smooth->add_increment(0, increment.num_entries(), increment.data());
      for (Index i = 0; i < increment.size() && choice == multiplicative; ++i) increment(i) *= state[c](i);
    }

    void add_increment(Index begin, Index end, double* out) const {
      for (Index i = begin; i < end; ++i) out[i - begin] += increment(i);
    }
    bool is_load() const { return choice == white; }
    void add_load(double factor, Values<double>& to) const { load->add_load(factor, to); }

    int choice;
    Values<double> increment;
    std::optional<GaussianKernelNoise::Sampler<Space, 1>> smooth;
    std::optional<SpectralNoise::Sampler<Space, 1>> series;
    std::optional<WhiteNoise::Sampler<Space, 1>> load;
  };
};

/// The gate's jump lies below all values of u. Conductivities of 3 inside and 1.5 outside act as one of 1.
const std::tuple models{
    ClassicFitzHughNagumo{.epsilon = 1, .beta = 0, .diffusion = diffusion},
    FitzHughNagumo{.a = 0.3, .epsilon = 0.5, .diffusion = diffusion},
    MitchellSchaeffer{
        .tau_in = 0.5, .tau_out = 1, .tau_open = 2, .tau_close = 1.5, .u_gate = -1, .diffusion = diffusion},
    Bidomain<FitzHughNagumo>{{.a = 0.3, .epsilon = 0.5, .diffusion = diffusion}}};

/// Likewise the reference's model. It has no linear part, gates or "ue".
struct AnyModel {
  static constexpr std::array fields{"u", "v"};
  int choice;
  double of_reaction = 1, of_diffusion = 1;

  std::array<double, 2> diffusivities() const { return {of_diffusion * diffusion, 0}; }

  template <class T>
  std::array<T, 2> rate(const std::array<T, 2>& y) const {
    const std::array<T, 2> f = choice == plain   ? std::get<plain>(models).rate(y)
                               : choice == gated ? std::get<gated>(models).rate(y)
                                                 : std::get<linear_part>(models).rate(y);
    return {of_reaction * f[0], of_reaction * f[1]};
  }
};

template <bool ensemble, class Run>
std::vector<double> change_of(Run solver) {
  const auto measure = [](const auto& run) { return slab_means(run.field("u"), run.field("v")); };
  solver.set_state(Start{});
  const std::vector<double> before = measure(solver);
  std::vector<double> change;
  if constexpr (ensemble) {
    change = monte_carlo(solver, {.samples = 2, .end_time = end_time, .keep_values = true}, measure)
                 .values[sample];
  } else {
    solver.restart(sample);
    while (solver.time() < end_time - dt / 2) solver.step();
    change = measure(solver);
  }
  for (std::size_t k = 0; k < change.size(); ++k) change[k] -= before[k];
  return change;
}

/// The bound is a little above the error of finite volumes on so few cells. Each wrong reference must miss it
/// by far.
template <class Space>
void expect_agreement(const std::vector<double>& found, const Row& row, const Space& space) {
  const auto gap_to = [&](const AnyNoise& noise, const AnyModel& model) {
    return relative_gap(found, change_of<false>(Solver(space, noise, model, Cnab{.dt = dt})));
  };
  constexpr double bound = 0.05;
  const AnyNoise noise{row.noise, noises_on(space.mesh(), 1)};
  const AnyModel model{row.model};
  EXPECT_LT(gap_to(noise, model), bound);
  EXPECT_GT(gap_to(noise, {.choice = row.model, .of_reaction = 0}), 2 * bound) << "without reaction";
  EXPECT_GT(gap_to(noise, {.choice = row.model, .of_diffusion = 0}), 2 * bound) << "without diffusion";
  if (row.noise == none) return;
  EXPECT_GT(gap_to({none, noise.noises}, model), 2 * bound) << "without noise";
  EXPECT_GT(gap_to({row.noise, noises_on(space.mesh(), 2)}, model), 2 * bound) << "on another path";
  if (row.noise != multiplicative) return;
  EXPECT_GT(gap_to({lattice, noise.noises}, model), 2 * bound) << "without the gain";
}

template <int k>
void check_row() {
  constexpr Row row = rows[k];
  using Cell = Pick<row.cell, Segment, Tri, Tet, SurfaceTri, Cable, Quad>;
  using Usual = Pick<row.cell == quad, P1<Cell>, FiniteVolume<Cell>>;
  using Full = Pick<row.space, P1<Cell>, DG<Cell>, FiniteVolume<Cell>, Usual>;
  using Scheme = Pick<row.scheme, SemiImplicitEuler, Sbdf2, Bdf2, Setdm1, Avf, Splitting, AllAtOnce>;
  const Mesh<Cell> mesh = bar<Cell>();
  const auto space = [&] {
    if constexpr (row.space == reduced)
      return with_all_modes(Full(mesh));
    else
      return Full(mesh);
  }();
  Medium<Cell> medium;
  if (row.model == bidomain) medium.conductivity = 3, medium.extracellular = 1.5;
  const std::vector<double> found =
      change_of<row.ensemble>(Solver(space, noises_on(mesh, 1).template get<row.noise>(),
                                     std::get<row.model>(models), Scheme{.dt = dt}, medium));
  // White noise is one path on one space only.
  expect_agreement(found, row, Pick<row.noise == white, Usual, Full>(mesh));
}

class EveryPair : public testing::TestWithParam<int> {};

TEST_P(EveryPair, AgreesWithAnIndependentCombination) {
  const auto checks = []<int... k>(std::integer_sequence<int, k...>) { return std::array{&check_row<k>...}; };
  checks(std::make_integer_sequence<int, rows.size()>())[GetParam()]();
}

INSTANTIATE_TEST_SUITE_P(Pairs, EveryPair, testing::Range(0, static_cast<int>(rows.size())),
                         [](const auto& each) { return rows[each.param].name(); });

}  // namespace
