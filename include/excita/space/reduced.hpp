#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/space/deim.hpp"
#include "excita/space/field.hpp"

namespace excita {

/// What a reduced space has for one field.
struct FieldBasis {
  std::string name;
  Pod pod;
  /// Of the rate less its linear part; it has no points if nothing is left. Without it, all cells are read.
  std::optional<Deim> deim{};
  Reaction reaction = Reaction::nodal;  ///< Whether that is made of nodal values or of loads.
};

/// A space with a few modes for each field. A solver steps their coefficients, and all else is the full
/// space's: its fields are lifted to that space's values. Immutable, and cheap to copy.
template <FiniteElementSpace Space>
class Reduced : public Space {
  static_assert(!detail::SpreadOverRanks<Space>,
                "A reduced space is small, and is not Distributed. Reduce P1 on the whole mesh.");

 public:
  using Full = Space;
  static constexpr bool runs_in_lanes = false;

  /// reduced_space() and load_basis() are the usual ways to get one.
  Reduced(const Space& full, std::vector<FieldBasis> bases)
      : Space(full), bases_(detail::share<const std::vector<FieldBasis>>(std::move(bases))) {
    if (bases_->empty())
      throw InvalidInput("A reduced space has no basis. Give one for each of the model's fields.");
    for (const FieldBasis& basis : *bases_) check(basis);
  }

  const Space& full() const { return *this; }
  const std::vector<FieldBasis>& bases() const { return *bases_; }

  /// Without a name, of the first field.
  const FieldBasis& basis(std::string_view name = {}) const {
    for (const FieldBasis& basis : bases()) {
      if (name.empty() || basis.name == name) return basis;
    }
    throw InvalidInput("The reduced space has no basis for a field \"", name,
                       "\", only for: ", detail::listed(field_names()),
                       ". Train it on a model with the same fields.");
  }

  std::vector<std::string> field_names() const {
    std::vector<std::string> names;
    for (const FieldBasis& basis : bases()) names.push_back(basis.name);
    return names;
  }

  Index num_modes(std::string_view name = {}) const { return basis(name).pod.modes.cols(); }

  Field<Space> mode(std::string_view name, Index number) const {
    if (number < 0 || number >= num_modes(name))
      throw InvalidInput("There is no mode ", number, ". Count the ", num_modes(name), " from 0.");
    Eigen::VectorXd values(basis(name).pod.modes.rows());
    std::copy_n(&basis(name).pod.modes(0, number), values.size(), values.data());
    return {full(), std::move(values)};
  }

 private:
  void check(const FieldBasis& basis) const {
    const Index values = std::ssize(this->unknown_of());
    const auto refuse = [&](const std::string& cause) {
      throw InvalidInput("The basis of ", basis.name, " ", cause, ". Train it on this mesh and space.");
    };
    const auto check_matrix = [&](const Eigen::MatrixXd& matrix) {
      if (matrix.rows() != values)
        refuse(detail::text("has ", matrix.rows(), " values, and the space ", values));
      if (!detail::has_finite_entries(matrix)) refuse("is not finite");
    };
    if (basis.pod.modes.cols() == 0) refuse("has no modes");
    check_matrix(basis.pod.modes);
    if (!basis.deim || basis.deim->points.empty()) return;
    check_matrix(basis.deim->basis);
    const std::vector<Index>& points = basis.deim->points;
    if (std::ssize(points) != basis.deim->basis.cols() ||
        std::any_of(points.begin(), points.end(), [&](Index k) { return k < 0 || k >= values; }))
      refuse("has DEIM points that do not fit");
  }

  std::shared_ptr<const std::vector<FieldBasis>> bases_;
};

namespace detail {

template <class Space>
concept ReducedSpace = std::same_as<Space, Reduced<typename Space::Full>>;

}  // namespace detail

/// The same values as a field of the full space.
template <FiniteElementSpace Space>
Field<Space> lift(const Field<Reduced<Space>>& field) {
  return {field.space().full(), field.values()};
}

}  // namespace excita
