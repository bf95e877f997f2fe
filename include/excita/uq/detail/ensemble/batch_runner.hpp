#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/uq/detail/ensemble/paths.hpp"
#include "excita/uq/detail/ensemble/sample_watch.hpp"
#include "excita/uq/detail/ensemble/tally.hpp"

namespace excita::detail {

/// Runs batches of a solver's samples: side by side in lanes if it can, else one by one. Each thread
/// takes a copy, which shares all that never changes.
class BatchRunner {
 public:
  /// Told how many samples have just taken a step. It may throw, to abandon the batch.
  using Tick = Borrowed<void(Index)>;

  template <AnySolver Run>
  explicit BatchRunner(const Run& solver, Batching samples = Batching::in_batches)
      : paths_(paths_of(solver, samples)), num_fields_(readable_names<typename Run::Model>.size()) {}

  bool uses_lanes() const { return paths_->lanes() > 1; }
  MemoryNeed need() const { return paths_->need(); }
  double dt() const { return paths_->now().dt; }

  template <Averageable T>
  EXCITA_ENTRY Tally<T> run(std::uint64_t first, int count, const EnsembleOptions& options,
                            const Cloned<SampleWatch<T>>& watch, Tick tick) try {
    Tally<T> tally;
    for (int k = 0; k < count; k += paths_->lanes())
      run_together(first + k, std::min(count - k, paths_->lanes()), options, watch, tick, tally);
    return tally;
  } catch (...) {
    need().rethrow();
  }

 private:
  /// A field is taken out of its lanes once per step, however many samples ask for it. This is a template so
  /// that only programs with ensembles compile it.
  template <class Values = Eigen::VectorXd>
  SampleLane::Read reader() const {
    struct Cached {
      std::int64_t step = -1;
      std::array<Values, batch_size> lanes;
    };
    return
        [this, cache = std::vector<Cached>(num_fields_)](std::size_t c, int lane) mutable -> const Values& {
          if (cache[c].step != paths_->now().step)
            paths_->read(c, std::span(cache[c].lanes).first(paths_->lanes()));
          cache[c].step = paths_->now().step;
          return cache[c].lanes[lane];
        };
  }

  template <class T>
  void run_together(std::uint64_t first, int count, const EnsembleOptions& options,
                    const Cloned<SampleWatch<T>>& watch, Tick tick, Tally<T>& tally) {
    paths_->start(first);
    const Moment& now = paths_->now();
    const std::int64_t last = step_at(options.end_time, now.dt);
    const SampleLane::Read read = reader();
    std::array<Cloned<SampleWatch<T>>, batch_size> living;
    int num_living = count;
    const auto for_each_living = [&](const auto& visit) {
      for (int lane = 0; lane < count; ++lane) {
        if (living[lane]) visit(*living[lane], SampleLane{now, lane, read});
      }
    };
    const auto fail = [&](int lane, const auto& error) {
      if (!options.keep_going) throw std::remove_cvref_t<decltype(error)>(error);
      tally.add_failure(first + lane, error.what());
      living[lane].reset();
      --num_living;
    };
    for (int lane = 0; lane < count; ++lane) living[lane] = watch;
    for_each_living([&](SampleWatch<T>& own, const SampleLane& lane) {
      own.start(lane, static_cast<double>(last) * now.dt);
      own.observe(lane);
    });
    while (now.step < last && num_living > 0) {
      try {
        paths_->step();
      } catch (const NonFiniteState& error) {  // a single path throws; lanes keep a record
        fail(0, error);
      } catch (const NotConverged& error) {
        for_each_living([&](SampleWatch<T>& /*own*/, const SampleLane& lane) {
          fail(lane.number, Error("Sample ", first + lane.number, " failed. ", error.what()));
        });
      }
      for_each_living([&](SampleWatch<T>& own, const SampleLane& lane) {
        const NonFiniteState* error = paths_->failure(lane.number);
        error != nullptr ? fail(lane.number, *error) : own.observe(lane);
      });
      tick(count);
    }
    for_each_living([&](SampleWatch<T>& own, const SampleLane& lane) {
      T result = own.finish(lane);
      if (const std::optional<std::string> flaw = flaw_of(result))
        return fail(lane.number, Error("The result of sample ", first + lane.number, *flaw));
      tally.add(first + lane.number, std::move(result), options.keep_values);
    });
  }

  Cloned<Paths> paths_;
  std::size_t num_fields_;
};

}  // namespace excita::detail
