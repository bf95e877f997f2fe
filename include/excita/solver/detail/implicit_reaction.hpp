#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <utility>
#include <vector>

#include "excita/core/archive.hpp"
#include "excita/integrator/resolvents.hpp"
#include "excita/solver/detail/kinetics.hpp"
#include "excita/solver/detail/step_average.hpp"

namespace excita::detail {

/// The reaction of an implicit step, and its linearisation. With R_c the inverse of M + alpha A_c under zero
/// boundary data, or of M for a field that is not spatial, such a step is
///
///     y_c = (what it would be without this term) + beta_c R_c F_c(y).
///
/// So the coupled matrix M + alpha A - beta dF/dy is applied as I - beta R dF/dy: the resolvents, which are
/// prepared once for all steps, precondition it, and dual numbers give its products without storing it.
template <class Kinetics, class Resolvent>
class ImplicitReaction {
 public:
  static constexpr std::size_t fields = Kinetics::fields;
  using State = typename Kinetics::State;

  ImplicitReaction(const Kinetics& kinetics, const std::array<double, fields>& beta,
                   const ResolventsByField<Resolvent, fields>& resolvents, const State& zero,
                   int gauss_points)
      : kinetics_(kinetics), beta_(beta), average_(gauss_points, zero), terms_(zero), factors_(fields, zero) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (resolvents[c] && beta[c] != 0) resolvents_[c].emplace(*resolvents[c]);
      order_[c] = c;
      least_gains_[c] = resolvents[c] ? resolvents[c]->least_gain() : 1;
    }
    std::stable_partition(order_.begin(), order_.end(), [&](std::size_t c) { return !resolvents_[c]; });
  }

  /// With Gauss points, F is averaged over the step that starts there.
  void average_from(const State& origin, double dt) { average_.start_at(origin, dt); }

  /// Those whose terms are loads.
  std::array<bool, fields> loaded_fields() const {
    std::array<bool, fields> loaded{};
    for (std::size_t c = 0; c < fields; ++c) loaded[c] = kinetics_.is_integrated(c);
    return loaded;
  }

  /// out = F(y), as nodal rates or loads. Given a direction, its derivative along that.
  template <class... Direction>
  void write_terms(double time, const State& y, State& out, const Direction&... direction) {
    bool is_first = true;
    average_.for_each_stop(time, y, [&](const auto& stop) {
      const double weight = stop.weight * (sizeof...(direction) > 0 ? stop.share : 1);
      kinetics_.write_terms(stop.time, stop.state, is_first ? out : terms_, direction...);
      for (std::size_t c = 0; c < fields && weight != 1; ++c)
        is_first ? out[c].scale(weight) : out[c].add(weight, terms_[c]);
      is_first = false;
    });
  }

  /// out = beta R dF/dy(y) direction.
  void differentiate(double time, const State& y, const State& direction, double tolerance, State& out) {
    write_terms(time, y, out, direction);
    resolve(tolerance, out);
  }

  // No step affects a later one.
  void reset() {}
  void save(Archive& /*archive*/) const {}
  void load(const Archive& /*archive*/) {}

  /// Factorises I - beta df/dy at each unknown. That is the exact matrix without diffusion, and takes the
  /// stiffness of the kinetics out of a Krylov method. To `stand_alone` it weighs the slopes midway between
  /// the smoothest mode's, which the resolvent passes, and the roughest's, which it damps.
  void prepare_pointwise(double time, const State& y, bool stand_alone) {
    std::array<double, fields> weights{};
    const auto stop = average_.typical_stop(time, y);
    for (std::size_t c = 0; c < fields; ++c)
      weights[c] = stop.weight * stop.share * beta_[c] * (stand_alone ? (1 + least_gains_[c]) / 2 : 1);
    kinetics_.for_each_block(stop.time, y, [&](Index entry, const auto& rates) {
      std::array<Blocks, fields> matrix;  // [row][column], both in the order of elimination
      for (std::size_t j = 0; j < fields; ++j) {
        Blocks unit{};
        unit[order_[j]] = 1;
        const Blocks column = slopes(rates, entry, blocks_at(stop.state, entry), unit);
        for (std::size_t i = 0; i < fields; ++i)
          matrix[i][j] = unit[order_[i]] - weights[order_[i]] * column[order_[i]];
      }
      for (std::size_t k = 0; k < fields; ++k) {
        // Where the kinetics grow, diffusion keeps the true matrix regular although this one is not.
        const Block pivot = matrix[k][k];
        matrix[k][k] =
            1 / (resolvents_[order_[k]] ? max(pivot, 0.5) : select(abs(pivot) < 1e-3, 1e-3, pivot));
        for (std::size_t i = k + 1; i < fields; ++i) {
          matrix[i][k] *= matrix[k][k];
          for (std::size_t j = k + 1; j < fields; ++j) matrix[i][j] -= matrix[i][k] * matrix[k][j];
        }
        for (std::size_t j = 0; j < fields; ++j) factors_[k][j].store(entry, matrix[k][j]);
      }
    });
  }

  /// Replaces x by the solution with that matrix.
  void solve_pointwise(State& x) const {
    kinetics_.for_each_block(0, x, [&](Index entry, const auto& /*rates*/) {
      Blocks w;
      for (std::size_t i = 0; i < fields; ++i) {
        w[i] = x[order_[i]].load(entry);
        for (std::size_t j = 0; j < i; ++j) w[i] -= factors_[i][j].load(entry) * w[j];
      }
      for (std::size_t i = fields; i-- > 0;) {
        for (std::size_t j = i + 1; j < fields; ++j) w[i] -= factors_[i][j].load(entry) * w[j];
        x[order_[i]].store(entry, w[i] *= factors_[i][i].load(entry));
      }
    });
  }

 private:
  using Block = typename Kinetics::Block;
  using Blocks = std::array<Block, fields>;

  void resolve(double tolerance, State& out) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (resolvents_[c]) {
        resolvents_[c]->reset();  // one right-hand side says nothing of the next
        resolvents_[c]->set_tolerance(tolerance);
        if (kinetics_.is_integrated(c)) {
          std::swap(out[c], terms_[c]);
          out[c].fill(0);
        }
        resolvents_[c]->solve(out[c], kinetics_.is_integrated(c) ? &terms_[c] : nullptr, {});
      }
      beta_[c] != 0 ? out[c].scale(beta_[c]) : out[c].fill(0);
    }
  }

  Kinetics kinetics_;
  std::array<double, fields> beta_, least_gains_{};
  StepAverage<State> average_;
  State terms_;
  std::array<std::optional<Resolvent>, fields> resolvents_;
  std::array<std::size_t, fields> order_{};  // the fields without a resolvent come first
  std::vector<State> factors_;               // L and U, with the inverses of the pivots
};

}  // namespace excita::detail
