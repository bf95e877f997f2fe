#pragma once

#include <array>
#include <cstddef>

#include "excita/core/error.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita::detail {

/// Untangles the fields in (I - dt L) y' + diffusion = h - dt L y, where L is a model's linear part,
/// so that each field needs one solve of its own:
///
///     y'_c + weight_c (diffusion of c) = (from_explicit h + from_old y - from_new y')_c.
///
/// Fields that do not diffuse are eliminated exactly. Between two that do, the later sees the new
/// value of the earlier, and the earlier the old value of the later.
template <std::size_t Fields>
struct ImplicitCoupling {
  using Matrix = LinearPart<Fields>;

  EXCITA_RARE ImplicitCoupling(const Matrix& linear, double dt, const std::array<bool, Fields>& is_spatial) {
    Matrix& implicit = from_new;
    for (std::size_t c = 0; c < Fields; ++c) {
      for (std::size_t k = 0; k < Fields; ++k) {
        require_finite("An entry of the model's linear part", linear[c][k]);
        from_explicit[c][k] = c == k ? 1 : 0;
        from_old[c][k] = -dt * linear[c][k];
        implicit[c][k] = from_explicit[c][k] + from_old[c][k];
      }
    }
    // Gauss-Jordan elimination with the local fields as pivots; the others are only normalised.
    for (const bool spatial : {false, true}) {
      for (std::size_t c = 0; c < Fields; ++c) {
        if (is_spatial[c] != spatial) continue;
        if (implicit[c][c] <= 0) {
          throw InvalidInput("dt = ", dt,
                             " is longer than the time in which the model's linear part grows. Reduce dt.");
        }
        weight[c] = 1 / implicit[c][c];
        add_row(c, c, weight[c] - 1);
        for (std::size_t other = 0; other < Fields && !spatial; ++other) {
          if (other != c) add_row(other, c, -implicit[other][c]);
        }
      }
    }
    for (std::size_t c = 0; c < Fields; ++c) {
      for (std::size_t k = 0; k < Fields; ++k) {
        const bool known_in_time = is_spatial[k] && (k < c || !is_spatial[c]);
        if (known_in_time) continue;
        if (is_spatial[k] && k != c) from_old[c][k] -= implicit[c][k];
        implicit[c][k] = 0;
      }
    }
  }

  bool needs_new_values(std::size_t c) const { return from_new[c] != std::array<double, Fields>{}; }

  Matrix from_explicit{}, from_old{}, from_new{};
  std::array<double, Fields> weight{};

 private:
  void add_row(std::size_t target, std::size_t source, double factor) {
    for (Matrix* matrix : {&from_explicit, &from_old, &from_new}) {
      for (std::size_t k = 0; k < Fields; ++k) (*matrix)[target][k] += factor * (*matrix)[source][k];
    }
  }
};

}  // namespace excita::detail
