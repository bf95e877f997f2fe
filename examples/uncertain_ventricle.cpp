// When a ventricle with random fibres is activated (Ben Bader 2021): mean and deviation by multilevel
// quasi-Monte Carlo, over meshes that are not nested or over the refinements of a file's.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

namespace {

struct Settings {
  std::vector<double> edges{0.17, 0.09, 0.048};
  std::string file, endocardium = "endocardium", epicardium = "epicardium";
  int refinements = 1;
  double scale = 1, length = std::sqrt(0.5), end_time = 12, samples = 2;
};

/// A name, or a tag.
GroupId group(const std::string& word) {
  const bool is_tag =
      !word.empty() && word.size() < 10 && word.find_first_not_of("0123456789") == std::string::npos;
  return is_tag ? GroupId(std::stoi(word)) : GroupId(word);
}

std::vector<Mesh<Tet>> meshes_of(const Settings& settings) {
  if (!settings.file.empty())
    return nested_meshes(read_mesh<Tet>(settings.file, {.scale = settings.scale}), settings.refinements);
  std::vector<Mesh<Tet>> meshes;
  meshes.reserve(settings.edges.size());
  for (const double edge : settings.edges) meshes.push_back(ventricle_mesh(edge));
  return meshes;
}

/// The activation map of each level and sample.
auto activation(const Settings& settings) {
  const std::vector<Mesh<Tet>> meshes = meshes_of(settings);
  const auto expansion =
      karhunen_loeve(P1<Tet>(meshes.back()), GaussianKernel{settings.length}, {.max_rank = 500});
  std::cout << expansion.num_modes() << " modes for each component of the fibres\n";
  const auto& nodes = meshes.back().nodes();
  const Point<3> apex = *std::min_element(nodes.begin(), nodes.end(),
                                          [](const Point<3>& a, const Point<3>& b) { return a[2] < b[2]; });

  std::vector<RandomFibres<Tet>> fibres;
  std::vector<Solver<P1<Tet>, NoNoise, CubicMonodomain, Theta>> solvers;
  for (const Mesh<Tet>& mesh : meshes) {
    const CellData mean = ventricle_fibres(mesh, {group(settings.endocardium), group(settings.epicardium)});
    fibres.push_back({expansion, mesh, mean, {.along = 0.0532, .across = 0.026}});
    const double edge = std::cbrt(6 * mesh.measure() / static_cast<double>(mesh.num_cells()));
    const double steps = std::ceil(settings.end_time / std::min(0.8 * edge, 0.2));
    solvers.push_back({P1<Tet>(mesh),
                       {},
                       {},
                       {.dt = settings.end_time / steps, .tolerance = 1e-6},
                       {.conductivity = 0.0532}});
    solvers.back().set_field(
        "u", [&](const Point<3>& x) { return 115 * std::exp(-(x - apex).squaredNorm() / 0.25); });
  }
  return SolverLevels(
      solvers,
      {settings.end_time, [fibres](int level, const Sample& sample) { return fibres[level](sample); }},
      on_each_level([](const auto& run) {
        return ActivationTimes(run.space(), {.threshold = run.model().u_threshold});
      }));
}

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  std::string output = "out/uncertain_ventricle";
  CommandLine line("Activation of a ventricle with random fibres, from its apex.");
  line.option("--edges", settings.edges, "Of the built-in ventricle on each level, in cm");
  line.option("--mesh", settings.file, "A ventricle of your own, with its apex towards -z");
  line.option("--scale", settings.scale, "From its units to cm");
  line.option("--refinements", settings.refinements, "Of that mesh, for the finer levels");
  line.option("--endocardium", settings.endocardium, "The name or tag of that boundary");
  line.option("--epicardium", settings.epicardium, "The name or tag of that boundary");
  line.option("--length", settings.length, "Of the fibres' correlation, in cm");
  line.option("--end-time", settings.end_time, "In ms");
  line.option("--samples", settings.samples, "On the finest level, in each of 8 replicates");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const auto ventricle = activation(settings);
    MultilevelOptions options =
        schedule(Estimator::mlqmc, ventricle.num_levels() - 1, {.constant = settings.samples});
    options.sampling = Sampling::sobol;
    options.order = 1;  // the front is only a cell or two wide
    options.progress = true;
    const auto time = estimate(ventricle, options);
    std::cout << time.describe();
    const auto deviation = time.variance.with_values(time.variance.values().cwiseSqrt());
    write_png(folder / "mean.png", time.mean, "mean activation time, ms");
    write_png(folder / "deviation.png", deviation, "its deviation, ms");
    write_vtu(folder / "activation.vtu", named("mean", time.mean), named("deviation", deviation),
              named("standard error", time.standard_error));
    std::cout << "The pictures and activation.vtu are in " << folder << '\n';
  });
}
