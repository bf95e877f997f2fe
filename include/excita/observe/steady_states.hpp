#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <optional>
#include <vector>

#include "excita/linalg/detail/dense/small_matrix.hpp"
#include "excita/observe/linearisation.hpp"

namespace excita {

struct SteadyStateOptions {
  double radius = 200;  ///< How far from the model's rest state to look, in each field.
  int starts = 2000;    ///< Of Newton's method, on scales from the radius down to 1e-4 of it.
};

/// By the number of stable homogeneous states.
enum class Stability { unstable, monostable, bistable, multistable };

namespace detail {

template <ReactionModel Model>
class SteadyStateSearch {
 public:
  static constexpr std::size_t fields = num_fields<Model>;
  using State = std::array<double, fields>;
  using Root = Linearisation<fields>;

  SteadyStateSearch(const Model& model, double radius)
      : model_(model), centre_(rest_state(model)), radius_(radius) {}

  /// Start 0 is the rest state. The others fill boxes around it evenly (Kronecker's sequence).
  void try_start(int number) {
    double ratio = 2;
    for (int iteration = 0; iteration < 40; ++iteration) ratio = std::pow(1 + ratio, 1.0 / (fields + 2));
    const auto coordinate = [&](std::size_t axis) {
      return std::fmod(0.5 + number * std::pow(ratio, -1.0 - axis), 1.0);
    };
    State y = centre_;
    for (std::size_t c = 0; c < fields; ++c)
      y[c] += radius_ * std::pow(1e-4, coordinate(fields)) * (2 * coordinate(c) - 1);
    if (const std::optional<Root> root = newton_from(y)) keep(*root);
  }

  std::vector<Root> roots;

 private:
  static constexpr double tolerance = 1e-11;

  /// The largest rate, relative to the terms that may cancel in it.
  double defect(const Root& at) const {
    double largest = 0;
    for (std::size_t c = 0; c < fields; ++c) {
      double terms = std::numeric_limits<double>::min();
      for (std::size_t k = 0; k < fields; ++k) terms += std::abs(at.jacobian[c][k]) * size_of(at.state[k]);
      if (!is_finite(terms) || !is_finite(at.rate[c])) return std::numeric_limits<double>::max();
      // At a multiple root a whole row of the Jacobian may vanish.
      largest = std::max(
          largest, std::abs(at.rate[c]) / std::max(terms, 1e-4 * at.fastest_rate() * size_of(at.state[c])));
    }
    return largest;
  }

  double size_of(double value) const { return std::abs(value) + 1e-5 * radius_; }

  /// The best iterate counts, since at a multiple root rounding throws the later ones about.
  std::optional<Root> newton_from(State y) {
    std::optional<Root> best;
    double least = tolerance;
    for (int iteration = 0; iteration < 120 && least > 0; ++iteration) {
      const Root at(model_, y);
      if (const double here = defect(at); here < least) {
        least = here;
        best = at;
      } else if (best) {
        break;
      }
      inverse_.reset(fields);
      for (std::size_t c = 0; c < fields; ++c) {
        for (std::size_t k = 0; k < fields; ++k) inverse_(c, k) = at.jacobian[c][k];
        inverse_(c, c) -= 1e-14 * at.fastest_rate();  // a conserved quantity would make it singular
      }
      if (!inverse_.invert()) break;
      for (std::size_t c = 0; c < fields; ++c) {
        for (std::size_t k = 0; k < fields; ++k) y[c] -= inverse_(c, k) * at.rate[k];
      }
    }
    return best;
  }

  bool are_one(const Root& a, const Root& b) const {
    State between{};
    for (std::size_t c = 0; c < fields; ++c) {
      if (std::abs(a.state[c] - b.state[c]) > 1e-2 * size_of(a.state[c])) return false;
      between[c] = std::lerp(a.state[c], b.state[c], 0.4);
    }
    return defect(Root(model_, between)) < 10 * tolerance;
  }

  void keep(const Root& root) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (std::abs(root.state[c] - centre_[c]) > radius_) return;
    }
    for (Root& known : roots) {
      if (!are_one(known, root)) continue;
      if (defect(root) < defect(known)) known = root;
      return;
    }
    roots.push_back(root);
    const auto eigenvalues = root.eigenvalues();
    const auto vanishes = [&](std::complex<double> value) {
      return std::abs(value) <= 1e-10 * root.fastest_rate();
    };
    if (std::any_of(eigenvalues.begin(), eigenvalues.end(), vanishes) && ++degenerate_ > 16) {
      throw InvalidInput("The model's steady states are not isolated: (", listed(root.state),
                         ") is one of a continuum. ",
                         "Choose one, and study it with Linearisation(model, state).");
    }
  }

  const Model& model_;
  State centre_;
  double radius_;
  SmallMatrix inverse_{fields};
  int degenerate_ = 0;
};

}  // namespace detail

/// The homogeneous states at which the rates vanish, by their first field. It is a search from many starts,
/// and may miss a root whose basin is tiny.
template <ReactionModel Model>
std::vector<Linearisation<num_fields<Model>>> steady_states(const Model& model,
                                                            const SteadyStateOptions& options = {}) {
  detail::check_model(model);
  require_positive("The radius of the search", options.radius, "It is in the fields' units.");
  require_positive("The number of starts", options.starts, "The default is 2000.");
  detail::SteadyStateSearch<Model> search(model, options.radius);
  for (int start = 0; start < options.starts; ++start) search.try_start(start);
  std::sort(search.roots.begin(), search.roots.end(),
            [](const auto& a, const auto& b) { return a.state < b.state; });
  return search.roots;
}

template <ReactionModel Model>
Stability stability_of(const Model& model, const SteadyStateOptions& options = {}) {
  int stable = 0;
  for (const auto& steady : steady_states(model, options)) stable += steady.is_stable() ? 1 : 0;
  return static_cast<Stability>(std::min(stable, 3));
}

}  // namespace excita
