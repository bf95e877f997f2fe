#pragma once

// What excita::compiled holds of this room.

#include "excita/mesh/generators.hpp"
#include "excita/mesh/refine.hpp"
#include "excita/mesh/ventricle.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types
namespace excita {

#define EXCITA_OF_CELL(Cell)                        \
  EXCITA_INSTANCE Mesh<Cell>::Mesh(MeshData<Cell>); \
  EXCITA_INSTANCE std::optional<Location<Cell>> Mesh<Cell>::find(const Position&) const
EXCITA_OF_CELL(Segment);
EXCITA_OF_CELL(Tri);
EXCITA_OF_CELL(Tet);
EXCITA_OF_CELL(SurfaceTri);
EXCITA_OF_CELL(Cable);
EXCITA_OF_CELL(Quad);
#undef EXCITA_OF_CELL

#define EXCITA_OF_GRID(Cell)                                                                           \
  EXCITA_INSTANCE Mesh<Cell> detail::grid_mesh<Cell>(const Point<Cell::dim>&, const Point<Cell::dim>&, \
                                                     const std::array<Index, Cell::dim>&)
EXCITA_OF_GRID(Segment);
EXCITA_OF_GRID(Tri);
EXCITA_OF_GRID(Tet);
EXCITA_OF_GRID(Quad);
#undef EXCITA_OF_GRID

EXCITA_INSTANCE Mesh<Tri> refined(const Mesh<Tri>&);
EXCITA_INSTANCE Mesh<Tet> refined(const Mesh<Tet>&);
EXCITA_INSTANCE Mesh<Tet> ventricle_mesh<Tet>(double, const VentricleShape&);

}  // namespace excita
// NOLINTEND(bugprone-macro-parentheses)
