// Checkpoints with each kind of history, and a reduced basis, as 0.1.0 wrote them.
#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <excita/excita.hpp>
#include <filesystem>
#include <fstream>
#include <numbers>
#include <string>
#include <vector>

#include "check.hpp"

namespace released::checkpoints {

using namespace excita;
using Path = std::filesystem::path;

constexpr double dt = 0.02, saved_at = 0.2, end_time = 0.3;
// A solver that iterates has a guess to save, and naming it keeps that so whatever the automatic choice.
constexpr LinearMethod iterative = LinearMethod::conjugate_gradient;

inline P1<Segment> line() { return P1(interval_mesh(0, 8, 12)); }

template <class Model = Barkley, class Space, class Integrator>
Solver<Space, GaussianKernelNoise, Model, Integrator> front(const Space& space,
                                                            const Integrator& integrator) {
  Solver solver(space, GaussianKernelNoise{.sigma = 0.05, .seed = 1}, Model{}, integrator,
                Medium<Segment>{.extracellular = 3});
  solver.set_field(
      "u", interpolate(P1<Segment>(space), [](const Point<1>& x) { return 1 / (1 + std::exp(x[0] - 3)); }));
  solver.restart(5);
  return solver;
}

struct Kind {
  std::string name;
  double u_at_end;          ///< At x = 4, as 0.1.0 gave it.
  bool has_levels = false;  ///< Whether the scheme reads the states of earlier steps.
};

/// Calls action(kind, a solver at its start) for each kind of history that a stepper can have.
template <class Action>
void for_each_kind(const Path& folder, const Action& action) {
  const SemiImplicitEuler euler{.dt = dt, .method = iterative};
  action({"euler", 0.791788438}, front(line(), euler));
  action({"multistep", 0.807018789, true}, front(line(), Sbdf2{.dt = dt, .method = iterative}));
  action({"implicit", 0.80329031, true}, front(line(), Bdf2{.dt = dt, .method = iterative}));
  action({"avf", 0.80487927}, front(line(), Avf{.dt = dt, .method = iterative}));
  action({"splitting", 0.795355359}, front(line(), Splitting{.dt = dt, .method = iterative}));
  action({"exponential", 0.799684894}, front(line(), Setdm1{.dt = dt}));
  action({"inside_block", 0.804341722},
         front(line(), AllAtOnce{.dt = dt, .steps = 4, .newton_tolerance = 1e-9}));
  action({"bidomain", 0.792371626}, front<Bidomain<Barkley>>(line(), euler));
  action({"reduced", 0.597703454, true}, front(load_basis(line(), folder / "cosines.basis"), Bdf2{.dt = dt}));
}

/// On an even mesh these are orthonormal in the mass matrix. Unlike trained modes, they have known signs.
inline Eigen::MatrixXd cosines(int count) {
  const P1<Segment> space = line();
  Eigen::MatrixXd modes(space.mesh().num_nodes(), count);
  for (int k = 0; k < count; ++k) {
    const auto mode =
        interpolate(space, [k](const Point<1>& x) { return std::cos(k * std::numbers::pi * x[0] / 8); });
    for (Index node = 0; node < modes.rows(); ++node) modes(node, k) = mode.values()[node] / l2_norm(mode);
  }
  return modes;
}

inline void write_files() {
  const FieldBasis u{"u", {cosines(5), {5, 4, 3, 2, 1}, 0.99}, Deim{cosines(4), {0, 8, 4, 12}, {8, 4, 2, 1}}};
  const FieldBasis v{"v", {cosines(3), {3, 2, 1, 0.5}, 0.98}};
  save_basis(Reduced(line(), {u, v}), output / "cosines.basis");
  for_each_kind(output, [](const Kind& kind, auto solver) {
    solver.run_until(saved_at);
    save_checkpoint(solver, output / (kind.name + ".ckpt"));
  });
}

struct Entry {
  std::string name;
  bool in_mesh_order = false;
  std::vector<double> numbers{};
};

template <class Number>
Number read(std::istream& file) {
  Number number{};
  file.read(reinterpret_cast<char*>(&number), sizeof(number));
  return number;
}

/// The stepper's entries in a file of version 1, read from the manual's description and not by the library.
inline std::vector<Entry> history_in(const Path& path) {
  std::ifstream file(path, std::ios::binary);
  file.seekg(24);
  const auto end = read<std::int64_t>(file) - 4;
  std::vector<Entry> history;
  while (file && file.tellg() < end) {
    std::string name(read<std::uint16_t>(file), ' ');
    file.read(name.data(), std::ssize(name));
    const int type = file.get();
    Entry entry{name.substr(name.find('/') + 1), file.get() == 1};
    entry.numbers.resize(read<std::uint64_t>(file));
    for (double& x : entry.numbers) {
      if (type == 0) x = read<double>(file);
      if (type == 1) x = read<float>(file);
      if (type == 2) x = read<std::uint32_t>(file);
      if (type == 3) x = file.get();
    }
    if (name.starts_with("stepper/")) history.push_back(entry);
  }
  return history;
}

/// A lost guess changes a run only below the tolerance. So the stepper is asked for what it has taken in.
inline void check_history(const Path& path, const Archive& kept) {
  const std::vector<Entry> history = history_in(path);
  CHECK(history.empty() == (path.stem() == "exponential"));
  const P1<Segment> space = line();
  for (const auto& [name, in_mesh_order, numbers] : history) {
    if (name.ends_with("/spectrum")) continue;  // it is taken only where the estimate has the same bits
    const Archive::Entry* found = kept.find(name);
    bool same = found != nullptr && found->numbers.size() == std::ssize(numbers);
    for (Index k = 0; same && k < std::ssize(numbers); ++k)
      same = found->numbers[in_mesh_order ? space.unknown_of()[k] : k] == numbers[k];
    check(same, ("the stepper keeps " + name).c_str(), __FILE__, __LINE__);
  }
}

template <class Run>
double distance(const Run& a, const Run& b) {
  double largest = 0;
  for (const auto name : field_names<typename Run::Model>()) {
    const Eigen::VectorXd x = a.field(name).values(), y = b.field(name).values();
    for (Index k = 0; k < x.size(); ++k) largest = std::max(largest, std::abs(x[k] - y[k]));
  }
  return largest;
}

template <class Run>
void check_resumes(const Kind& kind, const Run& start) {
  const Path path = stored / (kind.name + ".ckpt");
  const CheckpointSummary summary = inspect_checkpoint(path);
  CHECK(summary.step == 10 && summary.dt == dt && summary.sample == 5 && summary.seed == 1U);
  Run resumed = start, unbroken = start;
  resumed.set_state({0, 0});
  resumed.restart();
  load_checkpoint(resumed, path);
  CHECK(resumed.step_count() == 10 && resumed.sample() == 5);
  Archive kept;
  resumed.stepper().save(kept);
  check_history(path, kept);

  Run forgetful = resumed;
  resumed.run_until(end_time);
  unbroken.run_until(end_time);
  CHECK_NEAR(distance(resumed, unbroken), 0, 1e-6);
  CHECK_RECORDED(resumed.field("u")(4), kind.u_at_end);
  if (kind.has_levels) {
    // Setting a field starts the scheme up again. That must show, or the agreement above says nothing.
    forgetful.set_field("u", forgetful.field("u"));
    forgetful.run_until(end_time);
    CHECK(distance(forgetful, unbroken) > 1e-4);
  }
  resumed.restart();
  CHECK_NEAR(distance(resumed, start), 0, 1e-9);
}

inline void stored_checkpoints() {
  for_each_kind(stored, [](const Kind& kind, const auto& start) {
    const int before = failures;
    check_resumes(kind, start);
    if (failures > before) std::printf("  in %s.ckpt\n", kind.name.c_str());
  });
}

inline void stored_checkpoint_in_other_solvers() {
  auto finer = front(line(), Sbdf2{.dt = dt / 2});
  CHECK(throws<FileError>([&] { load_checkpoint(finer, stored / "euler.ckpt"); }));
  load_checkpoint(finer, stored / "euler.ckpt", {.allow_other_dt = true});
  CHECK(finer.step_count() == 20);
  Solver other(line(), GaussianKernelNoise{}, Barkley{.a = 0.5}, SemiImplicitEuler{.dt = dt});
  CHECK(throws<FileError>([&] { load_checkpoint(other, stored / "euler.ckpt"); }));
  load_checkpoint(other, stored / "euler.ckpt", {.allow_other_model = true});
  CHECK(other.field()(2) == finer.field()(2));
}

inline void stored_basis() {
  const Reduced<P1<Segment>> loaded = load_basis(line(), stored / "cosines.basis");
  CHECK(loaded.field_names() == std::vector<std::string>{"u", "v"});
  CHECK(loaded.num_modes("u") == 5 && loaded.num_modes("v") == 3);
  const FieldBasis &u = loaded.basis("u"), &v = loaded.basis("v");
  CHECK(v.pod.singular_values == std::vector{3.0, 2.0, 1.0, 0.5} && v.pod.energy_share == 0.98 && !v.deim);
  const Deim interpolation = u.deim.value_or(Deim{});
  CHECK(interpolation.points == std::vector<Index>{0, 8, 4, 12});
  CHECK(interpolation.singular_values == std::vector{8.0, 4.0, 2.0, 1.0});
  CHECK_NEAR(interpolation.basis(7, 3), cosines(4)(7, 3), 1e-12);
  CHECK_NEAR(loaded.mode("u", 4)(2), cosines(5)(3, 4), 1e-12);
  CHECK_RECORDED(lift(front(loaded, Bdf2{.dt = dt}).field("u"))(4), 0.270773416);
  static_assert(requires(const std::vector<Eigen::VectorXd>& data, Snapshots<P1<Segment>>& snapshots) {
    front(line(), Sbdf2{}).run_until(1, Snapshots(line()));
    {
      reduced_space(snapshots, {.deim_points = 6, .modes_of = {{"v", 3}}})
      } -> std::same_as<Reduced<P1<Segment>>>;
    deim_points(pod(line(), data, {.energy_share = 0.99}).modes, DeimMethod::pivoted_qr);
    deim(line(), data, 3).points;
  });
}

inline const bool added =
    add(checks, {{"stored checkpoints", stored_checkpoints},
                 {"a stored checkpoint in other solvers", stored_checkpoint_in_other_solvers},
                 {"a stored basis", stored_basis}}) &&
    add(writers, {{"checkpoints and a basis", write_files}});

}  // namespace released::checkpoints
