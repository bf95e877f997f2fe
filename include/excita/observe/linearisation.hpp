#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <vector>

#include "excita/core/dual.hpp"
#include "excita/linalg/detail/dense/eigenpairs.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// A model's kinetics near one homogeneous state. A rate that depends on place or time is read at zero.
template <std::size_t Fields>
struct Linearisation {
  template <ReactionModel Model>
  Linearisation(const Model& model, const std::array<double, Fields>& at) : state(at) {
    using Number = Dual<Pack<double>>;
    for (std::size_t k = 0; k < Fields; ++k) {
      std::array<Number, Fields> y;
      for (std::size_t c = 0; c < Fields; ++c) y[c] = Number(at[c], c == k ? 1 : 0);
      y = detail::rate_of(model, y, [] { return Site<Number>{{0, 0, 0}, 0}; });
      for (std::size_t c = 0; c < Fields; ++c) {
        rate[c] = y[c].value[0];
        jacobian[c][k] = y[c].slope[0];
      }
    }
  }

  /// Of the Jacobian minus a diagonal, by falling real part.
  std::vector<std::complex<double>> eigenvalues(const std::array<double, Fields>& damping = {}) const {
    std::conditional_t<Fields != 0, Eigen::MatrixXd, void> matrix(Fields, Fields);
    for (std::size_t c = 0; c < Fields; ++c) {
      for (std::size_t k = 0; k < Fields; ++k) {
        require_finite("A derivative of the model's rate at that state", jacobian[c][k]);
        matrix(c, k) = jacobian[c][k] - (c == k ? damping[c] : 0);
      }
    }
    return detail::eigenvalues_of(matrix);
  }

  /// The largest magnitude in the Jacobian.
  double fastest_rate() const {
    double largest = 0;
    for (const auto& row : jacobian) {
      for (const double entry : row) largest = std::max(largest, std::abs(entry));
    }
    return largest;
  }

  /// Whether small homogeneous changes decay. At the margin they do not.
  bool is_stable() const { return eigenvalues()[0].real() < -1e-12 * fastest_rate(); }

  std::array<double, Fields> state, rate{};
  LinearPart<Fields> jacobian{};  ///< Entry [c][k] is the derivative of rate c in field k.
};

template <ReactionModel Model>
Linearisation(const Model&, const std::array<double, num_fields<Model>>&) -> Linearisation<num_fields<Model>>;

}  // namespace excita
