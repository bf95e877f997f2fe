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

/// Of random inputs it takes one sample near the mean.
template <LevelQuantity Quantity>
Archive identity_of_level([[maybe_unused]] const Quantity& quantity, [[maybe_unused]] int level) {
  Archive archive;
  if constexpr (ShowsSolvers<Quantity>) {
    const std::string prefix = text("solver/", level, "/");
    const auto& solver = quantity.solver(level);
    put_solver(archive, prefix, solver, quantity.runs().end_time);

    std::vector<double> y(4096), entries;
    for (Index k = 0; k < std::ssize(y); ++k) y[k] = irregular(k) / 16;
    if (quantity.runs().initial_fields) {
      for (const auto& given : quantity.runs().initial_fields(level, sample_at(y))) {
        for (const double number : digest_of(as_field(solver.space(), given).values()))
          entries.push_back(number);
      }
    }
    archive.put(prefix + "random fields", std::exchange(entries, {}));
    if (!quantity.runs().conductivity) return archive;
    const auto conductivity = quantity.runs().conductivity(level, sample_at(y));
    const auto tensors = conductivity.on(solver.mesh());
    for (Index cell = 0; cell < solver.mesh().num_cells(); ++cell) {
      const auto tensor = tensors.at(cell);
      entries.insert(entries.end(), tensor.data(), tensor.data() + tensor.size());
    }
    archive.put(prefix + "random conductivity", digest_of(entries));
  }
  return archive;
}

}  // namespace excita::detail
