// A beat of two ventricles that starts at the bundle of His, and its 12 standard leads. In mm, ms and mV.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"
#include "support/output.hpp"

using namespace excita;

int main(int argc, char** argv) {
  double edge = 1.1, dt = 0.1;
  std::string output = "out/heart_beat";
  CommandLine line("A beat of two ventricles from the Purkinje tree, with its 12-lead ECG.");
  line.option("--edge", edge, "Of the mesh, in mm");
  line.option("--dt", dt, "In ms; it must divide 0.5");
  line.option("--output", output, "The folder for the results");
  return line.run(argc, argv, [&] {
    const auto folder = output_folder(output);
    const auto muscle = heart_mesh(edge);
    const P1<Tet> space(with_purkinje(muscle, purkinje_tree(muscle)), {.mass = Mass::lumped});
    const auto directions = heart_fibres(muscle).fibres;
    const auto place = heart_coordinates(space.mesh());
    const auto cells = mixed_cells(Varying<TenTusscher2006, "layer", "g_ks">{}, Stewart2009{.g_f = 0});
    const Splitting scheme{.dt = dt, .tolerance = 1e-6};
    Solver heart(
        space, NoNoise{}, cells, scheme,
        {.conductivity = tuned_fibres(space, cells, scheme, directions, {.along = 0.6, .across = 0.3}),
         .stimuli = {{.where = on_boundary("his"), .amplitude = 60, .start = 30, .duration = 2}},
         .allow_coarse_mesh = true});
    heart.set_field("layer", wall_layers(place.transmural));
    // The apex recovers sooner than the base.
    const Eigen::VectorXd g_ks = TenTusscher2006{}.g_ks * (1.5 - place.apex_to_base.values().array());
    heart.set_field("g_ks", place.apex_to_base.with_values(g_ks));
    heart.set_field("cell", in_region("purkinje"), 1);

    auto ecg = torso_ecg(heart, twelve_leads(), {.intracellular = fibres(directions, {0.17, 0.03})});
    ActivationTimes activation(space, {.threshold = -20});
    heart.run_until(560, every(0.5, activation), every(1, ecg), ProgressBar{});

    const auto times = activation.result().field();
    write_png(folder / "activation.png", times, "activation time, ms",
              {.isochrones = 10, .cut = {{0, 1, 0}}});
    write_png(folder / "tree.png", on_cables(times), "the Purkinje tree's activation time, ms");
    write_ecg_png(folder / "ecg.png", ecg.result(), "", {.speed = 50});
    write_csv(folder / "ecg.csv", ecg.result(), standard_lead_names());
    const EcgIntervals intervals = ecg_intervals(ecg.result());
    std::cout << "QRS " << intervals.qrs << " ms, QT " << intervals.qt << " ms. The pictures are in "
              << folder << '\n';
  });
}
