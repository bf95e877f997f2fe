#pragma once

#include <array>
#include <concepts>
#include <memory>
#include <string>

#include "excita/core/detail/share.hpp"
#include "excita/observe/detail/known_equations.hpp"
#include "excita/observe/trace.hpp"
#include "excita/solver/detail/diffusion.hpp"

namespace excita {

/// The energy of a model that declares a density V as energy(y), and perhaps weights w as energy_weights(),
/// such that w_c rate_c = -dV/dy_c:
///
///     E = sum_c w_c (y_c . A_c y_c / 2 - b_c . y_c) + integral of V(y).
///
/// V is integrated as the space integrates the reaction. A velocity is no part of E.
template <FiniteElementSpace Space, ReactionModel Model>
class Energy {
 public:
  static_assert(
      requires(const Model& model, const std::array<double, num_fields<Model>>& y) { model.energy(y); },
      "The model declares no energy. Give it a member energy(y) that returns the density.");

  /// It assembles this solver's operators, which serve its copies and its ensembles' samples too. For a run
  /// with another model or medium, such as a sample of random tissue, it assembles that run's own.
  template <class Run>
  explicit Energy(const Run& run) : model_(detail::share<const Model>(run.model())), known_(run.medium()) {
    Medium<typename Space::Cell> at_rest = run.medium();
    at_rest.velocity = {};
    detail::on_all_ranks(run.space(), [&] {
    diffusion_ =
        detail::share<const Diffusion>(run.space(), *model_, at_rest, std::array<bool, fields>{}, run.dt());
    });
  }

  template <class Run>
  double operator()(const Run& run) const {
    detail::require_same_mesh(space().mesh(), run.mesh(), "An Energy");
    if constexpr (is_like<Run>) {
      if (!known_.are_those_of(run.mesh(), run.medium())) return Energy(run)(run);
    }
    return detail::on_all_ranks(space(), [&] { return of_state(run); });
  }

  /// Keeps that run's operators, for many calls.
  template <class Run>
  void prepare_for([[maybe_unused]] const Run& run) {
    if constexpr (is_like<Run>) {
      if (known_.are_those_of(run.mesh(), run.medium())) return;
      detail::require_same_mesh(space().mesh(), run.mesh(), "An Energy");
      *this = Energy(run);
    }
  }

  static std::string checkpoint_label() { return "the energy"; }

 private:
  static constexpr std::size_t fields = num_fields<Model>;
  using Diffusion = detail::Diffusion<Space, Model, 1>;
  using State = std::array<Eigen::VectorXd, fields>;

  template <class Run>
  static constexpr bool is_like = requires(const Run& run) {
    { run.space() } -> std::convertible_to<const Space&>;
    { run.model() } -> std::same_as<const Model&>;
  };

  const Space& space() const { return diffusion_->space(); }

  template <class Run>
  double of_state(const Run& run) const {
    std::array<double, fields> weights{};
    weights.fill(1);
    if constexpr (requires { model_->energy_weights(); }) weights = model_->energy_weights();
    State values;
    double total = 0;
    for (std::size_t c = 0; c < fields; ++c) {
      values[c] = run.field(Model::fields[c]).values();
      if (diffusion_->is_spatial(c)) total += weights[c] * spatial_part(c, values[c], run.time());
    }
    const CellQuadrature* rule = space().reaction_quadrature();
    return total + (rule != nullptr ? by_quadrature(*rule, values) : at_nodes(values));
  }

  double spatial_part(std::size_t c, const Eigen::VectorXd& values, double time) const {
    Values<double> y(space().num_unknowns()), load = y;
    for (Index i = 0; i < y.size(); ++i) y(i) = values[space().value_of(i)];
    auto data = diffusion_->data(c);
    data.add_load(at_time(time), -1, load);
    detail::add_product(0.5, data.spatial().matrix, y, load);
    return detail::sum_over_parts(space().mesh(), y.dot(load, 0, y.size()));
  }

  double at_nodes(const State& values) const {
    Eigen::VectorXd densities(values[0].size());
    for (Index k = 0; k < densities.size(); ++k) {
      std::array<double, fields> y{};
      for (std::size_t c = 0; c < fields; ++c) y[c] = values[c][k];
      densities[k] = model_->energy(y);
    }
    return space().integral(densities);
  }

  double by_quadrature(const CellQuadrature& rule, const State& values) const {
    double total = 0;
    for (std::size_t cell = 0; cell < rule.measures.size(); ++cell) {
      if constexpr (detail::SpreadOverRanks<Space>) {
        if (!space().mesh().owns_cell(rule.cells[cell])) continue;
      }
      double sum = 0;
      for (std::size_t point = 0; point < rule.weights.size(); ++point) {
        std::array<double, fields> y{};
        for (int k = 0; k < rule.per_cell; ++k) {
          for (std::size_t c = 0; c < fields; ++c)
            y[c] += rule.basis[point * rule.per_cell + k] * values[c][rule.values[cell * rule.per_cell + k]];
        }
        sum += rule.weights[point] * model_->energy(y);
      }
      total += rule.measures[cell] * sum;
    }
    return detail::sum_over_parts(space().mesh(), total);
  }

  std::shared_ptr<const Model> model_;  // a model need not be assignable
  detail::KnownEquations<typename Space::Cell> known_;
  std::shared_ptr<const Diffusion> diffusion_;
};

template <class Run>
Energy(const Run&) -> Energy<typename Run::Space, typename Run::Model>;

/// Of the present state. It assembles the operators, so for many states keep an Energy.
template <class Run>
double energy_of(const Run& run) {
  return Energy(run)(run);
}

/// An observer that records the energy of this solver's runs.
template <class Run>
Trace<Energy<typename Run::Space, typename Run::Model>> energy_trace(const Run& solver) {
  return Trace(Energy(solver));
}

}  // namespace excita
