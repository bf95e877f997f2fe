#pragma once

#include <cmath>

#include "excita/core/types.hpp"

namespace excita {

/// The correlation exp(-r^2 / length^2).
struct GaussianKernel {
  double length = 1;

  double operator()(double r) const { return std::exp(-(r / length) * (r / length)); }

  template <int Dim>
  double operator()(const Point<Dim>& x, const Point<Dim>& y) const {
    return (*this)((x - y).norm());
  }

  void check() const { require_positive("The kernel's length", length, "It is in the mesh's units."); }
};

}  // namespace excita
