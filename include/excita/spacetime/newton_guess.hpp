#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/observe/activation.hpp"
#include "excita/observe/space_time_field.hpp"
#include "excita/solver/solver.hpp"

namespace excita {

struct FieldGuess {
  std::string field{};  ///< Empty: the first.
  /// Its values at a time, in the mesh's order. Threads call it at once.
  std::function<Eigen::VectorXd(double)> at{};
};

/// Where Newton's method on many steps starts. A field that is not named stays as it is at the start of a
/// block.
using NewtonGuess = std::vector<FieldGuess>;

/// A field that was recorded on the same space. Outside its times, its first or last frame stands.
template <FiniteElementSpace Space>
NewtonGuess stored_guess(const SpaceTimeField<Space>& stored, std::string field = {}) {
  return {{std::move(field), [frames = detail::share<const TimeSeries>(stored.frames())](double time) {
             return frames->at(std::clamp(time, frames->times().front(), frames->times().back()));
           }}};
}

/// All fields of a reference sample: a copy of `solver`, run from where it stands.
template <AnySolver Run>
NewtonGuess stored_guess(Run solver, double end_time) {
  std::vector<SpaceTimeRecorder<typename Run::Space>> recorders;
  recorders.reserve(Run::Model::fields.size());
  for (const auto& name : Run::Model::fields) recorders.emplace_back(solver.space(), std::string(name));
  solver.run_until(end_time, [&](const Run& run) {
    for (auto& recorder : recorders) recorder(run);
  });
  NewtonGuess guess(recorders.size());
  for (std::size_t c = 0; c < guess.size(); ++c)
    guess[c] = stored_guess(recorders[c].result(), std::string(Run::Model::fields[c]))[0];
  return guess;
}

/// rest + (peak - rest) / (1 + exp((activation time - t) / rise_time)).
struct FrontShape {
  double rest = 0, peak = 1;
  double rise_time = 0;  ///< 0: a jump.
  std::string field{};   ///< Empty: the first.
};

/// A front that passes each place at its time in a map, such as eikonal()'s.
template <FiniteElementSpace Space>
NewtonGuess front_guess(const ActivationMap<Space>& map, const FrontShape& shape = {}) {
  require_non_negative("A front's rise time", shape.rise_time, "Use 0 for a jump.");
  return {{shape.field, [shape, arrivals = detail::share<const Eigen::VectorXd>(map.values())](double time) {
             Eigen::VectorXd values = *arrivals;
             for (double& value : values) {
               const double lead = value - time;
               const double risen = !detail::is_finite(lead) ? 0
                                    : shape.rise_time > 0    ? (1 - std::tanh(lead / shape.rise_time / 2)) / 2
                                                             : static_cast<double>(lead <= 0);
               value = shape.rest + (shape.peak - shape.rest) * risen;
             }
             return values;
           }}};
}

}  // namespace excita
