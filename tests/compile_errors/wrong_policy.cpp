// Each line marked "error" must draw one error, with those words, and no other line may draw any. Its twin
// comes just before it. check.cmake compiles this file once, so no two cases may share the type that is at
// fault.
#include <excita/excita.hpp>
using namespace excita;

struct PlainRate {
  static constexpr std::array fields{"u"};
  std::array<double, 1> diffusivities() const { return {1}; }
  std::array<double, 1> rate(const std::array<double, 1>& y) const { return y; }
};
struct OtherPlainRate : PlainRate {};

struct Nameless {};
struct FewDiffusivities : Barkley {
  static std::array<double, 1> diffusivities() { return {1}; }
};
struct LongRate : Heat {
  template <class T>
  std::array<T, 2> rate(const std::array<T, 1>& y) const {
    return {y[0], y[0]};
  }
};
struct ChangingRate : Heat {
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) {
    return y;
  }
};
struct LongRest : Heat {
  static std::array<double, 2> rest_state() { return {}; }
};
struct QualifiedExp : Heat {
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return {std::exp(y[0])};
  }
};
struct Branching : Heat {
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return {y[0] > 0 ? y[0] : -y[0]};
  }
};
struct WithoutLocal : Heat {
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y, const Site<T>& at) const {
    return {at.time * y[0]};
  }
};

template <class Run>
double use(Run& solver) {
  solver.run_until(1, ProgressBar());
  return integral(solver.field("u"));
}

template <class Space, class Noise = NoNoise, class Model = Barkley, class Integrator = SemiImplicitEuler>
double spelt_out(const Space& space) {
  Solver<Space, Noise, Model, Integrator> solver(space, {}, {}, {});
  return use(solver);
}

template <class Space, class Noise = NoNoise, class Model = Barkley, class Integrator = SemiImplicitEuler>
double deduced(const Space& space) {
  Solver solver(space, Noise{}, Model{}, Integrator{});
  return use(solver);
}

using Line = P1<Segment>;

void types_that_are_no_policy(const Line& line) {
  spelt_out<Line>(line);
  spelt_out<Mesh<Segment>>(line.mesh());            // error: must be a FiniteElementSpace
  spelt_out<Line, Barkley>(line);                   // error: must be a NoiseField
  spelt_out<Line, NoNoise, PlainRate>(line);        // error: must be a ReactionModel
  spelt_out<Line, NoNoise, Barkley, double>(line);  // error: must be a TimeIntegrator
  deduced<Line>(line);
  deduced<Line, NoNoise, OtherPlainRate>(line);  // error: must be a ReactionModel
}

void spaces_on_rectangles(const Mesh<Quad>& mesh) {
  deduced(FiniteVolume<Quad>(mesh));
  deduced(P1<Quad>(mesh));  // error: P1 needs simplices. On a mesh of Quad use FiniteVolume.
  deduced(DG<Quad>(mesh));  // error: DG needs simplices. On a mesh of Quad use FiniteVolume.
}

void schemes_on_a_reduced_space(const Reduced<Line>& reduced) {
  deduced<Reduced<Line>, NoNoise, Barkley, Bdf2>(reduced);
  deduced<Reduced<Line>, NoNoise, Barkley, Splitting>(reduced);  // error: only modes: use Bdf2

  deduced<Reduced<Line>, ChannelNoise, MitchellSchaeffer>(reduced);  // error: counts the channels at each
  deduced<Reduced<Line>, NoNoise, Barkley, AllAtOnce>(reduced);      // error: space lacks: use Theta
}

struct Unlisted {
  static constexpr std::array fields{"u"};
  static std::array<double, 1> diffusivities() { return {1}; }
  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& y) const {
    return y;
  }
};

void noises(const Line& line) {
  deduced<Line, Multiplicative<KernelNoise<1>>>(line);
  deduced<Line, KernelNoise<2>>(line);                              // error: needs the number of coordinates
  deduced<Line, Multiplicative<Multiplicative<WhiteNoise>>>(line);  // error: both factors into one gain

  deduced<Line, Coloured<Multiplicative<WhiteNoise>>>(line);  // error: write Multiplicative<Coloured<Noise>>
  deduced<Line, Correlated<Coloured<WhiteNoise>>>(line);      // error: Correlated goes innermost

  deduced<Line, Coloured<ChannelNoise>, MitchellSchaeffer>(line);  // error: go outermost
  deduced<Line, ParameterNoise<WhiteNoise>, Unlisted>(line);       // error: ParameterNoise takes a name
}

void models(const Line& line) {
  deduced<Line, NoNoise, Bidomain<Scarred<Barkley>>>(line);
  deduced<Line, NoNoise, Scarred<Bidomain<Barkley>>>(line);  // error: write Bidomain<Scarred<Model>>
  MixedCells<Scarred<Barkley>, Heat>{}.check();
  Scarred<MixedCells<Barkley, Heat>>{}.check();   // error: The scar belongs to each cell
  MixedCells<Bidomain<Barkley>, Heat>{}.check();  // error: The cells share one tissue
  WithoutDiffusion<Bidomain<Barkley>>{}.check();  // error: A bidomain model needs diffusion
  SingleCell(Heat{}).step();
  SingleCell(Nameless{}).step();                     // error: names its fields
  deduced<Line, NoNoise, FewDiffusivities>(line);    // error: give it diffusivities
  deduced<Line, NoNoise, LongRate>(line);            // error: its rate.. must return
  deduced<Line, NoNoise, ChangingRate>(line);        // error: declare its rate.. const
  rest_state(LongRest{});                            // error: one entry for each of its N fields
  deduced<Line, NoNoise, QualifiedExp, Bdf2>(line);  // error: and the like without std::
  SingleCell(Branching{}).step();                    // error: Write select
  SingleCell(Varying<Barkley, "a">{}).step();
  SingleCell(Varying<Barkley, "c">{}).step();           // error: takes names from
  SingleCell(Varying<WithoutLocal, "decay">{}).step();  // error: Varying needs the cell's rate
}

void quantities(const std::vector<Solver<Line, NoNoise, Barkley, SemiImplicitEuler>>& solvers) {
  const auto of_path = [](const auto& path) { return integral(path.field()); };
  const auto of_level = [](int /*level*/, const auto& path) { return integral(path.field()); };
  estimate(SolverLevels(solvers, {}, of_path), {});
  estimate(SolverLevels(solvers, {}, of_level), {});  // error: must take the sample's path
}
