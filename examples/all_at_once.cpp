// Newton's method on all time steps together: its steps from each initial guess, beside Table 6.1 of Ben
// Bader (2021), and the eikonal map behind the last guess.
#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"
#include "support/uncertain_box.hpp"

using namespace excita;

namespace {

/// A front from a point, and the conductivity of its mean tissue and of one sample.
struct Problem {
  P1<Tet> space;
  Point<3> origin;
  Conductivity<Tet> mean, sample;
  double end_time;
  Index steps;

  template <class Integrator>
  auto solver(Integrator integrator, const Conductivity<Tet>& tissue) const {
    integrator.dt = end_time / static_cast<double>(steps);
    Solver made(space, NoNoise{}, CubicMonodomain{}, integrator, Medium<Tet>{.conductivity = tissue});
    made.set_field("u",
                   [&](const Point<3>& x) { return 115 * std::exp(-(x - origin).squaredNorm() / 0.25); });
    return made;
  }

  ActivationMap<P1<Tet>> eikonal_map() const {
    const auto stimulus = [&](const Point<3>& x) {
      return (x - origin).squaredNorm() < 0.25 * std::log(115.0 / 28);
    };
    return eikonal(space,
                   {.sources = {{stimulus}}, .conductivity = mean, .speed = CubicMonodomain{}.front_speed()});
  }
};

Problem cube(int level, const Sample& sample) {
  const UncertainBox<Tet> box(level);
  return {box.space(level), {-0.5, -0.5, -0.5},  box.conductivity, box.diffusion(level, sample),
          box.end_time,     box.num_steps(level)};
}

Problem ventricle(double edge, const Sample& sample) {
  const P1<Tet> space(ventricle_mesh(edge));
  const RandomFibres<Tet> tissue(karhunen_loeve(space, GaussianKernel{std::sqrt(0.5)}), space.mesh(),
                                 ventricle_fibres(space.mesh()), {.along = 0.0532, .across = 0.026});
  return {space,          {0, 0, -2}, tissue(sample_at()),
          tissue(sample), 9.6,        6 * std::lround(9.6 / (6 * 0.8 * edge))};
}

void print_row(const char* name, const Problem& problem, const char* thesis) {
  const NewtonGuess reference = stored_guess(problem.solver(Theta{}, problem.mean), problem.end_time);
  const CubicMonodomain model;
  const NewtonGuess front = front_guess(
      problem.eikonal_map(), {.peak = model.u_peak, .rise_time = model.front_width() / model.front_speed()});
  const Index all = problem.steps, sixth = all / 6;
  std::printf("%-10s", name);
  for (AllAtOnce scheme : {AllAtOnce{.steps = all},
                           {.steps = sixth},
                           {.steps = sixth, .guess = reference},
                           {.steps = all, .guess = reference},
                           {.steps = all, .guess = front}}) {
    scheme.max_iterations = 300;
    auto solver = problem.solver(scheme, problem.sample);
    try {
      solver.run_until(problem.end_time);
      std::printf("%10ld", solver.stepper().iterations().newton);
    } catch (const NotConverged&) {
      std::printf("%10s", "fails");
    }
    std::fflush(stdout);
  }
  std::printf("\n%-10s%s\n", "  thesis", thesis);
}

}  // namespace

int main(int argc, char** argv) {
  int level = 2, index = 0;
  double edge = 0.1;
  std::string output = "out/all_at_once";
  CommandLine line("Newton steps of the space-time solver from each initial guess.");
  line.option("--level", level, "Of the cube");
  line.option("--edge", edge, "Of the ventricle's cells, in cm");
  line.option("--sample", index, "The number of the random tissue");
  line.option("--output", output, "The folder for the pictures");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const Problem heart = ventricle(edge, {.index = index});
    std::printf("%20s%10s%10s%10s%10s\n", "direct", "6 blocks", "local", "global", "eikonal");
    print_row("cube", cube(level, {.index = index}), "     fails        41        21         4");
    print_row("ventricle", heart, "     fails        54        30         7");

    ActivationTimes activation(heart.space, {.threshold = CubicMonodomain{}.u_threshold});
    heart.solver(Theta{}, heart.mean).run_until(heart.end_time, activation);
    const PictureOptions opened{.isochrones = 1, .cut = {.normal = {0, 1, 0}}};
    write_png(folder / "monodomain.png", activation.result().field(), "activation by monodomain, ms", opened);
    write_png(folder / "eikonal.png", heart.eikonal_map().field(), "activation by eikonal, ms", opened);
    std::printf("The mean ventricle's activation maps are in %s\n", folder.c_str());
  });
}
