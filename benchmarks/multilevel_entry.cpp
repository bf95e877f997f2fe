// The cube with random diffusion, for multilevel.py. Each job prints a line of numbers.
//   sample LEVEL FOLDER   seconds and result of one sample; it leaves the problem in the folder for a peer
//   estimate LEVEL COUNT  seconds, mean and error of MC with so many samples, then of two kinds of MLQMC
//   lanes LEVEL           seconds per sample, one by one and side by side
//   expansion CELLS       nodes, rank, seconds, and peak MB before and after
#include <cstdio>
#include <excita/excita.hpp>

#include "../examples/support/uncertain_box.hpp"
#include "measuring.hpp"

using namespace excita;

namespace {

using Cube = UncertainBox<Tet>;

void time_sample(int level, const std::filesystem::path& folder) {
  const Cube cube(level);
  const auto means = cube.means();
  double result = means(level, {.index = 1});
  const double seconds = seconds_for([&] { result = means(level, {}); });
  const Mesh<Tet>& mesh = cube.space(level).mesh();
  write_npy(folder / "nodes.npy", Eigen::MatrixXd::NullaryExpr(mesh.num_nodes(), 3, [&](Index i, Index k) {
              return mesh.nodes()[i][k];
            }));
  write_npy(folder / "cells.npy", Eigen::MatrixXd::NullaryExpr(mesh.num_cells(), 4, [&](Index i, Index k) {
              return 1.0 * mesh.cells()[i][k];
            }));
  write_npy(folder / "diffusion.npy", cube.diffusion(level, {}));
  std::printf("%g %.12g\n", seconds, result);
}

/// The error of one MLQMC estimate is the scatter of 16.
void time_estimators(int level, Index samples) {
  const Cube cube(level, {.floor = 0.05 * Cube::conductivity});
  const auto means = cube.means();
  MultilevelOptions quasi = schedule(Estimator::mlqmc, level), plain = schedule(Estimator::mc, level);
  quasi.replicates = 16;
  plain.samples.back() = samples;
  MultilevelOptions steeper{.sampling = Sampling::sobol, .replicates = 16};
  for (int k = level; k >= 0; --k) steeper.samples.push_back(Index{2} << 3 * k);
  for (const MultilevelOptions& options : {plain, quasi, steeper}) {
    MultilevelEstimate<double> result{};
    const double seconds = seconds_for([&] { result = estimate(means, options); });
    const auto repeats = static_cast<double>(result.replicates);
    std::printf("%g %g %g ", seconds / repeats, result.mean, result.standard_error * std::sqrt(repeats));
  }
}

void time_lanes(int level) {
  const Cube cube(level);
  const auto means = cube.means();
  MultilevelOptions options = schedule(Estimator::mc, level);
  options.samples.back() = 256;
  const auto one_by_one = [&](int on_level, const Sample& sample) { return means(on_level, sample); };
  std::printf("%g %g\n", seconds_for([&] { estimate(one_by_one, options); }) / 256,
              seconds_for([&] { estimate(means, options); }) / 256);
}

void time_expansion(Index cells) {
  const P1<Tet> space = Cube::space_with(cells);
  const long before = peak_megabytes();
  Index rank = 0;
  const double seconds = seconds_for([&] { rank = karhunen_loeve(space, GaussianKernel{0.5}).num_modes(); });
  std::printf("%ld %ld %g %ld %ld\n", space.num_unknowns(), rank, seconds, before, peak_megabytes());
}

}  // namespace

int main(int /*argc*/, char** argv) {
  const std::string job = argv[1];
  if (job == "sample") time_sample(std::stoi(argv[2]), argv[3]);
  if (job == "estimate") time_estimators(std::stoi(argv[2]), std::stol(argv[3]));
  if (job == "lanes") time_lanes(std::stoi(argv[2]));
  if (job == "expansion") time_expansion(std::stol(argv[2]));
}
