#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/linalg/detail/inverse/ilu_gmres.hpp"
#include "excita/observe/activation.hpp"
#include "excita/space/p1.hpp"
#include "excita/space/place.hpp"
#include "excita/spacetime/detail/first_arrivals.hpp"

namespace excita {

template <int Dim>
struct FrontSource {
  Place<Dim> where{};
  double time = 0;  ///< At which it is activated, unless a front gets there sooner.
};

template <MeshCell Cell>
struct EikonalOptions {
  std::vector<FrontSource<Cell::space_dim>> sources{};
  Conductivity<Cell> conductivity{};
  double speed = 1;         ///< Of a plane front where the conductivity is 1. It grows as the root of that.
  double diffusion = 1;     ///< It slows a curved front. 0 gives the plain eikonal equation.
  double tolerance = 1e-6;  ///< Of the last update, relative to the span of the times.
  int max_iterations = 200;
};

namespace detail {

/// The plain equation is solved first, by marching. With diffusion that is the first iterate. The root is
/// then the steepest descent from a node into its cells, which is upwind and monotone (Bornemann and Rasch
/// 2006), and the diffusion has a lumped mass. Each iteration freezes the directions, which is Newton's
/// method. The unknowns run in the order of their arrival, in which ILU(0) is all but exact.
template <class Space>
class EikonalSolver {
  using Cell = typename Space::Cell;
  using Corner = typename TravelTimes<Space>::Corner;
  using Line = typename TravelTimes<Space>::Line;
  static constexpr int vertices = Cell::num_vertices;
  static constexpr double never = FirstArrivals<Space>::never;

 public:
  EikonalSolver(const Space& space, const EikonalOptions<Cell>& options)
      : space_(space),
        options_(options),
        travel_(space, options.conductivity, options.speed),
        latest_(space.num_unknowns(), never) {
    for (std::size_t k = 0; k < options.sources.size(); ++k) {
      const auto& [where, time] = options.sources[k];
      require_finite(text("The time of source ", k), time);
      for (const int unknown : where.unknowns(space, text("Source ", k)))
        latest_[unknown] = std::min(latest_[unknown], time);
    }
    first_ = *std::min_element(latest_.begin(), latest_.end());
    for (double& time : latest_) time = time < never ? time - first_ : never;
  }

  /// In the mesh's order.
  Eigen::VectorXd solve() {
    march();
    if (options_.diffusion > 0) add_diffusion();
    Eigen::VectorXd values(space_.unknown_of().size());
    for (Index k = 0; const int unknown : space_.unknown_of())
      values[k++] = row_of_[unknown] >= 0 ? first_ + times_(row_of_[unknown])
                                          : std::numeric_limits<double>::quiet_NaN();
    return values;
  }

 private:
  /// What a curved front adds to the drops of the time along the edges of the corner that it came through.
  /// With it the marched times solve the upwind scheme, whose error then vanishes with the diffusion.
  struct Defect {
    int corner;
    typename Corner::Numbers drops{};
  };

  Defect defect_at(int unknown, const FirstArrivals<Space>& arrivals) const {
    Defect defect{arrivals.corner(unknown)};
    if (defect.corner < 0) return defect;
    const auto x = space_.mesh().corners(space_.mesh().cells()[defect.corner / vertices]);
    for (int edge = 0; edge + 1 < vertices; ++edge) {
      const Vector3 way = x[defect.corner % vertices] - x[(defect.corner + edge + 1) % vertices];
      const double drop = arrivals.time(unknown) - arrivals.time(travel_.unknown_at(defect.corner, edge));
      defect.drops[edge] = dot(arrivals.gradient(unknown), way) - drop;
    }
    return defect;
  }

  void march() {
    const FirstArrivals<Space> arrivals(travel_, latest_, options_.tolerance, options_.max_iterations);
    Buffer<Keyed> reached;
    for (int unknown = 0; unknown < space_.num_unknowns(); ++unknown) {
      if (arrivals.time(unknown) < never) reached.push_back({arrivals.time(unknown), unknown});
    }
    std::sort(reached.begin(), reached.end());
    row_of_.assign(latest_.size(), -1);
    times_ = Values<double>(reached.size());
    for (int row = 0; const auto& [time, unknown] : reached) {
      order_.push_back(unknown);
      times_(row) = time;
      row_of_[unknown] = row++;
      if (options_.diffusion > 0) defects_.push_back(defect_at(unknown, arrivals));
    }
  }

  void add_diffusion() {
    write_diffusion();
    IluGmres linear(times_.size(), IluGmres::Side::left, 30);
    Values<double> residual = times_, update = times_;
    Sparse matrix;
    double change = never;
    for (int iteration = 0; change > options_.tolerance * times_.largest(); ++iteration) {
      linearise(matrix, residual);
      linear.factorise(matrix);
      linear.solve(residual, {.reduction = 1e-4, .max_iterations = 1000}, update);
      if (iteration == options_.max_iterations || !update.is_finite(0, update.size())) {
        throw NotConverged("The eikonal solve", iteration, change / times_.largest(), options_.tolerance,
                           "Raise .tolerance or .max_iterations, or widen the sources.");
      }
      change = update.largest();
      times_.add(1, update);
    }
  }

  void write_diffusion() {
    const Sparse stiffness =
        discretise_by_unknown(space_, {options_.diffusion, options_.conductivity}).matrix;
    const Sparse inverse_masses = space_.values_from_load();
    diffusion_ = permuted(stiffness, order_, row_of_);
    for (Index row = 0; row < diffusion_.rows(); ++row) {
      for (Sparse::InnerIterator it(diffusion_, row); it; ++it)
        it.valueRef() *= entries_of(inverse_masses, order_[row])[0];
    }
  }

  /// Returns the part of the descent that the matrix does not hold.
  double add_steepest_descent(int row, Sparse& matrix) const {
    const Defect& defect = defects_[row];
    typename Corner::Descent best;
    int best_corner = 0;
    for (const int corner : travel_.corners(order_[row])) {
      auto drops = corner == defect.corner ? defect.drops : typename Corner::Numbers{};
      for (int edge = 0; edge + 1 < vertices; ++edge)
        drops[edge] += times_(row) - times_(row_of_[travel_.unknown_at(corner, edge)]);
      const double before = best.rate;
      if (before > 0 && *std::max_element(drops.begin(), drops.end()) <= 0) continue;
      travel_.corner_at(corner).improve(drops, best);
      if (best.rate > before) best_corner = corner;
    }
    const Line* best_line = nullptr;
    for (const Line& line : travel_.lines(order_[row])) {
      const double rate = (times_(row) - times_(row_of_[line.other])) / line.duration;
      if (rate > best.rate) best.rate = rate, best_line = &line;
    }
    if (best_line != nullptr) {
      entry(matrix, row, row) += 1 / best_line->duration;
      entry(matrix, row, row_of_[best_line->other]) -= 1 / best_line->duration;
      return 0;
    }
    double rest = 0;
    for (int edge = 0; edge + 1 < vertices; ++edge) {
      entry(matrix, row, row) += best.weights[edge];
      entry(matrix, row, row_of_[travel_.unknown_at(best_corner, edge)]) -= best.weights[edge];
      if (best_corner == defect.corner) rest += best.weights[edge] * defect.drops[edge];
    }
    return rest;
  }

  /// A source holds its time, unless the equation would activate it sooner.
  void linearise(Sparse& matrix, Values<double>& residual) const {
    matrix = diffusion_;
    for_each_chunk(times_.size(), 64, [&](Index begin, Index end) {
      for (int row = static_cast<int>(begin); row < end; ++row) {
        const double rest = add_steepest_descent(row, matrix);
        residual(row) = 1 - rest - row_times<1>(matrix, row, times_.data())[0];
        const double latest = latest_[order_[row]], room = latest - times_(row);
        if (latest == never || (latest > 0 && residual(row) < room * entry(matrix, row, row))) continue;
        for (Sparse::InnerIterator it(matrix, row); it; ++it) it.valueRef() = it.index() == row ? 1 : 0;
        residual(row) = room;
      }
    });
  }

  Space space_;
  const EikonalOptions<Cell>& options_;
  TravelTimes<Space> travel_;
  std::vector<double> latest_;       // the sources' times at each unknown
  double first_ = 0;                 // the time of the first source, from which all others count
  std::vector<int> order_, row_of_;  // only the unknowns that a front reaches have rows
  Sparse diffusion_;
  Values<double> times_;
  std::vector<Defect> defects_;  // of each row
};

}  // namespace detail

/// The times a at which fronts from some sources arrive, by the eikonal-diffusion equation with conductivity
/// G:
///
///     speed sqrt(grad a . G grad a) - diffusion div(G grad a) = 1.
///
/// A part of the mesh without a source is never activated.
template <MeshCell Cell, std::floating_point Real>
ActivationMap<P1<Cell, Real>> eikonal(const P1<Cell, Real>& space, const EikonalOptions<Cell>& options) try {
  if (options.sources.empty())
    throw InvalidInput("An eikonal problem has no .sources. Give at least one place where a front starts.");
  require_positive("The eikonal .speed", options.speed, "For the cubic model it is front_speed().");
  require_non_negative("The eikonal .diffusion", options.diffusion, "The default is 1.");
  detail::check(LinearOptions{.tolerance = options.tolerance, .max_iterations = options.max_iterations});
  return ActivationMap<P1<Cell, Real>>({space, detail::EikonalSolver(space, options).solve()});
} catch (...) {
  detail::MemoryNeed{"an eikonal solve on", space.num_unknowns(), "unknowns", 100}.rethrow();
}

template <detail::SpreadOverRanks Space>
ActivationMap<Space> eikonal(const Space& space, const EikonalOptions<typename Space::Cell>& /*options*/) {
  static_assert(!detail::SpreadOverRanks<Space>,
                "eikonal() marches through the nodes one by one, and so cannot run on a Distributed space. "
                "Use P1 on a whole mesh, which may be coarser.");
  return ActivationMap<Space>({space, {}});
}

}  // namespace excita
