#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "excita/core/detail/pack_shuffle.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/detail/direct/dense_front.hpp"
#include "excita/linalg/detail/direct/dissection_tree.hpp"

namespace excita::detail {

/// The exact inverse of a symmetric positive definite matrix with Width unknowns at each vertex, by the
/// multifrontal method (Duff and Reid 1983). It is for elliptic operators, whose factors cannot be thinned.
///
/// A solve is bound by the bytes it reads. So each front keeps B A^-1 and A^-1 as dense strips with no
/// indices, which the two sweeps stream. Threads take whole subtrees, each with its own copy of the unknowns
/// above it.
template <int Width>
class FrontalFactor {
 public:
  FrontalFactor(const Sparse& matrix, const DissectionTree& tree)
      : order_(tree.order), scales_(matrix.rows()) {
    for (Index row = 0; row < matrix.rows(); ++row) scales_[row] = 1 / std::sqrt(matrix.coeff(row, row));
    lay_out(tree);
    std::vector<Buffer<double>> complements(tree.fronts.size());
    const auto factorise = [&](Index front) { factorise_front(matrix, tree, front, complements); };
    run_tasks(std::ssize(subtrees_), true, [&](Index k) {
      for (Index front = subtrees_[k].first; front <= subtrees_[k].root; ++front) factorise(front);
    });
    for (const Index front : top_) factorise(front);
  }

  Index work_size() const { return Width * slots_ + scratch_size_ * (std::ssize(subtrees_) + 1); }

  /// x = matrix^-1 b. They may be the same.
  void apply(const Values<double>& b, Values<double>& x, Values<double>& work) const {
    double* y = work.data();
    const auto scratch = [&](Index task) { return y + Width * slots_ + scratch_size_ * task; };
    const auto slot = [&](Index k) { return Unknowns::load(y + Width * k); };
    const Index vertices = std::ssize(order_), subtrees = std::ssize(subtrees_);
    for_each_chunk(vertices, chunk_size, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) Unknowns::load(b.data() + Width * order_[k]).store(y + Width * k);
    });
    std::fill(y + Width * vertices, y + Width * slots_, 0.0);
    run_tasks(subtrees, true, [&](Index k) {
      for (Index front = subtrees_[k].first; front <= subtrees_[k].root; ++front)
        forward(fronts_[front], y, scratch(k));
    });
    for (Index k = 0; k < copied_.size(); ++k)
      (slot(copied_[k]) + slot(vertices + k)).store(y + Width * copied_[k]);
    for (const Index front : top_) forward(fronts_[front], y, scratch(subtrees));
    for (Index k = std::ssize(top_) - 1; k >= 0; --k) backward(fronts_[top_[k]], y, scratch(subtrees));
    for (Index k = 0; k < copied_.size(); ++k) slot(copied_[k]).store(y + Width * (vertices + k));
    run_tasks(subtrees, true, [&](Index k) {
      const Subtree& subtree = subtrees_[subtrees - 1 - k];
      for (Index front = subtree.root; front >= subtree.first; --front)
        backward(fronts_[front], y, scratch(k));
    });
    for_each_chunk(vertices, chunk_size, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) slot(k).store(x.data() + Width * order_[k]);
    });
  }

 private:
  static constexpr Index height = 4;  // of a strip, which holds that many rows of each column in turn
  using Rows = Pack<double, height>;
  using Unknowns = Pack<double, Width>;

  struct Front {
    Index begin, pivots, rim;               // in unknowns
    Index rim_at, coupling_at, inverse_at;  // in the three lists
  };
  struct Subtree {
    Index first, root;
  };

  void lay_out(const DissectionTree& tree) {
    const auto vertices = static_cast<int>(order_.size());
    Index couplings = 0, inverses = 0;
    for (const DissectionTree::Front& front : tree.fronts) {
      const Index pivots = Width * (front.end - front.begin), rim = Width * std::ssize(front.rim);
      fronts_.push_back({Width * front.begin, pivots, rim, rims_.size(), couplings, inverses});
      for (const int k : front.rim) rims_.push_back(k);
      couplings += round_up(rim, height) * pivots;
      inverses += round_up(pivots, height) * pivots;
      scratch_size_ = std::max(scratch_size_, round_up(std::max(rim, pivots) + height * (pivots + 1), 8));
    }
    couplings_.resize(couplings);
    inverses_.resize(inverses);
    choose_subtrees(tree, fronts_.size() - 1, 0, vertices < 10000 ? 0 : 3);
    for (const auto& [first, root] : subtrees_) {
      const std::vector<int>& above = tree.fronts[root].rim;
      for (Index k = fronts_[first].rim_at; k < fronts_[root].rim_at + std::ssize(above); ++k) {
        if (rims_[k] < tree.fronts[root].end) continue;
        rims_[k] = static_cast<int>(vertices + copied_.size() +
                                    (std::lower_bound(above.begin(), above.end(), rims_[k]) - above.begin()));
      }
      for (const int k : above) copied_.push_back(k);
    }
    slots_ = round_up(vertices + copied_.size() + height, 8);
  }

  void choose_subtrees(const DissectionTree& tree, Index root, Index first, int depth) {
    const std::vector<int>& children = tree.fronts[root].children;
    if (depth == 0 || children.empty()) return subtrees_.push_back({first, root});
    choose_subtrees(tree, children[0], first, depth - 1);
    choose_subtrees(tree, children[1], children[0] + 1, depth - 1);
    top_.push_back(root);
  }

  /// The matrix is scaled to a unit diagonal meanwhile, so that one threshold suits all pivots.
  void factorise_front(const Sparse& matrix, const DissectionTree& tree, Index number,
                       std::vector<Buffer<double>>& complements) {
    const DissectionTree::Front& shape = tree.fronts[number];
    const Front& front = fronts_[number];
    const auto place_of = [&](int position) -> Index {
      if (position < shape.end) return Width * (position - shape.begin);
      return front.pivots +
             Width * (std::lower_bound(shape.rim.begin(), shape.rim.end(), position) - shape.rim.begin());
    };
    const auto row_of = [&](int position, Index unknown) {
      return Width * order_[position] + unknown % Width;
    };
    DenseFront dense(front.pivots, front.rim);
    for (Index k = 0; k < front.pivots; ++k) {
      const Index row = row_of(shape.begin + k / Width, k);
      for (Sparse::InnerIterator it(matrix, row); it; ++it) {
        const int position = tree.position[it.index() / Width];
        if (position < shape.begin) continue;
        if (const Index i = place_of(position) + it.index() % Width; i >= k)
          dense(i, k) = it.value() * scales_[row] * scales_[it.index()];
      }
    }
    for (const int child : shape.children) {
      Buffer<Index> places;
      for (const int position : tree.fronts[child].rim) {
        for (int k = 0; k < Width; ++k) places.push_back(place_of(position) + k);
      }
      const Buffer<double> complement = std::move(complements[child]);
      for (Index j = 0, at = 0; j < places.size(); ++j) {
        for (Index i = j; i < places.size(); ++i) dense(places[i], places[j]) += complement[at++];
      }
    }
    if (!dense.eliminate(1e-14)) {
      throw InvalidInput(
          "An elliptic operator is not positive definite to working precision. Check that the conductivities "
          "are ",
          "positive and within 12 orders of magnitude, and the mesh's flattest cells.");
    }
    complements[number].reserve(front.rim * (front.rim + 1) / 2);
    for (Index j = 0; j < front.rim; ++j) {
      for (Index i = j; i < front.rim; ++i) complements[number].push_back(dense.complement(i, j));
    }
    const auto in_strips = [&](Index i, Index k) {
      return (i / height * front.pivots + k) * height + i % height;
    };
    for (Index k = 0; k < front.pivots; ++k) {
      const double scale = scales_[row_of(shape.begin + k / Width, k)];
      for (Index i = 0; i < front.rim; ++i)
        couplings_[front.coupling_at + in_strips(i, k)] =
            dense.minus_b_over_a(i, k) * scale / scales_[row_of(shape.rim[i / Width], i)];
      for (Index i = 0; i < front.pivots; ++i)
        inverses_[front.inverse_at + in_strips(i, k)] =
            dense.inverse(i, k) * scale * scales_[row_of(shape.begin + i / Width, i)];
    }
  }

  /// y_rim -= B A^-1 y_own.
  EXCITA_INLINE void forward(const Front& front, double* y, double* sums) const {
    const double *entry = couplings_.data() + front.coupling_at, *own = y + front.begin;
    for (Index i = 0; i < front.rim; i += height) {
      std::array<Rows, Width> sum{};
      for (Index k = 0; k < front.pivots; k += Width, entry += Width * height) {
        prefetch(entry, 2048);
        EXCITA_UNROLL
        for (int w = 0; w < Width; ++w) sum[w] += own[k + w] * Rows::load(entry + w * height);
      }
      for (int w = 1; w < Width; ++w) sum[0] += sum[w];
      sum[0].store(sums + i);
    }
    const int* rim = rims_.data() + front.rim_at;
    for (Index i = 0; i < front.rim; i += Width, ++rim)
      (Unknowns::load(y + Width * *rim) + Unknowns::load(sums + i)).store(y + Width * *rim);
  }

  /// sums_k += column k of the strips, from the last, times `known`.
  EXCITA_INLINE static void add_columns(const double* strips, Index rows, Index columns, double* known,
                                        double* sums) {
    Rows(0).store(known + rows);
    const double* entry = strips + round_up(rows, height) * columns;
    for (Index i = round_up(rows, height) - height; i >= 0; i -= height) {
      const Rows factor = Rows::load(known + i);
      for (double* sum = sums + height * columns; sum != sums;) {
        prefetch(entry, -2048);
        EXCITA_UNROLL
        for (int w = 0; w < Width; ++w) {
          sum -= height, entry -= height;
          (Rows::load(sum) + factor * Rows::load(entry)).store(sum);
        }
      }
    }
  }

  /// y_own = A^-1 y_own - A^-1 B^T y_rim.
  EXCITA_INLINE void backward(const Front& front, double* y, double* sums) const {
    double *own = y + front.begin, *known = sums + height * front.pivots;
    for (Index k = 0; k < front.pivots; ++k) Rows(0).store(sums + height * k);
    const int* rim = rims_.data() + front.rim_at;
    for (Index i = 0; i < front.rim; i += Width, ++rim) Unknowns::load(y + Width * *rim).store(known + i);
    add_columns(couplings_.data() + front.coupling_at, front.rim, front.pivots, known, sums);
    for (Index k = 0; k < front.pivots; k += Width) Unknowns::load(own + k).store(known + k);
    add_columns(inverses_.data() + front.inverse_at, front.pivots, front.pivots, known, sums);
    for (Index k = 0; k < front.pivots; ++k) own[k] = sum_of_lanes(Rows::load(sums + height * k));
  }

  std::vector<int> order_;
  Buffer<double> scales_;
  Buffer<Front> fronts_;
  Buffer<int> rims_;  // slots of y: the vertices by position, then the subtrees' copies
  Buffer<double> couplings_, inverses_;
  std::vector<Subtree> subtrees_;
  std::vector<Index> top_;  // the other fronts
  Buffer<int> copied_;      // the position that each copy stands for
  Index slots_ = 0, scratch_size_ = 0;
};

}  // namespace excita::detail
