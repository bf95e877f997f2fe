#pragma once

#include <memory>
#include <optional>
#include <string>

#include "excita/core/archive.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/dense/columns.hpp"
#include "excita/linalg/detail/dense/small_matrix.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"
#include "excita/linalg/detail/sparse/stiff_clusters.hpp"
#include "excita/linalg/linear_method.hpp"
#include "excita/solver/detail/any_resolvent.hpp"
#include "excita/space/detail/boundary_data.hpp"
#include "excita/space/reduced.hpp"

namespace excita::detail {

/// The Galerkin projection of one field of a full Diffusion: y = Psi a + offset(t), and da/dt = -A a + b(t).
///
/// Psi is the field's modes, made zero at its fixed unknowns and then orthonormal again. The offset holds the
/// Dirichlet data and is orthogonal to Psi, so its own change does not enter. Psi may end in zero columns.
template <class Diffusion>
class ReducedField {
 public:
  using Vector = typename Diffusion::Vector;
  using Real = typename Diffusion::Real;

  EXCITA_RARE ReducedField(const Diffusion& full, std::size_t c, const Pod& pod, Index size, bool is_steady)
      : is_steady_(is_steady) {
    const Index unknowns = full.space().num_unknowns();
    const auto shared = share<Shared>(make_modes(full, c, pod, size));
    shared_ = shared;
    if (!full.is_spatial(c)) return;
    const Vector zero(unknowns);
    boundary_.emplace(Boundary{full.data(c), full.flux(c, {.tolerance = 1e-12}), zero, zero});
    for (Index j = 0; j < size; ++j) {
      boundary_->load.fill(0);
      boundary_->flux.add(shared->modes[j], {}, -1, boundary_->load);
      add_load_projection(1, boundary_->load, shared->matrix[j]);
    }
    shared->load = Vector(size);
    project_boundary_load(at_time(0), 1, shared->load);
    if (!full.data(c).spatial().fixed.empty()) shared->offset = boundary_->offset;
    if (is_steady) boundary_.reset();
  }

  bool is_spatial() const { return shared_->load.size() > 0; }
  bool is_steady() const { return is_steady_; }
  bool has_offset() const { return shared_->offset.size() > 0; }
  const Columns<Real>& modes() const { return shared_->modes; }
  const Columns<Real>& weighted_modes() const { return shared_->weighted; }  ///< M Psi
  const Columns<Real>& matrix() const { return shared_->matrix; }

  /// a += factor times the coefficients of a load, or of M times nodal values.
  void add_load_projection(double factor, const Vector& load, Vector& a) const {
    modes().add_transposed_product(factor, load, a);
  }
  void add_projection(double factor, const Vector& y, Vector& a) const {
    weighted_modes().add_transposed_product(factor, y, a);
  }

  /// If there is one. Valid until the next call.
  const Vector& offset(double time) { return is_steady_ ? shared_->offset : offset_at(at_time(time)); }

  void lift(const Vector& a, double time, Vector& y) {
    y.fill(0);
    if (has_offset()) y.add(1, offset(time));
    modes().add_product(1, a, y);
  }

  /// load += factor (b - A a), as a FieldFlux.
  void add(const Vector& a, Instants instants, double factor, Vector& load) {
    matrix().add_product(-factor, a, load);
    add_boundary_load(instants, factor, load);
  }

  void add_boundary_load(Instants instants, double factor, Vector& load) {
    if (!is_steady_ && !instants.empty()) return project_boundary_load(instants, factor, load);
    for (const Instant& instant : instants) load.add(factor * instant.weight, shared_->load);
  }

 private:
  struct Shared {
    Columns<Real> modes, weighted, matrix;
    Vector load{}, offset{};  // at t = 0
  };

  /// For data that change in time, which cost a pass over the mesh.
  struct Boundary {
    BoundaryData<Diffusion::dim> data;
    typename Diffusion::Flux flux;
    Vector offset, load;
  };

  static Shared make_modes(const Diffusion& full, std::size_t c, const Pod& pod, Index size) {
    const auto& space = full.space();
    std::conditional_t<sizeof(Real) != 0, Eigen::MatrixXd, void> modes(space.num_unknowns(), size);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < modes.rows(); ++i)
        modes(i, j) = j < pod.modes.cols() ? pod.modes(space.value_of(i), j) : 0;
    }
    if (full.is_spatial(c)) {
      for (const int unknown : full.data(c).spatial().fixed) modes.row(unknown).setZero();
    }
    orthonormalise(modes, [&](const auto& x) { return full.mass() * x; });
    const decltype(modes) weighted = full.mass() * modes;
    return {{modes.rows(), size, modes}, {modes.rows(), size, weighted}, {size, size, [](Index, Index) {
                                                                            return 0;
                                                                          }}};
  }

  const Vector& offset_at(Instants instants) {
    Vector& offset = boundary_->offset;
    if (boundary_->data.spatial().fixed.empty()) return offset;
    offset.fill(0);
    boundary_->data.impose(offset, instants);
    Vector& shares = boundary_->load;  // its first entries
    shares.fill(0);
    add_projection(1, offset, shares);
    modes().add_product(-1, shares, offset);
    return offset;
  }

  void project_boundary_load(Instants instants, double factor, Vector& load) {
    const Vector& offset = offset_at(instants);
    boundary_->load.fill(0);
    boundary_->flux.add(offset, instants, 1, boundary_->load);
    add_load_projection(factor, boundary_->load, load);
  }

  bool is_steady_;
  std::shared_ptr<const Shared> shared_;
  std::optional<Boundary> boundary_;
};

/// A reduced field's resolvent, by a dense inverse. It is exact, and remembers nothing.
template <class Field>
class ReducedResolvent final : public ResolventMethod<typename Field::Real, 1> {
 public:
  using Vector = typename Field::Vector;

  ReducedResolvent(const Field& field, double alpha)
      : field_(field), alpha_(alpha), side_(field.matrix().count()) {
    const Index size = side_.size();
    SmallMatrix inverse(size);
    inverse.reset(size);
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i) inverse(i, j) = (i == j ? 1 : 0) + alpha * field.matrix()[j](i);
    }
    const double largest = largest_entry(inverse, size);
    if (!inverse.invert()) throw InvalidInput("The reduced matrix I + dt A is singular. Reduce dt.");
    check_regularity("The reduced matrix I + dt A", 1 / (largest * largest_entry(inverse, size)));
    inverse_ = {size, size, inverse};
  }

  void solve(Vector& g, const Vector* load, Instants instants,
             const Guess<typename Field::Real>* /*guess*/) override {
    side_ = g;
    if (load != nullptr) side_.add(1, *load);
    if (alpha_ != 0) field_.add_boundary_load(instants, alpha_, side_);
    g.fill(0);
    inverse_.add_product(1, side_, g);
  }

  void set_tolerance(double /*tolerance*/) override {}
  SolveReport report() const override { return {LinearMethod::automatic, "dense inverse", 1}; }

 private:
  static double largest_entry(const SmallMatrix& matrix, Index size) {
    double largest = 0;
    for (Index j = 0; j < size; ++j) {
      for (Index i = 0; i < size; ++i) largest = std::max(largest, std::abs(matrix(i, j)));
    }
    return largest;
  }

  Field field_;
  double alpha_;
  Columns<typename Field::Real> inverse_;
  Vector side_;
};

}  // namespace excita::detail
