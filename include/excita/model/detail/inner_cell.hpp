#pragma once

#include <array>
#include <cstddef>

#include "excita/model/ionic_cell.hpp"

namespace excita::detail {

/// The cell inside a model, and what the adapters around it change. Each adapter specialises this, so a class
/// that derives from one is a model in its own right.
template <class Model>
struct InnerCell {
  using Cell = Model;
  static constexpr std::array<Parameter<Cell>, 0> varying{};  ///< These are fields, after the cell's own.

  static const Cell& of(const Model& model) { return model; }

  template <class T, class MakeSite>
  static T first_rate(const Model& /*model*/, const T& of_cell, const MakeSite& /*site*/) {
    return of_cell;
  }
};

/// That of an adapter that changes nothing in the kinetics of its member `cell`.
template <class Adapter, class Inside = InnerCell<decltype(Adapter::cell)>>
struct InnerCellOfMember : Inside {
  static const typename Inside::Cell& of(const Adapter& model) { return Inside::of(model.cell); }

  template <class T, class MakeSite>
  static T first_rate(const Adapter& model, const T& of_cell, const MakeSite& site) {
    return Inside::first_rate(model.cell, of_cell, site);
  }
};

template <class Model>
using CellOf = typename InnerCell<Model>::Cell;

template <class Model>
concept HasIonicCell = IonicCell<CellOf<Model>>;

/// The values of a model's varying parameters at a pack of places.
template <class Model, class T>
using VaryingValues = std::array<T, InnerCell<Model>::varying.size()>;

/// The last fields of a model's state.
template <class Model, class T, std::size_t Fields>
VaryingValues<Model, T> varying_values(const std::array<T, Fields>& y) {
  VaryingValues<Model, T> values;
  EXCITA_UNROLL
  for (std::size_t k = 0; k < values.size(); ++k) values[k] = y[Fields - values.size() + k];
  return values;
}

/// The first ones.
template <class Model, class T, std::size_t Fields>
std::array<T, num_fields<CellOf<Model>>> state_of_cell(const std::array<T, Fields>& y) {
  std::array<T, num_fields<CellOf<Model>>> own;
  EXCITA_UNROLL
  for (std::size_t c = 0; c < own.size(); ++c) own[c] = y[c];
  return own;
}

/// The `local` that gives each parameter at a pack of places.
template <class Model, class T>
struct ParametersAt {
  const CellOf<Model>& cell;
  const VaryingValues<Model, T>& values;
  bool* was_read = nullptr;  ///< If given, a flag for each varying parameter.

  /// The compiler settles these comparisons.
  T operator()(const double& member) const {
    constexpr auto varying = InnerCell<Model>::varying;
    EXCITA_UNROLL
    for (std::size_t k = 0; k < varying.size(); ++k) {
      if (&member != &(cell.*varying[k].member)) continue;
      if (was_read != nullptr) was_read[k] = true;
      return values[k];
    }
    return member;
  }
};

}  // namespace excita::detail
