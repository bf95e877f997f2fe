#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <utility>
#include <vector>

#include "excita/uq/detail/ensemble/sample_watch.hpp"
#include "excita/uq/detail/ensemble/shared_path.hpp"
#include "excita/uq/detail/ensemble/side_by_side.hpp"
#include "excita/uq/detail/jobs/sample_group.hpp"
#include "excita/uq/ensemble_options.hpp"
#include "excita/uq/initial_field.hpp"
#include "excita/uq/sample_path.hpp"

namespace excita::detail {

/// Runs a solver from its initial state with other conductivities or fields. All runs share the space's
/// numbering, sparsity and mass matrix.
template <AnySolver Run>
class TissueRunner {
 public:
  using Space = typename Run::Space;
  using Tissue = Conductivity<typename Run::Cell>;
  using Path = PathOf<Run>;

  EXCITA_RARE explicit TissueRunner(const Run& solver) : solver_(solver) {
    if constexpr (may_share) {
      // Beyond this size one sample fills the lanes as well, and a factorisation gains nothing from them.
      const Index size = solver.space().num_unknowns();
      const auto* resolvent = solver.stepper().resolvent(0);
      if (size <= 500 && size == solver.mesh().num_nodes() && resolvent != nullptr &&
          resolvent->method() == LinearMethod::chebyshev)
        lanes_.emplace(solver.space(), batch_size);
    }
  }

  bool has_lanes() const { return lanes_.has_value(); }

  template <class Measure>
  EXCITA_RARE auto run(const Tissue& tissue, const std::vector<InitialField>& fields, std::uint64_t path,
                       double path_dt, double end_time, const Measure& measurement) const {
    require_ranks_of_sample(solver_.space());
    Run solver = varied(solver_, solver_.space(), solver_.dt(), path_dt, with(tissue));
    for (const InitialField& given : fields) solver.set_field(given.field, as_field(solver.space(), given));
    solver.restart(path);
    const auto whole = [](const Eigen::VectorXd& values, int /*lane*/) { return values; };
    auto results = measure(solver, {*SolverAccess::policies(solver)}, end_time, measurement, whole);
    return typename std::remove_cvref_t<decltype(results)>::value_type(std::move(results[0]));
  }

  /// Up to a batch of them, if it has lanes. They agree with single runs to the solver's tolerance.
  template <class Measure, class Value>
  EXCITA_RARE void run_in_lanes(const std::vector<Tissue>& tissues, std::uint64_t first_path, double end_time,
                                const Measure& measurement, std::vector<Value>& results) const {
    if constexpr (may_share) {
      Run solver(lanes_->space(), solver_.noise(), solver_.model(), solver_.integrator(),
                 with(lanes_->conductivity(tissues)));
      copy_initial_state(solver_, solver,
                         [&](const Eigen::VectorXd& values) { return lanes_->spread(values); });
      solver.restart(first_path);
      std::vector<typename Path::Policies> shown(tissues.size(), *SolverAccess::policies(solver_));
      for (std::size_t lane = 0; lane < tissues.size(); ++lane)
        shown[lane].medium.conductivity = tissues[lane];
      results = measure(solver, shown, end_time, measurement, [&](const Eigen::VectorXd& values, int lane) {
        return lanes_->values_of(values, lane);
      });
    }
  }

 private:
  static constexpr bool may_share = std::same_as<Space, P1<typename Run::Cell, typename Space::Real>> &&
                                    is_deterministic<Run> && runs_in_lanes<typename Run::Model> &&
                                    requires(const Run& solver) {
    solver.stepper().resolvent(0)->method();
  };

  Medium<typename Run::Cell> with(const Tissue& tissue) const {
    Medium<typename Run::Cell> medium = solver_.medium();
    medium.conductivity = tissue;
    medium.allow_coarse_mesh = true;  // one warning about the level is enough
    return medium;
  }

  /// Each lane sees its own policies, and values_of(a field's values, lane).
  template <class Measure, class ValuesOf>
  static auto measure(Run& solver, const std::vector<typename Path::Policies>& shown, double end_time,
                      const Measure& measurement, const ValuesOf& values_of) {
    std::vector<Measure> lanes(shown.size(), measurement);
    std::array<std::optional<Eigen::VectorXd>, readable_names<typename Run::Model>.size()>
        fields;  // of this step
    Eigen::VectorXd own;
    const typename Path::Read read = [&](std::size_t c, int lane) -> const Eigen::VectorXd& {
      if (!fields[c]) fields[c] = solver.field(readable_names<typename Run::Model>[c]).values();
      return own = values_of(*fields[c], lane);
    };
    const auto path = [&](int lane) {
      return Path(shown[lane], SolverAccess::engine(solver).now(), lane, read);
    };
    for (int lane = 0; lane < std::ssize(lanes); ++lane) lanes[lane].start(path(lane), end_time);
    using Value = decltype(lanes[0].finish(path(0)));
    std::vector<std::optional<Value>> ended(lanes.size());
    const std::int64_t last = step_at(end_time, solver.dt());
    for (std::size_t running = lanes.size();; solver.step(), fields = {}) {
      for (int lane = 0; lane < std::ssize(lanes); ++lane) {
        if (ended[lane] || (lanes[lane].observe(path(lane)) && solver.step_count() < last)) continue;
        ended[lane].emplace(lanes[lane].finish(path(lane)));
        --running;
      }
      if (running == 0) break;
    }
    std::vector<Value> results;
    results.reserve(lanes.size());
    for (std::optional<Value>& result : ended) results.push_back(std::move(*result));
    return results;
  }

  Run solver_;
  std::optional<std::conditional_t<may_share, SideBySide<Space>, bool>> lanes_;
};

}  // namespace excita::detail
