#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <vector>

#include "excita/core/archive.hpp"
#include "excita/integrator/resolvents.hpp"
#include "excita/linalg/detail/dense/small_matrix.hpp"
#include "excita/solver/detail/step_average.hpp"

namespace excita::detail {

/// As an ImplicitReaction, for a reduced system. It keeps the inverse of Newton's matrix from step to step,
/// and renews it when the iterations that its age has cost would have paid for a new one.
template <class Kinetics, class Resolvent>
class DenseReaction {
 public:
  static constexpr std::size_t fields = Kinetics::fields;
  using State = typename Kinetics::State;

  DenseReaction(const Kinetics& kinetics, const std::array<double, fields>& beta,
                const ResolventsByField<Resolvent, fields>& resolvents, const State& zero, int gauss_points)
      : kinetics_(kinetics),
        beta_(beta),
        resolvents_(resolvents),
        average_(gauss_points, zero),
        modes_(zero[0].size()),
        unit_(zero),
        column_(zero),
        inverse_(size()) {}

  void average_from(const State& origin, double dt) { average_.start_at(origin, dt); }

  static std::array<bool, fields> loaded_fields() { return {}; }

  /// out = F(y).
  void write_terms(double time, const State& y, State& out) {
    for (auto& field : out) field.fill(0);
    average_.for_each_stop(
        time, y, [&](const auto& stop) { kinetics_.add_rates(stop.time, stop.state, stop.weight, out); });
  }

  /// Replaces a residual by Newton's step. `contraction` is what the last of `iterations` made of it.
  void solve_linearised(double time, const State& y, int iterations, double contraction, State& x) {
    if (iterations >= 2) ++wasted_;
    if (inverse_.size() == 0 || wasted_ > size() || (iterations > 0 && contraction > 0.2)) renew(time, y);
    for (Index i = 0; i < size(); ++i) {
      double sum = 0;
      for (std::size_t c = 0; c < fields; ++c) {
        for (Index j = 0; j < modes_; ++j) sum += inverse_(i, c * modes_ + j) * x[c](j);
      }
      at(column_, i) = static_cast<typename Kinetics::Real>(sum);
    }
    x = column_;
  }

  void reset() { inverse_.reset(0); }

  void save(Archive& archive) const {
    if (inverse_.size() == 0) return;
    std::vector<double> numbers{static_cast<double>(wasted_)};
    for (Index k = 0; k < size() * size(); ++k) numbers.push_back(inverse_(k / size(), k % size()));
    archive.put("newton", numbers);
  }

  void load(const Archive& archive) {
    const Archive::Entry* entry = archive.find("newton");
    if (entry == nullptr) return;
    if (entry->numbers.size() != 1 + size() * size() ||
        !std::all_of(entry->numbers.begin(), entry->numbers.end(), is_finite<double>))
      Archive::refuse("newton");
    wasted_ = static_cast<Index>(std::clamp(entry->numbers[0], 0.0, 1e9));
    inverse_.reset(size());
    for (Index k = 0; k < size() * size(); ++k) inverse_(k / size(), k % size()) = entry->numbers[1 + k];
  }

 private:
  Index size() const { return modes_ * static_cast<Index>(fields); }
  typename Kinetics::Real& at(State& state, Index k) const { return state[k / modes_](k % modes_); }

  void resolve(State& out) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (resolvents_[c]) resolvents_[c]->solve(out[c], nullptr, {});
      out[c].scale(beta_[c]);
    }
  }

  void renew(double time, const State& y) {
    wasted_ = 0;
    inverse_.reset(size());
    for (Index j = 0; j < size(); ++j) {
      for (std::size_t c = 0; c < fields; ++c) {
        unit_[c].fill(0);
        column_[c].fill(0);
      }
      at(unit_, j) = 1;
      average_.for_each_stop(time, y, [&](const auto& stop) {
        kinetics_.add_rates(stop.time, stop.state, stop.weight * stop.share, column_, unit_);
      });
      resolve(column_);
      for (Index i = 0; i < size(); ++i) inverse_(i, j) = (i == j ? 1 : 0) - at(column_, i);
    }
    if (inverse_.invert()) return;
    // A plain iteration then leaves this point.
    inverse_.reset(size());
    for (Index i = 0; i < size(); ++i) inverse_(i, i) = 1;
  }

  Kinetics kinetics_;
  std::array<double, fields> beta_;
  ResolventsByField<Resolvent, fields> resolvents_;
  StepAverage<State> average_;
  Index modes_;
  State unit_, column_;
  SmallMatrix inverse_;  // of size 0 while there is none
  Index wasted_ = 0;
};

}  // namespace excita::detail
