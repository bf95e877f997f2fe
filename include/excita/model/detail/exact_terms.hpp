#pragma once

#include <array>

#include "excita/model/detail/cell_declarations.hpp"
#include "excita/model/gating.hpp"

namespace excita::detail {

/// The `local` of an IonicCell whose terms are computed from their formulas.
template <class Cell, class T, class Parameters>
struct ExactTerms {
  const Cell& cell;
  const Parameters& parameters;
  const T& potential;
  double now = 0;

  T operator()(const double& member) const { return parameters(member); }
  double time() const { return now; }

  auto gating() const {
    if constexpr (voltage_gates_of<Cell>().empty()) {
      return std::array<Gating<T>, 0>{};
    } else {
      return cell.gating(potential, *this);
    }
  }

  auto voltage_terms() const {
    if constexpr (requires { cell.voltage_terms(potential, *this); }) {
      return cell.voltage_terms(potential, *this);
    } else {
      return std::array<T, 0>{};
    }
  }

  auto driving_force_terms([[maybe_unused]] const T& drive) const {
    if constexpr (requires { cell.driving_force_terms(drive, *this); }) {
      return cell.driving_force_terms(drive, *this);
    } else {
      return std::array<T, 0>{};
    }
  }
};

}  // namespace excita::detail
