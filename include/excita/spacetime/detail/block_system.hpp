#pragma once

#include <algorithm>
#include <array>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/spacetime/detail/step_equations.hpp"
#include "excita/spacetime/newton_guess.hpp"

namespace excita::detail {

/// One rank's rows of the equations of a block of steps, and the values that they read: those of a patch, at
/// the rank's steps and at the level before them.
template <class System>
class BlockSystem {
  using Space = std::remove_cvref_t<decltype(std::declval<System>().space())>;
  using Model = std::remove_cvref_t<decltype(std::declval<System>().model())>;
  using Equations = StepEquations<Space, Model>;
  static constexpr Index fields = Equations::fields, components = Equations::components;

 public:
  using State = typename System::State;

  BlockSystem(const System& system, const Partition& partition, int rank, double theta, double dt)
      : partition_(partition),
        steps_(partition.steps_of(rank)),
        unknowns_(partition.unknowns_of(rank)),
        theta_(theta),
        equations_(system.space(), system.model(), system.sparse_blocks(), unknowns_, theta, dt),
        height_(equations_.num_rows()),
        width_(equations_.num_columns()),
        known_(steps_.begin == 0 ? width_ : 0),
        y_((steps_.size() + 1) * width_),
        sources_(steps_.size() * height_),
        residual_(sources_) {
    const Sparse &before = equations_.pattern(Level::old_one), &own = equations_.pattern(Level::new_one);
    fill_rows(jacobian_, sources_.size(), y_.size() - known_,
              steps_.size() * (before.nonZeros() + own.nonZeros()), [&](Index row, const auto& put) {
                const Index first = row / height_ * width_ - known_;
                for (const int column : columns_of(before, row % height_)) {
                  if (first >= 0) put(first + column, 0);
                }
                for (const int column : columns_of(own, row % height_)) put(first + width_ + column, 0);
              });
  }

  bool has_step(Index step) const { return steps_.holds(step); }
  /// The values are the Jacobian's columns, after those of the block's start.
  const Sparse& jacobian() const { return jacobian_; }
  const Values<double>& residual() const { return residual_; }
  double largest_value() const { return y_.largest(); }

  Index number_of(Index column) const {
    const Index step = steps_.begin - 1 + (column + known_) / width_;
    const Index unknown = equations_.patch().whole_unknown(column % width_ / components);
    return partition_.number_of(step, unknown) * components + column % components;
  }

  void add(double factor, const Values<double>& change) {
    for (Index k = 0; k < change.size(); ++k) y_(known_ + k) += factor * change(k);
  }

  /// The block starts at `start` from `origin`.
  void start_from(const System& system, const Moment& start, const State& origin, const NewtonGuess& guess) {
    start_ = start;
    y_.fill(0);
    for (Index step = steps_.begin - 1; step < steps_.end; ++step) {
      for (Index c = 0; c < fields; ++c) set(step, c, [&](int unknown) { return origin[c](unknown); });
      for (std::size_t k = 0; k < guess.size() && step >= 0; ++k) {
        const Eigen::VectorXd values = checked_values(system.space(), guess[k], time_after(step));
        set(step, state_index<Model>(guess[k].field),
            [&](int unknown) { return values[system.space().value_of(unknown)]; });
      }
    }
  }

  /// Takes a step's noise, stimuli and boundary data. Only multiplicative noise reads the state before it.
  void draw(System& system, Index step, const State& before) {
    const Moment now{start_.step + step, start_.dt, start_.sample};
    State increments = before;
    system.draw(now, before);
    const LinearInRate combine{[](Index /*entry*/, const auto& /*y*/, const auto& /*rate*/,
                                  const auto& increment) { return increment; }};
    system.react(now, now.time(), before, increments, combine);
    const std::array<Instant, 2> instants{{{now.next_time(), theta_}, {now.time(), 1 - theta_}}};
    typename System::Vector load(system.size());
    for (Index c = 0; c < components; ++c) {
      Values<double> source(system.size());
      if (c < fields && system.is_spatial(c)) {
        system.apply_mass(increments[c], load);
        system.add_loads(c, {.increment = 1}, load);
      }
      if (c < fields) source.add(1, system.is_spatial(c) ? load : increments[c]);
      system.add_boundary_data(c, instants, now.dt, source);
      for (Index i = 0; i < unknowns_.size(); ++i)
        sources_((step - steps_.begin) * height_ + i * components + c) = source(unknowns_.begin + i);
    }
  }

  /// The residual and the Jacobian at the present values.
  void linearise() {
    residual_ = sources_;
    Buffer<double> unused(equations_.pattern(Level::old_one).nonZeros());
    const int* starts = jacobian_.outerIndexPtr();
    for (Index k = 0; k <= steps_.size(); ++k) {
      const double* y = &y_(k * width_);
      equations_.evaluate(time_after(steps_.begin + k - 1), y);
      if (k > 0) {
        equations_.linearise(Level::new_one, y, &residual_((k - 1) * height_), [&](Index row) {
          return jacobian_.valuePtr() + starts[(k - 1) * height_ + row + 1] -
                 columns_of(equations_.pattern(Level::new_one), row).size();
        });
      }
      if (k == steps_.size()) break;
      equations_.linearise(Level::old_one, y, &residual_(k * height_), [&](Index row) {
        return k == 0 && known_ > 0 ? unused.data() + equations_.pattern(Level::old_one).outerIndexPtr()[row]
                                    : jacobian_.valuePtr() + starts[k * height_ + row];
      });
    }
  }

  /// The fields of this rank's unknowns after a step, unknown by unknown; nothing if the step is another's.
  std::vector<double> own_values(Index step) const {
    std::vector<double> values(has_step(step) ? unknowns_.size() * fields : 0);
    const Index first =
        (step - steps_.begin + 1) * width_ + equations_.patch().place_of(unknowns_.begin) * components;
    for (Index k = 0; k < std::ssize(values); ++k)
      values[k] = y_(first + k / fields * components + k % fields);
    return values;
  }

 private:
  double time_after(Index step) const { return Moment{start_.step + step, start_.dt}.next_time(); }

  template <class ValueAt>
  void set(Index step, Index c, const ValueAt& value_at) {
    for (Index k = 0; k < width_ / components; ++k)
      y_((step - steps_.begin + 1) * width_ + k * components + c) =
          value_at(equations_.patch().whole_unknown(k));
  }

  static Eigen::VectorXd checked_values(const Space& space, const FieldGuess& guess, double time) {
    Eigen::VectorXd values = guess.at ? guess.at(time) : Eigen::VectorXd();
    if (values.size() == std::ssize(space.unknown_of()) &&
        std::all_of(values.begin(), values.end(), is_finite<double>))
      return values;
    throw InvalidInput("The guess for t = ", time, " has ", values.size(), " values, but needs ",
                       space.unknown_of().size(),
                       " finite ones. Make it on the solver's space, or transfer() it.");
  }

  Partition partition_;
  IndexRange steps_, unknowns_;
  double theta_;
  Equations equations_;
  Index height_, width_;  // of one step's rows and columns
  Index known_;           // the values at the block's start, if they are among this rank's
  Moment start_;
  Values<double> y_, sources_, residual_;
  Sparse jacobian_;
};

}  // namespace excita::detail
