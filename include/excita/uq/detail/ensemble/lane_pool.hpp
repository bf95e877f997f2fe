#pragma once

#include <array>
#include <cstdint>
#include <exception>
#include <optional>
#include <span>
#include <vector>

#include "excita/uq/detail/ensemble/paths.hpp"
#include "excita/uq/detail/ensemble/sample_watch.hpp"

namespace excita::detail {

/// Samples that wait for a lane, and what becomes of them there.
class LaneWork {
 public:
  virtual ~LaneWork() = default;

  /// Puts a waiting sample into a lane, if there is one. With a `step`, it must be one that starts there.
  virtual bool begin(int lane, std::optional<std::int64_t> step) = 0;
  /// Called once a sample has begun, and after each of its steps. False gives up its lane.
  virtual bool look(const SampleLane& lane) = 0;
  /// The sample has diverged, and lost its lane.
  virtual void fail(int lane, const std::exception_ptr& error) = 0;
  /// After each step of so many samples. It may throw, to abandon them.
  virtual void tick(int samples) = 0;
};

/// Steps the lanes, and gives each that falls idle the next sample as soon as its freedom allows. No lane
/// affects another, so a sample has the same bits wherever and whenever it runs. This is a template so that
/// only programs with studies compile it.
template <class Values = Eigen::VectorXd>
class LanePool {
 public:
  LanePool(Paths& paths, std::size_t num_fields) : paths_(paths), fields_(num_fields) {}

  void run(LaneWork& work) {
    const SampleLane::Read read = [this](std::size_t c, int lane) -> const Values& { return field(c, lane); };
    const auto look_at = [&](const Lanes& lanes) {
      ++version_;
      for (int lane = 0; lane < paths_.lanes(); ++lane) {
        if (lanes[lane] && !work.look({paths_.now(), lane, read})) release(lane);
      }
    };
    while (true) {
      for (Lanes joined = fill(work); joined != Lanes{}; joined = fill(work)) look_at(joined);
      if (num_busy_ == 0) return;
      const int stepped = num_busy_;
      step(work);
      look_at(is_busy_);
      work.tick(stepped);
    }
  }

  /// Whether a solve did not converge, which all samples that were in the lanes then paid for.
  bool has_failed_together() const { return has_failed_together_; }

 private:
  using Lanes = std::array<bool, batch_size>;

  /// A field is taken out of its lanes once per step, however many samples ask for it.
  struct Cached {
    std::uint64_t version = 0;
    std::array<Values, batch_size> lanes;
  };

  const Values& field(std::size_t c, int lane) {
    if (fields_[c].version != version_) paths_.read(c, std::span(fields_[c].lanes).first(paths_.lanes()));
    fields_[c].version = version_;
    return fields_[c].lanes[lane];
  }

  void release(int lane) { is_busy_[lane] = false, --num_busy_; }

  Lanes fill(LaneWork& work) {
    Lanes joined{};
    if (num_busy_ == paths_.lanes() || (num_busy_ > 0 && paths_.freedom() == LaneFreedom::none))
      return joined;
    for (int lane = 0; lane < paths_.lanes(); ++lane) {
      if (is_busy_[lane]) continue;
      const bool is_bound = num_busy_ > 0 && paths_.freedom() == LaneFreedom::own_samples;
      if (!work.begin(lane, is_bound ? std::optional(paths_.now().step) : std::nullopt)) break;
      is_busy_[lane] = joined[lane] = true, ++num_busy_;
    }
    return joined;
  }

  void step(LaneWork& work) {
    const auto fail = [&](int lane, const std::exception_ptr& error) {
      release(lane), work.fail(lane, error);
    };
    try {
      paths_.step();
    } catch (const NonFiniteState&) {  // a single path throws; lanes keep a record
      return fail(0, std::current_exception());
    } catch (const FailureOnRanks& failure) {
      if (!failure.is_divergence) throw;
      return fail(0, std::current_exception());
    } catch (const NotConverged& error) {
      has_failed_together_ = paths_.lanes() > 1;
      for (int lane = 0; lane < paths_.lanes(); ++lane) {
        if (!is_busy_[lane]) continue;
        fail(lane, std::make_exception_ptr(
                       Error("Sample ", paths_.now().of_lane(lane).sample, " failed. ", error.what())));
      }
    }
    for (int lane = 0; lane < paths_.lanes(); ++lane) {
      const NonFiniteState* error = is_busy_[lane] ? paths_.failure(lane) : nullptr;
      if (error != nullptr) fail(lane, std::make_exception_ptr(*error));
    }
  }

  Paths& paths_;
  std::vector<Cached> fields_;
  std::uint64_t version_ = 0;
  Lanes is_busy_{};
  int num_busy_ = 0;
  bool has_failed_together_ = false;
};

}  // namespace excita::detail
