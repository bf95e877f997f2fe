#pragma once

#include <concepts>
#include <functional>
#include <optional>
#include <string>
#include <utility>

#include "excita/mesh/mesh_data.hpp"

namespace excita {

struct WholeBoundary {};

/// Every outer facet, tagged or not, but those on periodic sides.
inline constexpr WholeBoundary whole_boundary{};

/// A boundary by its name or tag, or the whole boundary.
struct BoundaryId {
  BoundaryId(WholeBoundary /*all*/) {}
  template <std::convertible_to<GroupId> Id>
  BoundaryId(const Id& id) : group(id) {}

  EXCITA_RARE std::string describe() const {
    return group ? detail::text("the boundary ", group->describe()) : "the whole boundary";
  }

  std::optional<GroupId> group;
};

/// A condition on one field and one part of the boundary. Either the field equals `data`, or
/// n . (d conductivity grad u) + coefficient u = data, with n the outward normal.
template <class Data>
struct BoundaryRule {
  BoundaryId where;
  bool fixes_value = false;
  double coefficient = 0;
  Data data;
  std::string field;  ///< Empty: the first.
};

// In these, the data are a number, a function of place, or a function of place and time.

/// u = value.
template <class Data>
BoundaryRule<Data> dirichlet(BoundaryId where, Data value, std::string field = {}) {
  return {std::move(where), true, 0, std::move(value), std::move(field)};
}

/// n . (d conductivity grad u) = influx. A boundary without a condition has zero flux.
template <class Data>
BoundaryRule<Data> neumann(BoundaryId where, Data influx, std::string field = {}) {
  return {std::move(where), false, 0, std::move(influx), std::move(field)};
}

/// n . (d conductivity grad u) + coefficient u = influx.
template <class Data>
BoundaryRule<Data> robin(BoundaryId where, double coefficient, Data influx, std::string field = {}) {
  return {std::move(where), false, coefficient, std::move(influx), std::move(field)};
}

/// A rule whose data may be of any of those kinds.
template <int Dim>
struct BoundaryCondition : BoundaryRule<std::function<double(const Point<Dim>&, double)>> {
  template <class Data>
  BoundaryCondition(BoundaryRule<Data> rule)
      : BoundaryCondition::BoundaryRule{std::move(rule.where), rule.fixes_value, rule.coefficient,
                                        in_place_and_time(std::move(rule.data)), std::move(rule.field)},
        is_steady(detail::Number<Data> || FunctionOfPlace<Data, Dim>) {
    require_non_negative("The Robin coefficient on " + this->where.describe(), this->coefficient,
                         "It is the rate at which the field leaves there.");
  }

  double value(const Point<Dim>& x, double time) const {
    const double result = this->data(x, time);
    if (!detail::is_finite(result)) {
      throw InvalidInput("The data on ", this->where.describe(), " are ", result, " at ",
                         detail::coordinates(x), ", t = ", time, ". Give finite values.");
    }
    return result;
  }

  bool is_steady;  ///< The data do not take a time.

 private:
  template <class Data>
  static std::function<double(const Point<Dim>&, double)> in_place_and_time(Data given) {
    if constexpr (detail::Number<Data>) {
      return [given](const Point<Dim>& /*x*/, double /*time*/) { return static_cast<double>(given); };
    } else if constexpr (FunctionOfPlace<Data, Dim>) {
      return [given = std::move(given)](const Point<Dim>& x, double /*time*/) -> double { return given(x); };
    } else {
      static_assert(std::invocable<Data, const Point<Dim>&, double>,
                    "Boundary data are a number, a function of (x) or a function of (x, t).");
      return given;
    }
  }
};

}  // namespace excita
