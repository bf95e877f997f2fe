#pragma once

// What excita::compiled holds of this room.

#include "excita/noise/detail/lattice/lattice_sum.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types
namespace excita {

#define EXCITA_OF_LATTICE(Dim)                                                                            \
  EXCITA_INSTANCE detail::LatticeSum<Dim>::LatticeSum(const std::vector<Point<Dim>>&, const Point<Dim>&,  \
                                                      const std::vector<Term>&, double, double, const detail::WholeSites<Dim>*);          \
  EXCITA_INSTANCE void detail::LatticeSum<Dim>::draw<1>(LaneDraws, std::int64_t, Work&) const;            \
  EXCITA_INSTANCE void detail::LatticeSum<Dim>::add_values<1, double>(const Work&, Index, Index, double,  \
                                                                      double*) const;                     \
  EXCITA_INSTANCE void detail::LatticeSum<Dim>::draw<16>(LaneDraws, std::int64_t, Work&) const;           \
  EXCITA_INSTANCE void detail::LatticeSum<Dim>::add_values<16, double>(const Work&, Index, Index, double, \
                                                                       double*) const
EXCITA_OF_LATTICE(1);
EXCITA_OF_LATTICE(2);
EXCITA_OF_LATTICE(3);
#undef EXCITA_OF_LATTICE

}  // namespace excita
// NOLINTEND(bugprone-macro-parentheses)
