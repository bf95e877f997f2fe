#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/iterative/elliptic_solver.hpp"
#include "excita/mesh/detail/connected_nodes.hpp"
#include "excita/mesh/detail/nearest_facet.hpp"
#include "excita/mesh/detail/selection.hpp"
#include "excita/mesh/facets.hpp"
#include "excita/space/detail/floating_parts.hpp"
#include "excita/space/field.hpp"
#include "excita/space/p1.hpp"

namespace excita {

/// A voltage that is recorded: the sum of the electrodes' potentials times these weights, which sum to zero.
struct Lead {
  std::string name;
  std::vector<double> weights{};
};

struct ElectrodeOptions {
  /// How far an electrode may be moved to reach the surface. By default 2 % of the diagonal of the mesh's
  /// bounds.
  std::optional<double> snap_distance{};
  bool allow_inside = false;  ///< Leaves those inside the conductor where they are, as on a catheter.
};

/// The cells of a mesh that fills its space, and so can be a volume conductor.
template <class Cell>
concept VolumeCell = SimplexCell<Cell> &&(Cell::dim == Cell::space_dim);

/// The lead fields of an insulated conductor (McFee and Johnston 1953). The field Z of a lead is the
/// potential when its weights are fed into the electrodes as currents:
///
///     -div(sigma grad Z) = the sum of weight times delta(x - electrode).
///
/// By reciprocity, a current dipole p at x then gives the lead the voltage p . grad Z(x). With lengths in mm
/// and sigma in S/m, Z is in kiloohms. Immutable, and cheap to copy.
template <VolumeCell Cell>
class LeadFields {
 public:
  using Position = Point<Cell::space_dim>;

  /// Solves once for each lead. Without `leads`, each electrode is measured against the mean of all.
  EXCITA_RARE LeadFields(const Mesh<Cell>& torso, const Conductivity<Cell>& conductivity,
                         const std::vector<Position>& electrodes, std::vector<Lead> leads = {},
                         const ElectrodeOptions& options = {}) {
    detail::require_whole(torso, "LeadFields", "Give each rank the whole torso, which may be coarse. Only the heart is split.");
    if (electrodes.size() < 2)
      throw InvalidInput("A lead needs two electrodes, but there are ", electrodes.size(), ". Give more.");
    if (leads.empty()) leads = against_mean(electrodes.size());
    for (const Lead& lead : leads) check(lead, electrodes.size());
    auto shared = detail::share<Shared>(Shared{P1<Cell>(conductor_of(torso)), std::move(leads)});
    const std::vector<Contact> contacts = attach(shared->space.mesh(), electrodes, options);
    for (const Contact& contact : contacts) shared->electrodes.push_back(contact.position);
    std::vector<Tensor<Cell::space_dim>> tensors(torso.num_cells());
    const auto given = conductivity.on(torso, "torso's conductivity");
    for (Index cell = 0; cell < torso.num_cells(); ++cell) tensors[cell] = given.at(cell);
    solve(*shared, std::move(tensors), contacts);
    shared_ = std::move(shared);
  }

  Index size() const { return std::ssize(leads()); }
  const std::vector<Lead>& leads() const { return shared_->leads; }
  /// The torso's cells, without any line elements.
  const Mesh<Cell>& mesh() const { return shared_->space.mesh(); }
  /// Where they lie after they were moved to the surface.
  const std::vector<Position>& electrodes() const { return shared_->electrodes; }

  std::vector<std::string> names() const {
    std::vector<std::string> all;
    for (const Lead& lead : leads()) all.push_back(lead.name);
    return all;
  }

  /// Z of a lead, with a mean of zero.
  const Field<P1<Cell>>& field(Index lead) const {
    if (lead >= 0 && lead < size()) return shared_->fields[lead];
    throw InvalidInput("There is no lead ", lead, ". Count the ", size(), " leads from 0.");
  }

  /// The leads' voltages for a current dipole, in mV if its moment is in uA mm.
  std::vector<double> of_dipole(const Position& place, const Position& moment) const {
    const auto& nodes = mesh().cells()[mesh().locate(place).cell];
    const auto gradients = detail::barycentric_gradients(mesh().corners(nodes));
    std::vector<double> voltages(size());
    for (Index lead = 0; lead < size(); ++lead) {
      for (int k = 0; k < Cell::num_vertices; ++k)
        voltages[lead] += field(lead).values()[nodes[k]] * dot(gradients[k], detail::padded(moment));
    }
    return voltages;
  }

 private:
  struct Shared {
    P1<Cell> space;
    std::vector<Lead> leads;
    std::vector<Position> electrodes{};
    std::vector<Field<P1<Cell>>> fields{};
  };

  /// The nodes that share an electrode's current.
  struct Contact {
    Position position;
    std::vector<int> nodes;
    std::vector<double> shares;
  };

  static std::vector<Lead> against_mean(std::size_t count) {
    std::vector<Lead> leads;
    for (std::size_t k = 0; k < count; ++k) {
      leads.push_back({detail::text("electrode ", k), std::vector(count, -1 / static_cast<double>(count))});
      leads.back().weights[k] += 1;
    }
    return leads;
  }

  static void check(const Lead& lead, std::size_t electrodes) {
    if (lead.weights.size() != electrodes) {
      throw InvalidInput("The lead \"", lead.name, "\" has ", lead.weights.size(), " weights for ",
                         electrodes, " electrodes. Give one for each.");
    }
    double sum = 0, magnitudes = 0;
    for (const double weight : lead.weights) sum += weight, magnitudes += std::abs(weight);
    if (detail::is_finite(sum) && magnitudes > 0 && std::abs(sum) <= 1e-9 * magnitudes) return;
    throw InvalidInput(
        "The weights of the lead \"", lead.name, "\" are ", detail::listed(lead.weights),
        ", but a lead is a difference of potentials. Give weights that sum to zero, as 1 and -1.");
  }

  /// The same cells in the same order, and only their nodes.
  static Mesh<Cell> conductor_of(const Mesh<Cell>& torso) {
    Mesh<Cell> conductor = torso;
    if (!torso.lines().empty()) {
      std::vector<bool> is_on_cell(torso.num_nodes());
      for (const auto& cell : torso.cells()) {
        for (const int node : cell) is_on_cell[node] = true;
      }
      const detail::Selection nodes(is_on_cell);
      MeshData<Cell> data{.cells = nodes.renumbered(torso.cells()),
                          .regions = torso.regions(),
                          .rounding = torso.data().rounding};
      for (const int node : nodes.items) data.nodes.push_back(torso.nodes()[node]);
      conductor = Mesh<Cell>(std::move(data));
    }
    const std::vector<int> lowest = detail::lowest_connected(conductor.num_nodes(), conductor.cells());
    const int apart = *std::max_element(lowest.begin(), lowest.end());
    if (apart == 0) return conductor;
    throw InvalidInput("The torso's mesh is in pieces: no cells join the node at ",
                       detail::coordinates(conductor.nodes()[apart]), " to that at ",
                       detail::coordinates(conductor.nodes()[0]),
                       ". Let its organs share their nodes, or take one piece with submesh().");
  }

  static std::vector<Contact> attach(const Mesh<Cell>& mesh, const std::vector<Position>& electrodes,
                                     const ElectrodeOptions& options) {
    const double reach = options.snap_distance.value_or(
        0.02 * norm(detail::padded(mesh.bounds().upper) - detail::padded(mesh.bounds().lower)));
    require_positive("The electrodes' snap_distance", reach, "It is in the mesh's units.");
    const auto surface = outer_facets(mesh);
    std::vector<Contact> contacts;
    for (const Position& x : electrodes) {
      require_finite("A coordinate of an electrode", dot(detail::padded(x), {1, 1, 1}));
      if (const auto inside = options.allow_inside ? mesh.find(x) : std::nullopt) {
        const auto& nodes = mesh.cells()[inside->cell];
        contacts.push_back(
            {x, {nodes.begin(), nodes.end()}, {inside->barycentric.begin(), inside->barycentric.end()}});
        continue;
      }
      const auto near = detail::nearest_on_facets(mesh, surface, detail::padded(x));
      if (near.distance > reach) {
        throw InvalidInput("Electrode ", contacts.size(), " at ", detail::coordinates(x), " lies ",
                           near.distance, " from the surface of the torso, which spans ",
                           mesh.bounds().describe(),
                           ". Check its units and frame, or raise .snap_distance from ", reach,
                           mesh.find(x) ? ". For one inside the body, set .allow_inside = true." : ".");
      }
      contacts.push_back({detail::unpadded<Cell::space_dim>(near.position),
                          {near.nodes.begin(), near.nodes.end()},
                          {near.weights.begin(), near.weights.end()}});
    }
    return contacts;
  }

  /// One node is grounded to fix the constant. No current leaves there, since the weights sum to zero.
  static void solve(Shared& shared, const Conductivity<Cell>& conductivity,
                    const std::vector<Contact>& contacts) {
    const P1<Cell>& space = shared.space;
    const Sparse matrix = discretise_by_unknown(space, {.conductivity = conductivity}).matrix;
    std::vector<bool> is_ground(matrix.rows());
    const detail::FloatingParts parts(matrix, mass_by_unknown(space), is_ground);
    const int ground = parts.anchors()[0];
    is_ground[ground] = true;
    detail::EllipticSolver<1> solver(detail::decoupled(matrix, is_ground), detail::padded_positions(space),
                                     {.tolerance = 1e-11});
    const std::vector<double> leaks(matrix.rows());
    const auto apply = [&](const Values<double>& x, Values<double>& out) {
      detail::write_fluxes(matrix, leaks, x, out), out(ground) = 0;
    };
    for (const Lead& lead : shared.leads) {
      Values<double> currents(matrix.rows()), potential = currents;
      for (std::size_t e = 0; e < contacts.size(); ++e) {
        for (std::size_t k = 0; k < contacts[e].nodes.size(); ++k)
          currents(space.unknown_of()[contacts[e].nodes[k]]) += lead.weights[e] * contacts[e].shares[k];
      }
      currents(ground) = 0;
      solver.solve(apply, currents, potential);
      parts.remove_means(potential);
      Eigen::VectorXd values(space.mesh().num_nodes());
      for (Index node = 0; node < values.size(); ++node) values[node] = potential(space.unknown_of()[node]);
      shared.fields.emplace_back(space, std::move(values));
    }
  }

  std::shared_ptr<const Shared> shared_;
};

}  // namespace excita
