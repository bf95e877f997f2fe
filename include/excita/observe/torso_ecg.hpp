#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/model/membrane.hpp"
#include "excita/observe/detail/ecg/lead_weights.hpp"
#include "excita/observe/lead_fields.hpp"
#include "excita/observe/trace.hpp"
#include "excita/solver/solver.hpp"
#include "excita/space/detail/principal_axes.hpp"

namespace excita {

/// The intracellular conductivity over the one that a run uses, in each principal direction of the latter.
struct IntracellularRatio {
  double along = 1;                ///< For its largest principal value,
  double across = 1;               ///< the next,
  std::optional<double> normal{};  ///< and the least. By default it is `across`.
};

/// Where the intracellular conductivity comes from. By default it is that of the run that is watched.
template <MeshCell Cell>
struct EcgOptions {
  /// Multiplies the conductivity of each run, so a sample of random tissue keeps its own fibres and scars.
  IntracellularRatio ratio{};
  /// In S/m, in place of the conductivity of any run.
  std::optional<Conductivity<Cell>> intracellular{};
  Membrane membrane{};  ///< Turns a run's mm^2/ms into S/m.
  /// Of a surface in a solid torso, in mm. For a cable it is the cross-section, in mm^2.
  std::optional<double> thickness{};
};

namespace detail {

/// The lead fields at each node of the tissue, with the leads of a node side by side.
template <SimplexCell Cell, VolumeCell TorsoCell>
EXCITA_RARE std::vector<double> lead_fields_at_nodes(const LeadFields<TorsoCell>& fields,
                                                     const Mesh<Cell>& heart,
                                                     const std::vector<bool>& tissue) {
  const Mesh<TorsoCell>& torso = fields.mesh();
  std::vector<bool> is_wanted(heart.num_nodes());
  for (Index cell = 0; cell < heart.num_cells(); ++cell) {
    for (const int node : heart.cells()[cell]) is_wanted[node] = is_wanted[node] || tissue[cell];
  }
  std::vector<double> values(heart.num_nodes() * fields.size());
  for (Index node = 0; node < heart.num_nodes(); ++node) {
    if (!is_wanted[node]) continue;
    const auto x = unpadded<TorsoCell::space_dim>(padded(heart.nodes()[node]));
    const auto location = torso.find(x);
    if (!location) {
      throw InvalidInput("The heart's node at ", coordinates(x),
                         " lies in no cell of the torso, which spans ", torso.bounds().describe(),
                         ". Give both the same frame and units, and let the ",
                         "torso's mesh fill the heart's place too.");
    }
    for (Index lead = 0; lead < fields.size(); ++lead)
      values[node * fields.size() + lead] = fields.field(lead).at(*location);
  }
  return values;
}

/// A cell's tensor with its principal values, from the largest, multiplied by the ratios. Equal values have
/// no axes of their own, and take the mean of their ratios.
template <SimplexCell Cell>
Tensor<Cell::space_dim> with_ratios(const Mesh<Cell>& mesh, Index cell, const Tensor<Cell::space_dim>& tensor,
                                    const std::array<double, 3>& ratios) {
  const auto axes = principal_axes(mesh, cell, tensor);
  auto scaled = filled<Tensor<Cell::space_dim>>(0);
  for (const PrincipalAxis& axis : axes) {
    int larger = 0, equal = 0;
    for (const PrincipalAxis& other : axes) {
      const double excess = other.conductivity / axis.conductivity - 1;
      larger += excess > 1e-6 ? 1 : 0, equal += std::abs(excess) <= 1e-6 ? 1 : 0;
    }
    double value = 0;
    for (int rank = larger; rank < larger + equal; ++rank) value += axis.conductivity * ratios[rank] / equal;
    for (int i = 0; i < Cell::space_dim; ++i) {
      for (int j = 0; j < Cell::space_dim; ++j)
        scaled(i, j) += value * (axis.direction[i] * axis.direction[j]);
    }
  }
  return scaled;
}

/// The measure of a TorsoEcg.
template <SimplexCell Cell>
class TorsoLeads {
 public:
  template <AnySolver Run, VolumeCell TorsoCell>
  TorsoLeads(const Run& run, const LeadFields<TorsoCell>& fields, const EcgOptions<Cell>& options)
      : mesh_(run.mesh()),
        options_(options),
        first_conductivity_(run.medium().conductivity),
        leads_(fields.size()),
        tissue_(cells_outside(mesh_, run.medium().bath)),
        at_nodes_(share<const std::vector<double>>(lead_fields_at_nodes(fields, mesh_, tissue_))),
        weights_(weigh(run.medium(), diffusivity_of_sources(run.model()))) {
    // The size of the weights tells apart torsos and options that have the same electrodes.
    double size = 0;
    for (const auto& lead : weights_.by_lead()) {
      for (const double weight : lead) size += std::abs(weight);
    }
    label_ = text("the leads ", listed(fields.names()), " of weight ", sum_over_parts(mesh_, size), " at");
    for (const auto& electrode : fields.electrodes()) label_ += " " + coordinates(electrode);
  }

  const std::string& checkpoint_label() const { return label_; }

  template <class Run>
  void prepare_for(const Run& run) {
    require_same_mesh(mesh_, run.mesh(), "An ECG");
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
    if (cells_outside(mesh_, medium.bath) != tissue_)
      throw InvalidInput("An ECG was built for another bath than the run's. Build it from the run's solver.");
    if (options_.intracellular && !medium.conductivity.is_same_as(first_conductivity_)) {
      warn("An ECG with a fixed .intracellular conductivity watches a run with a conductivity of its own, ",
           "whose fibres and scars its sources ignore. To follow them, give a .ratio instead.");
    }
    if (!options_.intracellular && diffusivity == 0) {
      throw InvalidInput(
          "The model's potential does not diffuse, so the run has no conductivity from which an ECG could "
          "take its sources. ",
          "Give the ECG an .intracellular conductivity in S/m.");
    }
    const Conductivity<Cell> source = options_.intracellular.value_or(medium.conductivity);
    const auto tensors = source.on(mesh_, "intracellular conductivity");
    const auto& [along, across, normal] = options_.ratio;
    const std::array ratios{along, across, normal.value_or(across)};
    const bool is_uniform = ratios[0] == ratios[1] && ratios[0] == ratios[2];
    const auto conductivity = [&](Index cell) {
      return is_uniform ? tensors.at(cell) : with_ratios(mesh_, cell, tensors.at(cell), ratios);
    };
    const auto rises = [&](Index lead, Index cell, const Corners<Cell::num_vertices>& /*corners*/) {
      const auto at = [&](int k) { return (*at_nodes_)[mesh_.cells()[cell][k] * leads_ + lead]; };
      std::array<double, Cell::num_vertices> rise{};
      for (int k = 1; k < Cell::num_vertices; ++k) rise[k] = at(k) - at(0);
      return rise;
    };
    const double to_siemens = options_.intracellular ? 1 : diffusivity / options_.membrane.diffusivity(1);
    const double factor = -to_siemens * options_.thickness.value_or(1) * (is_uniform ? ratios[0] : 1);
    return {mesh_, weights_of_cells(mesh_, tissue_, leads_, factor, conductivity, rises), tissue_, medium,
            diffusivity};
  }

  Mesh<Cell> mesh_;
  EcgOptions<Cell> options_;
  Conductivity<Cell> first_conductivity_;
  Index leads_;
  std::vector<bool> tissue_;
  std::shared_ptr<const std::vector<double>> at_nodes_;
  LeadWeights<Cell> weights_;
  std::string label_;
};

template <MeshCell Cell>
void check(const EcgOptions<Cell>& options, int torso_dim) {
  const auto& [along, across, normal] = options.ratio;
  for (const double ratio : {along, across, normal.value_or(across)}) {
    require_positive("A .ratio of an ECG", ratio, "It is the intracellular conductivity over the solver's.");
    if (ratio != 1 && options.intracellular)
      throw InvalidInput("An ECG has both an .intracellular conductivity and a .ratio. Leave out one.");
  }
  if (Cell::dim == torso_dim && options.thickness)
    throw InvalidInput("The heart has as many dimensions as the torso. Leave out the ECG's .thickness.");
  if (Cell::dim < torso_dim && !options.thickness) {
    throw InvalidInput("The heart has fewer dimensions than the torso, and so no volume. Give the ECG a ",
                       ".thickness: that of the wall in mm, or a cable's cross-section in mm^2.");
  }
  require_positive("The .thickness of an ECG's tissue", options.thickness.value_or(1), "It is in mm.");
}

}  // namespace detail

template <SimplexCell Cell>
using TorsoEcg = Trace<detail::TorsoLeads<Cell>>;

/// An observer with a channel for each lead, in mV. With V the first field in mV, Z the lead's field in a
/// torso whose conductivity is in S/m, and sigma_i the intracellular conductivity, each is
///
///     minus the integral over the tissue of sigma_i grad V . grad Z.
///
/// The heart's mesh need only lie inside the torso's. Its bath and its line elements contribute nothing.
template <AnySolver Run, VolumeCell TorsoCell>
requires SimplexCell<typename Run::Cell> TorsoEcg<typename Run::Cell> torso_ecg(
    const Run& solver, const LeadFields<TorsoCell>& fields,
    const EcgOptions<typename Run::Cell>& options = {}) {
  static_assert(Run::Cell::space_dim <= TorsoCell::space_dim,
                "A heart in space needs a torso in space. Give the LeadFields a Mesh<Tet>.");
  detail::check(options, TorsoCell::dim);
  return detail::on_all_ranks(solver.space(), [&] { return Trace(detail::TorsoLeads<typename Run::Cell>(solver, fields, options)); });
}

/// The conductivity in S/m that the body's currents meet in a bidomain solver's mesh: the sum of the
/// intracellular and the extracellular one in the tissue, and the latter alone in the bath.
template <AnySolver Run>
Conductivity<typename Run::Cell> bulk_conductivity(const Run& solver, const Membrane& membrane = {}) {
  static_assert(
      detail::IsBidomain<typename Run::Model>,
      "Only a Bidomain model has an extracellular conductivity. Give the torso's with by_region().");
  const auto& mesh = solver.mesh();
  const auto& medium = solver.medium();
  const std::vector<bool> tissue = detail::cells_outside(mesh, medium.bath);
  const auto inside = medium.conductivity.on(mesh), outside = medium.extracellular.on(mesh);
  const double to_siemens = solver.model().diffusivities()[0] / membrane.diffusivity(1);
  std::vector<Tensor<Run::Cell::space_dim>> tensors(mesh.num_cells());
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    tensors[cell] = outside.at(cell);
    if (tissue[cell]) tensors[cell] += inside.at(cell);
    tensors[cell] *= to_siemens;
  }
  return tensors;
}

}  // namespace excita
