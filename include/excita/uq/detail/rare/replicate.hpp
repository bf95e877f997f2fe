#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "excita/random/sample.hpp"
#include "excita/uq/detail/ensemble/lane_pool.hpp"
#include "excita/uq/rare_event_options.hpp"

namespace excita::detail {

enum class Fate { arrived, died_out, gave_up };

struct ReplicateResult {
  Fate fate = Fate::arrived;
  double weight = 1;  ///< The product of the shares that survived each round.
  double level = 0;   ///< That of the last round.
  double steps = 0;
  std::vector<EventPath> paths{};
  std::array<double, 2>
      first_scores{};  ///< The sum and the last of the first particle's, to tell studies apart.
};

/// One run of adaptive multilevel splitting, in the form of Brehier et al. (2016) that is unbiased in
/// discrete time. A round's level is an order statistic of the particles' highest scores. All that did not
/// exceed it are replaced by copies of random survivors, from the step at which those first did.
///
/// That step is known only later, and a particle keeps no history. It keeps a *bookmark*, its state where it
/// passed an earlier level, and the steps from there are taken again when it is copied.
template <class Pool = LanePool<>>
class Replicate final : public LaneWork {
 public:
  using Score = Borrowed<double(const SampleLane&)>;

  struct Study {
    const RareEventOptions& options;
    Score score;
    std::size_t num_fields;
    std::uint64_t seed;
  };

  /// tick() may throw, to abandon the run.
  Replicate(Paths& paths, const Study& study, Index number, Borrowed<void()> tick)
      : paths_(paths),
        study_(study),
        number_(number),
        tick_(tick),
        last_(step_at(study.options.end_time, paths.now().dt)) {}

  ReplicateResult run() && {
    Pool pool(paths_, study_.num_fields);
    launch(study_.options.particles);
    do pool.run(*this);
    while (resample());
    for (Particle& particle : particles_) {
      if (particle.highest == arrived) result_.paths.push_back(std::move(particle.path));
    }
    return std::move(result_);
  }

  std::array<double, 2> run_first_particle() && {
    launch(1);
    Pool(paths_, study_.num_fields).run(*this);
    return result_.first_scores;
  }

  bool begin(int lane, std::optional<std::int64_t> step) override {
    // The earliest have the longest way, so they go first.
    const auto found = step ? waiting_.find(*step) : waiting_.begin();
    if (found == waiting_.end()) return false;
    Task& task = running_[lane] = std::move(waiting_.extract(found).mapped());
    const Particle& origin = particles_[task.parent.value_or(task.particle)];
    if (!step) task.start = origin.bookmark;  // another copy may have moved it on
    paths_.resume(lane, task.start->sample);
    paths_.branch(lane, origin.path.branches.back().sample);
    return true;
  }

  bool look(const SampleLane& lane) override {
    Task& task = running_[lane.number];
    const Moment now = lane.now.of_lane(lane.number);
    const bool has_moved = now.step > task.start->step();
    const double score = !has_moved && task.start->score ? *task.start->score : score_at(lane, now);
    if (task.parent) {
      if (score <= result_.level) return require_way_left(now), true;
      if (has_moved) task.start = share<Bookmark>(Bookmark{paths_.park(lane.number), score});
      branch_off(lane.number, task);
    }
    if (task.particle == 0 && samples_ == std::ssize(particles_))
      result_.first_scores = {result_.first_scores[0] + score, score};
    Particle& particle = particles_[task.particle];
    particle.highest = score >= study_.options.level ? arrived : std::max(particle.highest, score);
    particle.path.time = now.time();
    return particle.highest != arrived && now.step < last_;
  }

  void fail(int /*lane*/, const std::exception_ptr& error) override { std::rethrow_exception(error); }

  void tick(int samples) override {
    result_.steps += samples;
    tick_();
  }

 private:
  static constexpr double arrived = std::numeric_limits<double>::max();

  struct Bookmark {
    ParkedSample sample;
    std::optional<double> score{};

    std::int64_t step() const { return sample.snapshot.position.step; }
  };

  struct Particle {
    EventPath path;
    std::shared_ptr<Bookmark> bookmark;  // at or after its last branch
    double highest = -arrived;
  };

  struct Task {
    Index particle = 0;
    std::optional<Index> parent{};  // until the lane has followed it past the round's level
    std::shared_ptr<Bookmark> start{};
  };

  std::uint64_t new_sample() {
    return (static_cast<std::uint64_t>(number_) << bits_of_replicate) + samples_++;
  }

  void launch(Index count) {
    paths_.start(0);
    const auto initial = share<Bookmark>(Bookmark{paths_.park(0)});
    for (Index k = 0; k < count; ++k) {
      particles_.push_back({{{{0, new_sample()}}}, initial});
      waiting_.emplace(0, Task{k, std::nullopt, initial});
    }
  }

  /// False if the run is over.
  bool resample() {
    const Index count = std::ssize(particles_);
    std::vector<double> highest(count);
    for (Index k = 0; k < count; ++k) highest[k] = particles_[k].highest;
    const auto worst =
        std::clamp<Index>(std::llround(study_.options.resampled * static_cast<double>(count)), 1, count - 1);
    std::nth_element(highest.begin(), highest.begin() + worst - 1, highest.end());
    if (highest[worst - 1] == arrived) return false;
    result_.level = highest[worst - 1];
    std::vector<Index> survivors;
    for (Index k = 0; k < count; ++k) {
      if (particles_[k].highest > result_.level) survivors.push_back(k);
    }
    if (survivors.empty()) return result_.fate = Fate::died_out, false;
    if (result_.weight < study_.options.least_probability) return result_.fate = Fate::gave_up, false;
    result_.weight *= static_cast<double>(survivors.size()) / static_cast<double>(count);
    for (Index k = 0; k < count; ++k) {
      if (particles_[k].highest > result_.level) continue;
      const double chance =
          Sample{.index = samples_, .seed = study_.seed, .replicate = number_, .stream = -1}.uniform(0);
      const Index parent =
          survivors[static_cast<std::size_t>(chance * static_cast<double>(survivors.size()))];
      particles_[k] = {{{{0, new_sample()}}}, nullptr};
      waiting_.emplace(particles_[parent].bookmark->step(), Task{k, parent, particles_[parent].bookmark});
    }
    return true;
  }

  /// The task's start has become the parent's first state above the round's level.
  void branch_off(int lane, Task& task) {
    Particle &parent = particles_[*task.parent], &child = particles_[task.particle];
    if (parent.bookmark->step() < task.start->step()) parent.bookmark = task.start;
    child.bookmark = task.start = parent.bookmark;
    const Branch own{child.bookmark->step(), child.path.branches.back().sample};
    child.path.branches = parent.path.branches;
    if (child.path.branches.back().step == own.step) child.path.branches.pop_back();
    child.path.branches.push_back(own);
    paths_.branch(lane, own.sample);
    task.parent.reset();
  }

  double score_at(const SampleLane& lane, const Moment& now) const {
    const double score = study_.score(lane);
    if (is_finite(score)) return score;
    throw InvalidInput("The score is ", score, " at t = ", now.time(), " in sample ", now.sample,
                       ". Return a finite number at every step, the first and the last included.");
  }

  void require_way_left(const Moment& now) const {
    if (now.step < last_) return;
    throw InvalidInput(
        "A path had other scores when it was run again. The score must depend only on the path's fields "
        "and time, and a noise or a stepper of your own must save() all that it remembers.");
  }

  Paths& paths_;
  Study study_;
  Index number_, samples_ = 0;
  Borrowed<void()> tick_;
  std::int64_t last_;
  std::vector<Particle> particles_;
  std::multimap<std::int64_t, Task> waiting_;  // by the step at which they start
  std::array<Task, batch_size> running_;
  ReplicateResult result_;
};

}  // namespace excita::detail
