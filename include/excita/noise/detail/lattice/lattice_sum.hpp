#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <vector>

#include "excita/mesh/detail/vector3.hpp"
#include "excita/noise/detail/independent_normals.hpp"
#include "excita/noise/detail/lattice/gaussian_lattice.hpp"

namespace excita::detail {

/// A Source whose covariance is a sum of Gaussian kernels, each drawn on its own lattice, plus a
/// nugget: a part that is independent at each point.
template <int Dim>
class LatticeSum {
 public:
  struct Term {
    double variance;
    Point<Dim> xi;
  };

  struct Work {
    std::vector<typename GaussianLattice<Dim>::Work> lattices;
    IndependentNormals::Work nugget;
  };

  /// `fit_error` is how far the terms are from the kernel that they stand for, relative to its variance.
  EXCITA_RARE LatticeSum(const std::vector<Point<Dim>>& points, const Point<Dim>& periods,
                         const std::vector<Term>& terms, double nugget = 0, double fit_error = 0, const WholeSites<Dim>* whole = nullptr);

  Index size() const { return size_; }

  /// Exactly as the weights make it.
  double covariance(Index a, Index b) const {
    double sum = a == b ? nugget_ : 0;
    for (const Part& part : parts_) sum += part.term.variance * part.lattice.covariance(a, b);
    return sum;
  }

  /// Measured on a thousand pairs of points.
  NoiseAccuracy accuracy() const {
    const double variance = nugget_ + kernel({});
    double worst = 0, kept = 0;
    for (Index k = 0; k < probes; ++k) {
      const auto& [a, x] = probes_[k];
      kept += covariance(a, a) / variance / probes;
      for (Index other = k; other < (k / probe_run + 1) * probe_run; ++other) {
        const auto& [b, y] = probes_[other];
        worst = std::max(worst, std::abs(covariance(a, b) - kernel(x - y) - (a == b ? nugget_ : 0)));
      }
    }
    return {fit_error_ + worst / variance, kept};
  }

  EXCITA_RARE Work make_work(int lanes) const {
    double entries = 0;
    for (const Part& part : parts_) entries += part.lattice.layout().num_entries();
    require_lattice_memory(entries, lanes);
    Work work{{}, normals_.make_work(lanes)};
    for (const Part& part : parts_) work.lattices.push_back(part.lattice.make_work(lanes));
    return work;
  }

  template <int Lanes>
  EXCITA_ENTRY void draw(LaneDraws first, std::int64_t steps, Work& work) const;

  template <int Lanes, class Real>
  EXCITA_ENTRY void add_values(const Work& work, Index begin, Index end, double scale, Real* out) const;

 private:
  static constexpr std::uint64_t next_term = 1U << 16U;  // fields take the streams between
  static constexpr Index probes = 256, probe_run = 8;

  struct Part {
    Term term;
    GaussianLattice<Dim> lattice;
  };

  struct Probe {
    Index point = 0;
    Vector3 x;
  };

  double kernel(const Vector3& r) const {
    double sum = 0;
    for (const Part& part : parts_) {
      double product = part.term.variance;
      for (int axis = 0; axis < Dim; ++axis)
        product *= gaussian_with_images(r[axis], part.term.xi[axis], periods_[axis]);
      sum += product;
    }
    return sum;
  }

  static double gaussian_with_images(double r, double xi, double period) {
    if (period > 0 && period < xi / 4) return 2 * xi / period;  // flat to rounding
    const int images = period > 0 ? static_cast<int>(8 * xi / period) + 2 : 0;
    double sum = 0;
    for (int m = -images; m <= images; ++m)
      sum += std::exp(-std::numbers::pi * std::pow((r + m * period) / (2 * xi), 2));
    return sum;
  }

  Index size_;
  Point<Dim> periods_;
  double nugget_, fit_error_;
  IndependentNormals normals_;
  std::vector<Part> parts_;
  std::array<Probe, probes> probes_;
};

template <int Dim>
LatticeSum<Dim>::LatticeSum(const std::vector<Point<Dim>>& points, const Point<Dim>& periods,
                            const std::vector<Term>& terms, double nugget, double fit_error, const WholeSites<Dim>* whole)
    : size_(std::ssize(points)),
      periods_(periods),
      nugget_(nugget),
      fit_error_(fit_error),
      normals_(nugget > 0 && whole != nullptr ? IndependentNormals(whole->keys) : IndependentNormals(nugget > 0 ? size_ : 0)) {
  parts_.reserve(terms.size());
  for (const Term& term : terms) parts_.push_back({term, GaussianLattice<Dim>(points, term.xi, periods, LatticeRoute::cheapest, whole)});
  // Runs of consecutive points, which are mostly neighbours, from all over the mesh.
  for (Index k = 0; k < probes; ++k) {
    const Index point = (k / probe_run * size_ / (probes / probe_run) + k % probe_run) % size_;
    probes_[k] = {point, padded(points[point])};
  }
}

template <int Dim>
template <int Lanes>
void LatticeSum<Dim>::draw(LaneDraws first, std::int64_t steps, Work& work) const {
  if (nugget_ > 0) normals_.draw<Lanes>(first, steps, work.nugget);
  for (std::size_t k = 0; k < parts_.size(); ++k, first.skip_streams(next_term)) {
    parts_[k].lattice.template draw<Lanes>(first, steps, work.lattices[k]);
  }
}

template <int Dim>
template <int Lanes, class Real>
void LatticeSum<Dim>::add_values(const Work& work, Index begin, Index end, double scale, Real* out) const {
  if (nugget_ > 0) normals_.add_values<Lanes>(work.nugget, begin, end, scale * std::sqrt(nugget_), out);
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    const auto deviation = static_cast<Real>(scale * std::sqrt(parts_[k].term.variance));
    parts_[k].lattice.template add_values<Lanes>(work.lattices[k], begin, end, deviation, out);
  }
}

}  // namespace excita::detail
