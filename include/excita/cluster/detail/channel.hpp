#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <limits>
#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/cluster/detail/roll_call.hpp"
#include "excita/cluster/rank_failed.hpp"
#include "excita/core/detail/calling_thread.hpp"
#include "excita/core/detail/collective.hpp"

namespace excita::detail {

inline void broadcast(MPI_Comm communicator, std::int64_t& number, int root) {
  MPI_Bcast(&number, 1, MPI_INT64_T, root, communicator);
}

/// MPI counts in an int, so longer messages go in pieces.
inline constexpr std::int64_t longest_message = 1 << 30;

inline void broadcast(MPI_Comm communicator, std::string& bytes, int root) {
  std::int64_t size = std::ssize(bytes);
  broadcast(communicator, size, root);
  bytes.resize(size);
  for (std::int64_t begin = 0; begin < size; begin += longest_message)
    MPI_Bcast(&bytes[begin], static_cast<int>(std::min(longest_message, size - begin)), MPI_BYTE, root,
              communicator);
}

/// The library's own copy of a communicator, on which no exception leaves a rank waiting.
///
/// Every call begins with a RollCall. A rank that throws inside a guard() answers the others' next one with
/// its failure, and all throw that. The outermost guard then holds each rank until all have reached its end.
class Channel final : public Communicator {
 public:
  using Purpose = RollCall::Purpose;

  /// While it lives, the ranks of one channel run a sample, and the others are busy elsewhere. A channel that
  /// has any of those refuses its calls. One with the very same ranks holds its roll calls on the sample's.
  class Confinement {
   public:
    explicit Confinement(Channel& sample) : outer_(std::exchange(of_sample, &sample.caller())) {
      ++confinements;
    }
    Confinement(const Confinement&) = delete;
    Confinement& operator=(const Confinement&) = delete;
    ~Confinement() { of_sample = outer_, ++confinements; }

    /// Throws if a communicator has ranks outside the sample's, and else tells whether it has all of them.
    static bool check(MPI_Comm communicator) {
      if (of_sample == nullptr) return false;
      MPI_Group given{}, allowed{}, common{};
      int size = 0, inside = 0;
      MPI_Comm_size(communicator, &size);
      MPI_Comm_group(communicator, &given), MPI_Comm_group(of_sample->communicator_, &allowed);
      MPI_Group_intersection(given, allowed, &common);
      MPI_Group_size(common, &inside);
      MPI_Group_free(&given), MPI_Group_free(&allowed), MPI_Group_free(&common);
      if (inside == size) return size == of_sample->size_;
      throw InvalidInput(
          "A sample that runs on ", of_sample->size_, " consecutive ranks uses a mesh or a solver on ", size,
          ", of which ", size - inside, " are busy elsewhere. Build it inside the study, on ",
          "Mpi(sample_communicator()), or give the study's Mpi the .ranks_per_sample that it has.");
    }

   private:
    Channel* outer_;
  };

  /// All ranks build it together. With one rank it has no state, and sends nothing.
  explicit Channel(MPI_Comm original) {
    MPI_Comm_rank(MPI_COMM_WORLD, &world_rank_);
    MPI_Comm_rank(original, &rank_);
    MPI_Comm_size(original, &size_);
    if (size_ > 1) MPI_Comm_dup(original, &communicator_);
  }
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  ~Channel() override {
    if (size_ > 1 && is_mpi_running()) MPI_Comm_free(&communicator_);
  }

  MPI_Comm communicator() const { return communicator_; }
  int rank() const override { return rank_; }
  int size() const override { return size_; }

  /// Throws if another rank has failed, or if this one tells of its own failure.
  void check(const std::optional<RankFailed>& own = std::nullopt) {
    RollCall call = RollCall::of(Purpose::check);
    confer(call, own);
  }

  void combine(Combination how, std::span<double> numbers) override {
    if (size_ == 1) return;
    RollCall call = RollCall::of(how == Combination::sum ? Purpose::sum : Purpose::max, numbers.size());
    const bool rides_along = numbers.size() <= call.numbers.size();
    if (rides_along) std::copy(numbers.begin(), numbers.end(), call.numbers.begin());
    confer(call);
    if (rides_along) {
      std::copy_n(call.numbers.begin(), numbers.size(), numbers.begin());
      return;
    }
    // MPI_Allreduce() does not promise the same bits on each rank.
    const auto count = static_cast<int>(numbers.size());
    MPI_Reduce(rank_ == 0 ? MPI_IN_PLACE : numbers.data(), rank_ == 0 ? numbers.data() : nullptr, count,
               MPI_DOUBLE, how == Combination::sum ? MPI_SUM : MPI_MAX, 0, communicator_);
    MPI_Bcast(numbers.data(), count, MPI_DOUBLE, 0, communicator_);
  }

  void guard(Borrowed<void()> work) override {
    if (size_ == 1) return check(failure_of(world_rank_, work));
    if (Channel& other = caller(); &other != this) return other.guard(work);
    bool is_known_to_all = false;
    ++depth_;
    const std::optional<RankFailed> own = failure_of(world_rank_, [&] {
      try {
        work();
      } catch (const RankFailed&) {
        is_known_to_all = all_have_thrown_;
        throw;
      }
    });
    if (--depth_ > 0) return is_known_to_all ? throw RankFailed(*own) : check(own);
    for (;;) {
      RollCall call = RollCall::of(Purpose::end_of_guard);
      const std::optional<RankFailed> failure = answer(call, own);
      if (!call.is_unanimous() && !ended_) continue;
      if (failure) throw RankFailed(*failure);
      return;
    }
  }

  /// Runs collective calls of MPI, PETSc or HDF5, which know nothing of roll calls. If work() throws here and
  /// the others do not come out of theirs, only MPI_Abort() can end them.
  void run_foreign(Borrowed<void()> work) {
    check();
    const std::optional<RankFailed> own = failure_of(world_rank_, work);
    RollCall call = RollCall::of(Purpose::check);
    confer(call, own, own.has_value());
  }

  std::vector<std::string> exchanged(std::vector<std::string> letters) override {
    if (size_ == 1) return letters;
    std::vector<std::int64_t> to_send, to_get(size_);
    to_send.reserve(size_);
    for (const std::string& letter : letters) to_send.push_back(std::ssize(letter));
    RollCall call = RollCall::of(Purpose::exchange);
    confer(call);
    MPI_Alltoall(to_send.data(), 1, MPI_INT64_T, to_get.data(), 1, MPI_INT64_T, communicator_);
    std::vector<std::string> got(size_);
    guard([&] {
      for (int other = 0; other < size_; ++other) got[other].resize(other == rank_ ? 0 : to_get[other]);
    });
    got[rank_] = std::move(letters[rank_]);
    std::vector<MPI_Request> requests;
    const auto in_pieces = [&](const auto& post, std::string& bytes, int other) {
      for (std::int64_t begin = 0; begin < std::ssize(bytes); begin += longest_message)
        post(&bytes[begin], static_cast<int>(std::min(longest_message, std::ssize(bytes) - begin)), MPI_BYTE,
             other, 0, communicator_, &requests.emplace_back());
    };
    for (int other = 0; other < size_; ++other) {
      if (other != rank_)
        in_pieces(MPI_Irecv, got[other], other), in_pieces(MPI_Isend, letters[other], other);
    }
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    return got;
  }

  std::vector<double> gathered(std::span<const double> own) override {
    if (size_ == 1) return {own.begin(), own.end()};
    const int count = static_cast<int>(own.size());
    std::vector<int> counts(size_), starts(size_);
    RollCall call = RollCall::of(Purpose::gather);
    confer(call);
    MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, communicator_);
    std::vector<double> all;
    guard([&] {
      const auto total = std::accumulate(counts.begin(), counts.end(), std::int64_t{0});
      if (total > std::numeric_limits<int>::max())
        throw InvalidInput("Each rank would get ", total, " numbers, which are too many. Work on the parts.");
      std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
      all.resize(total);
    });
    MPI_Allgatherv(own.data(), count, MPI_DOUBLE, all.data(), counts.data(), starts.data(), MPI_DOUBLE,
                   communicator_);
    return all;
  }

  /// Tells the others that this rank makes no more calls, in case they wait for one.
  MPI_Request say_farewell() {
    if (ended_) return MPI_REQUEST_NULL;
    farewell_ = RollCall::of(Purpose::end_of_program);
    farewell_.ended = world_rank_;
    return farewell_.send(communicator_);
  }

  /// Once that request is complete. If all ranks were at this point, they may go on together.
  void note_farewell() {
    if (!ended_ && !farewell_.is_unanimous()) ended_ = world_rank_;
  }

 private:
  /// It decides only how a failed run ends.
  static constexpr std::chrono::seconds patience{10};

  /// The channel that holds this one's roll calls.
  Channel& caller() {
    if (size_ == 1) return *this;
    require_calling_thread();
    if (of_sample == nullptr || of_sample == this) return *this;
    if (checked_in_ != confinements) has_ranks_of_sample_ = Confinement::check(communicator_);
    checked_in_ = confinements;
    return has_ranks_of_sample_ ? *of_sample : *this;
  }

  void confer(RollCall& call, const std::optional<RankFailed>& own = std::nullopt, bool may_abort = false) {
    if (Channel& other = caller(); &other != this) return other.confer(call, own, may_abort);
    std::optional<RankFailed> failure = size_ == 1 ? own : answer(call, own, may_abort);
    if (!failure && call.is_unanimous()) return;
    if (size_ > 1) all_have_thrown_ = true;
    throw failure.value_or(
        RankFailed(world_rank_,
                   "A rank has finished while the others go on, or has come to another collective call. "
                   "Make the same calls on all of them."));
  }

  /// Returns the failure of the lowest rank that has one.
  std::optional<RankFailed> answer(RollCall& call, const std::optional<RankFailed>& own,
                                   bool may_abort = false) {
    all_have_thrown_ = false;
    if (!ended_) {
      if (own) call.failed = rank_;
      MPI_Request request = call.send(communicator_);
      if (may_abort) abort_unless_complete(request, *own);
      MPI_Wait(&request, MPI_STATUS_IGNORE);  // NOLINT(clang-analyzer-optin.mpi.MPI-Checker)
      if (call.ended != RollCall::nobody) ended_ = call.ended;
    }
    if (ended_) {
      return own.value_or(
          RankFailed(*ended_,
                     "It has ended its program while the others go on. If it caught an error, "
                     "see its output. Make the same calls on all ranks."));
    }
    if (call.failed == RollCall::nobody) return std::nullopt;
    std::int64_t origin = own ? own->rank : 0, is_divergence = own && own->is_divergence ? 1 : 0;
    std::string cause = own ? own->cause : "";
    broadcast(communicator_, origin, call.failed);
    broadcast(communicator_, is_divergence, call.failed);
    broadcast(communicator_, cause, call.failed);
    return RankFailed(static_cast<int>(origin), cause, {is_divergence != 0});
  }

  static void abort_unless_complete(MPI_Request& request, const RankFailed& failure) {
    const auto deadline = std::chrono::steady_clock::now() + patience;
    for (int complete = 0; std::chrono::steady_clock::now() < deadline;) {
      MPI_Test(&request, &complete, MPI_STATUS_IGNORE);
      if (complete != 0) return;
    }
    std::fprintf(stderr, "excita: %s\n", failure.what());
    std::fflush(stderr);
    MPI_Abort(MPI_COMM_WORLD, 1);
  }

  MPI_Comm communicator_ = MPI_COMM_SELF;
  int world_rank_ = 0, rank_ = 0, size_ = 1;
  int depth_ = 0;                 // of guards
  bool all_have_thrown_ = false;  // in the last roll call
  std::optional<int> ended_;      // a rank that will answer no more
  RollCall farewell_;

  static inline Channel* of_sample = nullptr;
  static inline std::int64_t confinements = 0;  // begun or ended so far
  std::int64_t checked_in_ = 0;
  bool has_ranks_of_sample_ = false;
};

}  // namespace excita::detail
