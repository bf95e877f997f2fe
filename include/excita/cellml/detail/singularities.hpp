#pragma once

#include <algorithm>
#include <cmath>

#include "excita/cellml/detail/guards.hpp"

// Removes the usual 0 / 0 exactly. In a product, each factor exp(u) - 1 is u / x_over_expm1(u), and then u
// cancels against any other factor that vanishes at the same potential.
namespace excita::cellml::detail {

/// Inputs a little off the file's, at which nothing is zero or equal by chance.
inline Inputs generic_inputs(const Cell& cell, bool moves_parameters) {
  Inputs inputs = cell.start();
  double turn = 0;
  const auto move = [&](double& x) {
    turn = std::fmod(turn + 0.6180339887, 1);
    x = x == 0 ? 1e-3 * (1 + turn) : x * (0.99 - 0.01 * turn);
  };
  std::for_each(inputs.states.begin(), inputs.states.end(), move);
  if (moves_parameters) std::for_each(inputs.parameters.begin(), inputs.parameters.end(), move);
  return inputs;
}

class Canceller {
 public:
  explicit Canceller(const Cell& cell) : v_(cell.states[0].leaf), inputs_(generic_inputs(cell, true)) {}

  /// The same node if nothing cancels.
  Expr without_singularities(Expr e) const {
    if (!Product::has_factors(e) || !e.reads(Reads::potential)) return e;
    Product product(e, [&](Expr part) {
      return part.reads(Reads::potential) && (part->label == none || may_vanish(part));
    });
    bool has_changed = false;
    while (cancel_a_pair(product)) has_changed = true;
    return has_changed ? product.formula(*e->graph) : e;
  }

 private:
  /// A factor that is coefficient (exp(argument) - 1), or else just its argument, which is linear in V.
  struct Zero {
    Expr argument;
    double coefficient = 1;
    bool is_exponential = false;
  };

  bool is_line(Expr e) const { return e.reads(Reads::potential) && is_affine(e, v_); }

  Zero zero_of(Expr e) const {
    if (!e.reads(Reads::potential)) return {};
    std::vector<Term> terms = terms_of(e, always);
    if (terms.size() == 2 && terms[0].value.is(Op::number)) std::swap(terms[0], terms[1]);
    if (terms.size() == 2 && terms[1].value.is(Op::number)) {
      const Product first(terms[0].signed_value(), always);
      const Expr base =
          first.factors.size() == 1 && first.factors[0].exponent == 1 ? first.factors[0].base : Expr();
      if (base && base.is(Function::exp) && first.coefficient == -terms[1].signed_value()->value &&
          is_line(base[0]))
        return {base[0], first.coefficient, true};
    }
    return {is_line(e) ? e : Expr()};
  }

  bool may_vanish(Expr e) const {
    const Product product(e, always);
    return std::any_of(product.factors.begin(), product.factors.end(), [&](const Factor& factor) {
      return static_cast<bool>(zero_of(factor.base).argument);
    });
  }

  bool have_same_root(Expr a, Expr b) const {
    const auto first = line_of(a, inputs_), second = line_of(b, inputs_);
    return first && second && std::abs(first->root - second->root) <= 1e-13 * (1 + std::abs(first->root));
  }

  /// Multiplies by the factor over V - root, or with the sign -1 divides by that.
  void put_back(Product& product, const Zero& zero, int sign) const {
    product.append(number_like(v_, zero.coefficient), sign);
    product.multiply(derivative(zero.argument, v_), sign, [](Expr part) { return part->label == none; });
    if (zero.is_exponential) product.append(call(Function::x_over_expm1, zero.argument), -sign);
  }

  bool cancel_a_pair(Product& product) const {
    for (Factor& below : product.factors) {
      const Zero pole = below.exponent < 0 ? zero_of(below.base) : Zero{};
      if (!pole.argument) continue;
      for (Factor& above : product.factors) {
        const Zero zero = above.exponent > 0 ? zero_of(above.base) : Zero{};
        if (!zero.argument || !have_same_root(zero.argument, pole.argument)) continue;
        --above.exponent;
        ++below.exponent;
        put_back(product, zero, 1);
        put_back(product, pole, -1);
        return true;
      }
    }
    return false;
  }

  Expr v_;
  Inputs inputs_;
};

inline void cancel_singularities(Cell& cell) {
  const Canceller canceller(cell);
  cell.rewrite([&](Expr /*old*/, Expr fresh) { return canceller.without_singularities(fresh); });
}

}  // namespace excita::cellml::detail
