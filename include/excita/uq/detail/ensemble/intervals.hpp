#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include "excita/random/detail/quantiles.hpp"
#include "excita/uq/detail/ensemble/moments.hpp"

// 95 % confidence intervals of a mean.
namespace excita::detail {

/// Whether each entry of a result is a bool.
template <class T>
inline constexpr bool is_yes_or_no = std::same_as<T, bool> || requires {
  requires std::same_as<typename T::value_type, bool>;
};

struct Interval {
  double lower, upper;

  double margin() const { return (upper - lower) / 2; }
};

inline constexpr double normal_975 = 1.959964;

/// Of a probability, from the share of yeses in so many trials (Wilson 1927). It lies inside [0, 1], and has
/// a width even if all trials agree.
inline Interval wilson_interval(double share, double trials) {
  const double pull = normal_975 * normal_975 / trials, centre = (share + pull / 2) / (1 + pull);
  const double margin = std::sqrt(pull * share * (1 - share) + pull * pull / 4) / (1 + pull);
  return {share <= 0 ? 0 : centre - margin, share >= 1 ? 1 : centre + margin};
}

/// Whether an entry has been only 0 or 1, as far as its moments tell.
inline bool has_only_zeros_and_ones(const Moments& moments, Index k) {
  const double count = moments.count(k), share = moments.mean(k), ones = count * share;
  if (count < 2) return count == 1 && (share == 0 || share == 1);
  return std::abs(ones - std::round(ones)) <= 1e-6 &&
         std::abs((count - 1) * moments.variance(k) - ones * (1 - share)) <= 1e-9 * ones * (1 - share);
}

/// Whether an entry of a T is a yes or no. A number must have been both, since it may be a constant.
template <class T>
bool is_yes_or_no_entry(const Moments& moments, Index k) {
  if (is_yes_or_no<T>) return moments.count(k) > 0;
  return moments.count(k) > 1 && moments.variance(k) > 0 && has_only_zeros_and_ones(moments, k);
}

/// The standard error by which a target is judged: that of `scatter`, which is the samples or the means of
/// their replicates. A yes or no on which all samples agree would then meet any target, so it takes the error
/// at the centre of Wilson's interval (Agresti and Coull 1998).
template <class T>
double error_to_allow(const Moments& samples, const Moments& scatter, Index k) {
  if (!is_yes_or_no<T> || samples.count(k) < 2 || samples.variance(k) > 0) return scatter.standard_error(k);
  const double padded = samples.count(k) + normal_975 * normal_975,
               centre = normal_975 * normal_975 / 2 / padded;
  return std::sqrt(centre * (1 - centre) / padded);
}

/// From independent samples.
template <class T>
Interval interval_of(const Moments& moments, Index k) {
  const double mean = moments.mean(k);
  if (is_yes_or_no_entry<T>(moments, k)) return wilson_interval(mean, moments.count(k));
  const double margin = student_quantile(static_cast<std::size_t>(std::max(moments.count(k) - 1, 1.0))) *
                        moments.standard_error(k);
  return {mean - margin, mean + margin};
}

}  // namespace excita::detail
