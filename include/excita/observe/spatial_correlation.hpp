#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "excita/core/detail/share.hpp"
#include "excita/observe/correlation_scale.hpp"
#include "excita/observe/detail/distance_pairs.hpp"
#include "excita/observe/detail/quadratic_average.hpp"
#include "excita/observe/detail/unknown_weights.hpp"

namespace excita {

struct SpatialCorrelationOptions {
  double max_distance = 0;  ///< 0: half the mesh's longest extent.
  double bin_width = 0;     ///< 0: the mean size of a cell, but at least a hundredth of .max_distance.
  double from = 0;          ///< Earlier times are left out.
  /// If the field's mean is known. By default it is the mean over the domain and over the looks.
  std::optional<double> mean{};
  bool local_mean = false;  ///< Take away each place's own mean over the looks instead.
  Index pairs = 1 << 17;    ///< Each octave of distance is sampled with up to about so many.
  std::string field{};      ///< By default the first.
};

/// An observer of C(r) = <(u(x) - mean) (u(y) - mean)>, averaged over its looks and over the places x and y
/// of the unknowns that lie r apart. Distances are straight, and go to the nearest periodic image.
template <FiniteElementSpace Space>
class SpatialCorrelation {
 public:
  explicit SpatialCorrelation(Space space, const SpatialCorrelationOptions& options = {})
      : signal_{std::move(space), options.field, "SpatialCorrelation"},
        options_(checked(options)),
        average_(signal_.observer, options),
        pairs_(find_pairs()) {}

  template <class Run>
  void operator()(const Run& run) {
    average_.observe(run, signal_, *pairs_);
  }

  /// Its first value is the variance, at 0. The others stand at the mean distance of each bin's pairs.
  RadialProfile result() const { return {pairs_->distances(), average_.result(*pairs_)}; }

  std::string checkpoint_label() const {
    return detail::text("SpatialCorrelation of ", options_.field, " to ", options_.max_distance, " by ",
                        options_.bin_width, " with ", options_.pairs, average_.checkpoint_label());
  }
  void save(Archive& archive) const { average_.save(archive); }
  void load(const Archive& archive) { average_.load(archive, *pairs_); }

 private:
  /// With the defaults filled in.
  SpatialCorrelationOptions checked(SpatialCorrelationOptions options) const {
    require_non_negative("SpatialCorrelation's .max_distance", options.max_distance,
                         "Use 0 for the default.");
    require_non_negative("SpatialCorrelation's .bin_width", options.bin_width, "Use 0 for the default.");
    require_positive("SpatialCorrelation's number of .pairs", static_cast<double>(options.pairs),
                     "Try 100000.");
    const auto& mesh = signal_.space.mesh();
    constexpr int dim = Space::Cell::dim;
    // A grid cuts each of its boxes into dim! simplices.
    constexpr double per_box = !SimplexCell<typename Space::Cell> ? 1 : dim == 3 ? 6 : dim;
    const double size = std::pow(per_box * mesh.measure() / static_cast<double>(mesh.num_cells()), 1.0 / dim);
    if (options.max_distance == 0) options.max_distance = mesh.bounds().longest_extent() / 2;
    options.max_distance = std::min(options.max_distance, 2 * mesh.bounds().longest_extent());
    if (options.bin_width == 0) options.bin_width = std::max(size, options.max_distance / 100);
    if (options.max_distance <= 1e6 * options.bin_width) return options;
    throw InvalidInput("A .bin_width of ", options.bin_width,
                       " makes over a million bins up to the distance ", options.max_distance,
                       ". Give one of about the size of a cell.");
  }

  EXCITA_RARE std::shared_ptr<const detail::DistancePairs> find_pairs() const try {
    const Space& space = signal_.space;
    detail::PointCloud cloud{detail::padded_positions(space),
                             signal_.shares(),
                             {},
                             detail::padded(space.mesh().bounds().lower),
                             detail::padded(space.mesh().bounds().upper),
                             detail::padded<Space::Cell::space_dim>(space.periods())};
    for (Index i = 0; i < space.num_unknowns(); ++i)
      cloud.lots.push_back(detail::lot_of_value(space.value_of(i)));
    auto pairs = detail::share<const detail::DistancePairs>(cloud, options_.bin_width, options_.max_distance,
                                                            options_.pairs);
    if (pairs->size() > 1) return pairs;
    throw InvalidInput("No two unknowns lie within the .max_distance of ", options_.max_distance,
                       ". Give a longer one, in the mesh's units.");
  } catch (...) {
    detail::MemoryNeed{"a SpatialCorrelation with", options_.pairs, "pairs", 24, "Ask for fewer .pairs"}
        .rethrow();
  }

  detail::ValuesOfUnknowns<Space> signal_;
  SpatialCorrelationOptions options_;
  detail::QuadraticAverage average_;
  std::shared_ptr<const detail::DistancePairs> pairs_;
};

}  // namespace excita
