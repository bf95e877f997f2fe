#pragma once

#include <concepts>
#include <memory>
#include <vector>

#include "excita/cluster/detail/parts/glued_part.hpp"
#include "excita/cluster/detail/parts/own_rows.hpp"
#include "excita/cluster/detail/petsc/krylov_solver.hpp"
#include "excita/core/reductions.hpp"
#include "excita/mesh/detail/locate_on_ranks.hpp"
#include "excita/space/field.hpp"
#include "excita/space/p1.hpp"

namespace excita {

/// The real one is the specialisation for P1. This one derives from it so that the rest of the program draws
/// no further errors.
template <class Space>
class Distributed : public Distributed<P1<typename Space::Cell>> {
  static_assert(!std::same_as<Space, Space>,
                "Only P1 can be spread over ranks: write Distributed<P1<Cell>>.");

 public:
  explicit Distributed(const Mesh<typename Space::Cell>& mesh);
};

/// P1 on a mesh of which each rank holds a part. All ranks build it, and the solvers on it, together.
///
/// A rank's unknowns are its own and its *ghosts*, the neighbours that other ranks own. A field has the
/// owners' values there, and a matrix has empty rows.
template <SimplexCell CellType, std::floating_point RealType>
class Distributed<P1<CellType, RealType>> : P1<CellType, RealType> {
  using Local = P1<CellType, RealType>;

 public:
  using Cell = CellType;
  using Real = RealType;
  using Local::dim, Local::values_lie_on, Local::weighs_cables;
  static constexpr bool is_distributed = true;
  static constexpr bool runs_in_lanes = false;

  /// The mesh was made or read with an Mpi. A periodic space extends the part: see mesh().
  EXCITA_RARE explicit Distributed(const Mesh<Cell>& mesh, const P1Options<dim>& options = {})
      : Distributed(set_up(mesh, options)) {}

  // Of this rank's part.
  using Local::at_vertices, Local::describe, Local::evaluate, Local::mass, Local::num_unknowns,
      Local::periods, Local::position, Local::reaction_quadrature, Local::unknown_of, Local::value_of,
      Local::values_on_cell, Local::values_on_facet;

  const Mesh<Cell>& mesh() const { return Local::mesh(); }
  const P1Options<dim>& options() const { return Local::options(); }
  Sparse mass_on(const std::vector<bool>& cells) const { return own_rows(Local::mass_on(cells)); }
  Sparse mass_root() const { return own_rows(Local::mass_root()); }
  Sparse values_from_load() const { return own_rows(Local::values_from_load()); }
  Sparse cell_loads() const { return own_rows(Local::cell_loads()); }

  Reductions reductions() const { return Reductions(mesh().part()->ranks, halo_); }

  /// The library's own copy of the mesh's communicator, with the same ranks.
  MPI_Comm communicator() const { return halo_->ranks().communicator(); }

  // All ranks call the rest together, and get the same number.

  SpatialOperator<dim> discretise(const Transport<Cell>& transport) const {
    SpatialOperator<dim> spatial = Local::discretise(transport);
    detail::keep_own_rows(*halo_, spatial);
    return spatial;
  }

  double integral(const Eigen::VectorXd& values) const { return summed(Local::integral(values)); }

  double inner_product(const Eigen::VectorXd& a, const Eigen::VectorXd& b) const {
    return summed(Local::inner_product(a, b));
  }

  double value_at(const Eigen::VectorXd& values, const Point<dim>& x) const {
    const auto location = detail::locate_on_one_rank(mesh(), x);
    return summed(location ? evaluate(values, *location) : 0);
  }

 private:
  struct Parts {
    std::shared_ptr<const typename Local::Shared> local;
    std::shared_ptr<const detail::SolvingHalo> halo;
  };

  explicit Distributed(const Parts& parts) : Local(parts.local), halo_(parts.halo) {}

  EXCITA_RARE static Parts set_up(const Mesh<Cell>& mesh, const P1Options<dim>& options) {
    if (!mesh.is_part()) {
      throw InvalidInput(
          "A Distributed space needs a mesh in parts. Give read_mesh() or the generator the last ",
          "argument Mpi(MPI_COMM_WORLD).");
    }
    const auto ranks = std::static_pointer_cast<detail::Channel>(mesh.part()->ranks);
    Parts parts;
    ranks->guard([&] {
      const auto local = Local::set_up(detail::glued_part(mesh, options.periodic, options.linked), options);
      std::vector<Index> keys;
      std::vector<bool> is_owned;
      keys.reserve(local->numbering.node_of.size());
      for (const int node : local->numbering.node_of)
        keys.push_back(local->mesh.whole_node(node)), is_owned.push_back(local->mesh.owns_node(node));
      parts = {local, std::make_shared<const detail::SolvingHalo>(ranks, keys, mesh.total_nodes(), is_owned)};
      detail::keep_own_rows(*parts.halo, local->mass);
    });
    return parts;
  }

  Sparse own_rows(Sparse matrix) const {
    detail::keep_own_rows(*halo_, matrix);
    return matrix;
  }

  double summed(double own) const { return reductions().over_ranks(detail::Combination::sum, own); }

  std::shared_ptr<const detail::SolvingHalo> halo_;
};

/// All values of a field, in the order of the whole mesh, on every rank. It is for meshes that fit one.
template <class Space>
Eigen::VectorXd gathered(const Field<Distributed<Space>>& field) {
  const auto& mesh = field.space().mesh();
  Eigen::VectorXd whole;
  detail::on_all_ranks(field.space(), [&] {
    std::vector<double> own;
    for (Index node = 0; node < mesh.num_nodes(); ++node) {
      if (mesh.owns_node(node))
        own.insert(own.end(), {static_cast<double>(mesh.whole_node(node)), field.values()[node]});
    }
    const std::vector<double> all = mesh.part()->ranks->gathered(own);
    whole.resize(mesh.total_nodes());
    for (std::size_t k = 0; k < all.size(); k += 2) whole[static_cast<Index>(all[k])] = all[k + 1];
  });
  return whole;
}

}  // namespace excita
