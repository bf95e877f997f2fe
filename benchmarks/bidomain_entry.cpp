// SBDF2 on the bidomain equations, for bidomain.py. "sheet CELLS" races direct solvers on Ethier's mesh, and
// "solid CELLS" shows multigrid on a cube with turning fibres.
#include <algorithm>
#include <cstdio>
#include <excita/excita.hpp>
#include <optional>

#include "measuring.hpp"
#include "peers/bidomain_peer.hpp"

using namespace excita;

namespace {

template <class Cell>
using Run = Solver<P1<Cell>, NoNoise, Bidomain<ClassicFitzHughNagumo>, Sbdf2>;

template <class Cell>
Run<Cell> start(const Mesh<Cell>& mesh, const Medium<Cell>& medium, const Sbdf2& scheme) {
  std::optional<Run<Cell>> solver;
  const double seconds = seconds_for(
      [&] { solver.emplace(P1<Cell>(mesh), NoNoise{}, Bidomain<ClassicFitzHughNagumo>{}, scheme, medium); });
  solver->set_field(
      "u", [](const Point<Cell::dim>& x) { return 0.35 - 1.65 * std::tanh(x[0] + 0.3 * x[1] - 10); });
  std::printf("%ld nodes, set up in %.1f s\n", mesh.num_nodes(), seconds);
  return std::move(*solver);
}

Eigen::ArrayXd unknowns_of(const Run<Tri>& solver, const char* name) {
  const Eigen::VectorXd values = solver.field(name).values();
  return Eigen::ArrayXd::NullaryExpr(values.size(),
                                     [&](Index k) { return values[solver.space().value_of(k)]; });
}

bool race_on_sheet(Index cells) {
  const Medium<Tri> medium{.conductivity = Tensor<2>{{25 * 0.263, 0}, {0, 25 * 0.026}},
                           .extracellular = Tensor<2>{{25 * 0.263, 0}, {0, 25 * 0.108}}};
  Run<Tri> solver = start(crossed_mesh({0, 0}, {70, 70}, {cells, cells}), medium, {.dt = 0.04});
  const Eigen::ArrayXd first_u = unknowns_of(solver, "u"), first_v = unknowns_of(solver, "v");
  solver.step();
  solver.field("ue");
  std::printf("peak %ld MB, with \"ue\" read\n", peak_megabytes());
  const P1<Tri>& space = solver.space();
  auto peers = bidomain_peers(
      mass_by_unknown(space), discretise_by_unknown(space, {1, medium.conductivity, {}}).matrix,
      discretise_by_unknown(space, {1, medium.extracellular, {}}).matrix, solver.dt());
  for (BidomainPeer& peer : peers)
    peer.last_u = first_u, peer.last_v = first_v, peer.u = unknowns_of(solver, "u"),
    peer.v = unknowns_of(solver, "v");

  constexpr int rounds = 9, steps = 10;
  std::vector<std::array<double, rounds>> times(1 + peers.size());
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t k = 0; k < times.size(); ++k) {
      times[k][round] = 1e3 / steps * seconds_for([&] {
                          for (int step = 0; step < steps; ++step)
                            k == 0 ? solver.step() : peers[k - 1].step();
                        });
    }
  }
  bool agree = true;
  for (std::size_t k = 0; k < times.size(); ++k) {
    std::sort(times[k].begin(), times[k].end());
    const double difference = k == 0 ? 0 : (peers[k - 1].u - unknowns_of(solver, "u")).abs().maxCoeff();
    std::printf("%-20s %6.1f (%5.1f) ms per step, %.2f (%.2f) times excita's; u differs by %.0e\n",
                k == 0 ? "excita" : peers[k - 1].name.c_str(), times[k][rounds / 2], times[k][0],
                times[k][rounds / 2] / times[0][rounds / 2], times[k][0] / times[0][0], difference);
    agree = agree && difference < 1e-8;
  }
  return agree;
}

void run_solid(Index cells) {
  const auto fibre = [](const Point<3>& x) {
    return Point<3>(std::cos(x[2] / 10 - 1), std::sin(x[2] / 10 - 1), 0);
  };
  Run<Tet> solver = start(box_mesh({0, 0, 0}, {20, 20, 20}, {cells, cells, cells}),
                          {.conductivity = fibres(fibre, {.along = 25 * 0.263, .across = 25 * 0.026}),
                           .extracellular = fibres(fibre, {.along = 25 * 0.263, .across = 25 * 0.108})},
                          {.dt = 0.04, .method = LinearMethod::conjugate_gradient});
  solver.step();
  std::printf("iterations");
  const double seconds = seconds_for([&] {
    for (int step = 0; step < 5; ++step)
      solver.step(), std::printf(" %d", solver.stepper().resolvent(0)->iterations());
  });
  std::printf(", %.2f s per step, peak %ld MB\n", seconds / 5, peak_megabytes());
}

}  // namespace

int main(int /*argc*/, char** argv) {
  if (std::string(argv[1]) == "sheet") return race_on_sheet(std::stol(argv[2])) ? 0 : 1;
  run_solid(std::stol(argv[2]));
}
