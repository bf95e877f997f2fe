#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "excita/observe/detail/excitation_range.hpp"
#include "excita/observe/detail/excitations.hpp"
#include "excita/observe/detail/pacing_protocol.hpp"
#include "excita/observe/every.hpp"
#include "excita/solver/burst_pacing.hpp"
#include "excita/solver/solver.hpp"

namespace excita {

struct InducibilityOptions {
  double watch = 1000;  ///< For how long after the last pulse activity must go on to count as induced.
  /// The first field's value at rest and at the peak of a beat. By default a single cell is fired to find
  /// them.
  ValueRange range{};
};

/// What came of a pacing protocol.
struct Induction {
  bool is_induced = false;  ///< Waves that no pulse had started were still running at the end of the watch.
  double duration = 0;      ///< From the end of the last pulse to the last activation, or 0.
  bool captured = false;    ///< A tenth or more of the nodes beyond the electrodes were activated.
  double end_time = 0;      ///< When the tissue was found quiet, or the watch was over.
};

/// An observer that waits for the last pulse of a solver's stimuli, and then ends the run as soon as the
/// tissue is quiet or the watch is over. It must look several times in each action potential.
class Inducibility {
 public:
  template <AnySolver Run>
  explicit Inducibility(const Run& solver, const InducibilityOptions& options = {})
      : watch_(options.watch),
        dt_(solver.dt()),
        pacing_(detail::protocol_of(solver)),
        excitations_(0, detail::excitation_range(solver, options.range)) {
    require_positive("The .watch", watch_,
                     "It is the time for which to follow the tissue after the last pulse.");
  }

  /// The first step at which the watch is over. Give the run, or the ensemble, this end time.
  double end_time() const { return static_cast<double>(detail::step_at(pacing_.end + watch_, dt_)) * dt_; }

  template <class Run>
  void start(const Run& run, double /*end_time*/) {
    const detail::PacingProtocol own = detail::protocol_of(run);
    if (own.end != pacing_.end)
      throw InvalidInput(
          "An Inducibility was made for other stimuli than the run's. Build it from that solver.");
    pacing_ = own;
    if (excitations_.nodes().size() != pacing_.is_paced.size() || run.time() < excitations_.time()) forget(run);
  }

  template <class Run>
  void operator()(const Run& run) {
    if (excitations_.nodes().empty()) start(run, 0);
    if (run.time() < excitations_.time()) forget(run);
    if (outcome_ || excitations_.time() == run.time()) return;
    if (!excitations_.time()) detail::note_first_look(run);
    excitations_.observe(run.time(), run.field().values());
    if (run.time() <= pacing_.last_start) paced_beats_ = most_beats();
    if (run.time() < pacing_.end) return;
    const bool is_quiet = stays_quiet(run.time());
    if (is_quiet || run.time() >= pacing_.end + watch_ - run.dt() / 2) conclude(run.time(), is_quiet);
  }

  /// every() may have withheld the last step.
  template <class Run>
  void finish(const Run& run) {
    (*this)(run);
  }

  bool ends_run() const { return outcome_.has_value(); }

  const Induction& outcome() const {
    if (outcome_) return *outcome_;
    throw InvalidInput("The run ended before the tissue was quiet or the watch was over. Run until ",
                       end_time(), ", which is the Inducibility's end_time().");
  }

  /// Whether activity was induced, so that its mean over samples is a probability.
  bool result() const { return outcome().is_induced; }

  std::string checkpoint_label() const {
    return detail::text("Inducibility from ", excitations_.range().lower, " to ", excitations_.range().upper,
                        " for ", watch_, " after ", pacing_.end);
  }
  void save(Archive& archive) const { excitations_.save(archive, *this); }
  void load(const Archive& archive) { excitations_.load(archive, *this); }

 private:
  using Node = detail::Excitations::Node;

  /// All but the excitations.
  friend void serialise(detail::Serialiser& items, Inducibility& self) {
    bool is_over = self.outcome_.has_value();
    Induction outcome = self.outcome_.value_or(Induction{});
    items(self.paced_beats_, self.calm_since_, self.calm_level_, is_over,
          outcome.is_induced, outcome.duration, outcome.captured, outcome.end_time);
    self.outcome_ = is_over ? std::optional(outcome) : std::nullopt;
  }

  template <class Run>
  void forget(const Run& run) {
    excitations_ = {std::ssize(pacing_.is_paced), excitations_.range(), run.mesh().data().part};
    paced_beats_ = 0;
    calm_since_.reset();
    outcome_.reset();
  }

  Index most_beats() const {
    Index most = 0;
    for (const Node& node : excitations_.nodes()) most = std::max(most, node.count);
    return static_cast<Index>(excitations_.largest(static_cast<double>(most)));
  }

  /// An upstroke may come late, after a weak pulse or behind an isthmus. So no node may be excited for a
  /// while, and the highest potential must not be on the rise. Nodes that start excited and stay so, as in a
  /// bath, do not count.
  bool stays_quiet(double time) {
    double highest = excitations_.range().lower;
    const auto is_active = [](const Node& node) { return node.is_excited && node.count > 0; };
    if (excitations_.largest(std::ranges::any_of(excitations_.nodes(), is_active) ? 1 : 0) > 0) {
      calm_since_.reset();
      return false;
    }
    for (const Node& node : excitations_.nodes()) {
      if (!node.is_excited) highest = std::max(highest, node.value);
    }
    highest = excitations_.largest(highest);
    const double duration = excitations_.mean(&Node::duration);
    if (calm_since_ && time < *calm_since_ + (duration > 0 ? duration / 4 : 10 * pacing_.last_duration))
      return false;
    // Near rest a slow rise is a drift, but further up it may be the foot of an upstroke.
    const bool is_near_rest = highest < excitations_.range().lower + 0.01 * excitations_.height();
    if (calm_since_ && highest <= calm_level_ + (is_near_rest ? 1e-3 * excitations_.height() : 0))
      return true;
    calm_since_ = time, calm_level_ = highest;
    return false;
  }

  bool has_captured() const {
    const bool is_all_paced =
        excitations_.largest(static_cast<double>(std::count(pacing_.is_paced.begin(), pacing_.is_paced.end(), false))) == 0;
    double beyond = 0, activated = 0;
    for (Index k = 0; k < std::ssize(pacing_.is_paced); ++k) {
      if ((pacing_.is_paced[k] && !is_all_paced) || !excitations_.is_own(k)) continue;
      ++beyond, activated += excitations_.nodes()[k].count > 0 ? 1 : 0;
    }
    return excitations_.total(10 * activated - beyond) >= 0;
  }

  /// A reentrant front activates nodes all the time, which a long action potential does not. And a node can
  /// only have more beats than the pulses gave if a wave has come back.
  void conclude(double time, bool is_quiet) {
    double last = pacing_.end;
    for (const Node& node : excitations_.nodes()) last = std::max(last, node.activation);
    last = excitations_.largest(last);
    const bool is_active = !is_quiet && last > time - watch_ / 10,
               has_returned = most_beats() > paced_beats_ + 1;
    outcome_ = {is_active && has_returned, last - pacing_.end, has_captured(), time};
    if (!outcome_->captured) {
      detail::warn(
          "The pacing never captured the tissue: less than a tenth of it was activated, so that nothing ",
          "could be induced. Give the stimuli a larger .amplitude, .duration or .where.");
    } else if (is_active && !has_returned) {
      detail::warn(
          "Waves were still running when the watch was over, but may be those of the pulses, and do not ",
          "count as induced. Give Inducibility a longer .watch.");
    }
  }

  double watch_, dt_;
  detail::PacingProtocol pacing_;
  detail::Excitations excitations_;
  Index paced_beats_ = 0;  // the most that a node had before the last pulse
  std::optional<double> calm_since_;
  double calm_level_ = 0;
  std::optional<Induction> outcome_;
};

/// Runs a solver through its stimuli under an Inducibility and any other observers, and leaves it where that
/// stopped.
template <AnySolver Run, Observer<Run>... Observers>
Induction induce(Run& solver, const InducibilityOptions& options = {}, Observers&&... observers) {
  Inducibility inducibility(solver, options);
  solver.run_until(inducibility.end_time(), every(4 * solver.dt(), inducibility), observers...);
  return inducibility.outcome();
}

}  // namespace excita
