#pragma once

#include <algorithm>
#include <atomic>
#include <cfenv>
#include <cmath>
#include <string>
#include <vector>

#include "excita/core/detail/calling_thread.hpp"
#include "excita/uq/detail/ensemble/moments.hpp"
#include "excita/uq/detail/jobs/packed_plan.hpp"

// A study's functions cannot be seen, but they can be run: a stored batch is compared with what they give
// today. Rounding may differ between the two, and a chaotic run or a threshold magnifies that without bound.
// So a difference is weighed against what the other rounding modes do to the batch (Kahan 2006).
namespace excita::detail {

/// What decides how this program rounds, as far as it can know.
inline std::string arithmetic_of_build() {
  std::string words = text(__VERSION__, ", vectors of ", EXCITA_SIMD_BYTES, " bytes");
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
  words += ", fused";
#endif
#if defined(__OPTIMIZE__)
  words += ", optimised";
#endif
#if defined(__FAST_MATH__)
  words += ", fast math";
#endif
  return words;
}

/// The entries of some results. Empty for a run that failed.
using Results = std::vector<std::vector<double>>;

/// Those that a batch holds, its first sample's first, and after them any means.
EXCITA_LAZY
Results results_in(const Archive& batch) {
  Results results;
  for (std::size_t k = 0; k + 1 < batch.entries.size(); ++k) {
    const Archive::Entry& entry = batch.entries[k];
    if (batch.entries[k + 1].name == entry.name + "/shape")
      results.emplace_back(entry.numbers.begin(), entry.numbers.end());
  }
  if (results.empty() || batch.find("moments") == nullptr) return results;
  Moments moments;
  moments.load(batch, "moments");
  results.emplace_back();
  for (Index k = 0; k < moments.size(); ++k) results.back().push_back(moments.mean(k));
  return results;
}

/// The largest relative difference of an entry, or 1 if one side lacks it. An entry near zero is measured by
/// the others of its result.
inline double distance_between(const Results& a, const Results& b) {
  double distance = a.size() == b.size() ? 0 : 1;
  for (std::size_t r = 0; r < a.size() && a.size() == b.size(); ++r) {
    if (a[r].size() != b[r].size()) return 1;
    double floor = 1e-290;
    for (const double entry : a[r]) floor = std::max(floor, is_finite(entry) ? 1e-3 * std::abs(entry) : 0);
    for (std::size_t k = 0; k < a[r].size(); ++k) {
      const double x = a[r][k], y = b[r][k];
      if (is_finite(x) != is_finite(y)) return 1;
      if (is_finite(x))
        distance = std::max(distance, std::abs(x - y) / std::max({std::abs(x), std::abs(y), floor}));
    }
  }
  return distance;
}

/// Whether the first result is a count, a yes or no, or absent. Such results agree by chance, and jump.
inline bool is_discrete(const Results& results) {
  return results.empty() || std::all_of(results[0].begin(), results[0].end(), [](double entry) {
           return !is_finite(entry) || entry == std::floor(entry);
         });
}

/// The results of run() in a rounding mode. That holds for one thread, so the run keeps to it.
EXCITA_LAZY
Results results_of(Borrowed<Results()> run, int rounding = FE_TONEAREST) {
  Results results;
  const auto in_mode = [&](Index /*task*/) {
    struct Restore {
      int mode = std::fegetround();
      ~Restore() { std::fesetround(mode); }
    } const restore;
    std::fesetround(rounding);
    results = run();
  };
  try {
    try {
      keep_eigen_serial(in_mode);
    } catch (const NeedsCallingThread&) {
      run_tasks(1, false, in_mode);
    }
  } catch (const OutOfMemory&) {
    throw;
  } catch (const Error&) {
    results.clear();
  }
  return results;
}

struct Replay {
  enum class Verdict { same, doubtful, different };

  Verdict verdict;
  double distance = 0;
};

/// Usually it runs one sample. Only if that settles nothing does it run the batch, up to three times.
EXCITA_LAZY
Replay replay(const PackedPlan& plan, Index job, const Archive& batch, bool is_of_this_build) {
  constexpr double rounding = 1e-6, slight = 1e-4, gross = 1e-2;
  const Results stored = results_in(batch);
  if (!is_discrete(stored) && distance_between({stored[0]}, results_of([&] {
                                                 return Results{plan.run_first_sample(job)};
                                               })) <= rounding)
    return {Replay::Verdict::same};

  const PackedPlan::Worker worker = plan.make_worker();
  const std::atomic<bool> never = false;
  const auto run = [&] { return results_in(worker(job, never)); };
  const Results own = results_of(run);
  const double distance = distance_between(stored, own);
  if (distance <= (is_of_this_build ? rounding : slight)) return {Replay::Verdict::same};

  for (const int mode : {FE_UPWARD, FE_DOWNWARD}) {
    if (30 * distance_between(own, results_of(run, mode)) >= distance)
      return {distance <= gross ? Replay::Verdict::same : Replay::Verdict::doubtful, distance};
  }
  // Two more roundings may miss a jump that another build's has met.
  const bool is_clear = is_of_this_build ? distance > slight : distance > gross && !is_discrete(stored);
  return {is_clear ? Replay::Verdict::different : Replay::Verdict::doubtful, distance};
}

}  // namespace excita::detail
