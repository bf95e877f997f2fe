#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "excita/core/detail/archive_entries.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/noise/noise_field.hpp"

namespace excita::detail {

template <class Sampler, class State>
concept ReadsState = requires(Sampler& sampler, const State& state) {
  sampler.draw(Moment{}, 0, state);
};

template <class Sampler, class State>
void draw_with(Sampler& sampler, const Moment& now, std::uint64_t stream,
               [[maybe_unused]] const State& state) {
  if constexpr (ReadsState<Sampler, State>)
    sampler.draw(now, stream, state);
  else
    sampler.draw(now, stream);
}

/// Holds a sampler whose draws may depend on earlier ones, and sees to it that each step of a run is drawn
/// once and in order. Steps are asked for out of order after a checkpoint, after a step that threw, and under
/// AllAtOnce. The run's draws are then repeated, each on the sample that it had: from the *anchor*, a copy
/// of the sampler at an earlier step, or else from the beginning.
template <class Sampler, class State>
class SamplerWithMemory {
 public:
  template <class Noise, class Space>
  SamplerWithMemory(const Noise& noise, const Space& space, double dt)
      : sampler_(std::in_place, noise, space, dt), size_(space.num_unknowns()), ranks_(reductions_of(space)) {
    if constexpr (!Resettable<Sampler>) unused_ = share<const Sampler>(*sampler_);
  }

  const Sampler& sampler() const { return *sampler_; }

  void draw(const Moment& now, std::uint64_t stream, const State& state) {
    if (now.lanes != nullptr) return draw_with(*sampler_, now, stream, state);  // a batch never goes back
    if (drawn_ == 0) first_ = now.step;
    if (now.step != first_ + drawn_) seek(now, stream, state);
    draw_with(*sampler_, now, stream, state);
    dt_ = now.dt;
    drawn_ = now.step + 1 - first_;
  }

  void drive(std::span<const std::size_t> fields, std::size_t k) {
    sampler_->drive(fields, k);
    if constexpr (!Resettable<Sampler>) unused_ = share<const Sampler>(*sampler_);
  }

  void reset() {
    rewind();
    anchor_.reset();
    branches_.clear();
  }

  /// For a scheme that will draw the steps from this one on more than once.
  void drop_anchor(const Moment& now) {
    if (first_ + drawn_ == now.step) anchor_here();
  }

  /// The steps before this one keep its sample.
  void branch(const Moment& former) { branches_.push_back({former.step, former.sample}); }

  /// For a run that stands at `now`, which the sampler may have passed.
  Archive saved(const Moment& now, int lane) const {
    Archive archive;
    // A batch's count is not that of each lane, and without a dt it is not believed.
    constexpr bool is_batch = Vector::lanes > 1;
    const bool is_ahead = !is_batch && first_ + drawn_ > now.step,
               has_anchor = is_ahead && is_anchored_by(now);
    const std::int64_t drawn = has_anchor ? anchor_drawn_ : drawn_;
    archive.put("draws", {static_cast<double>(first_), static_cast<double>(drawn), is_batch ? 0 : dt_});
    for (std::size_t k = 0; k < branches_.size(); ++k) {
      archive.put(text("branch/", k), {static_cast<double>(branches_[k].step)});
      put_whole(archive, text("branch/", k, "/sample"), branches_[k].sample);
    }
    if constexpr (Resumable<Sampler>) {
      if (is_ahead && !has_anchor && can_repeat) return archive;
      Archive own{.lane = lane};
      (has_anchor ? *anchor_ : *sampler_).save(own);
      archive.put("has_own", {1});
      put_part(archive, "own/", std::move(own));
    }
    return archive;
  }

  /// After reset(), for a run that goes on at `now`. The archive is empty if its noise had no memory.
  void load(const Archive& archive, const Moment& now, std::uint64_t stream, const State& state) {
    double first = 0, drawn = 0, dt = 0;
    if (!archive.get("draws", first, drawn, dt)) return;
    if (first < 0 || drawn < 0 || first + drawn > 0x1p53) Archive::refuse("noise/draws");
    first_ = std::min(step_at(first * dt, now.dt), now.step);
    dt_ = now.dt;
    for (const Archive& branch : numbered_parts(archive, "branch/")) {
      double step = 0;
      if (!branch.get("", step)) Archive::refuse("noise/branch");
      branches_.push_back({step_at(step * dt, now.dt), get_whole(branch, "/sample")});
    }
    if constexpr (Resumable<Sampler>) {
      if (archive.find("has_own") != nullptr) {
        sampler_->load(get_part(archive, "own/"));
        is_loaded_ = true;
        drawn_ = dt == now.dt ? static_cast<std::int64_t>(drawn)
                 : dt == 0    ? now.step - first_
                              : std::min(step_at((first + drawn) * dt, now.dt), now.step) - first_;
        // Another seed or dt could not give this memory again.
        return anchor_here();
      }
    }
    if (drawn == 0) return;
    // A probe would miss a memory that changes rarely, such as that of a telegraph noise.
    if (can_repeat) return repeat(now, stream, state);
    seek(now, stream, state);
  }

  void load_lane(const Archive& archive) {
    sampler_->load(get_part(archive, "own/"));
    is_loaded_ = true;
  }

  /// In place of load(), if the archive is silent about the noise.
  void guess_memory(const Moment& now, std::uint64_t stream, const State& state) {
    first_ = 0;
    if (now.step == 0 || !shows_memory(now, stream, state)) return;
    warn("The noise's sampler remembers earlier steps, which this checkpoint does not hold. ",
         can_repeat ? "Its draws are repeated as if the run had begun at t = 0. " : "It starts afresh. ",
         "Run again from the start if the path must be that of an unbroken run.");
    if (can_repeat) repeat(now, stream, state);
  }

 private:
  using Vector = typename State::value_type;

  /// Earlier states are gone, so a memory of them cannot be rebuilt.
  static constexpr bool can_repeat = !ReadsState<Sampler, State> || requires {
    requires !Sampler::remembers_state;
  };
  static constexpr std::int64_t probed_steps = 64;

  void rewind() {
    if constexpr (Resettable<Sampler>) {
      sampler_->reset();
    } else {
      if (drawn_ > 0 || is_loaded_) sampler_.emplace(*unused_);
    }
    drawn_ = 0;
    is_loaded_ = false;
  }

  /// Before the first draw there is nothing to keep, and the run may yet begin at any step.
  void anchor_here() {
    if (drawn_ > 0) anchor_ = share<const Sampler>(*sampler_), anchor_drawn_ = drawn_;
  }

  bool is_anchored_by(const Moment& now) const { return anchor_ && first_ + anchor_drawn_ <= now.step; }

  Moment earlier(std::int64_t step, const Moment& now) const {
    for (const auto& [end, sample] : branches_) {
      if (step < end) return {step, now.dt, sample};
    }
    return {step, now.dt, now.sample};
  }

  EXCITA_RARE void seek(const Moment& now, std::uint64_t stream, const State& state) {
    first_ = std::min(first_, now.step);
    if (!shows_memory(now, stream, state)) return;
    if (can_repeat || now.step == first_ || (anchor_ && now.step == first_ + anchor_drawn_))
      return repeat(now, stream, state);
    warn(
        "The noise's sampler reads the state and remembers earlier steps, and its memory cannot be rebuilt, ",
        "so the path differs from that of an unbroken run. For checkpoints give it save(Archive&) const and ",
        "load(const Archive&), and use a scheme that takes one step at a time.");
  }

  /// Draws the run's steps before `now`, but for those that the sampler has behind it.
  void repeat(const Moment& now, std::uint64_t stream, const State& state) {
    if (first_ + drawn_ > now.step && is_anchored_by(now))
      sampler_.emplace(*anchor_), drawn_ = anchor_drawn_;
    else if (first_ + drawn_ > now.step)
      rewind();
    for (; first_ + drawn_ < now.step; ++drawn_)
      draw_with(*sampler_, earlier(first_ + drawn_, now), stream, state);
  }

  /// Whether some steps come out otherwise in a row than each on its own. It is tried once.
  bool shows_memory(const Moment& now, std::uint64_t stream, const State& state) {
    if (shows_memory_) return *shows_memory_;
    SamplerWithMemory in_a_row = *this;
    in_a_row.reset();
    const Sampler unused = in_a_row.sampler();
    State moving = state;  // so that a memory of states shows too
    shows_memory_ = false;
    for (std::int64_t k = 0; k < probed_steps && !*shows_memory_; ++k) {
      const Moment probe{std::max<std::int64_t>(now.step - probed_steps / 2, 0) + k, now.dt, now.sample};
      for (Vector& field : moving) field.scale(0.999);
      Sampler alone = unused;
      const Vector one = increment_of(alone, probe, stream, moving),
                   other = increment_of(*in_a_row.sampler_, probe, stream, moving);
      const bool differs = std::memcmp(one.data(), other.data(), one.num_entries() * sizeof(*one.data())) != 0;
      shows_memory_ = ranks_.over_ranks(Combination::max, differs ? 1.0 : 0.0) > 0;
    }
    return *shows_memory_;
  }

  Vector increment_of(Sampler& sampler, const Moment& now, std::uint64_t stream, const State& state) const {
    Vector increment(size_);
    draw_with(sampler, now, stream, state);
    write_increment(sampler, increment);
    return increment;
  }

  std::optional<Sampler> sampler_;  // a sampler need not be assignable
  std::shared_ptr<const Sampler> unused_, anchor_;
  Index size_;
  Reductions ranks_;
  std::int64_t first_ = 0, drawn_ = 0;  // the run's first step, and the steps since
  std::int64_t anchor_drawn_ = 0;
  std::vector<LanePosition> branches_;  // the step at which each earlier sample was left
  double dt_ = 0;
  bool is_loaded_ = false;
  std::optional<bool> shows_memory_ = Resumable<Sampler> ? std::optional(true) : std::nullopt;
};

}  // namespace excita::detail
