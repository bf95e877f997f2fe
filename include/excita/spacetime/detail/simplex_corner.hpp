#pragma once

#include <array>
#include <cmath>
#include <limits>

namespace excita::detail {

/// The corner of a simplex, in the metric of a conductivity G.
template <std::size_t Edges>
class SimplexCorner {
 public:
  using Numbers = std::array<double, Edges>;

  /// The fall of a linear function per unit of length in some direction: the sum of weights[k] times its
  /// drop along edge k.
  struct Descent {
    double rate = std::numeric_limits<double>::lowest();
    Numbers weights{};
  };

  /// Entry [k][l] is grad phi_k . G grad phi_l, for the basis functions at the edges' other ends.
  std::array<Numbers, Edges> products{};

  double length(std::size_t edge) const {
    SimplexCorner side = *this;
    for (std::size_t k = 0; k < Edges; ++k) side = k == edge ? side : side.without(k);
    return 1 / std::sqrt(side.products[edge][edge]);
  }

  /// Replaces `best` by the steepest descent into the simplex, if that is steeper. Against the gradient the
  /// rate is sqrt(grad a . G grad a); where that direction leads outside, it lies on a side.
  void improve(const Numbers& drops, Descent& best, std::size_t first_to_drop = 0) const {
    Numbers weights{};
    double square = 0;
    std::size_t edges = 0, last = 0;
    bool leads_inside = true;
    for (std::size_t k = 0; k < Edges; ++k) {
      if (products[k][k] == 0) continue;
      for (std::size_t l = 0; l < Edges; ++l) weights[k] += products[k][l] * drops[l];
      square += weights[k] * drops[k];
      leads_inside = leads_inside && weights[k] > 0;
      ++edges, last = k;
    }
    if (edges > 1 && !(leads_inside && square > 0)) {
      for (std::size_t k = first_to_drop; k < Edges; ++k) without(k).improve(drops, best, k + 1);
      return;
    }
    if (edges == 1) weights[last] = std::sqrt(products[last][last]);
    const double rate = edges == 1 ? weights[last] * drops[last] : std::sqrt(square);
    if (rate <= best.rate) return;
    for (double& weight : weights) weight /= edges == 1 ? 1 : rate;
    best = {rate, weights};
  }

 private:
  /// The side that lacks an edge. Its products are a Schur complement.
  SimplexCorner without(std::size_t edge) const {
    SimplexCorner side;
    for (std::size_t k = 0; k < Edges; ++k) {
      for (std::size_t l = 0; l < Edges && k != edge; ++l) {
        if (l != edge)
          side.products[k][l] = products[k][l] - products[k][edge] * products[edge][l] / products[edge][edge];
      }
    }
    return side;
  }
};

}  // namespace excita::detail
