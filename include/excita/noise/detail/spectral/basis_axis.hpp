#pragma once

#include <cmath>
#include <numbers>

#include "excita/noise/eigenvalues.hpp"

namespace excita::detail {

/// The first functions of a basis on an interval.
struct BasisAxis {
  int size() const { return basis == SpectralBasis::fourier ? 2 * indices - 1 : indices; }
  int index(int function) const {
    return basis == SpectralBasis::fourier ? (function + 1) / 2
           : basis == SpectralBasis::sine  ? function + 1
                                           : function;
  }
  double wavenumber(int function) const {
    return (basis == SpectralBasis::fourier ? 2 : 1) * std::numbers::pi * index(function) / length;
  }

  bool is_sine(int function) const {
    return basis == SpectralBasis::sine ||
           (basis == SpectralBasis::fourier && function > 0 && function % 2 == 0);
  }
  double amplitude(int function) const { return std::sqrt((index(function) == 0 ? 1 : 2) / length); }
  double period() const { return basis == SpectralBasis::fourier ? length : 2 * length; }

  double value(int function, double x) const {
    const double angle = wavenumber(function) * (x - lower);
    return amplitude(function) * (is_sine(function) ? std::sin(angle) : std::cos(angle));
  }

  SpectralBasis basis = SpectralBasis::cosine;
  int indices = 1;
  double lower = 0, length = 1;
};

}  // namespace excita::detail
