#pragma once

#include <limits>
#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <vector>

#include "excita/noise/detail/parts/sites_on_ranks.hpp"
#include "excita/core/detail/by_unknown.hpp"
#include "excita/linalg/sparse.hpp"
#include "excita/noise/detail/channels/channels.hpp"
#include "excita/noise/detail/site_table.hpp"
#include "excita/noise/path_steps.hpp"
#include "excita/random/detail/keyed_normals.hpp"

namespace excita::detail {

/// Those of a ChannelNoise, which add no increment but act on the result of each step. For the members, see
/// FieldSources.
template <class Space, ReactionModel Model, int Lanes>
class ChannelSources {
 public:
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  using State = std::array<Vector, num_fields<Model>>;
  static constexpr SourceTraits traits{.acts_after_step = true};

  template <class Noise>
  EXCITA_RARE ChannelSources(const Space& space, const Noise& noise, const Model& model, double dt)
      : seed_(noise.seed),
        steps_(dt, noise.path_dt),
        shared_(share<const Shared>(space)),
        channels_(model, noise, dt, least_measure(space)),
        normals_(2 * channels_.noisy().size(), Buffer<float>(shared_->normals.table.size() * Lanes)) {}

  bool perturbs(std::size_t c) const { return channels_.is_noisy(c); }

  /// add_forcing(c, begin, end, out) adds what stimuli and other noises gave those entries of a field.
  template <class AddForcing>
  void perturb(const Moment& now, const StepAccuracy& step, const AddForcing& add_forcing, const State& state,
               State& next) {
    const std::vector<std::size_t>& noisy = channels_.noisy();
    for (std::size_t k = 0; k < normals_.size(); ++k) {
      const LaneDraws draws(seed_, channel_stream(noisy[k / 2], k % 2 == 1), now, steps_.count());
      shared_->normals.table.template draw<Lanes>(draws, steps_.count(), normals_[k].data());
    }
    const double time = now.time() + (step.order > 1 ? now.dt / 2 : 0);
    const double unit = 1 / std::sqrt(static_cast<double>(steps_.count()));
    for_each_chunk(next[0].num_entries(), grain, [&](Index begin, Index end) {
      std::array<std::array<Real, grain>, fields> forcing;
      for (const std::size_t c : noisy) forcing[c].fill(0), add_forcing(c, begin, end, forcing[c].data());
      Numbers before, after, forced;
      std::array<NormalPair<T>, fields> normals;
      for (Index entry = begin; entry < end; entry += T::width) {
        for (std::size_t c = 0; c < fields; ++c)
          before[c] = load_as<T>(state[c].data() + entry), after[c] = load_as<T>(next[c].data() + entry);
        for (std::size_t k = 0; k < noisy.size(); ++k) {
          forced[noisy[k]] = load_as<T>(&forcing[noisy[k]][entry - begin]);
          normals[noisy[k]] = {unit * normals_at(2 * k, entry),
                               unit * normals_at(2 * k + 1, entry)};
        }
        Site<T> site{{0, 0, 0}, time};
        if constexpr (HasLocalRate<Model>) site = shared_->sites.template at<T, T, Lanes>(entry, time);
        channels_.fluctuate(
            {now, step, site, shared_at<T, Lanes>(shared_->inverse_measures, entry), forced, normals}, before,
            after);
        for (const std::size_t c : noisy) store_as(next[c].data() + entry, after[c]);
      }
    });
  }

  // It has neither increments nor memory.
  static void draw(const Moment& /*now*/, const State& /*state*/) {}
  static void reset() {}
  static void branch(const Moment& /*former*/) {}
  static void drop_anchor(const Moment& /*now*/) {}
  static void save(Archive& archive, const Moment& /*now*/) { archive.put("known", {1}); }
  static void load(const Archive& /*archive*/, const Moment& /*now*/, const State& /*state*/) {}
  static void load_lane(const Archive& /*archive*/) {}
  static bool is_nodal(std::size_t /*c*/) { return false; }
  static bool is_load(std::size_t /*c*/) { return false; }
  static void add_increment(std::size_t /*c*/, Index /*begin*/, Index /*end*/, Real* /*out*/) {}
  static void add_load(std::size_t /*c*/, double /*factor*/, Vector& /*load*/) {}

 private:
  using T = typename Channels<Model>::T;
  using Numbers = typename Channels<Model>::Numbers;
  static constexpr std::size_t fields = num_fields<Model>;
  static constexpr Index grain = padding_unit * std::max(8, Lanes);

  struct Shared {
    EXCITA_RARE explicit Shared(const Space& space)
        : normals(normals_of(space)),
          sites(HasLocalRate<Model> ? SiteTable(space) : SiteTable()),
          inverse_measures(inverse_measures_of(space)) {}

    KeyedNormals normals;
    SiteTable sites;
    Values<double> inverse_measures;
  };

  /// They go by the nodes of the whole mesh, so that the path does not depend on how that is split.
  static KeyedNormals normals_of(const Space& space) {
    if constexpr (Space::values_lie_on == decltype(Space::values_lie_on)::nodes) return {whole_nodes_of_unknowns(space), channel_row};
    return {space.num_unknowns(), channel_row};
  }

  EXCITA_INLINE T normals_at(std::size_t k, Index entry) const {
    return shared_->normals.template load<T, Lanes>(normals_[k].data(), entry);
  }

  /// It serves a warning, which the first rank gives for all.
  double least_measure(const Space& space) const {
    const double least = 1 / max_over_parts(space.mesh(), shared_->inverse_measures.largest());
    return speaks_for_all(space.mesh()) ? least : std::numeric_limits<double>::max();
  }

  /// A node's measure is its row sum of the mass matrix. Elements of higher degree may have sums that are not
  /// positive. The diagonal then stands in, scaled so that a gate's integral has the variance of all
  /// channels.
  static Values<double> inverse_measures_of(const Space& space) {
    const ByUnknown known;
    const Sparse& mass = space.mass();
    Values<double> measures(mass.rows());
    double total = 0, spread = 0;
    bool are_positive = true;
    const auto is_ghost = [&](Index row) { return !Sparse::InnerIterator(mass, row) && SpreadOverRanks<Space>; };
    for (Index row = 0; row < mass.rows(); ++row) {
      if (is_ghost(row)) continue;
      for (Sparse::InnerIterator it(mass, row); it; ++it) measures(row) += it.value();
      total += measures(row), spread += measures(row) * measures(row) / mass.coeff(row, row);
      are_positive = are_positive && measures(row) > 1e-6 * mass.coeff(row, row);
    }
    for (Index row = 0; row < mass.rows(); ++row) {
      if (!is_ghost(row)) measures(row) = 1 / (are_positive ? measures(row) : mass.coeff(row, row) * spread / total);
    }
    reductions_of(space).update_ghosts(measures.data());
    return measures;
  }

  std::uint64_t seed_;
  PathSteps steps_;
  std::shared_ptr<const Shared> shared_;
  Channels<Model> channels_;
  std::vector<Buffer<float>> normals_;  // two for each noisy field
};

}  // namespace excita::detail
