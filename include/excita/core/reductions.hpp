#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <memory>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>

#include "excita/core/detail/calling_thread.hpp"
#include "excita/core/detail/collective.hpp"
#include "excita/core/detail/threads.hpp"
#include "excita/core/values.hpp"

namespace excita {

/// One number for each sample of a batch.
template <int Lanes>
using PerLane = std::array<double, Lanes>;

/// Inner products, norms and maxima over all unknowns of a system, which a stepper gets from
/// `system.reductions()` and may keep. Each lane has its own result, and padding does not count. The results
/// have the same bits on any number of threads, and no call allocates. On a Distributed space all ranks call
/// together, and each unknown counts once.
class Reductions {
 public:
  Reductions() = default;
  explicit Reductions(std::shared_ptr<detail::Collective> ranks,
                      std::shared_ptr<const detail::Halo> halo = {})
      : ranks_(std::move(ranks)), halo_(std::move(halo)) {}

  /// The Euclidean inner product. For that of L2, apply the mass matrix to one of the two first.
  template <std::floating_point Real, int Lanes>
  PerLane<Lanes> dot(const Values<Real, Lanes>& a, const Values<Real, Lanes>& b) const {
    return sum(a.size(), [&](Index begin, Index end) -> PerLane<Lanes> {
      if constexpr (Lanes == 1) return {a.dot(b, begin, end)};
      return fold_lanes<Lanes>(begin, end, [&](double total, Index i, int lane) {
        return total + double{a(i, lane)} * b(i, lane);
      });
    });
  }

  template <std::floating_point Real, int Lanes>
  PerLane<Lanes> norm(const Values<Real, Lanes>& x) const {
    PerLane<Lanes> norms = dot(x, x);
    for (double& square : norms) square = std::sqrt(square);
    return norms;
  }

  /// The largest magnitude.
  template <std::floating_point Real, int Lanes>
  PerLane<Lanes> largest(const Values<Real, Lanes>& x) const {
    return max(x.size(), [&](Index begin, Index end) -> PerLane<Lanes> {
      if constexpr (Lanes == 1) return {x.largest(begin, end)};
      return fold_lanes<Lanes>(begin, end, [&](double most, Index i, int lane) {
        return std::max<double>(most, std::abs(x(i, lane)));
      });
    });
  }

  template <std::floating_point Real, int Lanes>
  std::array<bool, Lanes> is_finite(const Values<Real, Lanes>& x) const {
    const PerLane<Lanes> faults = sum(x.size(), [&](Index begin, Index end) -> PerLane<Lanes> {
      if (x.is_finite(begin * Lanes, end * Lanes)) return {};
      return fold_lanes<Lanes>(begin, end, [&](double count, Index i, int lane) {
        return detail::is_finite(x(i, lane)) ? count : count + 1;
      });
    });
    std::array<bool, Lanes> finite{};
    for (int lane = 0; lane < Lanes; ++lane) finite[lane] = faults[lane] == 0;
    return finite;
  }

  /// For a pass of your own: the sum of share_of(begin, end) over consecutive ranges from 0 to `count`, which
  /// threads take at once. A share is a double or a std::array of them. If `count` is the system's size, each
  /// of the ghosts() is a range whose share does not count, so ranges may begin anywhere.
  template <std::invocable<Index, Index> ShareOf>
  std::invoke_result_t<ShareOf, Index, Index> sum(Index count, const ShareOf& share_of) const {
    return reduce(detail::Combination::sum, count, share_of,
                  halo_ && count == halo_->size() ? halo_->ghosts() : std::span<const int>());
  }

  /// As sum(), for kernels that take whole blocks. The ghosts must add nothing to their shares.
  template <std::invocable<Index, Index> ShareOf>
  std::invoke_result_t<ShareOf, Index, Index> sum_of_chunks(Index count, const ShareOf& share_of) const {
    return reduce(detail::Combination::sum, count, share_of);
  }

  /// For such a share: the inner product from `begin` to `end`, without the ghosts.
  template <std::floating_point Real>
  double own_dot(const Values<Real>& a, const Values<Real>& b, Index begin, Index end) const {
    const std::span<const int> gaps = ghosts();
    double total = 0;
    for (auto gap = std::lower_bound(gaps.begin(), gaps.end(), begin); gap != gaps.end() && *gap < end; ++gap)
      total += a.dot(b, std::exchange(begin, *gap + 1), *gap);
    return total + a.dot(b, begin, end);
  }

  /// As sum(), for the largest share, or zero if that is larger.
  template <std::invocable<Index, Index> ShareOf>
  std::invoke_result_t<ShareOf, Index, Index> max(Index count, const ShareOf& share_of) const {
    return reduce(detail::Combination::max, count, share_of);
  }

  /// For kernels that order their own work: takes what they found among this rank's unknowns to the total.
  template <class Numbers>
  Numbers over_ranks(detail::Combination how, Numbers numbers) const {
    if (ranks_) ranks_->combine(how, span_of(numbers));
    return numbers;
  }

  /// The unknowns of all ranks, given those of this one.
  Index total_size(Index own) const {
    return static_cast<Index>(over_ranks(detail::Combination::sum, static_cast<double>(own)));
  }

  /// Null unless the space is Distributed.
  const detail::Halo* halo() const { return halo_.get(); }

  /// The unknowns that this rank holds and another owns, in rising order.
  std::span<const int> ghosts() const { return halo_ ? halo_->ghosts() : std::span<const int>(); }

  /// Gives them their owners' values. The `width` numbers of an unknown, one or two, lie side by side.
  template <std::floating_point Real>
  void update_ghosts(Real* values, int width = 1) const {
    if (halo_) halo_->update(values, width);
  }

 private:
  using WriteShare = detail::Borrowed<void(Index, Index, double*)>;
  static constexpr Index most_numbers = 128;  // in one share

  static std::span<double> span_of(double& number) { return {&number, 1}; }
  static std::span<double> span_of(std::span<double> numbers) { return numbers; }

  template <int Lanes, class Step>
  static PerLane<Lanes> fold_lanes(Index begin, Index end, const Step& step) {
    PerLane<Lanes> totals{};
    for (Index i = begin; i < end; ++i) {
      for (int lane = 0; lane < Lanes; ++lane) totals[lane] = step(totals[lane], i, lane);
    }
    return totals;
  }

  template <class ShareOf, class Share = std::invoke_result_t<ShareOf, Index, Index>>
  Share reduce(detail::Combination how, Index count, const ShareOf& share_of,
               std::span<const int> left_out = {}) const {
    static_assert(sizeof(Share) <= most_numbers * sizeof(double), "A share may have up to 128 numbers.");
    Share total{};
    reduce_chunks(how, count, left_out, span_of(total), [&](Index begin, Index end, double* numbers) {
      Share share = share_of(begin, end);
      for (const double number : span_of(share)) *numbers++ = number;
    });
    return over_ranks(how, total);
  }

  /// A thread combines the chunks of a group in their order. The groups do not depend on the threads, and are
  /// few enough for their results to lie on the stack.
  [[gnu::noinline]] static void reduce_chunks(detail::Combination how, Index count,
                                              std::span<const int> left_out, std::span<double> total,
                                              WriteShare write_share) {
    using detail::chunk_size;
    std::array<double, 16 * most_numbers> of_groups;
    const Index width = std::ssize(total), chunks = detail::ceil_div(count, chunk_size);
    const Index groups = std::min({chunks, std::ssize(of_groups) / width, Index{256}});
    const auto take_in = [&](const double* from, double* into) {
      for (Index k = 0; k < width; ++k)
        into[k] = how == detail::Combination::sum ? into[k] + from[k] : std::max(into[k], from[k]);
    };
    detail::run_tasks(groups, chunks >= detail::least_threaded_chunks, [&](Index group) {
      std::array<double, most_numbers> share;
      double* so_far = &of_groups[group * width];
      std::fill_n(so_far, width, 0.0);
      const Index first = chunks * group / groups * chunk_size;
      const Index last = std::min(count, chunks * (group + 1) / groups * chunk_size);
      auto gap = std::lower_bound(left_out.begin(), left_out.end(), first);
      for (Index begin = first; begin < last;) {
        const Index limit = std::min(last, (begin / chunk_size + 1) * chunk_size);
        const Index end = gap != left_out.end() && *gap < limit ? *gap++ : limit;
        if (begin < end) write_share(begin, end, begin == first ? so_far : share.data());
        if (begin < end && begin > first) take_in(share.data(), so_far);
        if (end < limit) write_share(end, end + 1, share.data());
        begin = end < limit ? end + 1 : end;
      }
    });
    for (Index group = 0; group < groups; ++group) take_in(&of_groups[group * width], total.data());
  }

  std::shared_ptr<detail::Collective> ranks_;
  std::shared_ptr<const detail::Halo> halo_;
};

namespace detail {

/// A space whose unknowns are spread over ranks has a member reductions().
template <class Space>
Reductions reductions_of(const Space& space) {
  if constexpr (requires { space.reductions(); }) return space.reductions();
  return {};
}

/// Returns work(). On a space that is spread over ranks, it throws on all of them if it does on one.
template <class Space, class Work>
EXCITA_INLINE std::invoke_result_t<Work> on_all_ranks([[maybe_unused]] const Space& space, const Work& work) {
  if constexpr (SpreadOverRanks<Space>) require_calling_thread();
  if constexpr (!SpreadOverRanks<Space>) {
    return work();
  } else if constexpr (std::is_void_v<std::invoke_result_t<Work>>) {
    space.mesh().part()->ranks->guard(work);
  } else {
    std::optional<std::invoke_result_t<Work>> result;
    space.mesh().part()->ranks->guard([&] { result.emplace(work()); });
    return std::move(*result);
  }
}

}  // namespace detail
}  // namespace excita
