#pragma once

#include <cstddef>

#include "excita/model/detail/cell_tables.hpp"

namespace excita::detail {

/// g++ 12 copies a whole pack in halves of registers, which a later load has to wait for.
template <class T>
T copy_of(const T& pack) {
  T copy;
  EXCITA_UNROLL
  for (int r = 0; r < T::num_registers; ++r) copy.registers[r] = pack.registers[r];
  return copy;
}

/// Reads one kind of a cell's terms for pack after pack: from their table where it has them, and else from
/// their formulas.
template <class Terms, class Model, class T>
class TermReader {
 public:
  using Values = TermValues<Terms, T>;

  TermReader(const Model& model, const TermTable& table)
      : cell_(InnerCell<Model>::of(model)), table_(table), cursor_(table.polynomials) {}

  /// Calls use(term), where term(k) is the k-th term at x.
  template <class Use>
  void read(const T& x, const VaryingValues<Model, T>& varying, const Use& use) {
    if (Terms::count == 0 || cursor_.move_to(x, Variants<Model>::number(varying))) [[likely]]
      return use(cursor_);
    // Copies, or the compiler would keep the originals in memory.
    const Values terms = scattered(cell_, table_, copy_of(x), VaryingValues<Model, T>(varying));
    use([&](std::size_t k) { return copy_of(terms[k]); });
  }

  template <class Array = Values>
  Array all_at(const T& x, const VaryingValues<Model, T>& varying) {
    Array terms;
    read(x, varying, [&](const auto& term) {
      EXCITA_UNROLL
      for (std::size_t k = 0; k != Terms::count; ++k) terms[k] = term(k);
    });
    return terms;
  }

 private:
  /// As it is pure, the compiler still moves what depends on parameters alone out of a loop that calls it.
  [[gnu::pure, gnu::noinline]] static Values scattered(const CellOf<Model>& cell, const TermTable& table,
                                                       const T& x, const VaryingValues<Model, T>& varying) {
    Values terms;
    const PiecewisePolynomials& polynomials = table.polynomials;
    if (polynomials.empty()) {
      Terms::compute({cell, varying}, x, 0, terms.data());
      return terms;
    }
    const unsigned gaps =
        polynomials.look_up<Terms::count>(x, Variants<Model>::number(varying), terms.data());
    if (gaps == 0) return terms;
    const auto is_gap = T::generate([&](int lane) { return gaps >> lane & 1U; }) > 0;
    Values exact;
    Terms::compute({cell, varying}, x, table.step, exact.data());
    for (std::size_t k = 0; k < Terms::count; ++k) terms[k] = select(is_gap, exact[k], terms[k]);
    return terms;
  }

  const CellOf<Model>& cell_;
  const TermTable& table_;
  PiecewisePolynomials::Cursor<T, Terms::count> cursor_;
};

}  // namespace excita::detail
