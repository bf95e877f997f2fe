#pragma once

#include <exception>
#include <optional>
#include <string>
#include <utility>

#include "excita/core/detail/collective.hpp"
#include "excita/core/error.hpp"
#include "excita/solver/non_finite_state.hpp"

namespace excita {

/// What every rank throws when one of them has thrown. It ends with that exception's message.
class RankFailed : public Error, public detail::FailureOnRanks {
 public:
  RankFailed(int world_rank, std::string message, detail::FailureOnRanks kind = {})
      : Error("Rank ", world_rank, " failed. ", message),
        FailureOnRanks(kind),
        rank(world_rank),
        cause(std::move(message)) {}

  int rank;  ///< In MPI_COMM_WORLD.
  std::string cause;
};

namespace detail {

/// Runs work(), and returns what it throws. It does not call MPI.
template <class Work>
std::optional<RankFailed> failure_of(int world_rank, const Work& work) {
  try {
    work();
    return std::nullopt;
  } catch (const RankFailed& failure) {
    return failure;
  } catch (const NonFiniteState& error) {
    return RankFailed(world_rank, error.what(), {.is_divergence = true});
  } catch (const NotConverged& error) {
    return RankFailed(world_rank, error.what(), {.is_divergence = true});
  } catch (const std::exception& error) {
    return RankFailed(world_rank, error.what());
  } catch (...) {
    return RankFailed(world_rank, "It threw something that is no std::exception.");
  }
}

}  // namespace detail

}  // namespace excita
