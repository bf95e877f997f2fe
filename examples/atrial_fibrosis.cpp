// The chance that burst pacing induces reentry in an atrium, against the density of its fibrosis.
#include <excita/excita.hpp>
#include <iostream>

#include "support/atrial_study.hpp"
#include "support/atrium.hpp"
#include "support/output.hpp"

using namespace excita;

int main(int argc, char** argv) {
  CommandLine line("Reentry against fibrosis. For a cell of your own, give examples/run --cellml FILE.");
  AtrialStudy study;
  study.add_options_to(line);
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(study.output);
    const auto atrium = atrium_of(study.mesh, study.scale, study.edge);
    const Stimulus<3> pulse{.where = electrode_on(atrium), .amplitude = 60, .duration = 2};
    const Splitting scheme{.dt = study.dt, .tolerance = 1e-5};
    const auto tuned = [&](double velocity) {  // rows of nodes lie 0.87 edges apart
      return tuned_conductivity(atrial_cell, scheme, {.velocity = velocity, .dx = 0.87 * mean_edge(atrium)});
    };
    const double along = tuned(study.along), across = tuned(study.across);
    const auto solver_on = [&](const Mesh<SurfaceTri>& mesh) {
      return Solver(P1(mesh), NoNoise{}, atrial_cell, scheme,
                    {.conductivity = fibres(mesh.cell_data(study.fibres), {along, across}),
                     .stimuli = burst_pacing(pulse, study.burst),
                     .allow_coarse_mesh = true});
    };
    std::vector<double> chance, lower, upper;
    for (const double density : study.densities) {
      const auto is_induced = [&](int /*level*/, const Sample& sample) {
        const Fibrosis fibrosis({.density = density, .length = study.length}, sample);
        auto solver = solver_on(fibrosis.removed_from(atrium).mesh);
        return induce(solver, {.watch = study.watch}).is_induced;
      };
      const auto p = estimate(is_induced, {.samples = {study.samples}, .progress = true});
      chance.push_back(p.mean), lower.push_back(p.lower), upper.push_back(p.upper);
      std::cout << "Density " << density << ": " << p.mean << " (" << p.lower << " to " << p.upper << ")\n";
    }
    write_csv(folder / "chance.csv",
              {{"density", study.densities}, {"chance", chance}, {"lower", lower}, {"upper", upper}});
    plot(folder, "chance",
         "set xlabel 'density of fibrosis'; set ylabel 'chance of reentry, with 95 % interval'; unset key\n"
         "set offsets 0.02, 0.02; plot [][0:1] data using 1:2:3:4 with yerrorlines pointtype 7");
    for (Index k = 0; k < study.samples; ++k) {  // draws the first reentry at the last density
      const Fibrosis fibrosis({.density = study.densities.back(), .length = study.length}, {.index = k});
      const Submesh<SurfaceTri> tissue = fibrosis.removed_from(atrium);
      auto solver = solver_on(tissue.mesh);
      PhaseMap phase(solver);
      const bool is_induced = induce(solver, {.watch = study.watch}, every(2, phase)).is_induced;
      write_png(folder / "fibrosis.png", fibrosis.field(P1(atrium)), "fibrosis");
      draw_phase(folder / "phase.png", atrium, tissue, phase);
      if (is_induced || chance.back() == 0) break;
    }
  });
}
