#pragma once

#include <optional>
#include <utility>

#include "excita/cluster/detail/on_ranks.hpp"
#include "excita/uq/detail/jobs/plan_packing.hpp"
#include "excita/uq/monte_carlo.hpp"
#include "excita/uq/multilevel.hpp"

namespace excita {

/// A Venue that spreads a study over the ranks of a communicator, as they fall idle. All of them make the
/// same call, and get the same result or the same RankFailed. With one rank per sample the bits are those of
/// one process. MPI is called only from the calling thread, outside parallel regions.
///
/// As the last argument of read_mesh() or a generator it spreads the mesh: see distributed.hpp.
class Mpi {
 public:
  static constexpr bool may_leave_work = false;

  explicit Mpi(MPI_Comm communicator, MpiOptions options = {})
      : executor_(communicator, std::move(options)) {}

  MPI_Comm communicator() const { return executor_.communicator(); }

 private:
  friend struct detail::VenueAccess;

  const detail::OnRanks& executor() const { return executor_; }

  template <class Plan, class T>
  std::optional<T> conduct(const detail::Study<Plan, T>& study) const {
    std::optional<T> result;
    executor_.guard([&] {
      result = detail::conduct_packed(
          study, [&](const detail::PackedPlan& plan) { return executor_.run(plan), true; });
    });
    return result;
  }

  detail::OnRanks executor_;
};

}  // namespace excita
