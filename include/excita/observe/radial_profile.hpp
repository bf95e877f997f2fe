#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "excita/core/detail/numbers_of.hpp"

namespace excita {

/// A number at each of some rising radii, which are distances or wave numbers.
class RadialProfile {
 public:
  RadialProfile() = default;
  RadialProfile(std::vector<double> radii, std::vector<double> values)
      : radii_(std::move(radii)), values_(std::move(values)) {
    if (radii_.size() == values_.size() &&
        std::adjacent_find(radii_.begin(), radii_.end(), std::greater_equal()) == radii_.end())
      return;
    throw InvalidInput("A profile got ", values_.size(), " values at ", radii_.size(),
                       " radii. Give one for each, and let the radii rise.");
  }

  Index size() const { return std::ssize(radii_); }
  const std::vector<double>& radii() const { return radii_; }
  const std::vector<double>& values() const { return values_; }
  RadialProfile with_values(const Eigen::VectorXd& values) const {
    return {radii_, detail::numbers_of(values)};
  }

  /// Linear between the radii.
  double at(double radius) const {
    if (radii_.empty() || !detail::is_finite(radius) || radius < radii_.front() ||
        radius > radii_.back() * (1 + 1e-9))
      throw InvalidInput("The profile does not reach ", radius, ". Ask for a radius within radii().");
    const Index after = std::lower_bound(radii_.begin(), radii_.end() - 1, radius) - radii_.begin();
    if (after == 0) return values_[0];
    const double share = (radius - radii_[after - 1]) / (radii_[after] - radii_[after - 1]);
    return (1 - share) * values_[after - 1] + share * values_[after];
  }

 private:
  std::vector<double> radii_, values_;
};

/// For the levels of an estimate. The last value may be held for one more spacing.
EXCITA_LAZY
std::function<Eigen::VectorXd(const Eigen::VectorXd&)> transfer_between(const RadialProfile& from,
                                                                        const RadialProfile& to) {
  const std::vector<double>& radii = from.radii();
  if (from.size() < 2 || to.size() < 2 || to.radii().back() > 2 * radii.back() - radii[radii.size() - 2]) {
    throw InvalidInput(
        "One level's profile ends too early to stand for the next one's. Give all levels the same ",
        ".max_distance or .max_wave_number.");
  }
  return [from, to](const Eigen::VectorXd& values) {
    const RadialProfile given = from.with_values(values);
    Eigen::VectorXd moved(to.size());
    for (Index k = 0; k < to.size(); ++k) moved[k] = given.at(std::min(to.radii()[k], from.radii().back()));
    return moved;
  };
}

}  // namespace excita
