#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <functional>
#include <numbers>
#include <utility>

#include "excita/core/types.hpp"

namespace excita {

/// One value for all axes, or a list with one for each.
template <class T>
struct PerAxis {
  PerAxis(T all = {}) { values.fill(all); }
  PerAxis(T x, T y, T z = {}) : values{x, y, z} {}
  T operator[](int axis) const { return values[axis]; }

  std::array<T, 3> values;
};

/// Orthonormal functions on an interval of length L, with x measured from its lower end.
enum class SpectralBasis {
  cosine,   ///< cos(i pi x / L) for i = 0, 1, ...: no flux through the ends.
  sine,     ///< sin(i pi x / L) for i = 1, 2, ...: zero at the ends.
  fourier,  ///< cos and sin of 2 i pi x / L for i = 0, 1, ...: periodic. Both share the eigenvalue.
};

/// A product of such functions. Beyond the mesh's dimension its entries are zero.
struct Mode {
  std::array<int, 3> index{};
  std::array<double, 3> wavenumber{};
};

/// The eigenvalue q of each mode: a function of (i), (i, j) or (i, j, k), a function of a Mode, or a matrix
/// q(i, j).
class Eigenvalues {
 public:
  Eigenvalues() = default;

  template <class Function>
  requires(!detail::EigenObject<Function> && !std::same_as<Function, Eigenvalues>) Eigenvalues(Function q)
      : of_([q = std::move(q)](const Mode& mode) -> double {
          const auto [i, j, k] = mode.index;
          if constexpr (std::invocable<const Function&, int, int, int>)
            return q(i, j, k);
          else if constexpr (std::invocable<const Function&, int, int>)
            return k == 0 ? q(i, j) : too_few(2);
          else if constexpr (std::invocable<const Function&, const Mode&>)
            return q(mode);
          else
            return j == 0 && k == 0 ? q(i) : too_few(1);
        }) {}

  /// Zero beyond its rows and columns.
  template <detail::EigenObject Matrix>
  Eigenvalues(const Matrix& table)
      : Eigenvalues([q = table.eval()](int i, int j) { return i < q.rows() && j < q.cols() ? q(i, j) : 0; }) {
  }

  double operator()(const Mode& mode) const {
    if (!of_)
      throw InvalidInput(
          "SpectralNoise has no eigenvalues. Set .eigenvalues, for instance to "
          "gaussian_spectrum({.length = 0.2}).");
    const double q = of_(mode);
    if (!detail::is_finite(q) || q < 0) {
      throw InvalidInput("The eigenvalue of the mode (", detail::listed(mode.index), ") is ", q,
                         ", but a variance is finite and not negative. ",
                         "Give 0 for a mode that is to be left out.");
    }
    return q;
  }

 private:
  [[noreturn]] static double too_few(int count) {
    throw InvalidInput("The eigenvalues take ", count,
                       " indices, and the mesh has more axes. Give them one for each.");
  }

  std::function<double(const Mode&)> of_;
};

struct GaussianSpectrumOptions {
  double gamma = 1;
  PerAxis<double> length = 1.0;
  double decay = std::numbers::inv_pi;
};

/// q = gamma exp(-decay sum (wavenumber length)^2). At the default decay it is the spectrum of the kernel
/// gamma prod exp(-pi r^2 / (4 length^2)) / (2 length). Lord and Tambue (2013) print half that decay.
inline Eigenvalues gaussian_spectrum(const GaussianSpectrumOptions& options) {
  return [=](const Mode& mode) {
    double square = 0;
    for (int axis = 0; axis < 3; ++axis) square += std::pow(mode.wavenumber[axis] * options.length[axis], 2);
    return options.gamma * std::exp(-options.decay * square);
  };
}

struct PowerSpectrumOptions {
  double gamma = 1;
  double power = 4;
};

/// q = gamma / (i + j + k)^power, and 0 for the constant. Unless the power exceeds the dimension, its trace
/// grows without bound with the number of modes.
inline Eigenvalues power_spectrum(const PowerSpectrumOptions& options) {
  return [=](int i, int j, int k) {
    return i + j + k == 0 ? 0 : options.gamma / std::pow(i + j + k, options.power);
  };
}

}  // namespace excita
