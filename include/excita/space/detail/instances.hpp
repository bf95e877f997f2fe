#pragma once

// What excita::compiled holds of this room.

#include "excita/space/dg.hpp"
#include "excita/space/finite_volume.hpp"
#include "excita/space/p1.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types
namespace excita {

#define EXCITA_OF_P1(Cell)                                                                  \
  EXCITA_INSTANCE void detail::add_conductances(const Mesh<Cell>&, const Transport<Cell>&,  \
                                                const Borrowed<int(Index, int)>&, Sparse&); \
  EXCITA_INSTANCE P1<Cell>::P1(const Mesh<Cell>&, const P1Options<dim>&);                   \
  EXCITA_INSTANCE SpatialOperator<Cell::space_dim> P1<Cell>::discretise(const Transport<Cell>&) const
EXCITA_OF_P1(Segment);
EXCITA_OF_P1(Tri);
EXCITA_OF_P1(Tet);
EXCITA_OF_P1(SurfaceTri);
EXCITA_OF_P1(Cable);
#undef EXCITA_OF_P1

#define EXCITA_OF_DG(degree)                                                  \
  EXCITA_INSTANCE DG<Tri, degree>::DG(const Mesh<Tri>&, const DGOptions<2>&); \
  EXCITA_INSTANCE SpatialOperator<2> DG<Tri, degree>::discretise(const Transport<Tri>&) const
EXCITA_OF_DG(1);
EXCITA_OF_DG(2);
#undef EXCITA_OF_DG

#define EXCITA_OF_VOLUMES(Shape)                                                                        \
  EXCITA_INSTANCE FiniteVolume<Shape>::FiniteVolume(const Mesh<Shape>&, const FiniteVolumeOptions<2>&); \
  EXCITA_INSTANCE SpatialOperator<2> FiniteVolume<Shape>::discretise(const Transport<Shape>&) const
EXCITA_OF_VOLUMES(Tri);
EXCITA_OF_VOLUMES(Quad);
#undef EXCITA_OF_VOLUMES

}  // namespace excita
// NOLINTEND(bugprone-macro-parentheses)
