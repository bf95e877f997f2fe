#pragma once

#include <concepts>
#include <functional>
#include <type_traits>
#include <utility>

#include "excita/core/detail/share.hpp"
#include "excita/space/field.hpp"

namespace excita {

namespace detail {

template <class Map>
concept HoldsField = requires(const Map& map) {
  map.field().space();
};

template <class Given>
concept IsField = std::same_as<Given, Field<std::remove_cvref_t<decltype(std::declval<Given>().space())>>>;

}  // namespace detail

/// A time for each node. NaN and infinity stand for never.
template <int Dim>
class Delays {
 public:
  Delays() noexcept = default;

  template <FunctionOfPlace<Dim> Function>
  requires(!detail::HoldsField<Function> && !detail::IsField<Function>) Delays(Function function)
      : at_([function = std::move(function)](Index /*value*/, Index /*count*/,
                                             const Point<Dim>& x) -> double { return function(x); }) {}

  /// On another mesh or space it is interpolated.
  template <FiniteElementSpace Space>
  Delays(Field<Space> field)
      : at_([kept = detail::share<const Field<Space>>(std::move(field))](Index value, Index count,
                                                                         const Point<Dim>& x) -> double {
          if (count == kept->values().size() && kept->space().position(value) == x)
            return kept->values()[value];
          return kept->at(kept->space().mesh().locate_near(x));
        }) {}

  /// An ActivationMap, such as eikonal() gives.
  template <detail::HoldsField Map>
  Delays(const Map& map) : Delays(map.field()) {}

  /// In the order of a field's values().
  Delays(Eigen::VectorXd values)
      : at_([kept = detail::share<const Eigen::VectorXd>(std::move(values))](
                Index value, Index count, const Point<Dim>& /*x*/) -> double {
          if (count == kept->size()) return (*kept)[value];
          throw InvalidInput("A stimulus has ", kept->size(), " .delays, but the space has ", count,
                             " values. Give one for each, or a Field.");
        }) {}

  explicit operator bool() const { return static_cast<bool>(at_); }

  template <FiniteElementSpace Space>
  double of_unknown(const Space& space, Index unknown) const {
    const Index value = space.value_of(unknown);
    return at_(value, std::ssize(space.unknown_of()), space.position(value));
  }

 private:
  std::function<double(Index value, Index count, const Point<Dim>& x)> at_;
};

}  // namespace excita
