#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/mesh/bounding_box.hpp"
#include "excita/noise/detail/spectral/basis_axis.hpp"
#include "excita/random/detail/normal_table.hpp"

namespace excita {

/// The modes of a SpectralNoise on a box, numbered along x first. They serve to build exact solutions on a
/// solver's own Brownian path: W(x) = sigma sum sqrt(eigenvalue(k)) beta_k value(k, x).
template <int Dim>
class SpectralModes {
 public:
  SpectralModes(const std::array<detail::BasisAxis, 3>& axes, const Eigenvalues& eigenvalues) : axes_(axes) {
    const double count = 1.0 * axes[0].size() * axes[1].size() * axes[2].size();
    if (count > std::min(1e9, detail::memory_limit() / 200))
      throw InvalidInput("A spectral noise has ", count,
                         " modes, more than fit in memory. Lower its .modes.");
    for (Index k = 0; k < static_cast<Index>(count); ++k) eigenvalues_.push_back(eigenvalues(mode(k)));
    // A mode's normals do not depend on how many others there are, so runs with more modes share the path.
    table_ = detail::NormalTable(num_modes() / axes[0].size() * row() / 4);
    for (Index k = 0; k < num_modes(); ++k)
      table_.set(site(k) / 4, {functions(k)[0] / 4, first_row - functions(k)[1], functions(k)[2]});
  }

  Index num_modes() const { return std::ssize(eigenvalues_); }
  double eigenvalue(Index k) const { return eigenvalues_[k]; }

  Mode mode(Index k) const {
    Mode result;
    for (int axis = 0; axis < Dim; ++axis)
      result.index[axis] = axes_[axis].index(functions(k)[axis]),
      result.wavenumber[axis] = axes_[axis].wavenumber(functions(k)[axis]);
    return result;
  }

  double value(Index k, const Point<Dim>& x) const {
    double product = 1;
    for (int axis = 0; axis < Dim; ++axis) product *= axes_[axis].value(functions(k)[axis], x[axis]);
    return product;
  }

  /// The standard normal of each beta_k over one step of the path. The stream is the number of the field.
  std::vector<double> normals(const Draw& draw) const {
    std::vector<float> sites(table_.size());
    table_.draw<1>(draw, 1, sites.data());
    std::vector<double> result(num_modes());
    for (Index k = 0; k < num_modes(); ++k) result[k] = sites[site(k)];
    return result;
  }

  // For the sampler.
  const std::array<detail::BasisAxis, 3>& axes() const { return axes_; }
  const detail::NormalTable& table() const { return table_; }
  Index site(Index k) const { return k / axes_[0].size() * row() + k % axes_[0].size(); }

 private:
  static constexpr std::int32_t first_row = 0x7ffffff0;  // beyond the reach of any lattice

  Index row() const { return detail::round_up(axes_[0].size(), 4); }

  std::array<int, 3> functions(Index k) const {
    const auto number = static_cast<int>(k);
    return {number % axes_[0].size(), number / axes_[0].size() % axes_[1].size(),
            number / axes_[0].size() / axes_[1].size()};
  }

  std::array<detail::BasisAxis, 3> axes_;
  std::vector<double> eigenvalues_;
  detail::NormalTable table_;
};

}  // namespace excita
