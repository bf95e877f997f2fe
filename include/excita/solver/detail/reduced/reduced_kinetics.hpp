#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <tuple>
#include <utility>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/model/detail/remainder.hpp"
#include "excita/solver/detail/kinetics.hpp"
#include "excita/solver/detail/reduced/reduced_field.hpp"
#include "excita/space/detail/patch.hpp"

namespace excita::detail {

/// A model's reaction on the coefficients of reduced fields. Its linear and constant terms are projected
/// once. The Remainder is computed on a Patch, which with DEIM holds only the cells of the chosen points.
template <FiniteElementSpace Space, ReactionModel Model, class Diffusion>
class ReducedKinetics {
 public:
  static constexpr std::size_t fields = num_fields<Model>;
  using Real = typename Space::Real;
  using Vector = Values<Real>;
  using State = std::array<Vector, fields>;
  using Fields = std::vector<ReducedField<Diffusion>>;

  EXCITA_RARE ReducedKinetics(const Reduced<Space>& space, const Model& model, const Fields& reduced,
                              const std::vector<bool>& tissue)
      : fields_(reduced), remainder_(model), patch_(patch_of(space, remainder_, tissue)) {
    const Index size = reduced[0].modes().count(), sites = patch_.num_unknowns();
    Shared shared;
    Vector ones(space.num_unknowns());
    ones.fill(1);
    std::array<bool, fields> wanted{};
    for (std::size_t c = 0; c < fields; ++c) {
      shared.to_patch[c] = {sites, size,
                            [&](Index i, Index j) { return reduced[c].modes()[j](patch_.whole_unknown(i)); }};
      shared.from_patch[c] = weights_of(space, c);
      wanted[c] = shared.from_patch[c].count() > 0;
      shared.constants[c] = Vector(size);
      reduced[c].add_projection(remainder_.constant[c], ones, shared.constants[c]);
      for (std::size_t k = 0; k < fields; ++k) {
        if (remainder_.linear[c][k] == 0) continue;
        shared.linear[c][k] = {size, size, [&](Index i, Index j) {
                                 return remainder_.linear[c][k] * reduced[c].weighted_modes()[i].dot(
                                                                      reduced[k].modes()[j], 0, ones.size());
                               }};
      }
    }
    shared_ = share<const Shared>(std::move(shared));
    if (sites > 0) kinetics_.emplace(patch_, remainder_, std::vector<bool>(), wanted);
    for (State* state : {&offsets_, &values_, &direction_, &terms_}) state->fill(Vector(sites));
    read_offsets(0);
  }

  const Remainder<Model>& remainder() const { return remainder_; }

  /// out += weight times the rates at `a` or, given a direction, times their derivative along it.
  template <class... Direction>
  void add_rates(double time, const State& a, double weight, State& out, const Direction&... direction) {
    constexpr bool is_slope = sizeof...(direction) > 0;
    if (offsets_move_ && time != offset_time_) read_offsets(time);
    const State& moved = std::get<sizeof...(direction)>(std::tie(a, direction...));
    for (std::size_t c = 0; c < fields; ++c) {
      if (!is_slope) out[c].add(weight, constants_[c]);
      for (std::size_t k = 0; k < fields; ++k) {
        if (remainder_.linear[c][k] != 0) shared_->linear[c][k].add_product(weight, moved[k], out[c]);
      }
    }
    if (!kinetics_) return;
    values_ = offsets_;
    for (std::size_t c = 0; c < fields; ++c) {
      shared_->to_patch[c].add_product(1, a[c], values_[c]);
      if (!is_slope) continue;
      direction_[c].fill(0);
      shared_->to_patch[c].add_product(1, moved[c], direction_[c]);
    }
    if constexpr (is_slope)
      kinetics_->write_terms(time, values_, terms_, direction_);
    else
      kinetics_->write_terms(time, values_, terms_);
    for (std::size_t c = 0; c < fields; ++c)
      shared_->from_patch[c].add_transposed_product(weight, terms_[c], out[c]);
  }

 private:
  struct Shared {
    std::array<Columns<Real>, fields> to_patch, from_patch;  // the latter is empty for a linear field
    std::array<std::array<Columns<Real>, fields>, fields> linear;
    State constants;
  };

  static bool is_load(const Space& space, const Remainder<Model>& model, std::size_t c) {
    return space.reaction_quadrature() != nullptr && model.diffusivities()[c] > 0;
  }

  static Patch<Space> patch_of(const Reduced<Space>& space, const Remainder<Model>& model,
                               const std::vector<bool>& tissue) {
    std::vector<bool> nodal(space.num_unknowns()), loaded = nodal;
    for (std::size_t c = 0; c < fields; ++c) {
      const FieldBasis& basis = space.basis(Model::fields[c]);
      std::vector<bool>& marks = is_load(space, model, c) ? loaded : nodal;
      if (!basis.deim) {
        marks.assign(marks.size(), true);
        continue;
      }
      check_deim(basis, model, c, is_load(space, model, c), tissue);
      for (const Index point : basis.deim->points) marks[space.unknown_of()[point]] = true;
    }
    return {space.full(), nodal, loaded, tissue};
  }

  static void check_deim(const FieldBasis& basis, const Remainder<Model>& model, std::size_t c, bool as_load,
                         const std::vector<bool>& tissue) {
    if (basis.deim->points.empty()) {
      std::array<double, fields> y = rest_state(model.model), magnitudes{};
      for (std::size_t k = 0; k < fields; ++k)
        magnitudes[k] = std::abs(y[k] += 0.3 + 0.4 * std::sin(1.0 + k)) + 1;
      if (std::abs(model.at(y)[c]) <= model.template rounding<double>(c, magnitudes)) return;
      throw InvalidInput("The rate of ", basis.name,
                         " was linear in the snapshots, so it has no DEIM points, but this model's is not. ",
                         "Train the basis on this model too, or without DEIM.");
    }
    if (as_load != (basis.reaction == Reaction::quadrature)) {
      throw InvalidInput(
          "The DEIM points of ", basis.name, " were trained with ", as_load ? "a nodal" : "an integrated",
          " reaction. ",
          "Give the space the same .reaction, and let the same fields diffuse, or train again.");
    }
    if (as_load && std::find(tissue.begin(), tissue.end(), false) != tissue.end())
      throw InvalidInput(
          "With a bath, DEIM needs a nodal reaction. Set the space's .reaction = Reaction::nodal, or leave "
          "out DEIM.");
  }

  /// The weight of each of the patch's terms in the rate of each mode.
  Columns<Real> weights_of(const Reduced<Space>& space, std::size_t c) const {
    const Columns<Real>& tests =
        is_load(space, remainder_, c) ? fields_[c].modes() : fields_[c].weighted_modes();
    const std::optional<Deim>& deim = space.basis(Model::fields[c]).deim;
    if (!deim)
      return {patch_.num_unknowns(), tests.count(),
              [&](Index i, Index j) { return tests[j](patch_.whole_unknown(i)); }};
    const Index count = std::ssize(deim->points);
    if (count == 0) return {};
    SmallMatrix inverse(count);
    inverse.reset(count);
    for (Index k = 0; k < count * count; ++k)
      inverse(k / count, k % count) = deim->basis(deim->points[k / count], k % count);
    if (!inverse.invert())
      throw InvalidInput("The DEIM points of ", Model::fields[c],
                         " do not determine its basis. Choose them with deim_points().");
    Columns<Real> weights(patch_.num_unknowns(), tests.count(), [](Index, Index) { return 0; });
    for (Index j = 0; j < tests.count(); ++j) {
      std::vector<double> shares(count);
      for (Index m = 0; m < count; ++m) {
        double overlap = 0;
        for (Index i = 0; i < space.num_unknowns(); ++i)
          overlap += tests[j](i) * deim->basis(space.value_of(i), m);
        for (Index p = 0; p < count; ++p) shares[p] += overlap * inverse(m, p);
      }
      for (Index p = 0; p < count; ++p)
        weights[j](patch_.place_of(space.unknown_of()[deim->points[p]])) = static_cast<Real>(shares[p]);
    }
    return weights;
  }

  /// What the Dirichlet data give to the patch's values and to the linear terms.
  void read_offsets(double time) {
    offset_time_ = time;
    constants_ = shared_->constants;
    for (std::size_t k = 0; k < fields; ++k) {
      if (!fields_[k].has_offset()) continue;
      offsets_move_ = !fields_[k].is_steady();
      const Vector& offset = fields_[k].offset(time);
      for (Index i = 0; i < patch_.num_unknowns(); ++i) offsets_[k](i) = offset(patch_.whole_unknown(i));
      for (std::size_t c = 0; c < fields; ++c)
        fields_[c].add_projection(remainder_.linear[c][k], offset, constants_[c]);
    }
  }

  Fields fields_;
  Remainder<Model> remainder_;
  Patch<Space> patch_;
  std::shared_ptr<const Shared> shared_;
  std::optional<Kinetics<Patch<Space>, Remainder<Model>, 1>> kinetics_;
  State offsets_, values_, direction_, terms_;  // on the patch
  State constants_;
  double offset_time_ = 0;
  bool offsets_move_ = false;
};

}  // namespace excita::detail
