#pragma once

// What excita::compiled holds of this room.

#include "excita/noise/noise_sites.hpp"
#include "excita/solver/detail/applied_currents.hpp"
#include "excita/solver/detail/bidomain/coupled_resolvent.hpp"
#include "excita/solver/detail/diffusion.hpp"
#include "excita/solver/detail/field_resolvent.hpp"
#include "excita/solver/detail/resolution_check.hpp"
#include "excita/space/p1.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types
namespace excita {

#define EXCITA_OF_DIM(Dim)                                                                                \
  EXCITA_INSTANCE detail::AnyResolvent<double, 1> detail::field_resolvent<double, 1, Dim>(                \
      const Sparse&, const BoundaryData<Dim>&, double, const LinearOptions&, const Reductions&);          \
  EXCITA_INSTANCE detail::AnyResolvent<double, 16> detail::field_resolvent<double, 16, Dim>(              \
      const Sparse&, const BoundaryData<Dim>&, double, const LinearOptions&, const Reductions&);          \
  EXCITA_INSTANCE detail::AnyResolvent<double, 1> detail::coupled_resolvent<Dim, double>(                 \
      const std::shared_ptr<const Sparse>&, const BoundaryData<Dim>&,                                     \
      const std::shared_ptr<const ExtracellularSpace<Dim>>&, double, const LinearOptions&,                \
      const AnyResolvent<double, 1>*);                                                                    \
  EXCITA_INSTANCE detail::EllipticSolver<1> detail::ExtracellularSpace<Dim>::solver(const LinearOptions&) \
      const;                                                                                              \
  EXCITA_INSTANCE const Values<double>& detail::ExtracellularSpace<Dim>::Potential::of(                   \
      const Values<double>&, const Values<double>*, Instants)
EXCITA_OF_DIM(1);
EXCITA_OF_DIM(2);
EXCITA_OF_DIM(3);
#undef EXCITA_OF_DIM

#define EXCITA_OF_P1(Cell)                                                                                  \
  EXCITA_INSTANCE detail::NoiseSites<Cell::space_dim>::NoiseSites(                                          \
      const P1<Cell>&, NoiseDiscretisation, const Covariance<Cell::space_dim>&, double);                    \
  EXCITA_INSTANCE std::optional<detail::BoundaryData<Cell::space_dim>> detail::field_operator(              \
      const Medium<Cell>&, std::size_t, FieldIndices, double, bool, AssembleTransport<Cell>);               \
  EXCITA_INSTANCE detail::Electrode detail::electrode_of(const P1<Cell>&, const Stimulus<Cell::space_dim>&, \
                                                         std::size_t, const std::string&);                  \
  EXCITA_INSTANCE void detail::warn_of_thin_fronts(const Mesh<Cell>&, const Medium<Cell>&, bool, double,    \
                                                   double)
EXCITA_OF_P1(Segment);
EXCITA_OF_P1(Tri);
EXCITA_OF_P1(Tet);
EXCITA_OF_P1(SurfaceTri);
#undef EXCITA_OF_P1

}  // namespace excita
// NOLINTEND(bugprone-macro-parentheses)
