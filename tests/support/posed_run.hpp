#pragma once

#include <cstdint>
#include <excita/model/barkley.hpp>
#include <excita/space/field.hpp>
#include <functional>
#include <string_view>

/// What an observer sees of a run, with fields given by a formula, so that no solver need be compiled.
template <class SpaceType, class ModelType = excita::Barkley>
struct PosedRun {
  using Space = SpaceType;
  using Model = ModelType;
  using Place = excita::Point<Space::Cell::space_dim>;

  Space on;
  std::function<double(std::string_view name, const Place& x, double time)> formula;
  std::int64_t step = 0;

  const Space& space() const { return on; }
  std::int64_t step_count() const { return step; }
  double dt() const { return 0.25; }

  excita::Field<Space> field(std::string_view name) const {
    Eigen::VectorXd values(on.unknown_of().size());
    for (excita::Index k = 0; k < values.size(); ++k)
      values[k] = formula(name, on.position(k), static_cast<double>(step) * dt());
    return {on, values};
  }

  /// Shows the observers each step up to and including the last.
  template <class... Observers>
  void show_until(std::int64_t last, Observers&&... observers) {
    for (; step <= last; ++step) (observers(*this), ...);
  }
};
