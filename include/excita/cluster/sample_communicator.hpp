#pragma once

#include <functional>
#include <utility>

#include "excita/cluster/ranks.hpp"

namespace excita {

namespace detail {

/// Sets the sample_communicator() while it lives.
class SampleScope {
 public:
  explicit SampleScope(MPI_Comm communicator) : outer_(std::exchange(current(), communicator)) {}
  SampleScope(const SampleScope&) = delete;
  SampleScope& operator=(const SampleScope&) = delete;
  ~SampleScope() { current() = outer_; }

  static MPI_Comm& current() {
    static MPI_Comm communicator = MPI_COMM_WORLD;
    return communicator;
  }

 private:
  MPI_Comm outer_;
};

}  // namespace detail

/// The ranks that run the calling sample of a study under Mpi. Outside of one it is MPI_COMM_WORLD.
inline MPI_Comm sample_communicator() { return detail::SampleScope::current(); }

/// Runs work() on this rank, and throws on all of the sample's ranks if any has thrown, there or before. Call
/// it right before each collective call of your own, which a failed rank would never join.
inline void together(const std::function<void()>& work = [] {}) {
  detail::Ranks(sample_communicator()).together(work);
}

}  // namespace excita
