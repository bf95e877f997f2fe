#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <exception>
#include <map>
#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/uq/detail/ensemble/lane_pool.hpp"
#include "excita/uq/detail/ensemble/tally.hpp"

namespace excita::detail {

/// Consecutive batches. An error belongs to the batch after the last.
template <Averageable T>
struct Batches {
  std::vector<Tally<T>> tallies{};
  std::exception_ptr error{};

  void require_whole() const {
    if (error) std::rethrow_exception(error);
  }

  /// The first batch has no prefix, as in the files that hold only one.
  template <class Codec>
  Archive saved(Codec& codec) const {
    require_whole();
    Archive archive;
    tallies[0].save(archive, codec);
    for (std::size_t k = 1; k < tallies.size(); ++k) {
      Archive later;
      tallies[k].save(later, codec);
      put_part(archive, text("later/", k - 1, "/"), std::move(later));
    }
    return archive;
  }

  template <class Codec>
  static Batches loaded(const Archive& archive, Index count, Codec& codec) {
    Batches batches;
    batches.tallies.push_back(Tally<T>::loaded(archive, codec));
    for (const Archive& later : numbered_parts(archive, "later/"))
      batches.tallies.push_back(Tally<T>::loaded(get_part(later, "/"), codec));
    if (std::ssize(batches.tallies) != count) Archive::refuse("later");
    return batches;
  }
};

/// Told how many steps of samples have just been taken or spared. It may throw, to abandon them.
using CountSteps = Borrowed<void(Index)>;

/// Consecutive samples of an ensemble. They may end in any order, but are tallied in that of their numbers,
/// batch by batch, so neither results nor errors depend on how many batches share the lanes.
template <Averageable T>
class EnsembleWork final : public LaneWork {
 public:
  EnsembleWork(Paths& paths, std::uint64_t first, Index count, const EnsembleOptions& options,
               const Cloned<SampleWatch<T>>& watch, CountSteps tick)
      : paths_(paths),
        first_(first),
        count_(count),
        options_(options),
        watch_(watch),
        tick_(tick),
        last_(step_at(options.end_time, paths.now().dt)) {
    done_.tallies.resize(ceil_div(count, batch_size));
    if (paths.freedom() == LaneFreedom::none) return;
    paths.start(first);
    initial_ = paths.park(0);
  }

  bool begin(int lane, std::optional<std::int64_t> step) override {
    if (next_ == count_ || step.value_or(0) != 0 || !comes_first(next_, 0)) return false;
    if (paths_.freedom() != LaneFreedom::none) {
      paths_.resume(lane, initial_);
      paths_.branch(lane, first_ + next_);
    } else if (lane == 0) {
      paths_.start(first_ + next_);
    }
    running_[lane] = {next_++, 0, watch_};
    return true;
  }

  bool look(const SampleLane& lane) override {
    auto& [index, step, watch] = running_[lane.number];
    if (!comes_first(index, step)) return false;
    std::optional<T> result;
    try {
      if (step == 0) watch->start(lane, static_cast<double>(last_) * lane.now.dt);
      if (watch->observe(lane) && step < last_) return ++step, true;
      result.emplace(watch->finish(lane));
    } catch (...) {
      return give_up(lane.number, std::current_exception()), false;
    }
    if (const std::optional<std::string> flaw = flaw_of(*result))
      fail(lane.number, std::make_exception_ptr(Error("The result of sample ", first_ + index, *flaw)));
    else
      settle(lane.number, std::move(result));
    return false;
  }

  void fail(int lane, const std::exception_ptr& error) override {
    if (!options_.keep_going) return give_up(lane, error);
    try {
      std::rethrow_exception(error);
    } catch (const Error& cause) {
      const Index index = running_[lane].index;
      done_.tallies[index / batch_size].add_failure(first_ + index, cause.what());
    }
    settle(lane, std::nullopt);
  }

  void tick(int samples) override { tick_(samples); }

  Batches<T> batches() && {
    if (done_.error) done_.tallies.resize(std::get<0>(first_error_));
    return std::move(done_);
  }

 private:
  struct Running {
    Index index = 0;
    std::int64_t step = 0;  // at its next look
    Cloned<SampleWatch<T>> watch{};
  };

  struct OpenBatch {
    std::array<std::optional<T>, batch_size> results;
    Index settled = 0;
  };

  /// Errors count in the order of their batches, and then of their steps and samples.
  using ErrorOrder = std::tuple<Index, std::int64_t, Index>;

  bool comes_first(Index index, std::int64_t step) const {
    return !done_.error || ErrorOrder(index / batch_size, step, index) < first_error_;
  }

  void give_up(int lane, const std::exception_ptr& error) {
    const Running& own = running_[lane];
    if (!comes_first(own.index, own.step)) return;
    first_error_ = {own.index / batch_size, own.step, own.index};
    done_.error = error;
  }

  void settle(int lane, std::optional<T> result) {
    const Index index = running_[lane].index, batch = index / batch_size, first = batch * batch_size;
    running_[lane].watch.reset();
    tick_(last_ - running_[lane].step);
    OpenBatch& open = open_[batch];
    if (result) open.results[index - first].emplace(std::move(*result));
    if (++open.settled < std::min<Index>(batch_size, count_ - first)) return;
    for (Index k = 0; k < batch_size; ++k) {
      if (open.results[k])
        done_.tallies[batch].add(first_ + first + k, std::move(*open.results[k]), options_.keep_values);
    }
    open_.erase(batch);
  }

  Paths& paths_;
  std::uint64_t first_;
  Index count_, next_ = 0;
  const EnsembleOptions& options_;
  const Cloned<SampleWatch<T>>& watch_;
  CountSteps tick_;
  std::int64_t last_;
  ParkedSample initial_;
  std::array<Running, batch_size> running_;
  std::map<Index, OpenBatch> open_;
  Batches<T> done_;
  ErrorOrder first_error_;
};

/// Runs batches of a solver's samples: side by side in lanes if it can, else one by one. Each thread
/// takes a copy, which shares all that never changes.
class BatchRunner {
 public:
  /// With `may_stop`, a lane whose sample has ended takes the next.
  template <AnySolver Run, bool may_stop = false>
  explicit BatchRunner(const Run& solver, Batching samples = Batching::in_batches,
                       std::bool_constant<may_stop> /*may_stop*/ = {})
      : paths_(paths_of<(may_stop ? Parting::if_possible : Parting::never)>(solver, samples)),
        num_fields_(readable_names<typename Run::Model>.size()) {}

  bool uses_lanes() const { return paths_->lanes() > 1; }
  MemoryNeed need() const { return paths_->need(); }
  double dt() const { return paths_->now().dt; }

  template <Averageable T>
  EXCITA_ENTRY Batches<T> run(std::uint64_t first, Index count, const EnsembleOptions& options,
                              const Cloned<SampleWatch<T>>& watch, CountSteps tick) try {
    EnsembleWork<T> work(*paths_, first, count, options, watch, tick);
    LanePool pool(*paths_, num_fields_);
    pool.run(work);
    if (!pool.has_failed_together() || count <= batch_size) return std::move(work).batches();
    // Which samples shared the lanes must not depend on the size of a job.
    Batches<T> all;
    for (Index done = 0; done < count && !all.error; done += batch_size) {
      Batches<T> one = run(first + done, std::min<Index>(count - done, batch_size), options, watch, tick);
      if (!(all.error = one.error)) all.tallies.push_back(std::move(one.tallies[0]));
    }
    return all;
  } catch (...) {
    need().rethrow();
  }

  /// As one tally. An error is thrown.
  template <Averageable T>
  Tally<T> run_together(std::uint64_t first, Index count, const EnsembleOptions& options,
                        const Cloned<SampleWatch<T>>& watch) {
    Batches<T> all = run(first, count, options, watch, [](Index /*steps*/) {});
    all.require_whole();
    for (std::size_t k = 1; k < all.tallies.size(); ++k)
      all.tallies[0].merge(std::move(all.tallies[k]), first + k * batch_size);
    return std::move(all.tallies[0]);
  }

 private:
  Cloned<Paths> paths_;
  std::size_t num_fields_;
};

}  // namespace excita::detail
