#pragma once

#include <array>
#include <memory>
#include <utility>
#include <vector>

#include "excita/mesh/detail/over_parts.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/model/detail/inner_cell.hpp"
#include "excita/observe/detail/known_equations.hpp"
#include "excita/space/field.hpp"

namespace excita::detail {

/// That of the cell itself, which a tissue WithoutDiffusion still has.
template <ReactionModel Model>
double diffusivity_of_sources(const Model& model) {
  return InnerCell<Model>::of(model).diffusivities()[0];
}

/// The leads of an ECG as weights of the membrane potential at the nodes. The weights depend on a run's
/// conductivity, so they remember which equations they belong to. Copies share them.
template <SimplexCell Cell>
class LeadWeights {
 public:
  using ByLead = std::vector<std::vector<double>>;

  LeadWeights(const Mesh<Cell>& mesh, ByLead weights, std::vector<bool> tissue, const Medium<Cell>& medium, double diffusivity)
      : weights_(share<const ByLead>(of_own_nodes(mesh, std::move(weights)))),
        tissue_(std::move(tissue)),
        known_(medium),
        diffusivity_(diffusivity) {}

  bool belong_to(const Mesh<Cell>& mesh, const Medium<Cell>& medium, double diffusivity) const {
    return known_.are_those_of(mesh, medium) && diffusivity == diffusivity_;
  }

  const ByLead& by_lead() const { return *weights_; }

  /// The weights of a lead sum to zero. Taking differences makes it exactly zero for tissue at rest.
  template <FiniteElementSpace Space>
  std::vector<double> leads_of(const Field<Space>& potential) const {
    const Eigen::VectorXd values = node_values(potential, tissue_);
    const Mesh<Cell>& mesh = potential.space().mesh();
    const double first = sum_over_parts(mesh, mesh.whole_node(0) == 0 && mesh.owns_node(0) ? values[0] : 0);
    std::vector<double> leads(weights_->size());
    for (std::size_t lead = 0; lead < leads.size(); ++lead) {
      for (Index node = 0; node < values.size(); ++node)
        leads[lead] += (*weights_)[lead][node] * (values[node] - first);
    }
    combine_over_parts(mesh, Combination::sum, leads);
    return leads;
  }

 private:
  /// A node's owner holds all its cells, and so has its whole weight.
  static ByLead of_own_nodes(const Mesh<Cell>& mesh, ByLead weights) {
    for (std::vector<double>& lead : weights) {
      for (Index node = 0; node < mesh.num_nodes(); ++node) lead[node] = mesh.owns_node(node) ? lead[node] : 0;
    }
    return weights;
  }

  std::shared_ptr<const ByLead> weights_;
  std::vector<bool> tissue_;
  KnownEquations<Cell> known_;
  double diffusivity_;
};

/// For each lead and node, `factor` times the integral over the tissue of sigma grad phi . grad Z, where phi
/// is the node's basis function and Z the lead's potential. conductivity(cell) gives sigma, and
/// rises(lead, cell, corners) how much Z rises from the first vertex of the cell to each.
template <SimplexCell Cell, class TensorOf, class Rise>
std::vector<std::vector<double>> weights_of_cells(const Mesh<Cell>& mesh, const std::vector<bool>& tissue,
                                                  Index leads, double factor, const TensorOf& conductivity,
                                                  const Rise& rises) {
  std::vector weights(leads, std::vector<double>(mesh.num_nodes()));
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    if (!tissue[cell]) continue;
    const auto corners = mesh.corners(mesh.cells()[cell]), gradients = barycentric_gradients(corners);
    const auto tensor = conductivity(cell);
    Corners<Cell::num_vertices> fluxes;
    for (int k = 0; k < Cell::num_vertices; ++k) fluxes[k] = times(tensor, gradients[k]);
    const double weight = factor * mesh.cell_measure(cell);
    for (Index lead = 0; lead < leads; ++lead) {
      // On a surface or a cable, currents keep to it.
      const std::array<double, Cell::num_vertices> rise = rises(lead, cell, corners);
      Vector3 tangential;
      for (int k = 1; k < Cell::num_vertices; ++k) tangential = tangential + rise[k] * gradients[k];
      for (int k = 0; k < Cell::num_vertices; ++k)
        weights[lead][mesh.cells()[cell][k]] += weight * dot(fluxes[k], tangential);
    }
  }
  return weights;
}

}  // namespace excita::detail
