#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/core/reductions.hpp"
#include "excita/linalg/detail/chebyshev/chebyshev_plan.hpp"
#include "excita/linalg/detail/chebyshev/jacobi_system.hpp"
#include "excita/linalg/detail/chebyshev/wavefront.hpp"
#include "excita/linalg/detail/lanes/row_stream.hpp"
#include "excita/linalg/detail/resolvent/remainders.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// Solves (I + G) x = D^-1 (load - alpha A g) for the change x of Lanes samples at once: residuals in double
/// precision, and rounds of Chebyshev's iteration in single. Each lane takes the sweeps that it would take
/// alone, and idles through the others.
template <std::floating_point Real, int Lanes>
class LaneChebyshev {
 public:
  using Vector = Values<Real, Lanes>;

  EXCITA_RARE LaneChebyshev(const ShiftedMatrix& shifted, std::span<const int> fixed,
                            const LinearOptions& options, const Reductions& reductions = {})
      : options_(options),
        reductions_(reductions),
        total_size_(reductions.total_size(shifted.size())),
        shared_(share<const Shared>(shifted, JacobiSystem(shifted), fixed, reductions)),
        plan_(shared_->plan),
        left_(shifted.size()),
        residual_(shifted.size()),
        iterates_{residual_, residual_} {}

  const ChebyshevPlan& plan() const { return plan_; }
  void set_tolerance(double tolerance) { options_.tolerance = tolerance; }

  /// The sweeps of the last solve.
  int iterations() const { return iterations_; }

  /// Replaces the estimate, from which each solve starts.
  void assume(const Spectrum& spectrum) { plan_.spectrum = spectrum; }

  /// Replaces g by the solution. `load` may be null.
  void solve(Vector& g, const Vector* load, std::span<const double> fixed_values,
             Remainders<Real, Lanes>& remainders) {
    const Doubles scale = write_right_side(g, load, fixed_values);
    const auto [sizes, changes] = scale_right_side(g, load, scale);
    std::array<Lane, Lanes> lanes;
    lanes.fill({plan_});
    iterations_ = 0;
    for (Doubles norms = changes;; norms = update_residual()) {
      int most = 0;
      for (int l = 0; l < Lanes; ++l) {
        plan_round(lanes[l], norms[l], error_allowed(options_.tolerance, sizes[l], changes[l]), scale[l]);
        most = std::max(most, lanes[l].sweeps);
        if (lanes[l].sweeps > 0 && iterations_ + lanes[l].sweeps > options_.max_iterations)
          throw_not_converged(iterations_, norms[l] / sizes[l], options_);
        if (!is_finite(norms[l])) g(0, l) = std::numeric_limits<Real>::infinity();
      }
      if (most == 0) return;
      iterations_ += most;
      tabulate_steps(lanes, most);
      correct(remainders.target(g), 1 / scale);
    }
  }

 private:
  using Doubles = Pack<double, Lanes>;
  using Singles = Pack<float, Lanes>;

  /// The right-hand side of `row` gains `weight` times the change of the fixed unknown `source`.
  struct Lift {
    int row, source;
    double weight;
  };

  struct Shared {
    Shared(const ShiftedMatrix& shifted, const JacobiSystem& system, std::span<const int> held,
           const Reductions& reductions)
        : plan{system.spectrum(reductions)},
          bound(system.greatest_row_sum()),
          wavefront(system.pattern()),
          inverse_diagonal(system.inverse_diagonal()),
          weights(system.norm_weights()),
          own_masses(system.own_masses()),
          fixed(held.begin(), held.end()) {
      if (!plan.is_suitable()) throw UnfitForLanes();
      const Sparse& matrix = shifted.matrix;
      std::vector<int> source_of(matrix.rows());
      for (int k = 0; k < std::ssize(fixed); ++k) source_of[fixed[k]] = k;
      for (int row = 0; row < matrix.rows(); ++row, inflows.end_row(), exact.end_row(), rounded.end_row()) {
        gains.push_back(-shifted.leaks[row] / shifted.diagonal[row]);
        for (int k = matrix.outerIndexPtr()[row]; k < matrix.outerIndexPtr()[row + 1]; ++k) {
          const int column = matrix.innerIndexPtr()[k];
          if (column == row) continue;
          const double weight = -matrix.valuePtr()[k] / shifted.diagonal[row];
          inflows.put(column, -shifted.transport_entries[k] / shifted.diagonal[row]);
          exact.put(column, weight);
          rounded.put(column, weight);
          if (shifted.is_fixed[column]) lifts.push_back({row, source_of[column], weight});
        }
      }
    }

    ChebyshevPlan plan;
    double bound;
    Wavefront wavefront;
    Values<double> inverse_diagonal;
    Values<float> weights, own_masses;
    std::vector<int> fixed;
    Buffer<Lift> lifts;
    Buffer<double> gains;              // the row sums of the next
    RowStream<double> inflows, exact;  // -D^-1 alpha A and -G
    RowStream<float> rounded;          // -G
  };

  struct Lane {
    ChebyshevPlan plan;
    double norm = std::numeric_limits<double>::max();  // before the last round
    int sweeps = 0;                                    // of that round
    bool is_done = false;
  };

  Doubles over_ranks(Combination how, const Doubles& own) const {
    PerLane<Lanes> numbers;
    own.store(numbers.data());
    return Doubles::load(reductions_.over_ranks(how, numbers).data());
  }

  Doubles scaled_load(const Vector* load, Index row) const {
    return load != nullptr ? shared_->inverse_diagonal(row) * load_as<Doubles>(load->data() + row * Lanes)
                           : 0;
  }

  /// It also sets the fixed unknowns. Returns powers of two that bring the lanes into the range of single
  /// precision.
  Doubles write_right_side(Vector& g, const Vector* load, std::span<const double> fixed_values) {
    Doubles largest = 0;
    for (Index row = 0, at = 0; row < g.size(); ++row) {
      const Doubles own = load_as<Doubles>(&g(row));
      const Doubles sum = shared_->inflows.add_differences(scaled_load(load, row) + shared_->gains[row] * own,
                                                           row, at, g.data(), own);
      sum.store(&left_(row));
      largest = max(largest, max(abs(own), abs(sum)));
    }
    for (const auto& [row, source, weight] : shared_->lifts) {
      const Doubles change = fixed_values[source] - load_as<Doubles>(&g(shared_->fixed[source]));
      (Doubles::load(&left_(row)) + weight * change).store(&left_(row));
    }
    for (std::size_t k = 0; k < fixed_values.size(); ++k) {
      std::fill_n(&g(shared_->fixed[k]), Lanes, static_cast<Real>(fixed_values[k]));
      largest = max(largest, std::abs(fixed_values[k]));
    }
    largest = over_ranks(Combination::max, largest);
    return Doubles::generate([&](int l) { return scale_for(largest[l]); });
  }

  /// Makes it the first residual. Returns the norms of the state, as the diagonal of M and the load weigh it,
  /// and of the residual.
  std::array<Doubles, 2> scale_right_side(const Vector& g, const Vector* load, const Doubles& scale) {
    Doubles of_state = 0, of_side = 0;
    for (Index row = 0; row < g.size(); ++row) {
      const double weight = shared_->weights(row), mass = shared_->own_masses(row);
      if (weight == 0) continue;
      const Doubles state =
          weight * scale * (mass * load_as<Doubles>(g.data() + row * Lanes) + scaled_load(load, row));
      of_state += state * state;
      of_side += keep_residual(row, scale * Doubles::load(&left_(row)));
    }
    return {sqrt(over_ranks(Combination::sum, of_state)), sqrt(over_ranks(Combination::sum, of_side))};
  }

  /// Takes the last round's correction out of it, and returns its norms.
  Doubles update_residual() {
    const float* correction = iterates_[steps_.size() % 2].data();
    Doubles squares = 0;
    for (Index row = 0, at = 0; row < left_.size(); ++row) {
      if (shared_->weights(row) == 0) continue;
      const Doubles left = Doubles::load(&left_(row)) - load_as<Doubles>(correction + row * Lanes);
      squares += keep_residual(row, shared_->exact.add_row(left, row, at, correction));
    }
    return sqrt(over_ranks(Combination::sum, squares));
  }

  /// Returns its weighted squares.
  EXCITA_INLINE Doubles keep_residual(Index row, const Doubles& left) {
    left.store(&left_(row));
    store_as(&residual_(row), left);
    const Doubles weighted = double{shared_->weights(row)} * left;
    return weighted * weighted;
  }

  void plan_round(Lane& lane, double norm, double goal, double scale) const {
    const double floor = rounding_floor(total_size_, scale);
    lane.is_done = lane.is_done || !is_finite(norm) || is_solved(norm, lane.norm, goal, floor);
    if (lane.sweeps > 0 && norm > floor && !lane.plan.allows(norm / lane.norm, lane.sweeps))
      lane.plan.widen(shared_->bound);
    lane.norm = norm;
    lane.sweeps = 0;
    if (lane.is_done) return;
    const double reduction = std::clamp(goal / norm, 1e-16, 0.25);
    lane.sweeps =
        static_cast<int>(lane.plan.sweeps_for(std::pow(reduction, 1 / lane.plan.rounds_for(reduction))));
  }

  /// A lane with fewer sweeps starts later, and has zeros until then.
  void tabulate_steps(const std::array<Lane, Lanes>& lanes, int sweeps) {
    steps_.clear();
    steps_.resize(sweeps);
    for (int l = 0; l < Lanes; ++l) {
      ChebyshevPlan::Steps steps(lanes[l].plan);
      for (int k = sweeps - lanes[l].sweeps; k < sweeps; ++k) {
        for (int term = 0; const double coefficient : steps.next())
          steps_[k][term++][l] = static_cast<float>(coefficient);
      }
    }
  }

  /// Each iterate overwrites the one before last, and the last is added to the state.
  void correct(const typename Remainders<Real, Lanes>::Target& state, const Doubles& unit) {
    const RowStream<float>& matrix = shared_->rounded;
    shared_->wavefront.run(steps_.size(), [&](Index k, Index panel) {
      const Singles from_before = Singles::load(steps_[k][0].data()),
                    from_now = Singles::load(steps_[k][1].data()),
                    from_sum = Singles::load(steps_[k][2].data());
      float *now = iterates_[k % 2].data(), *next = iterates_[1 - k % 2].data();
      const float* r = residual_.data();
      const Index begin = panel * chunk_size, end = std::min(begin + chunk_size, left_.size());
      for (Index row = begin, at = matrix.start_of(begin); row < end; ++row) {
        const Index entry = row * Lanes;
        if (k == 0) {
          Singles(0).store(now + entry);
          (from_sum * Singles::load(r + entry)).store(next + entry);
          continue;
        }
        const Singles sum = matrix.add_row(Singles::load(r + entry), row, at, now);
        (from_before * Singles::load(next + entry) + from_now * Singles::load(now + entry) + from_sum * sum)
            .store(next + entry);
      }
      if (k + 1 < steps_.size()) return;
      for (Index entry = begin * Lanes; entry < end * Lanes; entry += Lanes)
        state.add(entry, unit * load_as<Doubles>(next + entry));
    });
  }

  LinearOptions options_;
  Reductions reductions_;
  Index total_size_;
  int iterations_ = 0;
  std::shared_ptr<const Shared> shared_;
  ChebyshevPlan plan_;
  Values<double, Lanes> left_;  // the residual times the scale, as are the next
  Values<float, Lanes> residual_;
  std::array<Values<float, Lanes>, 2> iterates_;
  Buffer<std::array<std::array<float, Lanes>, 3>> steps_{1024};  // its room spares a step from allocating
};

}  // namespace excita::detail
