#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>
#include <type_traits>

#include "excita/linalg/detail/lanes/lane_resolvent.hpp"
#include "excita/linalg/detail/resolvent/refining_resolvent.hpp"
#include "excita/linalg/detail/resolvent/resolvent.hpp"
#include "excita/linalg/detail/resolvent/unsymmetric_resolvent.hpp"
#include "excita/solver/detail/any_resolvent.hpp"
#include "excita/solver/detail/mass_balance.hpp"
#include "excita/space/detail/boundary_data.hpp"

namespace excita::detail {

/// g -> (M + alpha A)^-1 (M g + load + alpha b), with b and the fixed values taken at some instants. The Core
/// solves once these are known.
template <int Dim, class Real, int Lanes, class Core>
class FieldResolvent final : public ResolventMethod<Real, Lanes> {
 public:
  using Vector = Values<Real, Lanes>;

  template <class... More>
  EXCITA_RARE FieldResolvent(const Sparse& mass, const BoundaryData<Dim>& data, double alpha,
                             const LinearOptions& options, const Reductions& reductions,
                             const More&... for_core)
      : data_(data),
        alpha_(alpha),
        core_(mass, alpha == 0 ? mass : data.spatial().matrix, alpha, data.spatial().fixed, options,
              reductions, for_core...),
        load_(data.has_load() ? mass.rows() : 0),
        remainders_(mass.rows()) {
    const SpatialOperator<Dim>& spatial = data.spatial();
    for (Index row = 0; row < mass.rows(); ++row) {
      const double own = mass.coeff(row, row);
      if (own == 0) continue;  // a ghost
      least_gain_ = std::min(least_gain_, own / (own + 2 * alpha * std::abs(spatial.matrix.coeff(row, row))));
    }
    least_gain_ = -reductions.over_ranks(Combination::max, -least_gain_);
    // A refining solve ends with a balance of its own.
    if (spatial.is_conservative && spatial.fixed.empty() && !std::is_same_v<Core, RefiningResolvent<Real>>)
      balance_.emplace(mass, spatial.matrix, alpha, reductions);
  }

  void solve(Vector& g, const Vector* load, Instants instants,
             [[maybe_unused]] const Guess<Real>* guess) override {
    if (data_.has_load()) {
      load_.fill(0);
      if (load != nullptr) load_.add(1, *load);
      data_.add_load(instants, alpha_, load_);
      load = &load_;
    }
    if (balance_) balance_->note(g, load);
    if constexpr (Lanes == 1) {
      if (guess != nullptr) remainders_.reset();  // Newton's method repeats one step
      core_.solve(g, load, data_.fixed_values(instants), remainders_, guess);
    } else {
      core_.solve(g, load, data_.fixed_values(instants), remainders_);
    }
    if (balance_) balance_->restore(g);
  }

  void reset() override {
    remainders_.reset();
    if constexpr (remembers) core_.reset();
  }

  void save(Archive& archive, const std::string& name) const override {
    remainders_.save(archive, name);
    if constexpr (remembers) core_.save(archive, name);
  }

  void load(const Archive& archive, const std::string& name) override {
    remainders_.load(archive, name);
    if constexpr (remembers) core_.load(archive, name);
  }

  void set_tolerance(double tolerance) override { core_.set_tolerance(tolerance); }
  SolveReport report() const override { return {core_.method(), core_.solver_name(), core_.iterations()}; }
  double least_gain() const override { return least_gain_; }

 private:
  static constexpr bool remembers = requires(Core & core) { core.reset(); };

  BoundaryData<Dim> data_;
  double alpha_, least_gain_ = 1;  // the latter from the diagonals
  Core core_;
  std::optional<MassBalance<Real, Lanes>> balance_;
  Vector load_;
  Remainders<Real, Lanes> remainders_;
};

/// Stiff clusters may span ranks, where none can find them.
EXCITA_RARE inline void check_on_ranks(const Sparse& mass, const Sparse& transport, double alpha,
                                       const LinearOptions& options, const Reductions& reductions) {
  refuse_own_solver(options);
  const double is_stiff = may_be_nearly_singular(mass, transport, alpha, 1e-9) ? 1 : 0;
  if (reductions.over_ranks(Combination::max, is_stiff) == 0) return;
  warn(
      "Somewhere a step's diffusion outweighs the mass a billionfold, and on a Distributed space the mean "
      "of ",
      "such a region may then keep under seven digits. Reduce dt or the largest conductivity, or remove the ",
      "smallest cells.");
}

template <class Real, int Lanes, int Dim>
EXCITA_ENTRY AnyResolvent<Real, Lanes> field_resolvent(const Sparse& mass, const BoundaryData<Dim>& data,
                                                       double alpha, const LinearOptions& options,
                                                       const Reductions& reductions) {
  const auto with = [&]<class Core>(std::type_identity<Core> /*core*/, const auto&... for_core) {
    return AnyResolvent<Real, Lanes>::template make<FieldResolvent<Dim, Real, Lanes, Core>>(
        mass, data, alpha, options, reductions, for_core...);
  };
  const SpatialOperator<Dim>& spatial = data.spatial();
  const bool is_symmetric = spatial.is_symmetric || alpha == 0;
  if constexpr (Lanes == 1) {
    if (reductions.halo() != nullptr) {
      check_on_ranks(mass, spatial.matrix, alpha, options, reductions);
      return is_symmetric ? with(std::type_identity<Resolvent<Real>>())
                          : with(std::type_identity<UnsymmetricResolvent<Real>>());
    }
  }
  // Only lanes solve in single precision throughout.
  const double limit = Lanes > 1 && std::is_same_v<Real, float> ? 1e-3 : ClusterBalance::usual_limit;
  const ClusterBalance clusters(mass, spatial.matrix, alpha, spatial.fixed, spatial.boundary_leaks(), limit);
  if constexpr (Lanes == 1) {
    if (clusters.num_levels() > 0)
      return with(std::type_identity<RefiningResolvent<Real>>(), clusters, is_symmetric);
    return is_symmetric ? with(std::type_identity<Resolvent<Real>>())
                        : with(std::type_identity<UnsymmetricResolvent<Real>>());
  } else {
    if (!is_symmetric || clusters.num_levels() > 0) throw UnfitForLanes();
    return with(std::type_identity<LaneResolvent<Real, Lanes>>());
  }
}

}  // namespace excita::detail
