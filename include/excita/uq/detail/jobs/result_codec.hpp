#pragma once

#include <algorithm>
#include <functional>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/observe/activation.hpp"
#include "excita/observe/space_time_field.hpp"
#include "excita/uq/averageable.hpp"
#include "excita/uq/detail/jobs/digests.hpp"

namespace excita::detail {

/// Puts results into an Archive and takes them out again: their entries, and a *shape* that holds the rest. A
/// space is not stored. If it is not `Known`, the solver's, or if the type is the user's own, an example
/// lends its shape: a result that has passed through here, or else one that is computed for the purpose.
template <Averageable T, class Known>
class ResultCodec {
 public:
  ResultCodec(std::function<Known()> known_space, std::function<T()> run_example)
      : known_space_(std::move(known_space)), run_example_(std::move(run_example)) {}

  void put(Archive& archive, const std::string& name, const T& result) {
    archive.put(name, entries_of_result(result));
    archive.put(name + "/shape", shape_of(result));
    if constexpr (may_need_example) {
      const std::lock_guard lock(mutex_);
      if (!example_) example_.emplace(result);
    }
  }

  T get(const Archive& archive, const std::string& name) {
    const Buffer<double>&stored = required(archive, name), &shape = required(archive, name + "/shape");
    Eigen::VectorXd entries(stored.size());
    std::copy(stored.begin(), stored.end(), entries.data());
    std::optional<T> result = rebuilt(std::type_identity<T>(), {shape.begin(), shape.end()}, entries);
    if (!result || std::ssize(entries_of_result(*result)) != entries.size())
      throw InvalidInput("A stored result of ", entries.size(),
                         " entries does not fit this study's quantity.");
    return std::move(*result);
  }

  /// Finds the example now, if get() could need one.
  void learn_shape() {
    if constexpr (may_need_example && !LiesInParts<T>) example();
  }

 private:
  using Shape = std::span<const double>;
  static constexpr std::size_t space_digest_size = 6;
  static constexpr bool is_built_from_values = requires(const Eigen::VectorXd& values) {
    T::with_values(values);
  };
  static constexpr bool may_need_example =
      HasValues<T> && !is_built_from_values && !std::same_as<T, TimeSeries>;

  static std::vector<double> shape_of(const TimeSeries& series) { return series.times(); }
  template <class Space>
  static std::vector<double> shape_of(const Field<Space>& field) {
    return digest_of_space(field.space());
  }
  template <class Space>
  static std::vector<double> shape_of(const ActivationMap<Space>& map) {
    return shape_of(map.field());
  }
  template <class Space>
  static std::vector<double> shape_of(const SpaceTimeField<Space>& field) {
    std::vector<double> shape = digest_of_space(field.space());
    shape.insert(shape.end(), field.times().begin(), field.times().end());
    return shape;
  }
  template <class Other>
  static std::vector<double> shape_of([[maybe_unused]] const Other& result) {
    if constexpr (EigenObject<Other>)
      return {static_cast<double>(result.rows()), static_cast<double>(result.cols())};
    return {};
  }

  static TimeSeries series_of(Shape times, const Eigen::VectorXd& entries) {
    TimeSeries series;
    for (std::size_t k = 0, channels = entries.size() / std::max<std::size_t>(times.size(), 1);
         k < times.size(); ++k)
      series.append(times[k], {entries.data() + k * channels, channels});
    return series;
  }

  const T& example() {
    const std::lock_guard lock(mutex_);
    if (!example_) example_.emplace(run_example_());
    return *example_;
  }

  /// space_of(example) is the last resort.
  template <class Space, class SpaceOf>
  Space space_with(Shape digest, const SpaceOf& space_of) {
    if constexpr (std::same_as<Space, Known>) {
      const std::lock_guard lock(mutex_);
      if (!example_ && !known_) known_digest_ = digest_of_space(known_.emplace(known_space_()));
      if (!example_ && pairs_agree(known_digest_, digest.first(std::min(digest.size(), space_digest_size))))
        return *known_;
    }
    return space_of(example());
  }

  static std::optional<T> rebuilt(std::type_identity<TimeSeries> /*type*/, Shape shape,
                                  const Eigen::VectorXd& entries) {
    return series_of(shape, entries);
  }

  template <class Space>
  std::optional<T> rebuilt(std::type_identity<Field<Space>> /*type*/, Shape shape,
                           const Eigen::VectorXd& entries) {
    return T(space_with<Space>(shape, [](const T& field) { return field.space(); }), entries);
  }

  template <class Space>
  std::optional<T> rebuilt(std::type_identity<ActivationMap<Space>> /*type*/, Shape shape,
                           const Eigen::VectorXd& entries) {
    return T({space_with<Space>(shape, [](const T& map) { return map.field().space(); }), entries});
  }

  template <class Space>
  std::optional<T> rebuilt(std::type_identity<SpaceTimeField<Space>> /*type*/, Shape shape,
                           const Eigen::VectorXd& entries) {
    if (shape.size() <= space_digest_size) return std::nullopt;
    return T(space_with<Space>(shape, [](const T& field) { return field.space(); }),
             series_of(shape.subspan(space_digest_size), entries));
  }

  template <class Other>
  std::optional<T> rebuilt(std::type_identity<Other> /*type*/, [[maybe_unused]] Shape shape,
                           const Eigen::VectorXd& entries) {
    if constexpr (HasValues<T>) {
      static_assert(
          requires(const T& result) { T(result.with_values(entries)); },
          "To travel between ranks or into files, a result must be made again from its with_values().");
      if constexpr (is_built_from_values) {
        if constexpr (std::is_default_constructible_v<T>) {
          if (std::ssize(entries_of_result(T())) > entries.size()) return std::nullopt;
        }
        return T(T::with_values(entries));
      } else {
        if (std::ssize(entries_of_result(example())) != entries.size()) return std::nullopt;
        return T(example().with_values(entries));
      }
    } else if constexpr (Number<T>) {
      return entries.size() == 1 ? std::optional(static_cast<T>(entries[0])) : std::nullopt;
    } else if constexpr (OptionalNumber<T>) {
      if (entries.size() != 1) return std::nullopt;
      return std::optional<T>(
          std::in_place, is_finite(entries[0]) ? T(static_cast<typename T::value_type>(entries[0])) : T());
    } else {
      return filled_with(shape, entries);
    }
  }

  /// An Eigen object or a list.
  static std::optional<T> filled_with([[maybe_unused]] Shape shape, const Eigen::VectorXd& entries) {
    T result{};
    if constexpr (EigenObject<T>) {
      const auto fits = [](double count, int fixed) {
        return count >= 0 && (fixed == Eigen::Dynamic || count == fixed);
      };
      if (shape.size() != 2 || shape[0] * shape[1] != static_cast<double>(entries.size()) ||
          !fits(shape[0], T::RowsAtCompileTime) || !fits(shape[1], T::ColsAtCompileTime))
        return std::nullopt;
      result.resize(static_cast<Index>(shape[0]), static_cast<Index>(shape[1]));
      std::copy_n(entries.data(), result.size(), result.data());
    } else {
      if constexpr (requires { result.resize(0); }) result.resize(entries.size());
      if (std::distance(std::begin(result), std::end(result)) != entries.size()) return std::nullopt;
      std::copy_n(entries.data(), entries.size(), std::begin(result));
    }
    return result;
  }

  std::function<Known()> known_space_;
  std::function<T()> run_example_;
  std::mutex mutex_;
  std::optional<T> example_;
  std::optional<Known> known_;
  std::vector<double> known_digest_;
};

}  // namespace excita::detail
