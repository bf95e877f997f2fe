// The four estimators of Ben Bader (2021) on the cube, by the thesis's schedules: the error of the mean
// potential over space and time, against the finest level and against the work.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"
#include "support/uncertain_box.hpp"

using namespace excita;

namespace {

struct Settings {
  int finest_level = 2, repeats = 3, derivatives = 0;
  bool reversed = false;
};

class Study {
 public:
  explicit Study(const Settings& settings)
      : settings_(settings),
        cube_(settings.finest_level + 1, {.floor = 0.05 * UncertainBox<Tet>::conductivity}),
        potentials_(cube_.potentials()),
        truth_(reference()) {}

  /// The work and the root-mean-square error for each finest level.
  std::array<Column, 2> curve(Estimator estimator, const std::string& name) const {
    std::array<Column, 2> columns{{{name + " work"}, {name}}};
    for (int level = 0; level <= settings_.finest_level; ++level) {
      MultilevelOptions options = schedule(estimator, level, {.derivatives = settings_.derivatives});
      options.construction = settings_.reversed ? Construction::reversed : Construction::standard;
      double squares = 0, work = 0;
      for (options.seed = 1; std::cmp_less_equal(options.seed, settings_.repeats); ++options.seed) {
        const auto result = run(options);
        squares += std::pow(relative_error(result.mean), 2) / settings_.repeats;
        work = result.cost / potentials_.cost(0);
      }
      columns[0].values.push_back(work);
      columns[1].values.push_back(std::sqrt(squares));
      std::cout << name << " to level " << level << ": error " << std::sqrt(squares) << " for work " << work
                << std::endl;
    }
    return columns;
  }

 private:
  using Potential = SpaceTimeField<P1<Tet>>;

  MultilevelEstimate<Potential> run(MultilevelOptions options) const {
    options.replicates = 1;
    options.progress = true;
    return estimate(potentials_, options);
  }

  /// A level finer than any of the estimates.
  Potential reference() const {
    MultilevelOptions options = schedule(Estimator::mlqmc, settings_.finest_level + 1, {.constant = 8});
    options.sampling = Sampling::sobol;
    const auto result = run(options);
    std::cout << "The reference:\n" << result.describe();
    return result.mean;
  }

  double relative_error(const Potential& mean) const {
    const Potential moved = transfer(mean, truth_);
    const auto vector = [](const Potential& u) {
      return Eigen::VectorXd::Map(u.values().data(), std::ssize(u.values()));
    };
    const Potential error = truth_.with_values(vector(moved) - vector(truth_));
    return settings_.derivatives == 0 ? l2_norm(error) / l2_norm(truth_) : h1_norm(error) / h1_norm(truth_);
  }

  Settings settings_;
  UncertainBox<Tet> cube_;
  decltype(cube_.potentials()) potentials_;
  Potential truth_;
};

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  std::string output = "out/multilevel_cube";
  CommandLine line("MC, QMC, MLMC and MLQMC on the cube with random diffusion.");
  line.option("--levels", settings.finest_level, "The finest level of the estimates");
  line.option("--repeats", settings.repeats, "Of each estimate, for its mean error");
  line.option("--derivatives", settings.derivatives, "0 for errors in L2, and 1 for H1");
  line.flag("--reversed", settings.reversed, "Use one sequence for all levels");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const Study study(settings);
    std::vector<Column> columns{{"level"}};
    for (int level = 0; level <= settings.finest_level; ++level) columns[0].values.push_back(level);
    for (int k = 0; const char* name : {"MC", "QMC", "MLMC", "MLQMC"}) {
      for (const Column& column : study.curve(static_cast<Estimator>(k++), name)) columns.push_back(column);
    }
    for (const char* name : {"levels.csv", "work.csv"}) write_csv(folder / name, columns);
    const std::string axes = "set logscale y; set ylabel 'relative error'\n";
    plot(folder, "levels",
         axes +
             "set xlabel 'finest level'; set xtics 1; plot for [k = 3:9:2] data using 1:k with linespoints");
    plot(folder, "work",
         axes +
             "set logscale x; set xlabel 'work, in samples of level 0'\n"
             "plot for [k = 3:9:2] data using (column(k - 1)):k with linespoints title columnhead(k)");
  });
}
