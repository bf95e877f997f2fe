#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/mesh/detail/named_parts.hpp"
#include "excita/mesh/mesh.hpp"
#include "excita/space/detail/cell_tensors.hpp"
#include "excita/space/fibres.hpp"

namespace excita {

namespace detail {

/// Gives each cell of a mesh its tensor.
template <MeshCell Cell>
struct ConductivityRule {
  std::function<CellTensors<Cell::space_dim>(const Mesh<Cell>&)> bind;
  /// Set by a rule that corrects the tissue's conductivity for a coarse mesh, to the rule that it corrects.
  std::shared_ptr<const ConductivityRule> uncorrected{};
};

}  // namespace detail

/// A symmetric positive definite tensor on each cell.
template <MeshCell Cell>
class Conductivity {
  using Rule = detail::ConductivityRule<Cell>;
  using Site = detail::TensorSite<Cell::space_dim>;

 public:
  static constexpr int dim = Cell::space_dim;
  using OnCells = detail::CellTensors<dim>;

  Conductivity(double value = 1) : Conductivity(constant(detail::as_tensor<dim>(value))) {}

  /// A matrix, or an Eigen vector with a number per cell.
  template <detail::EigenObject Matrix>
  Conductivity(const Matrix& matrix) : Conductivity(from_eigen(matrix)) {}

  /// A function of place that gives a number or a matrix. DG reads it throughout each cell, and the
  /// other spaces at the centroids.
  template <FunctionOfPlace<dim> Function>
  Conductivity(Function function)
      : Conductivity(Rule{[function = std::move(function)](const Mesh<Cell>& mesh) -> OnCells {
          return [&](const Site& site) {
            return detail::as_tensor<dim>(function(site.x != nullptr ? *site.x : mesh.centroid(site.cell)));
          };
        }}) {}

  /// A number or a matrix per cell.
  template <class Value>
  Conductivity(std::vector<Value> values) : Conductivity(per_cell(std::move(values))) {}

  /// A mesh's data with one component, or those of a matrix. Point data are averaged over each cell.
  template <DataOn where>
  Conductivity(DataArray<where> data)
      : Conductivity(Rule{
            [data = std::move(data)](const Mesh<Cell>& mesh) { return detail::tensors_from(mesh, data); }}) {}

  template <class Direction>
  Conductivity(Fibres<Direction> field)
      : Conductivity(Rule{[field = std::move(field)](const Mesh<Cell>& mesh) {
          return detail::tensors_from(mesh, field);
        }}) {}

  /// The result's at(cell) is that cell's tensor, checked. It refers to the mesh and to this object.
  OnCells on(const Mesh<Cell>& mesh, const char* name = "conductivity") const {
    return [&mesh, name, tensors = rule_->bind(mesh)](const Site& site) {
      Tensor<dim> tensor = tensors.at_site(site);
      // A line element checks the one direction that it needs.
      if (site.is_on_line() || detail::is_symmetric_positive_definite(tensor)) return tensor;
      const Index cell = site.cell;
      if (Tensor<dim> usable = detail::mended(tensor, mesh, cell);
          detail::is_symmetric_positive_definite(usable))
        return usable;
      throw InvalidInput("The ", name, " (", detail::listed(std::span(tensor.data(), dim * dim)),
                         ") in cell ", mesh.cell_number(cell), " at ",
                         detail::coordinates(mesh.centroid(cell)),
                         " is not symmetric positive definite. Give a positive number or such a matrix; ",
                         "for an insulator, a small one, and on P1 the option .mass = Mass::lumped.");
    };
  }

  /// Whether one is a copy of the other.
  bool is_same_as(const Conductivity& other) const { return rule_ == other.rule_; }

  /// The tissue's own conductivity, if this one was corrected for a coarse mesh, and else this one.
  Conductivity uncorrected() const { return rule_->uncorrected ? Conductivity(*rule_->uncorrected) : *this; }

  /// The same tensors, marked as a correction of `tissue` for a coarse mesh. An ECG takes its sources from
  /// that.
  Conductivity as_correction_of(const Conductivity& tissue) const {
    return Conductivity(Rule{rule_->bind, tissue.uncorrected().rule_});
  }

  explicit Conductivity(detail::ConductivityRule<Cell> rule)
      : rule_(detail::share<const Rule>(std::move(rule))) {}

 private:
  static Rule constant(const Tensor<dim>& tensor) {
    return {
        [tensor](const Mesh<Cell>& /*mesh*/) -> OnCells { return [&](Index /*cell*/) { return tensor; }; }};
  }

  template <class Value>
  static Rule per_cell(std::vector<Value> values) {
    return {[values = std::move(values)](const Mesh<Cell>& mesh) -> OnCells {
      detail::require_one_per_cell(std::ssize(values), mesh);
      return [&](Index cell) { return detail::as_tensor<dim>(values[cell]); };
    }};
  }

  template <class Matrix>
  static Rule from_eigen(const Matrix& matrix) {
    if constexpr (Matrix::RowsAtCompileTime == Eigen::Dynamic && Matrix::ColsAtCompileTime == 1) {
      const Eigen::VectorXd& values = matrix;
      return per_cell(std::vector<double>(values.begin(), values.end()));
    } else {
      return constant(detail::as_tensor<dim>(matrix));
    }
  }

  std::shared_ptr<const Rule> rule_;
};

template <MeshCell Cell>
struct RegionConductivity {
  GroupId region;
  Conductivity<Cell> conductivity;
};

/// A conductivity for each of some regions, of cells or of line elements, and one for all others. Where
/// regions overlap, the last holds.
template <MeshCell Cell>
Conductivity<Cell> by_region(std::vector<RegionConductivity<Cell>> regions,
                             Conductivity<Cell> elsewhere = 1) {
  using OnCells = typename Conductivity<Cell>::OnCells;
  return Conductivity<Cell>(detail::ConductivityRule<Cell>{
      [regions = std::move(regions), elsewhere = std::move(elsewhere)](const Mesh<Cell>& mesh) -> OnCells {
        std::vector<OnCells> choices{elsewhere.on(mesh)};
        std::vector<int> of_cell(mesh.num_cells()), of_line(mesh.lines().size());
        for (const auto& [region, conductivity] : regions) {
          const auto part = detail::region_part(mesh, region);
          for (const int cell : part.cells) of_cell[cell] = static_cast<int>(choices.size());
          for (const int line : part.lines) of_line[line] = static_cast<int>(choices.size());
          choices.push_back(conductivity.on(mesh));
        }
        return [choices, of_cell, of_line](const typename OnCells::Site& site) {
          if (site.own != nullptr && of_line[site.line] != 0) *site.own = 0;
          return choices[site.is_on_line() ? of_line[site.line] : of_cell[site.cell]].at_site(site);
        };
      }});
}

}  // namespace excita
