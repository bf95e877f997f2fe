#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numbers>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/observe/detail/fourier_power.hpp"
#include "excita/observe/detail/quadratic_average.hpp"
#include "excita/observe/detail/unknown_weights.hpp"
#include "excita/observe/radial_profile.hpp"

namespace excita {

struct StructureFactorOptions {
  double max_wave_number = 0;  ///< 0: just below pi over the largest extent of a cell along an axis.
  double shell_width = 0;      ///< 0: 2 pi over the mesh's longest extent.
  double from = 0;             ///< Earlier times are left out.
  /// If the field's mean is known. By default it is the mean over the domain and over the looks.
  std::optional<double> mean{};
  bool local_mean = false;  ///< Take away each place's own mean over the looks instead.
  std::string field{};      ///< By default the first.
};

/// An observer of S(k) = <|integral of (u - mean) exp(-i k . x)|^2> / (the domain's measure), averaged over
/// its looks, for the wave vectors k that fit the mesh's bounding box. The integral is the sum over the
/// unknowns, each weighted by the integral of its basis function. On a periodic box S is the Fourier
/// transform of the covariance.
template <FiniteElementSpace Space>
class StructureFactor {
  static constexpr int dim = Space::Cell::space_dim;

 public:
  explicit StructureFactor(Space space, const StructureFactorOptions& options = {})
      : signal_{std::move(space), options.field, "StructureFactor"},
        options_(checked(options)),
        average_(signal_.observer, options),
        waves_(plan_waves()) {}

  template <class Run>
  void operator()(const Run& run) {
    average_.observe(run, signal_, waves_->power);
  }

  /// All up to the greatest wave number, with both k and -k.
  const std::vector<Point<dim>>& wave_vectors() const { return waves_->vectors; }
  /// S at each of them.
  std::vector<double> by_wave_vector() const { return average_.result(waves_->power); }

  /// The mean of S over each shell, at the mean of its wave numbers. The first holds k = 0 alone.
  RadialProfile result() const {
    const std::vector<double> factors = by_wave_vector();
    std::vector<std::array<double, 3>> shells(shell_of(options_.max_wave_number) + 2);
    for (std::size_t k = 0; k < factors.size(); ++k) {
      const double length = norm(detail::padded(wave_vectors()[k]));
      auto& [count, lengths, sum] = shells[shell_of(length)];
      count += 1;
      lengths += length;
      sum += factors[k];
    }
    std::vector<double> radii, means;
    for (const auto& [count, lengths, sum] : shells) {
      if (count == 0) continue;
      radii.push_back(lengths / count);
      means.push_back(sum / count);
    }
    return {std::move(radii), std::move(means)};
  }

  std::string checkpoint_label() const {
    return detail::text("StructureFactor of ", options_.field, " to ", options_.max_wave_number,
                        average_.checkpoint_label());
  }
  void save(Archive& archive) const { average_.save(archive); }
  void load(const Archive& archive) { average_.load(archive, waves_->power); }

 private:
  static constexpr double turn = 2 * std::numbers::pi, slack = 1 + 1e-9;

  struct Waves {
    std::vector<Point<dim>> vectors;
    detail::FourierPower power;
  };

  const BoundingBox<dim>& box() const { return signal_.space.mesh().bounds(); }

  Index shell_of(double length) const {
    return length == 0 ? 0 : std::max<Index>(std::lround(slack * length / options_.shell_width), 1);
  }

  /// Along an axis, up to a wave number.
  double most_waves(int axis, double wave_number) const {
    return axis < dim ? std::floor(slack * wave_number * box().extent(axis) / turn) : 0;
  }
  double waves_in_box(double wave_number) const {
    double count = 1;
    for (int axis = 0; axis < dim; ++axis) count *= 2 * most_waves(axis, wave_number) + 1;
    return count;
  }

  /// Nyquist's wave number, for the coarsest cell.
  double resolved_wave_number() const {
    const auto& mesh = signal_.space.mesh();
    double widest = 0;
    for (const auto& vertices : mesh.cells()) {
      BoundingBox<dim> cell;
      for (const int node : vertices) cell.include(mesh.nodes()[node]);
      widest = std::max(widest, cell.longest_extent());
    }
    return std::numbers::pi / widest;
  }

  /// With the defaults filled in.
  EXCITA_RARE StructureFactorOptions checked(StructureFactorOptions options) const {
    double& most = options.max_wave_number;
    require_non_negative("StructureFactor's .max_wave_number", most, "Use 0 for the default.");
    require_non_negative("StructureFactor's .shell_width", options.shell_width, "Use 0 for the default.");
    const double resolved = resolved_wave_number(), least = turn / box().longest_extent();
    if (most == 0) {
      // The box of a curve or surface holds far more waves than the field has unknowns.
      const double limit = std::max(2 * static_cast<double>(signal_.space.num_unknowns()), 4096.0);
      for (most = resolved * (1 - 1e-6); waves_in_box(most) > limit;) most *= 0.95;
    }
    if (options.shell_width == 0) options.shell_width = least;
    if (slack * most < least || waves_in_box(most) > 1e8 || most > 1e8 * options.shell_width) {
      throw InvalidInput("A StructureFactor cannot go to the wave number ", most, " in shells of ",
                         options.shell_width, ". On this mesh wave numbers go in steps of ", least,
                         ", and are resolved up to ", resolved, ".");
    }
    if (most > 1.001 * resolved && Space::values_lie_on != ValuesOn::nodes_of_each_cell) {
      detail::warn(
          "The mesh's largest cells resolve wave numbers up to ", resolved,
          ", so the StructureFactor beyond that may mirror longer waves. Lower its .max_wave_number.");
    }
    return options;
  }

  EXCITA_RARE std::shared_ptr<const Waves> plan_waves() const try {
    detail::WaveCounts most{};
    for (int axis = 0; axis < 3; ++axis)
      most[axis] = static_cast<int>(most_waves(axis, options_.max_wave_number));
    std::vector<detail::WaveCounts> counts;
    std::vector<Point<dim>> vectors;
    for (int number = 0; number < waves_in_box(options_.max_wave_number); ++number) {
      detail::WaveCounts wave{};
      detail::Vector3 k;
      for (int axis = 0, rest = number; axis < dim; rest /= 2 * most[axis++] + 1) {
        wave[axis] = rest % (2 * most[axis] + 1) - most[axis];
        if (wave[axis] != 0) k[axis] = turn * wave[axis] / box().extent(axis);
      }
      if (norm(k) > slack * options_.max_wave_number) continue;
      counts.push_back(wave);
      vectors.push_back(detail::unpadded<dim>(k));
    }
    const Space& space = signal_.space;
    std::vector<std::array<double, 3>> places = detail::padded_positions(space);
    std::vector<double> shares(places.size());
    const Sparse& mass = mass_by_unknown(space);
    for (Index i = 0; i < space.num_unknowns(); ++i) {
      for (Sparse::InnerIterator it(mass, i); it; ++it) shares[i] += it.value() / space.mesh().measure();
      for (int axis = 0; axis < dim; ++axis)
        places[i][axis] = most[axis] > 0 ? (places[i][axis] - box().lower[axis]) / box().extent(axis) : 0;
    }
    return detail::share<const Waves>(Waves{
        std::move(vectors), detail::FourierPower(places, std::move(shares), space.mesh().measure(), counts)});
  } catch (...) {
    detail::MemoryNeed{"a StructureFactor of", signal_.space.num_unknowns(), "unknowns", 72 * dim,
                       "Lower the .max_wave_number"}
        .rethrow();
  }

  detail::ValuesOfUnknowns<Space> signal_;
  StructureFactorOptions options_;
  detail::QuadraticAverage average_;
  std::shared_ptr<const Waves> waves_;
};

}  // namespace excita
