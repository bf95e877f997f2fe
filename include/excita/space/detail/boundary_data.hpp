#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>

#include "excita/core/time.hpp"
#include "excita/core/values.hpp"
#include "excita/space/spatial_operator.hpp"

namespace excita::detail {

/// Reads the data of an operator's boundary conditions, as a weighted sum over some instants.
template <int Dim>
class BoundaryData {
 public:
  using Operator = SpatialOperator<Dim>;

  explicit BoundaryData(std::shared_ptr<const Operator> spatial)
      : operator_(std::move(spatial)),
        values_(std::max(operator_->fixed_probes.size(), operator_->load_probes.size())) {}

  const Operator& spatial() const { return *operator_; }
  /// The same on all ranks, whether or not they hold some of the boundary.
  bool has_load() const {
    return !operator_->load_probes.empty() ||
           std::ranges::any_of(operator_->boundary,
                               [](const auto& condition) { return !condition.fixes_value; });
  }

  /// Of the fixed unknowns. Valid until the next call.
  std::span<const double> fixed_values(Instants instants) { return read(operator_->fixed_probes, instants); }

  /// load += factor b.
  template <class Real, int Lanes>
  void add_load(Instants instants, double factor, Values<Real, Lanes>& load) {
    const std::span<const double> data = read(operator_->load_probes, instants);
    for (const auto& [unknown, probe, weight] : operator_->load_terms) {
      for (int lane = 0; lane < Lanes; ++lane)
        load(unknown, lane) += static_cast<Real>(factor * weight * data[probe]);
    }
  }

  template <class Real, int Lanes>
  void impose(Values<Real, Lanes>& field, Instants instants) {
    const std::span<const double> data = fixed_values(instants);
    for (std::size_t k = 0; k < data.size(); ++k)
      std::fill_n(&field(operator_->fixed[k]), Lanes, static_cast<Real>(data[k]));
  }

 private:
  std::span<const double> read(const Buffer<typename Operator::Probe>& probes, Instants instants) {
    for (Index k = 0; k < probes.size(); ++k) {
      values_[k] = 0;
      for (const auto& [time, weight] : instants)
        values_[k] += weight != 0 ? weight * operator_->read(probes[k], time) : 0;
    }
    return {values_.data(), values_.data() + probes.size()};
  }

  std::shared_ptr<const Operator> operator_;
  Buffer<double> values_;
};

}  // namespace excita::detail
