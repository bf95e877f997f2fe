#pragma once

// What excita::compiled holds of this room.

#include "excita/io/detail/vtk/vtk_grid.hpp"
#include "excita/io/picture.hpp"
#include "excita/io/read_mesh.hpp"
#include "excita/space/p1.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types
namespace excita {

EXCITA_INSTANCE detail::MeshFile detail::open_mesh_file<detail::MeshFile>(const Path&,
                                                                          const ReadMeshOptions&);

#define EXCITA_OF_CELL(Cell) \
  EXCITA_INSTANCE Mesh<Cell> detail::build_mesh<Cell>(MeshFile, const ReadMeshOptions&)
EXCITA_OF_CELL(Segment);
EXCITA_OF_CELL(Tri);
EXCITA_OF_CELL(Tet);
EXCITA_OF_CELL(SurfaceTri);
EXCITA_OF_CELL(Cable);
#undef EXCITA_OF_CELL

#define EXCITA_OF_PICTURES(Cell)                                                                         \
  EXCITA_INSTANCE detail::VtkGrid detail::vtk_grid<Cell>(const Mesh<Cell>&);                             \
  EXCITA_INSTANCE void write_png(const std::filesystem::path&, const Field<P1<Cell>>&, std::string_view, \
                                 const PictureOptions&)
EXCITA_OF_PICTURES(Segment);
EXCITA_OF_PICTURES(Tri);
EXCITA_OF_PICTURES(Tet);
EXCITA_OF_PICTURES(SurfaceTri);
#undef EXCITA_OF_PICTURES

}  // namespace excita
// NOLINTEND(bugprone-macro-parentheses)
