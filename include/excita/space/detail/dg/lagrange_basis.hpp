#pragma once

#include <array>
#include <utility>

namespace excita::detail {

/// The polynomials on a simplex that are 1 at one of its evenly spaced nodes and 0 at the others.
template <int Vertices, int degree>
class LagrangeBasis {
 public:
  static constexpr int size = [] {
    int count = 1;
    for (int k = 1; k < Vertices; ++k) count = count * (degree + k) / k;
    return count;
  }();

  using Node = std::array<int, Vertices>;  ///< Its barycentric coordinates times the degree.
  using Barycentric = std::array<double, Vertices>;

  /// In VTK's order: at the vertices, along the edges, on the faces.
  static constexpr std::array<Node, size> nodes = [] {
    constexpr std::array<std::pair<int, int>, 6> edges{{{0, 1}, {1, 2}, {2, 0}, {0, 3}, {1, 3}, {2, 3}}};
    constexpr std::array<std::array<int, 3>, 4> faces{{{0, 1, 3}, {1, 2, 3}, {0, 2, 3}, {0, 1, 2}}};
    std::array<Node, size> all{};
    int next = 0;
    for (int k = 0; k < Vertices; ++k) all[next++][k] = degree;
    for (int edge = 0; edge < Vertices * (Vertices - 1) / 2; ++edge) {
      for (int step = 1; step < degree; ++step, ++next) {
        all[next][edges[edge].first] = degree - step;
        all[next][edges[edge].second] = step;
      }
    }
    for (const auto& face : faces) {
      if (degree < 3 || face[2] >= Vertices) continue;
      for (const int vertex : face) all[next][vertex] = 1;
      ++next;
    }
    return all;
  }();

  static constexpr int index_of(const Node& node) {
    int index = 0;
    while (nodes[index] != node) ++index;
    return index;
  }

  static Barycentric place_of(int index) {
    Barycentric place{};
    for (int k = 0; k < Vertices; ++k) place[k] = static_cast<double>(nodes[index][k]) / degree;
    return place;
  }

  static std::array<double, size> values(const Barycentric& at) {
    std::array<double, size> result{};
    for (int i = 0; i < size; ++i) {
      result[i] = 1;
      for (int k = 0; k < Vertices; ++k) result[i] *= factor(nodes[i][k], at[k]).value;
    }
    return result;
  }

  /// The derivatives of each function in the barycentric coordinates.
  static std::array<Barycentric, size> slopes(const Barycentric& at) {
    std::array<Barycentric, size> result{};
    for (int i = 0; i < size; ++i) {
      result[i].fill(1);
      for (int k = 0; k < Vertices; ++k) {
        const Factor part = factor(nodes[i][k], at[k]);
        for (int along = 0; along < Vertices; ++along)
          result[i][along] *= along == k ? part.slope : part.value;
      }
    }
    return result;
  }

 private:
  struct Factor {
    double value = 1, slope = 0;
  };

  /// The polynomial in one coordinate that is 1 on the lattice's level `level` and 0 on those below.
  static Factor factor(int level, double coordinate) {
    Factor product;
    for (int below = 0; below < level; ++below) {
      const double term = (degree * coordinate - below) / (below + 1);
      product = {product.value * term, product.slope * term + product.value * degree / (below + 1)};
    }
    return product;
  }
};

}  // namespace excita::detail
