#pragma once

// The C++ bindings were removed from the standard, and would need a library of their own.
#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX 1
#endif
#ifndef MPICH_SKIP_MPICXX
#define MPICH_SKIP_MPICXX 1
#endif
#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <exception>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "excita/core/error.hpp"

namespace excita {

/// What every rank throws when one of them has thrown. It ends with that exception's message.
class RankFailed : public Error {
 public:
  RankFailed(int world_rank, std::string message)
      : Error("Rank ", world_rank, " failed. ", message), rank(world_rank), cause(std::move(message)) {}

  int rank;  ///< In MPI_COMM_WORLD.
  std::string cause;
};

namespace detail {

inline void require_running_mpi() {
  int begun = 0, ended = 0;
  MPI_Initialized(&begun);
  MPI_Finalized(&ended);
  if (begun == 0 || ended != 0)
    throw InvalidInput("MPI is not running. Call MPI_Init() first, and MPI_Finalize() last.");
}

/// Runs work(), and returns what it throws. It does not call MPI.
template <class Work>
std::optional<RankFailed> failure_of(int world_rank, const Work& work) {
  try {
    work();
    return std::nullopt;
  } catch (const RankFailed& failure) {
    return failure;
  } catch (const std::exception& error) {
    return RankFailed(world_rank, error.what());
  } catch (...) {
    return RankFailed(world_rank, "It threw something that is no std::exception.");
  }
}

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

  void broadcast(std::int64_t& number, int root = 0) const {
    MPI_Bcast(&number, 1, MPI_INT64_T, root, communicator_);
  }

  void broadcast(std::string& bytes, int root = 0) const {
    constexpr std::int64_t piece = 1 << 30;
    std::int64_t size = std::ssize(bytes);
    broadcast(size, root);
    bytes.resize(size);
    for (std::int64_t begin = 0; begin < size; begin += piece)
      MPI_Bcast(&bytes[begin], static_cast<int>(std::min(piece, size - begin)), MPI_BYTE, root,
                communicator_);
  }

  /// work() calls nothing collective. If it throws on one rank, this throws on all.
  template <class Work>
  void together(const Work& work) const {
    const Verdict verdict = confer(failure_of(world_rank_, work), false);
    if (verdict.failure) throw RankFailed(*verdict.failure);
    if (verdict.some_have_left)
      throw InvalidInput("A rank has finished while the others go on. Make the same calls on all of them.");
  }

  /// Runs work() on the first rank, and tells all its result.
  bool decide(const std::function<bool()>& work) const {
    std::int64_t result = 0;
    together([&] { result = rank_ == 0 && work() ? 1 : 0; });
    broadcast(result);
    return result != 0;
  }

  /// As together(), for work() that calls that.
  template <class Work>
  void guard(const Work& work) const {
    const std::optional<RankFailed> own = failure_of(world_rank_, work);
    Verdict verdict;
    while (!verdict.all_have_left) verdict = confer(own, true);
    if (verdict.failure) throw RankFailed(*verdict.failure);
  }

 private:
  struct Verdict {
    std::optional<RankFailed> failure;  ///< Of the lowest rank that has one.
    bool some_have_left = false, all_have_left = false;
  };

  Verdict confer(const std::optional<RankFailed>& own, bool has_left) const {
    std::array<int, 3> least{own ? rank_ : size_, has_left ? 0 : 1, has_left ? 1 : 0};
    MPI_Allreduce(MPI_IN_PLACE, least.data(), 3, MPI_INT, MPI_MIN, communicator_);
    Verdict verdict{std::nullopt, least[1] == 0, least[2] == 1};
    if (least[0] == size_) return verdict;
    std::int64_t origin = own ? own->rank : 0;
    std::string cause = own ? own->cause : "";
    broadcast(origin, least[0]);
    broadcast(cause, least[0]);
    verdict.failure.emplace(static_cast<int>(origin), cause);
    return verdict;
  }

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

}  // namespace detail

}  // namespace excita
