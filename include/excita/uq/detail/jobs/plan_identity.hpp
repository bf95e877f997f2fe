#pragma once

#include <string>
#include <utility>
#include <vector>

#include "excita/uq/detail/jobs/study_identity.hpp"
#include "excita/uq/ensemble_options.hpp"
#include "excita/uq/initial_field.hpp"
#include "excita/uq/level_plan.hpp"

// The options and levels of a study as entries of its identity. The keys are stored, so they never change.
namespace excita::detail {

inline Archive identity_of(const EnsembleOptions& options, Index ensembles) {
  Archive archive;
  put_text(archive, "option/kind of study", "ensembles");
  put_whole(archive, "option/number of points", ensembles);
  put_whole(archive, "option/.samples", options.samples);
  archive.put("option/.end_time", {options.end_time});
  archive.put("option/.standard_error", {options.target_standard_error});
  put_whole(archive, "option/.min_samples", options.min_samples);
  put_whole(archive, "option/.first_sample", options.first_sample);
  put_whole(archive, "option/.keep_values", options.keep_values ? 1 : 0);
  put_whole(archive, "option/.keep_going", options.keep_going ? 1 : 0);
  return archive;
}

inline Archive identity_of(const MultilevelOptions& options) {
  Archive archive;
  put_text(archive, "option/kind of study", "estimator");
  archive.put("option/.samples", std::vector<double>(options.samples.begin(), options.samples.end()));
  put_whole(archive, "option/.points", static_cast<int>(options.sampling));
  put_whole(archive, "option/.construction", static_cast<int>(options.construction));
  put_whole(archive, "option/.seed", options.seed);
  put_whole(archive, "option/.replicates", options.replicates);
  put_whole(archive, "option/.randomised", options.randomised ? 1 : 0);
  archive.put("option/.error", {options.target_error});
  put_whole(archive, "option/.max_level", options.max_level);
  put_whole(archive, "option/.max_samples", options.max_samples);
  archive.put("option/.order", {options.order});
  return archive;
}

template <class Quantity>
concept ShowsSolvers = requires(const Quantity& quantity) {
  quantity.solver(0).space();
  quantity.runs().conductivity;
};

/// Of a sample's initial fields, and if `is_named` of which fields they are.
template <ShowsSolvers Quantity>
std::vector<double> digest_of_fields(const Quantity& quantity, int level, const Sample& sample,
                                     bool is_named) {
  using Model = typename std::remove_cvref_t<decltype(quantity.solver(level))>::Model;
  std::vector<double> pairs;
  if (!quantity.runs().initial_fields) return pairs;
  for (const auto& given : quantity.runs().initial_fields(level, sample)) {
    if (is_named) pairs.insert(pairs.end(), {static_cast<double>(field_index<Model>(given.field)), 1});
    const auto& space = quantity.solver(level).space();
    for (const double number : WholeOrder::of_values(space).digest_of(as_field(space, given).values()))
      pairs.push_back(number);
  }
  return pairs;
}

template <ShowsSolvers Quantity>
std::vector<double> digest_of_conductivity(const Quantity& quantity, int level, const Sample& sample) {
  if (!quantity.runs().conductivity) return {};
  const auto& mesh = quantity.solver(level).mesh();
  const auto conductivity = quantity.runs().conductivity(level, sample);
  const auto tensors = conductivity.on(mesh);
  std::vector<double> entries;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    const auto tensor = tensors.at(cell);
    entries.insert(entries.end(), tensor.data(), tensor.data() + tensor.size());
  }
  const auto [sum, norm] =
      WholeOrder::of_cells(mesh).digest_of(entries, std::ssize(entries) / mesh.num_cells());
  return {sum, norm};
}

/// Of random inputs it takes one sample near the mean, and the first few that the level runs.
template <LevelQuantity Quantity>
Archive identity_of_level([[maybe_unused]] const Quantity& quantity,
                          [[maybe_unused]] const LevelPlan<ResultOf<Quantity>>& plan,
                          [[maybe_unused]] int level, [[maybe_unused]] Defaults defaults) {
  Archive archive;
  if constexpr (ShowsSolvers<Quantity>) {
    const std::string prefix = text("solver/", level, "/");
    put_solver(archive, prefix, quantity.solver(level), quantity.runs().end_time, defaults);

    std::vector<double> y(4096), inputs;
    for (Index k = 0; k < std::ssize(y); ++k) y[k] = irregular(k) / 16;
    archive.put(prefix + "random fields", digest_of_fields(quantity, level, sample_at(y), false));
    if (quantity.runs().conductivity)
      archive.put(prefix + "random conductivity", digest_of_conductivity(quantity, level, sample_at(y)));

    const std::vector<Index>& counts = plan.options().samples;
    const Index count = std::min<Index>(counts[std::min<std::size_t>(level, counts.size() - 1)], 8);
    for (Index k = 0; k < count; ++k) {
      const Sample sample = plan.first_sample(level, 0, k);
      plan.blaming(level, sample, [&] {
        for (const double number : digest_of_conductivity(quantity, level, sample)) inputs.push_back(number);
        for (const double number : digest_of_fields(quantity, level, sample, true)) inputs.push_back(number);
      });
    }
    archive.put(prefix + "random inputs", inputs);
  }
  return archive;
}

}  // namespace excita::detail
