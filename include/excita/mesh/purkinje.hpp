#pragma once

#include <concepts>
#include <utility>

#include "excita/mesh/detail/purkinje/coupling.hpp"
#include "excita/mesh/detail/purkinje/growth.hpp"
#include "excita/mesh/detail/purkinje/usual_branches.hpp"

namespace excita {

/// A His-Purkinje tree on the endocardium of a mesh. Its node 0, the bundle of His, is the node set "his".
template <std::same_as<Tet> Cell>
Mesh<Cable> purkinje_tree(const Mesh<Cell>& mesh, PurkinjeGrowth growth = {}) {
  detail::require_whole(mesh, "purkinje_tree()", detail::prepare_before_spreading);
  require_positive("The Purkinje tree's .spacing", growth.spacing, "In mm the usual value is 3.");
  require_non_negative("The Purkinje tree's .margin", growth.margin, "In mm the usual value is 10.");
  if (growth.branches.empty()) growth = detail::with_usual_branches(mesh, std::move(growth));
  if (!growth.his) throw InvalidInput("The bundle branches have no start. Give the position of .his.");
  require_finite("The position of the .his bundle", norm(detail::padded(*growth.his)));
  MeshData<Cable> tree{.nodes = {*growth.his}, .node_sets = {{1, "his", {0}}}};
  for (const BundleBranch& branch : growth.branches) {
    if (branch.ends.empty()) {
      throw InvalidInput("The bundle branch on ", branch.endocardium.describe(),
                         " has no .ends. Give at least one point from which its network fans out.");
    }
    for (const Point<3>& end : branch.ends)
      require_finite("An end of a bundle branch", norm(detail::padded(end)));
    detail::grow_branch(mesh, branch, growth, tree);
  }
  return Mesh<Cable>(std::move(tree));
}

/// The mesh with a Purkinje network, such as purkinje_tree() grows or read_mesh<Cable>() reads. The network
/// becomes the line elements of the region "purkinje", which have a membrane, and its nodes follow the
/// mesh's. The resistors of the region "junctions" join its ends to the muscle, and the node set "his" is
/// where it is fed. If the tree has a boundary or a node set "junctions", only those nodes are joined.
template <MeshCell Cell>
requires(Cell::space_dim == 3) Mesh<Cell> with_purkinje(const Mesh<Cell>& muscle, const Mesh<Cable>& tree,
                                                        const PurkinjeOptions& options = {}) {
  detail::require_whole(muscle, "with_purkinje()", detail::prepare_before_spreading);
  detail::require_whole(tree, "with_purkinje()", detail::prepare_before_spreading);
  return detail::PurkinjeCoupling<Cell>(muscle, tree, options).mesh();
}

}  // namespace excita
