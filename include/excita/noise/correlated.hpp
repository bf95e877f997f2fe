#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "excita/noise/noise_field.hpp"

namespace excita {

/// A noise on several fields, with an amplitude for each and a correlation between them. The increments of
/// the fields j and k, counted as the noise lists them, have its covariance in space times
/// amplitudes[j] amplitudes[k] correlations[j][k].
template <NoiseField Noise>
struct Correlated {
  Noise noise{};
  std::vector<double> amplitudes{};                 ///< Factors on the noise. None given: 1 for all.
  double correlation = 0;                           ///< Between any two fields.
  std::vector<std::vector<double>> correlations{};  ///< In its place, one for each pair.

  static constexpr bool runs_in_lanes = detail::runs_in_lanes<Noise>;

  /// The same around another noise.
  template <NoiseField Other>
  Correlated<Other> around(const Other& other) const {
    return {other, amplitudes, correlation, correlations};
  }

  template <class Space, int Lanes>
  class Sampler;
};

template <NoiseField Noise>
Correlated(Noise) -> Correlated<Noise>;
template <NoiseField Noise>
Correlated(Noise, std::vector<double>, double = 0, std::vector<std::vector<double>> = {})
    -> Correlated<Noise>;

namespace detail {

using WeightRows = std::vector<std::vector<double>>;

/// Cholesky's factor of a matrix of correlations, which may be singular.
EXCITA_LAZY
WeightRows root_of_correlations(const WeightRows& matrix) {
  constexpr double slack = 1e-9;
  WeightRows root(matrix.size(), std::vector<double>(matrix.size()));
  for (std::size_t j = 0; j < matrix.size(); ++j) {
    for (std::size_t k = 0; k <= j; ++k) {
      if (!is_finite(matrix[j][k]) || !is_finite(matrix[k][j]) ||
          std::abs(matrix[j][k] - (j == k ? 1 : matrix[k][j])) > slack)
        throw InvalidInput("The noise's correlations must be finite and symmetric, with 1 on the diagonal.");
      double rest = matrix[j][k];
      for (std::size_t m = 0; m < k; ++m) rest -= root[j][m] * root[k][m];
      if (j == k ? rest < -slack : root[k][k] == 0 && std::abs(rest) > std::sqrt(slack))
        throw InvalidInput(
            "No ", matrix.size(),
            " fields can have the noise's correlations, whose matrix has a "
            "negative eigenvalue. Keep each between -1 and 1, and make the negative ones weaker.");
      if (j == k) root[j][j] = rest > slack ? std::sqrt(rest) : 0;
      if (j != k && root[k][k] > 0) root[j][k] = rest / root[k][k];
    }
  }
  return root;
}

/// Row j has the weights of the independent noises in field j.
template <class Noise>
EXCITA_RARE WeightRows mixing_of(const Correlated<Noise>& noise) {
  const std::vector<std::string>& names = additive_part(noise).fields;
  const std::size_t count = std::max<std::size_t>(names.size(), 1);
  for (const std::string& name : names) {
    if (std::count(names.begin(), names.end(), name) > 1)
      throw InvalidInput("The noise names the field \"", name, "\" twice. Name each of its .fields once.");
  }
  WeightRows matrix = noise.correlations;
  if (!matrix.empty() && noise.correlation != 0)
    throw InvalidInput("The noise has both a .correlation and .correlations. Give one of them.");
  for (std::size_t j = 0; j < count && noise.correlations.empty(); ++j)
    matrix.emplace_back(count, noise.correlation)[j] = 1;
  if (matrix.size() != count || (!noise.amplitudes.empty() && noise.amplitudes.size() != count) ||
      (count == 1 && noise.correlation != 0) ||
      std::ranges::any_of(matrix, [&](const auto& row) { return row.size() != count; })) {
    throw InvalidInput(
        "The amplitudes or correlations of the noise do not fit the ", count,
        " fields that it drives. Name them in its .fields, and give a number for each, or each pair.");
  }
  WeightRows root = root_of_correlations(matrix);
  for (std::size_t j = 0; j < noise.amplitudes.size(); ++j) {
    require_non_negative("An amplitude of the noise", noise.amplitudes[j],
                         "A sign belongs to the correlation.");
    for (double& weight : root[j]) weight *= noise.amplitudes[j];
  }
  return root;
}

}  // namespace detail

template <NoiseField Noise>
template <class Space, int Lanes>
class Correlated<Noise>::Sampler {
  using Plain = typename Noise::template Sampler<Space, Lanes>;
  static_assert(
      detail::IgnoresState<Plain> && !detail::is_smooth_in_time<Noise>() && !detail::TellsFieldsApart<Plain>,
      "Correlated goes innermost: write Coloured<Correlated<Noise>> or Multiplicative<Correlated<Noise>>.");

 public:
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  static constexpr bool has_memory = detail::may_have_memory<Plain>();
  using independent_lanes =
      std::conditional_t<detail::HasIndependentLanes<Plain> && !has_memory, Sampler, void>;

  EXCITA_RARE Sampler(const Correlated& noise, const Space& space, double dt)
      : mixing_(detail::mixing_of(noise)), increment_(space.num_unknowns()), work_(increment_) {
    parts_.push_back({Plain(noise.noise, space, dt), mixing_[0][0], 0});
  }

  /// A field draws the noises of the earlier ones again, on their streams.
  EXCITA_RARE void drive(std::span<const std::size_t> fields, std::size_t k) {
    const Plain plain = parts_[0].sampler;
    parts_.clear();
    for (std::size_t j = 0; j <= k; ++j) {
      if (j == k || mixing_[k][j] != 0) parts_.push_back({plain, mixing_[k][j], fields[j] - fields[k]});
    }
  }

  /// Whether the noise of this field is correlated with that of an earlier one.
  bool is_correlated() const { return parts_.size() > 1; }

  void draw(const Moment& now, std::uint64_t stream) {
    increment_.fill(0);
    for (Part& part : parts_) {
      if (part.weight == 0) continue;
      part.sampler.draw(now, stream + part.stream_offset);
      detail::write_increment(part.sampler, work_);
      increment_.add(part.weight, work_);
    }
  }

  bool is_load() const { return detail::gives_load<Vector>(plain()); }
  bool is_silent() const { return detail::is_silent(plain()) || gain() == 0; }
  void add_increment(Index begin, Index end, Real* out) const {
    detail::add_entries(increment_, begin, end, out);
  }
  void add_load(double factor, Vector& load) const { load.add(factor, increment_); }

  NoiseAccuracy accuracy() const { return plain().accuracy(); }

  double variance(Index unknown) const requires detail::HasVariance<Plain> {
    return gain() * plain().variance(unknown);
  }

  double load_covariance(Index a, Index b) const requires detail::HasLoadCovariance<Plain> {
    return gain() * plain().load_covariance(a, b);
  }

 private:
  struct Part {
    Plain sampler;
    double weight;
    std::uint64_t stream_offset;  // modulo 2^64
  };

  const Plain& plain() const { return parts_[0].sampler; }

  /// Of the variance.
  double gain() const {
    double sum = 0;
    for (const Part& part : parts_) sum += part.weight * part.weight;
    return sum;
  }

  detail::WeightRows mixing_;
  std::vector<Part> parts_;
  Vector increment_, work_;
};

}  // namespace excita
