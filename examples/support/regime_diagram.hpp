#pragma once

#include <cstdio>
#include <excita/excita.hpp>

#include "command_line.hpp"
#include "output.hpp"

/// A diagram of the share of each label over a model's parameter and the noise's amplitude.
struct RegimeDiagram {
  struct Setting {
    double parameter, sigma;
  };

  std::string parameter_name;
  std::vector<double> parameters, sigmas;
  std::vector<Setting> reference_points;
  double side, end_time;
  int cells;
  std::string output;
  int samples = 16;
  std::uint64_t seed = 1;
  bool reference = false;

  void add_options(CommandLine& line) {
    line.option("--" + parameter_name, parameters, "The values along the horizontal axis");
    line.option("--sigma", sigmas, "The noise's amplitudes");
    line.flag("--reference", reference, "Only the points that the validation lists");
    line.option("--samples", samples, "At each point");
    line.option("--seed", seed, "Of the noise");
    line.option("--side", side, "The side of the periodic square");
    line.option("--cells", cells, "Cells along each side");
    line.option("--end-time", end_time, "The length of a run");
    line.option("--output", output, "The folder for the results");
  }

  excita::P1<excita::Tri> periodic_square() const {
    return excita::P1<excita::Tri>(excita::rectangle_mesh({0, 0}, {side, side}, {cells, cells}),
                                   {.periodic = {true, true}});
  }

  /// make_solver(parameter, noise) gives the solver of a point.
  template <class MakeSolver>
  void draw(const excita::RegimeClassifier<excita::P1<excita::Tri>>& classifier,
            const MakeSolver& make_solver) const {
    using namespace excita;
    const std::filesystem::path folder = output_folder(output);
    std::vector<Setting> points = reference_points;
    if (!reference) points.clear();
    for (std::size_t k = 0; !reference && k < parameters.size() * sigmas.size(); ++k) {
      points.push_back({parameters[k / sigmas.size()], sigmas[k % sigmas.size()]});
    }
    const auto solver_at = [&](const Setting& at) {
      return make_solver(at.parameter, GaussianKernelNoise{.sigma = at.sigma, .xi = 2, .seed = seed});
    };
    const auto reports =
        sweep(points, solver_at,
              {.samples = samples, .end_time = end_time, .keep_going = true, .progress = true}, classifier);

    std::vector<Column> table{{parameter_name}, {"sigma"}};
    for (const Regime regime : all_regimes) table.push_back({std::string(abbreviation(regime))});
    table.insert(table.end(), {{"reactivated"}, {"longest_life"}, {"tips"}, {"diverged"}});
    for (const Column& column : table) std::printf("%10s", column.name.c_str());
    for (std::size_t k = 0; k < points.size(); ++k) {
      const RegimeReport& mean = reports[k].mean;
      const std::array row{points[k].parameter, points[k].sigma,
                           mean.shares[0],      mean.shares[1],
                           mean.shares[2],      mean.shares[3],
                           mean.reactivated,    mean.longest_life,
                           mean.tips,           static_cast<double>(reports[k].failures.size())};
      for (std::size_t c = 0; c < row.size(); ++c) {
        table[c].values.push_back(row[c]);
        std::printf(c == 0 ? "\n%10.4g" : "%10.3f", row[c]);
      }
    }
    std::printf("\n");
    write_csv(folder / "regimes.csv", table);
    plot(folder, "regimes",
         "set xlabel '" + parameter_name +
             text_of("'; across = ", static_cast<double>(std::max(parameters.size(), sigmas.size()))) + R"(
set ylabel 'sigma'; set title 'The share of each label'; set key outside right; set style fill solid noborder
stats data using 1 name 'X' nooutput; stats data using 2 name 'Y' nooutput
width = X_max > X_min ? X_max - X_min : X_max
height = Y_max > Y_min ? Y_max - Y_min : 1
set xrange [X_min - 0.14 * width : X_max + 0.14 * width]
set yrange [Y_min - 0.14 * height : Y_max + 0.14 * height]
angle(k) = k < 1 ? 0 : angle(k - 1) + 360 * column(k + 2)
array names = ['no wave', 'waves', 'reentry', 'disorganised']
array colours = [0xbbbbbb, 0x0072b2, 0xd55e00, 0x009e73]
plot for [k = 1:4] data using 1:(column(k + 2) > 0 ? $2 : NaN):(0.3 * width / (across + 2)):(angle(k - 1)):(angle(k)) \
     with circles linecolor rgb colours[k] notitle, \
     for [k = 1:4] keyentry with boxes linecolor rgb colours[k] title names[k])");
  }
};
