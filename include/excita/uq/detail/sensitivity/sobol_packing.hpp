#pragma once

#include <string>
#include <vector>

#include "excita/uq/detail/jobs/plan_packing.hpp"
#include "excita/uq/detail/sensitivity/sobol_plan.hpp"

// The plan of Sobol's indices as a PackedPlan, which refers to it. Its one part is the level.
namespace excita::detail {

/// The keys are stored, so they never change. The inputs' names are free to.
EXCITA_LAZY
Archive identity_of(const SobolOptions& options, const std::vector<InputGroup>& inputs, int level) {
  Archive archive;
  put_text(archive, "option/kind of study", "Sobol indices");
  std::vector<double> members;
  for (const InputGroup& input : inputs) {
    members.insert(members.end(), input.coordinates.begin(), input.coordinates.end());
    members.push_back(input.path ? -2 : -1);
  }
  archive.put("option/list of inputs", members);
  put_whole(archive, "option/.samples", options.samples);
  put_whole(archive, "option/.sampling", static_cast<int>(options.sampling));
  put_whole(archive, "option/.seed", options.seed);
  put_whole(archive, "option/.replicates", options.replicates);
  put_whole(archive, "option/.level", level);
  return archive;
}

/// A level is known by what an estimator on it alone would note.
template <LevelQuantity Quantity>
Archive identity_of_level(const Quantity& quantity, const SobolOptions& options, int level,
                          Defaults defaults) {
  MultilevelOptions plain{.sampling = options.sampling, .seed = options.seed, .replicates = 1};
  plain.samples.resize(level + 1);
  plain.samples.back() = options.samples;
  const QuantityOf<Quantity> any(quantity);
  return identity_of_level(quantity, LevelPlan<ResultOf<Quantity>>(any, plain), level, defaults);
}

template <LevelQuantity Quantity>
PackedPlan packed(SobolPlan<ResultOf<Quantity>>& plan, const Quantity& quantity) {
  using Result = typename SobolPlan<ResultOf<Quantity>>::Result;
  const int level = plan.level();
  const auto run_first = [&plan, &quantity, level](Index job) {
    return detached(quantity(level, plan.first_sample(job)));
  };
  const auto codec = share<ResultCodec<ResultOf<Quantity>, decltype(space_of_level(quantity, 0))>>(
      [&quantity, level] { return space_of_level(quantity, level); }, [run_first] { return run_first(0); });
  const auto pack = [codec](Index /*job*/, const Result& result) {
    Archive archive;
    codec->put(archive, "first", *result.first);
    archive.put("results", result.entries);
    archive.put("results/shape", std::vector<double>());  // which makes a replay compare them
    return archive;
  };
  PackedPlan all = packed_jobs(plan, pack, [codec](Index /*job*/, const Archive& archive) {
    const Buffer<double>& entries = required(archive, "results");
    Result result{.entries = std::vector<double>(entries.begin(), entries.end())};
    result.first.emplace(codec->get(archive, "first"));
    return result;
  });
  all.place_of = [&plan, level](Index job) -> BatchPlace {
    const Sample first = plan.first_sample(job);
    return {text("indices_replicate-", first.replicate, "_samples-", first.index, "-",
                 first.index + plan.num_samples(job) - 1),
            level, level, level};
  };
  all.options = identity_of(plan.options(), plan.inputs(), level);
  all.solver_of = once_per_solver([&plan, &quantity, level](Index part, Defaults defaults) {
    if (part != level) Archive::refuse("parts");
    return identity_of_level(quantity, plan.options(), level, defaults);
  });
  all.run_first_sample = [run_first](Index job) { return entries_of_result(run_first(job)); };
  all.totals = [&plan, codec] {
    std::vector<Archive> totals(1);
    codec->put(totals[0], "first", *plan.shape());
    plan.tally().save(totals[0]);
    return totals;
  };
  all.adopt = [&plan, codec](Index /*part*/, const Archive& total) {
    plan.shape().emplace(codec->get(total, "first"));
    plan.tally().load(total);
  };
  if constexpr (ShowsSpreadSolvers<Quantity>)
    all.spread = spread_levels(quantity, level, level, [codec](Index /*part*/) { codec->learn_shape(); });
  return all;
}

}  // namespace excita::detail
