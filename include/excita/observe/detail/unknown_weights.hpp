#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "excita/space/field.hpp"

// A field as a list of weighted points, one for each unknown, so that a periodic seam counts once.
namespace excita::detail {

/// The share of the domain that each unknown stands for, with each cell split equally among its values.
/// Unlike the integrals of the basis functions, these are positive at every degree.
template <FiniteElementSpace Space>
std::vector<double> shares_of_unknowns(const Space& space) {
  std::vector<double> shares(space.num_unknowns());
  const auto& mesh = space.mesh();
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const auto values = space.values_on_cell(cell);
    for (const int value : values)
      shares[space.unknown_of()[value]] += mesh.cell_measure(cell) / mesh.measure() / std::ssize(values);
  }
  return shares;
}

/// Reads a run's field by the unknowns of the observer's own space.
template <FiniteElementSpace Space>
struct ValuesOfUnknowns {
  static_assert(!SpreadOverRanks<Space>,
                "Correlations and structure factors of a whole field need all its values in one process. Use P1, or on a Distributed space a TimeCorrelation at some points.");

  Space space;
  std::string name;
  const char* observer;

  template <class Run>
  std::vector<double> operator()(const Run& run) const {
    require_same_mesh(space.mesh(), run.mesh(), observer);
    const auto field = run.field(name);
    const std::span<const int> own = space.unknown_of(), other = field.space().unknown_of();
    if (!std::equal(own.begin(), own.end(), other.begin(), other.end()))
      throw InvalidInput(observer,
                         " belongs to another space than the run. Build it from the solver's space().");
    std::vector<double> values(space.num_unknowns());
    for (Index i = 0; i < space.num_unknowns(); ++i) values[i] = field.values()[space.value_of(i)];
    return values;
  }

  std::vector<double> shares() const { return shares_of_unknowns(space); }
  std::string checkpoint_label() const { return name + " over the domain"; }
};

}  // namespace excita::detail
