// The labyrinth on DG under Avf, for reduction.py: "DEGREE CELLS" times the full model, POD, POD with DEIM,
// and Newton's method with SparseLU.
#include <algorithm>
#include <cstdio>
#include <excita/excita.hpp>

#include "measuring.hpp"
#include "peers/avf_peer.hpp"

using namespace excita;

namespace {

constexpr double dt = 0.1;
constexpr int rounds = 10, steps = 200, peer_steps = 3;

template <class Space>
auto labyrinth(const Space& space) {
  Solver solver(space, NoNoise{}, SkewFitzHughNagumo{}, Avf{.dt = dt});
  solver.set_field("u", random_values(space));
  solver.set_field("v", random_values(space, {.stream = 1}));
  return solver;
}

template <class Run>
Eigen::VectorXd unknowns_of(const Run& solver) {
  const Index size = solver.space().num_unknowns();
  const std::array fields{solver.field("u").values(), solver.field("v").values()};
  return Eigen::VectorXd::NullaryExpr(
      2 * size, [&](Index k) { return fields[k / size][solver.space().value_of(k % size)]; });
}

template <class Space>
AvfProblem problem_on(const Space& space) {
  const CellQuadrature& rule = *space.reaction_quadrature();
  return {mass_by_unknown(space),
          discretise_by_unknown(space, {}).matrix,
          Eigen::MatrixXd::Map(rule.basis.data(), rule.per_cell, std::ssize(rule.weights)),
          Eigen::VectorXd::Map(rule.weights.data(), std::ssize(rule.weights)),
          Eigen::VectorXd::Map(rule.measures.data(), std::ssize(rule.measures)),
          SkewFitzHughNagumo{}.d1,
          SkewFitzHughNagumo{}.d2,
          dt};
}

/// The entrants take turns through the whole run. The peer takes a few steps from our state in each round.
template <int degree>
bool race(Index cells) {
  const DG<Tri, degree> space(rectangle_mesh({-1, -1}, {1, 1}, {cells, cells}),
                              {.penalty = 3 * degree * (degree + 1)});
  auto full = labyrinth(space);
  Snapshots snapshots(space);
  full.run_until(rounds * steps * dt, snapshots);
  full.restart();
  auto pod = labyrinth(reduced_space(snapshots, {.modes = 10}));
  auto with_deim = labyrinth(reduced_space(snapshots, {.modes = 10, .deim_points = 50}));
  std::array<double, 4> seconds{};
  double difference = 0, iterations = 0;
  for (int round = 1; round <= rounds; ++round) {
    const auto time = [&](auto& solver) {
      return seconds_for([&] { solver.run_until(round * steps * dt); }) / (rounds * steps);
    };
    seconds[0] += time(full);
    seconds[1] += time(pod);
    seconds[2] += time(with_deim);
    const auto peer = avf_peer(problem_on(space));
    Eigen::VectorXd y = unknowns_of(full);
    peer(y);  // gives it a guess
    seconds[3] += seconds_for([&] {
                    for (int step = 0; step < peer_steps; ++step) iterations += peer(y);
                  }) /
                  (rounds * peer_steps);
    auto ahead = full;
    ahead.run_until(full.time() + (peer_steps + 1) * dt);
    difference = std::max(difference, (y - unknowns_of(ahead)).template lpNorm<Eigen::Infinity>());
  }
  std::printf("%6d %9ld %9.2f %9.2f %8.1f %9.1f %8.0f %11.1f %6.1f %10.1f %10.0e\n", degree,
              space.mesh().num_cells(), 1e3 * seconds[0], 1e3 * seconds[1], seconds[0] / seconds[1],
              1e6 * seconds[2], seconds[0] / seconds[2], 1e3 * seconds[3], seconds[3] / seconds[0],
              iterations / (rounds * peer_steps), difference);
  return difference < 1e-7;
}

}  // namespace

int main(int /*argc*/, char** argv) {
  const Index cells = std::stol(argv[2]);
  return (std::stoi(argv[1]) == 1 ? race<1>(cells) : race<2>(cells)) ? 0 : 1;
}
