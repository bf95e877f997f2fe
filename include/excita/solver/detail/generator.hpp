#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/core/time.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"

namespace excita::detail {

/// The rates that a spatial field's own operator gives: M^-1 (b - A x), and zero where the field is fixed. No
/// call affects a later one.
template <class Vector, class Resolvent, class Flux>
class Generator {
 public:
  /// `inverse_mass` is the resolvent for alpha = 0. If M is diagonal and A is a plain matrix, `rates` may be
  /// -M^-1 A.
  Generator(Index size, Resolvent inverse_mass, Flux flux, std::shared_ptr<const Sparse> rates)
      : inverse_mass_(std::move(inverse_mass)),
        flux_(std::move(flux)),
        rates_(std::move(rates)),
        zero_(size),
        load_(size) {}

  /// out = -M^-1 A x. The fixed entries of x count.
  void apply(const Vector& x, Vector& out) {
    if (rates_) return multiply(*rates_, x, out);
    load_.fill(0);
    out.fill(0);
    flux_.add(x, {}, 1, load_);
    project(out, &load_, {});
  }

  /// load += b.
  void add_boundary_load(Instants instants, Vector& load) { flux_.add(zero_, instants, 1, load); }

  /// Replaces g by M^-1 (M g + load), with the Dirichlet data of the instants. `load` may be null.
  void project(Vector& g, const Vector* load, Instants instants) {
    inverse_mass_.reset();
    inverse_mass_.solve(g, load, instants);
  }

 private:
  Resolvent inverse_mass_;
  Flux flux_;
  std::shared_ptr<const Sparse> rates_;
  Vector zero_, load_;
};

/// -M^-1 A with empty rows for the fixed unknowns, or null unless M is diagonal.
EXCITA_LAZY
std::shared_ptr<const Sparse> explicit_rates(const Sparse& mass, const Sparse& transport,
                                             const std::vector<int>& fixed) {
  if (mass.nonZeros() != mass.rows()) return nullptr;
  std::vector<bool> is_fixed(mass.rows());
  for (const int row : fixed) is_fixed[row] = true;
  return share<const Sparse>(
      sparse_from_rows(mass.rows(), mass.rows(), transport.nonZeros(), [&](Index row, const auto& put) {
        for (Sparse::InnerIterator it(transport, row); it && !is_fixed[row]; ++it) {
          if (it.value() != 0) put(it.index(), -it.value() / entries_of(mass, row)[0]);
        }
      }));
}

}  // namespace excita::detail
