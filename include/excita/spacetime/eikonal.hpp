#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <queue>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/linalg/detail/inverse/ilu_gmres.hpp"
#include "excita/observe/activation.hpp"
#include "excita/space/p1.hpp"
#include "excita/space/place.hpp"
#include "excita/spacetime/detail/simplex_corner.hpp"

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

/// The root is the steepest descent from a node into its cells, which is upwind and monotone (Bornemann and
/// Rasch 2006), and the diffusion has a lumped mass. Each iteration freezes the directions, which is Newton's
/// method. The unknowns run in the order of their arrival, in which ILU(0) is all but exact.
template <class Space>
class EikonalSolver {
  using Cell = typename Space::Cell;
  static constexpr int vertices = Cell::num_vertices;
  static constexpr double never = std::numeric_limits<double>::max();
  using Corner = SimplexCorner<vertices - 1>;

 public:
  EikonalSolver(const Space& space, const EikonalOptions<Cell>& options)
      : space_(space), options_(options), latest_(space.num_unknowns(), never) {
    for (std::size_t k = 0; k < options.sources.size(); ++k) {
      const auto& [where, time] = options.sources[k];
      require_finite(text("The time of source ", k), time);
      for (const int unknown : where.unknowns(space, text("Source ", k)))
        latest_[unknown] = std::min(latest_[unknown], time);
    }
    first_ = *std::min_element(latest_.begin(), latest_.end());
    measure_cells();
    measure_lines();
    follow_edges();
    write_diffusion();
  }

  /// In the mesh's order.
  Eigen::VectorXd solve() {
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
    Eigen::VectorXd values(space_.unknown_of().size());
    for (Index k = 0; const int unknown : space_.unknown_of())
      values[k++] = row_of_[unknown] >= 0 ? first_ + times_(row_of_[unknown])
                                          : std::numeric_limits<double>::quiet_NaN();
    return values;
  }

 private:
  /// A line element, seen from one end.
  struct Line {
    int other;
    double duration;  ///< Of a front's way along it.
  };

  // A corner's number is its cell's times `vertices`, plus its vertex. Its edge k leads to the vertex k + 1
  // on.

  int unknown_at(int corner, int edge = -1) const {
    return space_.unknown_of()[space_.mesh().cells()[corner / vertices][(corner + edge + 1) % vertices]];
  }

  Corner corner_at(int corner) const {
    Corner made;
    for (int k = 0; k + 1 < vertices; ++k) {
      for (int l = 0; l + 1 < vertices; ++l)
        made.products[k][l] =
            products_[corner / vertices][(corner + k + 1) % vertices][(corner + l + 1) % vertices];
    }
    return made;
  }

  void measure_cells() {
    const auto& mesh = space_.mesh();
    const auto tensor_of = options_.conductivity.on(mesh);
    products_.resize(mesh.num_cells());
    for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
      const auto gradients = barycentric_gradients(mesh.corners(mesh.cells()[cell]));
      const Tensor<Cell::space_dim> tensor = tensor_of.at(cell);
      for (int k = 0; k < vertices * vertices; ++k)
        products_[cell][k / vertices][k % vertices] =
            dot(gradients[k / vertices], times(tensor, gradients[k % vertices]));
    }
    corners_ = Buckets<int>(space_.num_unknowns(), [&](const auto& put) {
      for (int corner = 0; corner < mesh.num_cells() * vertices; ++corner) put(unknown_at(corner), corner);
    });
  }

  void measure_lines() {
    const auto& mesh = space_.mesh();
    const std::vector<double> conductivities = line_conductivities(mesh, options_.conductivity);
    lines_ = Buckets<Line>(space_.num_unknowns(), [&](const auto& put) {
      for (Index line = 0; line < mesh.lines().size(); ++line) {
        const auto [a, b] = mesh.lines().ends[line];
        const double duration = simplex_measure(mesh.corners(std::array{a, b})) /
                                (options_.speed * std::sqrt(conductivities[line]));
        put(space_.unknown_of()[a], Line{space_.unknown_of()[b], duration});
        put(space_.unknown_of()[b], Line{space_.unknown_of()[a], duration});
      }
    });
  }

  /// The order, and the first iterate: the quickest ways along the edges (Dijkstra 1959).
  void follow_edges() {
    using Arrival = std::pair<double, int>;
    std::priority_queue<Arrival, std::vector<Arrival>, std::greater<>> queue;
    std::vector<double> best = latest_;
    for (int unknown = 0; unknown < std::ssize(best); ++unknown) {
      if (best[unknown] < never) queue.emplace(best[unknown] -= first_, unknown);
    }
    for (row_of_.assign(best.size(), -1); !queue.empty();) {
      const auto [time, unknown] = queue.top();
      queue.pop();
      if (row_of_[unknown] >= 0) continue;
      row_of_[unknown] = static_cast<int>(order_.size());
      order_.push_back(unknown);
      for (const int corner : corners_[unknown]) {
        for (int edge = 0; edge + 1 < vertices; ++edge) {
          const int other = unknown_at(corner, edge);
          if (row_of_[other] >= 0) continue;
          const double arrival = time + corner_at(corner).length(edge) / options_.speed;
          if (arrival < best[other]) queue.emplace(best[other] = arrival, other);
        }
      }
      for (const auto& [other, duration] : lines_[unknown]) {
        if (time + duration < best[other]) queue.emplace(best[other] = time + duration, other);
      }
    }
    times_ = Values<double>(std::ssize(order_));
    for (Index row = 0; row < times_.size(); ++row) times_(row) = best[order_[row]];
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

  void add_steepest_descent(int row, Sparse& matrix) const {
    typename Corner::Descent best;
    int best_corner = 0;
    for (const int corner : corners_[order_[row]]) {
      typename Corner::Numbers drops;
      for (int edge = 0; edge + 1 < vertices; ++edge)
        drops[edge] = times_(row) - times_(row_of_[unknown_at(corner, edge)]);
      const double before = best.rate;
      if (before > 0 && *std::max_element(drops.begin(), drops.end()) <= 0) continue;
      corner_at(corner).improve(drops, best);
      if (best.rate > before) best_corner = corner;
    }
    const Line* best_line = nullptr;
    for (const Line& line : lines_[order_[row]]) {
      const double rate = (times_(row) - times_(row_of_[line.other])) / (options_.speed * line.duration);
      if (rate > best.rate) best.rate = rate, best_line = &line;
    }
    if (best_line != nullptr) {
      entry(matrix, row, row) += 1 / best_line->duration;
      entry(matrix, row, row_of_[best_line->other]) -= 1 / best_line->duration;
      return;
    }
    for (int edge = 0; edge + 1 < vertices; ++edge) {
      entry(matrix, row, row) += options_.speed * best.weights[edge];
      entry(matrix, row, row_of_[unknown_at(best_corner, edge)]) -= options_.speed * best.weights[edge];
    }
  }

  /// A source holds its time, unless the equation would activate it sooner.
  void linearise(Sparse& matrix, Values<double>& residual) const {
    matrix = diffusion_;
    for_each_chunk(times_.size(), 64, [&](Index begin, Index end) {
      for (int row = static_cast<int>(begin); row < end; ++row) {
        add_steepest_descent(row, matrix);
        residual(row) = 1 - row_times<1>(matrix, row, times_.data())[0];
        const double latest = latest_[order_[row]], room = latest - first_ - times_(row);
        if (latest == never || (latest > first_ && residual(row) < room * entry(matrix, row, row))) continue;
        for (Sparse::InnerIterator it(matrix, row); it; ++it) it.valueRef() = it.index() == row ? 1 : 0;
        residual(row) = room;
      }
    });
  }

  Space space_;
  const EikonalOptions<Cell>& options_;
  std::vector<double> latest_;  // the sources' times at each unknown
  double first_ = 0;            // the least of them, from which times_ count
  std::vector<std::array<std::array<double, vertices>, vertices>> products_;  // of each cell
  Buckets<int> corners_;                                                      // at each unknown
  Buckets<Line> lines_;                                                       // likewise
  std::vector<int> order_, row_of_;  // only the unknowns that a front reaches have rows
  Sparse diffusion_;
  Values<double> times_;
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

}  // namespace excita
