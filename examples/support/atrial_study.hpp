#pragma once

#include <excita/observe/inducibility.hpp>
#include <string>
#include <vector>

#include "command_line.hpp"

// The cell of the CellML file that the build was given, or else a built-in one. Each comes with a step in ms,
// and with a burst that ends near the shortest interval that such a cell follows.
#if __has_include("UsersAtrialCell.hpp")
#include "UsersAtrialCell.hpp"
inline constexpr UsersAtrialCell atrial_cell{};
inline constexpr double atrial_dt = 0.02;
inline constexpr excita::Burst atrial_burst{.count = 5, .first_interval = 400, .last_interval = 300};
#else
#include <excita/model/courtemanche.hpp>
/// Remodelled as in chronic fibrillation, but further, so that a reentry fits into a small atrium.
inline constexpr excita::Courtemanche1998 atrial_cell = [] {
  excita::Courtemanche1998 cell;
  cell.g_to *= 0.35, cell.g_kur *= 0.5, cell.g_cal *= 0.2, cell.g_k1 *= 2, cell.g_kr *= 3, cell.g_ks *= 2;
  return cell;
}();
inline constexpr double atrial_dt = 0.1;
inline constexpr excita::Burst atrial_burst{.count = 5, .first_interval = 126, .last_interval = 114};
#endif

/// What the command line may change in the example atrial_fibrosis.
struct AtrialStudy {
  std::string mesh, fibres = "fibre", output = "out/atrial_fibrosis";
  std::vector<double> densities{0.05, 0.15, 0.25, 0.35};
  double scale = 1, edge = 0.9, dt = atrial_dt, along = 0.6, across = 0.35, length = 2;
  excita::Burst burst = atrial_burst;
  double watch = atrial_burst.last_interval * 4;
  int samples = 32;

  void add_options_to(CommandLine& line) {
    line.option("--mesh", mesh, "A surface, in place of the idealised atrium");
    line.option("--fibres", fibres, "The name of its cell data with the directions");
    line.option("--scale", scale, "From its units to mm: 0.001 for openCARP");
    line.option("--edge", edge, "Of the triangles, in mm");
    line.option("--dt", dt, "In ms");
    line.option("--along", along, "The velocity along the fibres, in mm/ms");
    line.option("--across", across, "The velocity across them");
    line.option("--densities", densities, "The shares of the tissue that fibrosis removes");
    line.option("--length", length, "Of its patches, in mm");
    line.option("--pulses", burst.count, "In the burst");
    line.option("--first-interval", burst.first_interval, "Between them, in ms");
    line.option("--last-interval", burst.last_interval, "It should be just above the refractory period");
    line.option("--watch", watch, "How long a reentry must last, in ms");
    line.option("--samples", samples, "For each density");
    line.option("--output", output, "The folder for the results");
  }
};
