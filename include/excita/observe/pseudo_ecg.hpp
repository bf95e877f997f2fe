#pragma once

#include <array>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include "excita/mesh/detail/quadrature.hpp"
#include "excita/observe/detail/ecg/lead_weights.hpp"
#include "excita/observe/trace.hpp"
#include "excita/solver/solver.hpp"

namespace excita {

namespace detail {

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

template <SimplexCell Cell>
void warn_of_touching(const Mesh<Cell>& mesh, const std::vector<bool>& tissue, const Point<3>& electrode) {
  bool is_touching = false;
  for (Index cell = 0; cell < mesh.num_cells() && !is_touching; ++cell) {
    const auto corners = mesh.corners(mesh.cells()[cell]);
    is_touching = tissue[cell] && touches(corners, barycentric_gradients(corners), padded(electrode));
  }
  if (holds_anywhere(mesh, is_touching) && speaks_for_all(mesh)) {
    warn("The electrode at ", coordinates(electrode), " lies in the tissue or on it, ",
                "where the pseudo-ECG's integrand is singular and its value depends on the mesh. Move it at ",
                "least a cell's width away.");
  }
}

/// Each electrode's potential is a weighting of the nodes' values, which depends on the run's conductivity.
template <SimplexCell Cell>
class Leads {
 public:
  template <class Run>
  Leads(const Run& run, std::vector<Point<3>> electrodes, double scale)
      : mesh_(run.mesh()),
        electrodes_(std::move(electrodes)),
        scale_(scale),
        weights_(weigh(run.medium(), diffusivity_of_sources(run.model()))) {}

  std::string checkpoint_label() const {
    std::string label = text("a pseudo-ECG of scale ", scale_, " at");
    for (const Point<3>& electrode : electrodes_) label += " " + coordinates(electrode);
    return label;
  }

  template <class Run>
  void prepare_for(const Run& run) {
    require_same_mesh(mesh_, run.mesh(), "A pseudo-ECG");
    if constexpr (requires { run.medium(), run.model(); }) {
      const double diffusivity = diffusivity_of_sources(run.model());
      if (!weights_.belong_to(mesh_, run.medium(), diffusivity)) weights_ = weigh(run.medium(), diffusivity);
    }
  }

  /// After prepare_for().
  template <class Run>
  std::vector<double> operator()(const Run& run) const {
    return weights_.leads_of(run.field());
  }

 private:
  LeadWeights<Cell> weigh(const Medium<Cell>& medium, double diffusivity) const {
    std::vector<bool> tissue = cells_outside(mesh_, medium.bath);
    const auto tensors = medium.conductivity.on(mesh_);
    const auto rises = [&](Index lead, Index /*cell*/, const Corners<Cell::num_vertices>& corners) {
      const Vector3 field = mean_lead_field(corners, padded(electrodes_[lead]));
      std::array<double, Cell::num_vertices> rise{};
      for (int k = 1; k < Cell::num_vertices; ++k) rise[k] = dot(field, corners[k] - corners[0]);
      return rise;
    };
    auto weights = weights_of_cells(
        mesh_, tissue, std::ssize(electrodes_), -scale_ * diffusivity,
        [&](Index cell) { return tensors.at(cell); }, rises);
    const std::vector<double> conductances = line_conductances(mesh_, medium.conductivity, tissue);
    for (Index line = 0; line < mesh_.lines().size(); ++line) {
      // The cross-sections of a Purkinje network are far above those of real strands.
      if (!mesh_.lines().conductivities.empty() && mesh_.lines().conductivities[line] > 0) continue;
      const auto [a, b] = mesh_.lines().ends[line];
      const Corners<2> ends = mesh_.corners(std::array{a, b});
      for (std::size_t lead = 0; lead < electrodes_.size(); ++lead) {
        const double weight = -scale_ * diffusivity * conductances[line] *
                              dot(mean_lead_field(ends, padded(electrodes_[lead])), ends[1] - ends[0]);
        weights[lead][a] -= weight, weights[lead][b] += weight;
      }
    }
    return {mesh_, std::move(weights), std::move(tissue), medium, diffusivity};
  }

  Mesh<Cell> mesh_;
  std::vector<Point<3>> electrodes_;
  double scale_;
  LeadWeights<Cell> weights_;
};

}  // namespace detail

template <SimplexCell Cell>
using PseudoEcg = Trace<detail::Leads<Cell>>;

/// An observer of the potentials that the tissue would cause in an unbounded conductor (Gima and Rudy 2002),
/// with a channel for each electrode. With V the first field, D its diffusivity times the
/// conductivity of the run that it watches, and r the distance to the electrode, each is
///
///     -scale / (4 pi) times the integral of D grad V . grad (1 / r).
///
/// A front that approaches is positive. For mV, `scale` is one over the conductor's Membrane::diffusivity().
template <AnySolver Run>
requires SimplexCell<typename Run::Cell> PseudoEcg<typename Run::Cell> pseudo_ecg(
    const Run& solver, const std::vector<Point<3>>& electrodes, double scale = 1) {
  return detail::on_all_ranks(solver.space(), [&] {
  require_finite("The scale of a pseudo-ECG", scale);
  const std::vector<bool> tissue = detail::cells_outside(solver.mesh(), solver.medium().bath);
  for (const Point<3>& electrode : electrodes) {
    require_finite("A coordinate of an electrode", electrode[0] + electrode[1] + electrode[2]);
    detail::warn_of_touching(solver.mesh(), tissue, electrode);
  }
  return Trace(detail::Leads<typename Run::Cell>(solver, electrodes, scale));
});
}

}  // namespace excita
