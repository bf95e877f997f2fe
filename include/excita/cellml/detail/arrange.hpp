#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "excita/cellml/detail/calculus.hpp"
#include "excita/cellml/detail/cell.hpp"

// Regroups the formulas for speed: constants together, so that the compiler moves them out of the loop over
// the nodes; functions of the potential together, for one table each; and as few divisions as can be.
namespace excita::cellml::detail {

enum class Part { constant, of_potential, of_drive, other };

inline Part part_of(Expr e) {
  if (e.is_constant()) return Part::constant;
  if (e.reads_only(Reads::potential | Reads::parameter)) return Part::of_potential;
  return e.reads_only(Reads::drive | Reads::parameter) ? Part::of_drive : Part::other;
}

inline bool is_unnamed(Expr e) { return e->label == none; }

class Arranger {
 public:
  explicit Arranger(Cell& cell)
      : graph_(*cell.graph), uses_(count_uses(graph_, cell.formulas())), images_(graph_) {}

  Expr operator()(Expr old, Expr fresh) {
    if (Product::has_factors(old)) {
      fresh = grouped(without_nested_fractions(Product(old, [&](Expr e) { return is_private(e); })));
    } else if (has_terms(old) && !old.is_constant()) {
      fresh = with_constants_together(old, fresh);
    } else if (fresh.is(Op::power)) {
      fresh = cheaper_power(fresh);
    }
    return images_[old] = fresh;
  }

 private:
  /// To take it apart loses no name and repeats no work.
  bool is_private(Expr e) const {
    return is_unnamed(e) && (uses_[e] == 1 || e.is_constant() || e.is(Op::negate));
  }

  static Expr cheaper_power(Expr e) {
    if (e[0].is(Op::number) && e[0]->value > 0) return call(Function::exp, std::log(e[0]->value) * e[1]);
    return e[1].is_number(1.5) ? e[0] * call(Function::sqrt, e[0]) : e;
  }

  Expr with_constants_together(Expr sum, Expr otherwise) const {
    Expr constant = graph_.number(0), rest = constant;
    int count = 0;
    for (const auto& [value, is_negative] :
         terms_of(sum, [&](Expr e) { return is_private(e) && !e.is_constant(); })) {
      if (value == sum) return otherwise;
      Expr& total = value.is_constant() ? constant : rest;
      total = is_negative ? total - images_[value] : total + images_[value];
      count += value.is_constant() ? 1 : 0;
    }
    return count > 1 ? rest + constant : otherwise;
  }

  Product images_of(const Product& product) const {
    Product images;
    images.coefficient = product.coefficient;
    for (const auto& [base, exponent] : product.factors) images.append(images_[base], exponent);
    return images;
  }

  /// Turns 1 / (1 + K / c) into c / (c + K).
  Product without_nested_fractions(const Product& product) const {
    Product result;
    result.coefficient = product.coefficient;
    for (const auto& [base, exponent] : product.factors) {
      const bool may_nest =
          exponent < 0 && has_terms(base) && is_unnamed(base) && part_of(base) == Part::other;
      const std::vector<Factor> divisors = may_nest ? common_divisors(base) : std::vector<Factor>{};
      for (const Factor& divisor : divisors)
        result.append(images_[divisor.base], -exponent * divisor.exponent);
      result.append(divisors.empty() ? images_[base] : multiplied_out(base, divisors), exponent);
    }
    return result;
  }

  /// Nothing where that could turn a harmless infinity into 0 / 0 or infinity / infinity.
  static std::vector<Factor> common_divisors(Expr sum) {
    std::vector<Factor> divisors;
    for (const Term& term : terms_of(sum, is_unnamed)) {
      for (const Factor& factor : factors_of(term).factors) {
        if (factor.exponent >= 0 || part_of(factor.base) != Part::other) continue;
        const Exprs nodes = nodes_of({factor.base});
        const bool may_overflow = std::any_of(nodes.begin(), nodes.end(),
                                              [](Expr e) { return e.is(Function::exp) && !e.is_constant(); });
        const bool is_repeated = std::any_of(divisors.begin(), divisors.end(),
                                             [&](const Factor& known) { return known.base == factor.base; });
        if (may_overflow || is_repeated) return {};
        divisors.push_back({factor.base, -factor.exponent});
      }
    }
    const auto bare =
        std::count_if(divisors.begin(), divisors.end(), [](const Factor& f) { return !has_terms(f.base); });
    return bare > 1 || divisors.size() > 3 ? std::vector<Factor>{} : divisors;
  }

  static Product factors_of(const Term& term) {
    Product product;
    is_unnamed(term.value) ? product.multiply(term.value, 1, is_unnamed) : product.append(term.value, 1);
    if (term.is_negative) product.coefficient = -product.coefficient;
    return product;
  }

  Expr multiplied_out(Expr sum, const std::vector<Factor>& divisors) const {
    Expr total = graph_.number(0);
    for (const Term& term : terms_of(sum, is_unnamed)) {
      Product product = factors_of(term);
      for (const auto& [base, exponent] : divisors) product.append(base, exponent);
      total = total + grouped(images_of(product));
    }
    return total;
  }

  Expr grouped(const Product& product) const {
    std::array<Product, 4> parts;
    for (const auto& [base, exponent] : product.factors) {
      if (exponent != 0) parts[static_cast<std::size_t>(part_of(base))].append(base, exponent);
    }
    auto& [constant, of_potential, of_drive, other] = parts;
    // A number that stands alone reads best, and costs least, on top of the fraction.
    const bool is_plain = constant.factors.empty() && of_drive.factors.empty() && other.factors.empty();
    const bool divides = std::any_of(of_potential.factors.begin(), of_potential.factors.end(),
                                     [](const Factor& f) { return f.exponent < 0; });
    (is_plain && divides ? of_potential : constant).coefficient = std::abs(product.coefficient);
    const Expr front = constant.formula(graph_) * of_potential.formula(graph_) * of_drive.formula(graph_);
    const Expr value = other.side(front, 1) / other.side(graph_.number(1), -1);
    return product.coefficient < 0 ? -value : value;
  }

  Graph& graph_;
  ByNode<int> uses_;
  ByNode<Expr> images_;
};

/// Several divisions by one divisor become one, and multiplications.
inline void share_reciprocals(Cell& cell) {
  ByNode<int> divisions(*cell.graph);
  Exprs roots = cell.stepped_formulas();
  for (const State& state : cell.states) {
    if (state.speed) roots.insert(roots.end(), {state.opening, state.speed});
  }
  for (const Expr e : nodes_of(roots)) {
    if (e.is(Op::divide) && !e[1].is_constant()) ++divisions[e[1]];
  }
  cell.rewrite([&](Expr old, Expr fresh) {
    return old.is(Op::divide) && fresh.is(Op::divide) && divisions[old[1]] > 1 ? fresh[0] * (1 / fresh[1])
                                                                               : fresh;
  });
}

inline void arrange(Cell& cell) {
  Arranger arranger(cell);
  cell.rewrite(std::ref(arranger));
  share_reciprocals(cell);
}

}  // namespace excita::cellml::detail
