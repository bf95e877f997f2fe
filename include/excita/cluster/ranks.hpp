#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "excita/cluster/detail/channels.hpp"
#include "excita/cluster/rank_failed.hpp"

namespace excita::detail {

/// The ranks of a communicator, which it does not own.
///
/// No exception leaves a rank waiting if every run of collective calls begins with together(), and the whole
/// stands inside guard(): a rank that has left then answers the others' next together() with its failure.
class Ranks {
 public:
  explicit Ranks(MPI_Comm communicator) : communicator_(communicator) {
    require_running_mpi();
    if (communicator == MPI_COMM_NULL)
      throw InvalidInput("The communicator is MPI_COMM_NULL. Only the ranks that belong to it may use it.");
    MPI_Comm_rank(MPI_COMM_WORLD, &world_rank_);
    MPI_Comm_rank(communicator, &rank_);
    MPI_Comm_size(communicator, &size_);
  }

  MPI_Comm communicator() const { return communicator_; }
  int world_rank() const { return world_rank_; }
  int rank() const { return rank_; }
  int size() const { return size_; }

  /// The first call for a communicator is collective.
  std::shared_ptr<Channel> channel() const { return OpenChannels::of(communicator_); }

  void broadcast(std::int64_t& number, int root = 0) const { detail::broadcast(communicator_, number, root); }
  void broadcast(std::string& bytes, int root = 0) const { detail::broadcast(communicator_, bytes, root); }

  /// work() calls nothing collective. If it throws on one rank, this throws on all.
  void together(Borrowed<void()> work) const { channel()->check(failure_of(world_rank_, work)); }

  /// Runs work() on the first rank, and tells all its result.
  bool decide(const std::function<bool()>& work) const {
    std::int64_t result = 0;
    together([&] { result = rank_ == 0 && work() ? 1 : 0; });
    broadcast(result);
    return result != 0;
  }

  /// As together(), for work() that calls that.
  void guard(Borrowed<void()> work) const { channel()->guard(work, false); }

 private:
  MPI_Comm communicator_;
  int world_rank_ = 0, rank_ = 0, size_ = 1;
};

/// Some of the ranks, with a communicator of their own while it lives. All build it together.
class Subgroup {
 public:
  /// Those of one colour belong together, and those of MPI_UNDEFINED to none.
  Subgroup(const Ranks& all, int colour) {
    MPI_Comm_split(all.communicator(), colour, all.rank(), &communicator_);
  }
  Subgroup(const Subgroup&) = delete;
  Subgroup& operator=(const Subgroup&) = delete;
  ~Subgroup() {
    if (has_this_rank()) MPI_Comm_free(&communicator_);
  }

  bool has_this_rank() const { return communicator_ != MPI_COMM_NULL; }
  Ranks ranks() const { return Ranks(communicator_); }

 private:
  MPI_Comm communicator_ = MPI_COMM_NULL;
};

}  // namespace excita::detail
