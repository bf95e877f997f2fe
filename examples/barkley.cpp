// Noise alone starts reentrant waves in Barkley's model (Boulakia, Genadot and Thiullen 2015):
//
//     du = (Lap u + u (1 - u) (u - (v + b) / a) / epsilon) dt + sigma dW,    dv = (u - v) dt,
//
// from u = v = 0, on a periodic square or on a mesh with zero flux through its boundary. It saves a
// checkpoint now and then, and when it is told to stop.

#include <csignal>
#include <excita/excita.hpp>
#include <filesystem>
#include <iostream>
#include <optional>

#include "support/command_line.hpp"

using namespace excita;

namespace {

struct Settings {
  std::string mesh, output = "out/barkley", checkpoint;
  double side = 80, end_time = 60, interval = 0.5, save_interval = 10;
  ReadMeshOptions reading;
  int cells = 160;
  bool unguarded = false, vtu = false, resume = false;
  GaussianKernelNoise noise{.sigma = 0.15, .xi = 2, .seed = 42};
  Barkley model{.a = 0.75, .b = 0.01, .epsilon = 0.05};
  SemiImplicitEuler integrator{.dt = 0.05};
};

volatile std::sig_atomic_t received_signal = 0;

/// The handler only takes note, and the run stops between two steps.
void catch_signals() {
  for (const int number : {SIGINT, SIGTERM})
    std::signal(number, [](int received) { received_signal = received; });
}

struct Stopped {};

template <class Run>
void resume(Run& solver, const std::string& checkpoint) {
  load_checkpoint(solver, checkpoint);
  std::cout << "Resumed at t = " << solver.time() << std::endl;
  if (const auto seed = inspect_checkpoint(checkpoint).seed; seed && *seed != solver.noise().seed)
    std::cout << "The saved run had --seed " << *seed << ", so its path forks here." << std::endl;
}

template <class Cell>
void simulate(const P1<Cell>& space, Settings settings) {
  settings.model.guard = !settings.unguarded;
  Solver solver(space, settings.noise, settings.model, settings.integrator);
  std::cout << space.mesh().num_nodes() << " nodes and " << space.mesh().num_cells() << " cells ("
            << Cell::name << ") from " << space.mesh().bounds().describe() << std::endl;

  std::optional<VtuSeries> series;
  if (settings.vtu) series.emplace(settings.output);
  const auto write_vtu = [&](const auto& run) {
    if (series) (*series)(run);
  };
  if (settings.checkpoint.empty()) settings.checkpoint = settings.output + "/barkley.ckpt";
  if (settings.resume) resume(solver, settings.checkpoint);
  const auto stop_on_signal = [](const auto& /*run*/) {
    if (received_signal != 0) throw Stopped();
  };
  catch_signals();
  try {
    solver.run_until(
        settings.end_time, every(settings.interval, PngFrames(settings.output, {.range = {0, 1}})),
        every(settings.interval, write_vtu), every(settings.save_interval, Checkpoints(settings.checkpoint)),
        ProgressBar(), stop_on_signal);
  } catch (const Stopped&) {
    save_checkpoint(solver, settings.checkpoint);
    std::cout << "\nStopped at t = " << solver.time() << " and saved " << settings.checkpoint
              << ". Add --resume to the same command to go on.\n";
  }
  std::cout << "The pictures are in " << std::filesystem::absolute(settings.output).string() << '\n';
  if (series) std::cout << "ParaView opens " << std::filesystem::absolute(series->index()).string() << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  Settings s;
  CommandLine line("Noise-induced spiral waves in Barkley's model.");
  line.option("--mesh", s.mesh, "A mesh file, in place of the periodic square");
  line.option("--scale", s.reading.scale, "Multiplies the file's coordinates");
  line.option("--side", s.side, "The side of the square");
  line.option("--cells", s.cells, "Cells along each side of the square");
  line.option("--sigma", s.noise.sigma, "The amplitude of the noise");
  line.option("--xi", s.noise.xi, "Its correlation length, in the mesh's units");
  line.option("--seed", s.noise.seed, "Its seed");
  line.option("--a", s.model.a, "The threshold is (v + b) / a");
  line.option("--b", s.model.b, "The threshold at rest is b / a");
  line.option("--epsilon", s.model.epsilon, "The time scale of u");
  line.option("--diffusion", s.model.diffusion, "The diffusivity of u");
  line.flag("--unguarded", s.unguarded, "The plain kinetics, which noise can make run away");
  line.option("--dt", s.integrator.dt, "The time step; keep it at most epsilon");
  line.option("--end-time", s.end_time, "When to stop");
  line.option("--interval", s.interval, "The time between frames");
  line.option("--output", s.output, "The folder for the frames");
  line.flag("--vtu", s.vtu, "Also write a series for ParaView");
  line.option("--checkpoint", s.checkpoint, "Its file; by default barkley.ckpt in the output folder");
  line.option("--save-interval", s.save_interval, "The time between checkpoints");
  line.flag("--resume", s.resume, "Go on from the checkpoint; another --seed forks the path");
  const int status = line.run(argc, argv, [&] {
    if (!s.mesh.empty())
      return visit_mesh(
          s.mesh, [&](const auto& mesh) { simulate(P1(mesh), s); }, s.reading);
    simulate(
        P1<Tri>(rectangle_mesh({0, 0}, {s.side, s.side}, {s.cells, s.cells}), {.periodic = {true, true}}), s);
  });
  return status == 0 && received_signal != 0 ? 128 + received_signal : status;
}
