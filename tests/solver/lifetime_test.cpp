// Under AddressSanitizer: nothing refers to what it was built from.
#include <excita/excita.hpp>
#include <memory>

#include "support/checks.hpp"

using namespace excita;

namespace {

// A model as short as a user would write it.
struct Oscillator {
  static constexpr std::array fields{"u", "v"};
  std::array<double, 2> diffusivities() const { return {0.3, 1}; }
  template <class T>
  std::array<T, 2> rate(const std::array<T, 2>& y) const {
    return {y[0] - y[0] * y[0] * y[0] - y[1], tanh(y[0])};
  }
};

auto from_temporaries(LinearMethod method) {
  const std::vector<double> per_cell(72, 2.0);
  return Solver(
      P1<Tri>(rectangle_mesh({0, 0}, {3, 3}, {6, 6}), {.reaction = Reaction::quadrature}),
      GaussianKernelNoise{.xi = 0.01}, Oscillator{}, SemiImplicitEuler{.dt = 0.01, .method = method},
      Medium<Tri>{
          .conductivity = per_cell,
          .boundary = {dirichlet(
              std::string("xmin"), [per_cell](const Point<2>& x) { return per_cell[3] * x[1]; }, "v")},
          .stimuli = {{.where = [per_cell](const Point<2>& x) { return x[0] < per_cell[0]; }}}});
}

TEST(Lifetime, ASolverFromTemporariesCanBeMovedAndCopied) {
  for (const LinearMethod method :
       {LinearMethod::chebyshev, LinearMethod::cholesky, LinearMethod::conjugate_gradient}) {
    auto original = std::make_unique<decltype(from_temporaries(method))>(from_temporaries(method));
    original->set_state([](const Point<2>& x) { return 0.1 * x + x / 10; });  // an Eigen expression
    original->step();
    auto copy = *original;
    auto moved = std::move(*original);
    original.reset();
    copy.run_until(0.05);
    moved.run_until(0.05);
    EXPECT_EQ(copy.field("u").values(), moved.field("u").values());
    EXPECT_EQ(moved.field("v")({0, 1}), 2);
  }
}

TEST(Lifetime, ResultsOutliveTheSolver) {
  const auto field = from_temporaries(LinearMethod::automatic).field("v");
  const auto& values = from_temporaries(LinearMethod::automatic).field("v").values();
  EXPECT_EQ(field.values(), values);
  EXPECT_NEAR(field({0, 2.25}), 4.5, 1e-14);
}

}  // namespace
