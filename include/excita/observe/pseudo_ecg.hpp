#pragma once

#include <memory>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/mesh/detail/quadrature.hpp"
#include "excita/observe/trace.hpp"
#include "excita/solver/solver.hpp"

namespace excita {

namespace detail {

/// Each electrode's potential is a fixed weighting of the nodes' values.
template <MeshCell Cell>
struct Leads {
  Mesh<Cell> mesh;
  std::vector<bool> tissue;
  std::shared_ptr<const std::vector<std::vector<double>>> weights;
  std::string label;

  const std::string& checkpoint_label() const { return label; }

  template <class Run>
  std::vector<double> operator()(const Run& run) const {
    require_same_mesh(mesh, run.mesh(), "A pseudo-ECG");
    const Eigen::VectorXd values = node_values(run.field(), tissue);
    std::vector<double> potentials(weights->size());
    for (std::size_t lead = 0; lead < potentials.size(); ++lead) {
      for (Index node = 0; node < values.size(); ++node)
        potentials[lead] += (*weights)[lead][node] * (values[node] - values[0]);
    }
    return potentials;
  }
};

/// The mean over a simplex of the gradient of 1 / (4 pi distance).
template <std::size_t Vertices>
Vector3 mean_lead_field(const Corners<Vertices>& corners, const Vector3& electrode) {
  static const auto rule = quadrature_rule<Vertices>();
  Vector3 mean;
  for (const auto& point : rule) {
    Vector3 towards = electrode;
    for (std::size_t k = 0; k < Vertices; ++k) towards = towards - point.barycentric[k] * corners[k];
    if (const double distance = norm(towards); distance > 0)
      mean = mean + point.weight / (4 * std::numbers::pi * distance * distance * distance) * towards;
  }
  return mean;
}

/// Whether a point lies in a simplex, or within a tenth of its size above one of a surface or a cable.
template <std::size_t Vertices>
bool touches(const Corners<Vertices>& corners, const Corners<Vertices>& gradients, const Vector3& point) {
  Vector3 off = point - corners[0];
  for (std::size_t k = 0; k < Vertices; ++k) {
    const double weight = (k == 0 ? 1 : 0) + dot(gradients[k], point - corners[0]);
    if (weight < -1e-9) return false;
    off = off - weight * (corners[k] - corners[0]);
  }
  return norm(off) <= 0.1 * longest_edge(corners);
}

}  // namespace detail

template <SimplexCell Cell>
using PseudoEcg = Trace<detail::Leads<Cell>>;

/// An observer of the potentials that the tissue would cause in an unbounded conductor (Gima and Rudy 2002),
/// with a channel for each electrode. With V the first field, D its diffusivity times the solver's
/// conductivity, and r the distance to the electrode, each is
///
///     -scale / (4 pi) times the integral of D grad V . grad (1 / r).
///
/// A front that approaches is positive. For mV, `scale` is one over the conductor's Membrane::diffusivity().
template <AnySolver Run>
requires SimplexCell<typename Run::Cell> PseudoEcg<typename Run::Cell> pseudo_ecg(
    const Run& solver, const std::vector<Point<3>>& electrodes, double scale = 1) {
  const auto& mesh = solver.mesh();
  require_finite("The scale of a pseudo-ECG", scale);
  std::string label = detail::text("a pseudo-ECG of scale ", scale, " at");
  for (const Point<3>& electrode : electrodes) {
    require_finite("A coordinate of an electrode", electrode[0] + electrode[1] + electrode[2]);
    label += " " + detail::coordinates(electrode);
  }
  std::vector<bool> is_inside(electrodes.size());
  const std::vector<bool> tissue = detail::cells_outside(mesh, solver.medium().bath);
  const auto tensor_of = solver.medium().conductivity.on(mesh);
  std::vector weights(electrodes.size(), std::vector<double>(mesh.num_nodes()));
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    if (!tissue[cell]) continue;
    const auto corners = mesh.corners(mesh.cells()[cell]), gradients = detail::barycentric_gradients(corners);
    const auto tensor = tensor_of.at(cell);
    const double factor = -scale * solver.model().diffusivities()[0] * mesh.cell_measure(cell);
    for (std::size_t lead = 0; lead < electrodes.size(); ++lead) {
      if (!is_inside[lead] && detail::touches(corners, gradients, detail::padded(electrodes[lead]))) {
        is_inside[lead] = true;
        detail::warn(
            "The electrode at ", detail::coordinates(electrodes[lead]), " lies in the tissue or on it, ",
            "where the pseudo-ECG's integrand is singular and its value depends on the mesh. Move it at ",
            "least a cell's width away.");
      }
      // On a surface or a cable, currents keep to it.
      const detail::Vector3 field = detail::mean_lead_field(corners, detail::padded(electrodes[lead]));
      detail::Vector3 tangential;
      for (std::size_t k = 1; k < corners.size(); ++k)
        tangential = tangential + dot(field, corners[k] - corners[0]) * gradients[k];
      for (std::size_t k = 0; k < corners.size(); ++k)
        weights[lead][mesh.cells()[cell][k]] += factor * dot(detail::times(tensor, gradients[k]), tangential);
    }
  }
  return Trace(detail::Leads<typename Run::Cell>{
      mesh, tissue, detail::share<const decltype(weights)>(std::move(weights)), label});
}

}  // namespace excita
