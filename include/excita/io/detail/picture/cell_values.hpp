#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include "excita/io/detail/picture/colours.hpp"
#include "excita/space/field.hpp"

namespace excita::detail {

/// The linear function with some values at a cell's vertices. One that is not finite spoils only the places
/// where it has weight.
template <std::size_t Count>
double blended(const std::array<double, Count>& values, const std::array<double, Count>& weights) {
  double sum = 0;
  for (std::size_t k = 0; k < Count; ++k) sum += weights[k] != 0 ? weights[k] * values[k] : 0;
  return sum;
}

/// Reads a field cell by cell. With a period, each cell's values are first moved next to its first, so that a
/// phase is interpolated the short way round.
template <FiniteElementSpace Space>
class CellValues {
 public:
  using Weights = std::array<double, Space::Cell::num_vertices>;

  CellValues(const Field<Space>& field, double period) : field_(field), period_(period) {
    if (period > 0) unwrapped_ = field.values();
  }

  void enter(Index cell) {
    cell_ = cell;
    const auto indices = field_.space().values_on_cell(cell);
    is_curved_ = indices.size() > Space::Cell::num_vertices;
    if (period_ > 0) {
      for (const int k : indices)
        unwrapped_[k] = unwrapped(field_.values()[k], field_.values()[indices[0]], period_);
    }
    at_vertices_ = field_.space().at_vertices(values(), cell);
  }

  bool is_curved() const { return is_curved_; }

  double at(const Weights& weights) const {
    return is_curved_ ? field_.space().evaluate(values(), {cell_, weights}) : blended(at_vertices_, weights);
  }

 private:
  const Eigen::VectorXd& values() const { return period_ > 0 ? unwrapped_ : field_.values(); }

  const Field<Space>& field_;
  double period_;
  Eigen::VectorXd unwrapped_;
  Index cell_ = 0;
  bool is_curved_ = false;
  Weights at_vertices_{};
};

/// node_values(), but with a period the means are those of directions.
template <FiniteElementSpace Space>
Eigen::VectorXd node_means(const Field<Space>& field, double period) {
  if (period == 0) return node_values(field);
  const double radians = 2 * std::numbers::pi / period;
  Eigen::VectorXd sines = field.values(), cosines = sines;
  for (Index k = 0; k < sines.size(); ++k) {
    sines[k] = std::sin(radians * sines[k]);
    cosines[k] = std::cos(radians * cosines[k]);
  }
  sines = node_values(field.with_values(sines));
  cosines = node_values(field.with_values(cosines));
  for (Index k = 0; k < sines.size(); ++k) sines[k] = std::atan2(sines[k], cosines[k]) / radians;
  return sines;
}

}  // namespace excita::detail
