#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include "excita/observe/activation.hpp"
#include "excita/observe/space_time_field.hpp"

// Transfers of what observers give, between runs with different meshes and steps.
namespace excita {

namespace detail {

/// Linear in time, after `in_space` on each frame. Runs end at their first step past one time, so the last
/// frame may be held for a step.
EXCITA_LAZY
Transfer through_time(std::vector<double> from, std::vector<double> to, Transfer in_space) {
  const auto longest_step = [](const std::vector<double>& times) {
    double step = 0;
    for (std::size_t k = 1; k < times.size(); ++k) step = std::max(step, times[k] - times[k - 1]);
    return step;
  };
  if (from.empty() || to.empty())
    throw InvalidInput("A series without times cannot be transferred. Record it in run_until().");
  const double slack = std::max(longest_step(from), longest_step(to));
  if (to.front() < from.front() - slack || to.back() > from.back() + slack) {
    throw InvalidInput("A series from t = ", from.front(), " to ", from.back(), " cannot stand for one from ",
                       to.front(), " to ", to.back(), ". Run every level over the same times.");
  }
  return [from = std::move(from), to = std::move(to),
          in_space = std::move(in_space)](const Eigen::VectorXd& values) {
    const Index channels = values.size() / std::ssize(from);
    TimeSeries moved;
    for (Index k = 0; k < std::ssize(from); ++k) {
      const Eigen::VectorXd frame = in_space(values.segment(k * channels, channels));
      moved.append(from[k], std::span(frame.data(), frame.size()));
    }
    Eigen::VectorXd result(std::ssize(to) * moved.num_channels());
    for (Index k = 0; k < std::ssize(to); ++k)
      std::copy_n(moved.at(std::clamp(to[k], from.front(), from.back())).data(), moved.num_channels(),
                  &result[k * moved.num_channels()]);
    return result;
  };
}

}  // namespace detail

inline Transfer transfer_between(const TimeSeries& from, const TimeSeries& to) {
  if (from.num_channels() != to.num_channels())
    throw InvalidInput("A series of ", from.num_channels(), " channels cannot stand for one of ",
                       to.num_channels(), ". For values on a mesh use a SpaceTimeRecorder.");
  return detail::through_time(from.times(), to.times(), [](const Eigen::VectorXd& frame) { return frame; });
}

template <FiniteElementSpace From, FiniteElementSpace To>
Transfer transfer_between(const SpaceTimeField<From>& from, const SpaceTimeField<To>& to) {
  return detail::through_time(from.times(), to.times(), transfer_between(from.space(), to.space()));
}

template <FiniteElementSpace From, FiniteElementSpace To>
Transfer transfer_between(const ActivationMap<From>& from, const ActivationMap<To>& to) {
  return transfer_between(from.field(), to.field());
}

/// The field on the mesh and at the times of another.
template <FiniteElementSpace From, FiniteElementSpace To>
SpaceTimeField<To> transfer(const SpaceTimeField<From>& field, const SpaceTimeField<To>& like) {
  return like.with_values(
      transfer_between(field, like)(Eigen::VectorXd::Map(field.values().data(), std::ssize(field.values()))));
}

}  // namespace excita
