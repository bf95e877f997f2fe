// E ||u||^2 for du = Lap u dt + sigma dW with u = 0 on the boundary of a square: a Monte Carlo mean, the
// scheme's exact expectation, and the equation's (Boulakia, Genadot and Thiullen 2015, Figure 4).

#include <cstdio>
#include <excita/excita.hpp>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;
using Eigen::ArrayXd, Eigen::MatrixXd, std::numbers::pi;

namespace {

constexpr double sigma = 0.15, xi = 2, dt = 0.05;

/// The equation's energy, as a series over the sine modes (k, p).
double series(double side, double time) {
  constexpr int modes = 400, points = 20000;
  static const ArrayXd variances = ArrayXd::NullaryExpr(modes, [&](Index k) {
    const double w = static_cast<double>(k + 1) * pi / side, h = std::min(side, 8 * xi) / points;
    const ArrayXd r = ArrayXd::LinSpaced(points, h / 2, h * (points - 0.5));
    return h / (side * xi) *
           (((side - r) * (w * r).cos() + (w * r).sin() / w) * (-pi / (4 * xi * xi) * r.square()).exp())
               .sum();
  });
  const ArrayXd squares = (ArrayXd::LinSpaced(modes, 1, modes) * pi / side).square();
  double sum = 0;
  for (int k = 0; k < modes; ++k) {
    const ArrayXd rates = 2 * (squares[k] + squares);
    sum += variances[k] * (variances * (1 - (-time * rates).exp()) / rates).sum();
  }
  return sigma * sigma * sum;
}

/// The scheme's energy, mode by mode of K phi = lambda M phi on the free unknowns.
class SchemeEnergy {
 public:
  explicit SchemeEnergy(const P1<Tri>& space) : space_(space) {
    const auto diffusion = discretise_by_unknown(space, {1, {}, {dirichlet(whole_boundary, 0)}});
    for (int i = 0; i < space.num_unknowns(); ++i) {
      if (std::find(diffusion.fixed.begin(), diffusion.fixed.end(), i) == diffusion.fixed.end())
        free_.push_back(i);
    }
    const Eigen::GeneralizedSelfAdjointEigenSolver<MatrixXd> modes(
        MatrixXd(diffusion.matrix)(free_, free_), MatrixXd(mass_by_unknown(space))(free_, free_));
    damping_ = (1 + dt * modes.eigenvalues().array()).pow(-2);
    modes_ = modes.eigenvectors();
  }

  std::vector<double> at(const std::vector<double>& times, NoiseDiscretisation kind) const {
    const bool nodal = kind == NoiseDiscretisation::p1;
    std::vector<Point<2>> points = unknown_positions(space_);
    if (!nodal) points.resize(space_.mesh().num_cells());
    for (Index cell = 0; !nodal && cell < std::ssize(points); ++cell)
      points[cell] = space_.mesh().centroid(cell);
    const MatrixXd kernel =
        MatrixXd::NullaryExpr(std::ssize(points), std::ssize(points), [&](Index i, Index j) {
          return std::exp(-std::min(pi * (points[i] - points[j]).squaredNorm() / (4 * xi * xi), 100.0)) /
                 (4 * xi * xi);
        });
    const Sparse loads = nodal ? mass_by_unknown(space_) : space_.cell_loads();
    const MatrixXd of_loads = MatrixXd(loads * kernel * loads.transpose())(free_, free_);
    const ArrayXd variances =
        sigma * sigma * dt * (of_loads * modes_).cwiseProduct(modes_).colwise().sum().transpose();
    std::vector<double> energies;
    energies.reserve(times.size());
    for (const double time : times)
      energies.push_back(
          (variances * damping_ * (1 - damping_.pow(std::round(time / dt))) / (1 - damping_)).sum());
    return energies;
  }

 private:
  P1<Tri> space_;
  std::vector<int> free_;
  ArrayXd damping_;  // of each mode's square, per step
  MatrixXd modes_;
};

}  // namespace

int main(int argc, char** argv) {
  double side = 80, end_time = 10;
  int cells = 50, samples = 1024;
  std::string output = "out/heat_energy";
  CommandLine line("The energy of the stochastic heat equation.");
  line.option("--side", side, "The side of the square");
  line.option("--cells", cells, "Cells along each side; past 60 the scheme's exact expectation is left out");
  line.option("--samples", samples, "For each discretisation of the noise");
  line.option("--end-time", end_time, "When to stop");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const std::filesystem::path folder = output_folder(output);
    const P1<Tri> space(rectangle_mesh({0, 0}, {side, side}, {cells, cells}));
    const std::optional<SchemeEnergy> exact = cells <= 60 ? std::optional<SchemeEnergy>(space) : std::nullopt;
    std::vector<Column> table{{"t"}, {"series"}};
    for (const auto& [kind, name] :
         {std::pair(NoiseDiscretisation::p1, std::string("P1")), {NoiseDiscretisation::p0, "P0"}}) {
      const Solver solver(
          space, GaussianKernelNoise{.sigma = sigma, .xi = xi, .seed = 1, .discretisation = kind}, Heat{},
          SemiImplicitEuler{.dt = dt}, Medium<Tri>{.boundary = {dirichlet(whole_boundary, 0)}});
      const auto energy =
          monte_carlo(solver, {.samples = samples, .end_time = end_time, .progress = true},
                      every(0.5, Trace([](const auto& path) { return std::pow(l2_norm(path.field()), 2); })));
      const std::vector<double>& times = table[0].values = energy.mean.times();
      const std::vector<double> scheme =
          exact ? exact->at(times, kind) : std::vector(times.size(), std::nan(""));
      table.insert(table.end(), {{name + " mean", energy.mean.channel()},
                                 {name + " error", energy.standard_error.channel()},
                                 {name + " scheme", scheme}});
    }
    for (const double time : table[0].values) table[1].values.push_back(series(side, time));

    for (const Column& column : table) std::printf("%13s", column.name.c_str());
    for (std::size_t row = 2; row < table[0].values.size(); row += 2) {
      for (const Column& column : table)
        std::printf(&column == table.data() ? "\n%13g" : "%13.8f", column.values[row]);
    }
    std::printf("\n");
    write_csv(folder / "heat_energy.csv", table);
    plot(folder, "heat_energy", R"(
set xlabel 't'; set ylabel 'E ||u||^2'; set key bottom right; set title 'Bars: two standard errors'
plot data using 1:2 with lines linecolor 'black', \
     data using 1:3:(2*$4) with yerrorbars linetype 1 pointtype 7 pointsize 0.6 title 'P1 mean', data using 1:5 with lines linetype 1, \
     data using 1:6:(2*$7) with yerrorbars linetype 2 pointtype 7 pointsize 0.6 title 'P0 mean', data using 1:8 with lines linetype 2)");
  });
}
