#pragma once

#include <cmath>
#include <excita/integrator/multistep.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/cubic_monodomain.hpp>
#include <excita/noise/no_noise.hpp>
#include <excita/observe/space_time_field.hpp>
#include <excita/random/gaussian_kernel.hpp>
#include <excita/solver/solver.hpp>
#include <excita/spacetime/all_at_once.hpp>
#include <excita/spacetime/eikonal.hpp>
#include <excita/uq/random_tissue.hpp>
#include <excita/uq/solver_levels.hpp>
#include <vector>

/// A front from the lowest corner of [-0.5, 0.5]^d through tissue of random conductivity (Ben Bader 2021).
/// Each level halves the step.
template <class Cell>
class UncertainBox {
 public:
  static constexpr int dim = Cell::dim;
  using Space = excita::P1<Cell>;
  using Position = excita::Point<dim>;

  static constexpr double conductivity = dim == 1 ? 3.325e-3 : 0.0532;
  static constexpr double stimulus_width = dim == 1 ? 0.2 : 0.5;
  static constexpr double end_time = dim == 1 ? 3.84 : 1.92;

  static Space space_with(excita::Index cells) {
    if constexpr (dim == 1) return Space(excita::interval_mesh(-0.5, 0.5, cells));
    if constexpr (dim == 2) return Space(excita::rectangle_mesh({-0.5, -0.5}, {0.5, 0.5}, {cells, cells}));
    if constexpr (dim == 3)
      return Space(excita::box_mesh({-0.5, -0.5, -0.5}, {0.5, 0.5, 0.5}, {cells, cells, cells}));
  }

  /// With so many cells along a side on each level.
  UncertainBox(const std::vector<excita::Index>& cells, const excita::KarhunenLoeve<Space>& expansion,
               excita::RandomConductivityOptions randomness = {}) {
    randomness.mean = conductivity;
    for (const excita::Index count : cells) {
      spaces_.push_back(space_with(count));
      diffusions_.emplace_back(expansion, spaces_.back().mesh(), randomness);
    }
  }

  /// Four cells along a side on level 0, and the expansion on the finest.
  explicit UncertainBox(int finest_level, const excita::RandomConductivityOptions& randomness = {})
      : UncertainBox(doublings(finest_level),
                     karhunen_loeve(space_with(4 << finest_level), excita::GaussianKernel{0.5}), randomness) {
  }

  const Space& space(int level) const { return spaces_[level]; }
  Eigen::VectorXd diffusion(int level, const excita::Sample& sample) const {
    return diffusions_[level](sample);
  }

  /// The level sets the integrator's dt.
  template <class Integrator, class Model = excita::CubicMonodomain>
  auto solver_with(Integrator integrator, int level, const Model& model = {},
                   const excita::Conductivity<Cell>& tissue = conductivity) const {
    integrator.dt = std::ldexp(0.16, -level);
    excita::Solver made(spaces_[level], excita::NoNoise{}, model, integrator,
                        excita::Medium<Cell>{.conductivity = tissue, .allow_coarse_mesh = true});
    made.set_field("u", [](const Position& x) {
      return 115 * std::exp(-(x.array() + 0.5).square().sum() / (stimulus_width * stimulus_width));
    });
    return made;
  }

  template <class Model = excita::CubicMonodomain>
  auto solver(int level, const Model& model = {},
              const excita::Conductivity<Cell>& tissue = conductivity) const {
    return solver_with(excita::Theta{.tolerance = 1e-8}, level, model, tissue);
  }

  static excita::Index num_steps(int level) { return std::lround(std::ldexp(end_time / 0.16, level)); }

  /// From where the stimulus is above the threshold, through the mean tissue.
  excita::NewtonGuess eikonal_guess(int level, bool is_smooth) const {
    const excita::CubicMonodomain model;
    const double radius = stimulus_width * std::sqrt(std::log(model.u_peak / model.u_threshold));
    const auto stimulus = [&](const Position& x) { return (x.array() + 0.5).matrix().norm() <= radius; };
    return front_guess(
        eikonal(spaces_[level],
                {.sources = {{stimulus}}, .conductivity = conductivity, .speed = model.front_speed()}),
        {.peak = model.u_peak, .rise_time = is_smooth ? model.front_width() / model.front_speed() : 0});
  }

  /// For an estimator, with the solver make(level). It refers to this box.
  template <class Quantity, class Make>
  auto levels(const Quantity& quantity, const Make& make) const {
    std::vector<decltype(make(0))> solvers;
    while (solvers.size() < spaces_.size()) solvers.push_back(make(static_cast<int>(solvers.size())));
    return excita::SolverLevels(
        solvers,
        {end_time, [this](int level, const excita::Sample& sample) { return diffusion(level, sample); }},
        quantity);
  }

  template <class Quantity>
  auto levels(const Quantity& quantity) const {
    return levels(quantity, [this](int level) { return solver(level); });
  }

  /// Of the mean potential at the end.
  auto means() const { return levels(mean_potential); }
  /// The same with all steps at once, starting from the run in the mean tissue.
  auto from_reference(const excita::BackEnd& back_end) const {
    return levels(mean_potential, [&](int level) {
      return solver_with(excita::AllAtOnce{.steps = num_steps(level),
                                           .guess = stored_guess(solver(level), end_time),
                                           .back_end = back_end},
                         level);
    });
  }
  /// Of the potential through space and time.
  auto potentials() const {
    return levels(
        excita::on_each_level([](const auto& run) { return excita::SpaceTimeRecorder(run.space()); }));
  }

 private:
  static constexpr auto mean_potential = [](const auto& path) { return integral(path.field()); };
  static std::vector<excita::Index> doublings(int finest_level) {
    std::vector<excita::Index> cells{4};
    while (std::ssize(cells) <= finest_level) cells.push_back(2 * cells.back());
    return cells;
  }

  std::vector<Space> spaces_;
  std::vector<excita::RandomConductivity<Cell>> diffusions_;
};
