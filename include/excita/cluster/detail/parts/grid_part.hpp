#pragma once

#include "excita/cluster/detail/petsc/calls.hpp"

#include <petscdmda.h>

#include <algorithm>
#include <array>
#include <memory>
#include <utility>

#include "excita/cluster/detail/parts/part_data.hpp"
#include "excita/mesh/generators.hpp"

namespace excita::detail {

/// The layers of nodes that this rank owns along each axis. PETSc cuts the grid into boxes, or into slabs
/// where it is too thin for them. A rank may get none.
template <std::size_t Dim>
std::array<LayerRange, Dim> own_layers(Channel& ranks, const std::array<Index, Dim>& bricks) {
  std::array<PetscInt, 3> nodes{1, 1, 1}, first{}, count{};
  for (std::size_t axis = 0; axis < Dim; ++axis) nodes[axis] = petsc_count(bricks[axis] + 1, "nodes");
  with_petsc(ranks, [&](const PetscCalls& call) {
    PetscOwned<DM, DMDestroy> grid;
    call(DMDACreate(ranks.communicator(), grid.place()));
    call(DMSetDimension(grid, static_cast<PetscInt>(Dim)));
    call(DMDASetSizes(grid, nodes[0], nodes[1], nodes[2]));
    call(DMDASetDof(grid, 1));
    call(DMDASetStencilWidth(grid, 0));
    if (DMSetUp(grid) == 0)
      return call(DMDAGetCorners(grid, &first[0], &first[1], &first[2], &count[0], &count[1], &count[2]));
    const auto longest = std::max_element(nodes.begin(), nodes.end()) - nodes.begin();
    PetscOwned<PetscLayout, PetscLayoutDestroy> slabs;
    call(PetscLayoutCreateFromSizes(ranks.communicator(), PETSC_DECIDE, nodes[longest], 1, slabs.place()));
    count = nodes;
    call(PetscLayoutGetRange(slabs, &first[longest], nullptr));
    call(PetscLayoutGetLocalSize(slabs, &count[longest]));
  });
  std::array<LayerRange, Dim> own{};
  for (std::size_t axis = 0; axis < Dim; ++axis) own[axis] = {first[axis], first[axis] + count[axis]};
  return own;
}

/// This rank's part of a grid_mesh(): the bricks that touch its nodes.
template <MeshCell Cell>
EXCITA_RARE Mesh<Cell> grid_part(const Point<Cell::dim>& lower, const Point<Cell::dim>& upper,
                                 const std::array<Index, Cell::dim>& bricks, MPI_Comm communicator) {
  constexpr int dim = Cell::dim;
  const std::shared_ptr<Channel> ranks = petsc_channel(communicator);
  MeshData<Cell> data;
  ranks->guard([&] {
    Grid<Cell>::check_box(lower, upper, bricks);
    MeshPart part{ranks, 1};
    for (const Index count : bricks)
      part.total_nodes = petsc_count(part.total_nodes * (Index{petsc_count(count, "cells")} + 1), "nodes");
    part.total_cells = Grid<Cell>::count_cells(bricks);
    const std::array<LayerRange, dim> own = own_layers(*ranks, bricks);
    const bool owns_any = std::ranges::all_of(own, [](const LayerRange& range) { return range.size() > 0; });
    std::array<LayerRange, dim> window{};
    std::array<Index, dim> held{};
    for (int axis = 0; axis < dim; ++axis) {
      window[axis] = !owns_any ? LayerRange{0, 1}
                               : LayerRange{std::max<Index>(own[axis].begin - 1, 0),
                                            std::min(own[axis].end, bricks[axis])};
      held[axis] = window[axis].size();
    }
    data = allocating(need_of_mesh<Cell>(Grid<Cell>::check(lower, upper, held)),
                      [&] { return Grid<Cell>(lower, upper, bricks, window).data(); });
    const Index cells_per_brick = part.total_cells / Grid<Cell>::count_bricks(bricks);
    part.whole_nodes.reserve(data.nodes.size()), part.whole_cells.reserve(data.cells.size());
    for (Index node = 0; node < std::ssize(data.nodes); ++node) {
      Index rest = node, whole = 0, brick = 0, node_stride = 1, brick_stride = 1;
      bool is_owned = true, starts_brick = true;
      for (int axis = 0; axis < dim; rest /= held[axis++] + 1) {
        const Index layer = window[axis].begin + rest % (held[axis] + 1);
        whole += layer * std::exchange(node_stride, node_stride * (bricks[axis] + 1));
        brick += layer * std::exchange(brick_stride, brick_stride * bricks[axis]);
        is_owned = is_owned && layer >= own[axis].begin && layer < own[axis].end;
        starts_brick = starts_brick && layer < window[axis].end;
      }
      part.whole_nodes.push_back(whole);
      part.owns_node.push_back(is_owned);
      for (Index k = 0; k < cells_per_brick && starts_brick; ++k)
        part.whole_cells.push_back(brick * cells_per_brick + k);
    }
    data.part = shared_part<Cell>(std::move(part));
  });
  return Mesh<Cell>(std::move(data));
}

}  // namespace excita::detail
