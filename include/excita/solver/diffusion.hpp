#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "excita/linalg/lane_resolvent.hpp"
#include "excita/linalg/resolvent.hpp"
#include "excita/linalg/sparse_rows.hpp"
#include "excita/model/reaction_model.hpp"
#include "excita/solver/boundary_data.hpp"
#include "excita/solver/medium.hpp"

namespace excita::detail {

/// g -> (M + alpha A)^-1 (M g + load + alpha b), with b and the fixed values taken at some instants.
template <int Dim, class Real, int Lanes>
class FieldResolvent {
 public:
  using Vector = Values<Real, Lanes>;

  FieldResolvent(const Sparse& mass, const BoundaryData<Dim>& data, double alpha,
                 const LinearOptions& options)
      : data_(data),
        alpha_(alpha),
        inverse_(mass, data.spatial().matrix, alpha, data.spatial().fixed, options),
        load_(data.has_load() ? mass.rows() : 0) {}

  /// Replaces g by the solution. `load` may be null. With no instants, the boundary data are zero.
  void solve(Vector& g, const Vector* load, Instants instants) {
    if (data_.has_load()) {
      load_.fill(0);
      if (load != nullptr) load_.add(1, *load);
      data_.add_load(instants, alpha_, load_);
    }
    inverse_.solve(g, data_.has_load() ? &load_ : load, data_.fixed_values(instants));
  }

  /// Forgets the earlier solves, from which it guesses.
  void reset() { inverse_.reset(); }
  void save(Archive& archive, const std::string& name) const { inverse_.save(archive, name); }
  void load(const Archive& archive, const std::string& name) { inverse_.load(archive, name); }
  void set_tolerance(double tolerance) { inverse_.set_tolerance(tolerance); }
  LinearMethod method() const { return inverse_.method(); }
  int iterations() const { return inverse_.iterations(); }

 private:
  BoundaryData<Dim> data_;
  double alpha_;
  std::conditional_t<Lanes == 1, Resolvent<Real>, LaneResolvent<Real, Lanes>> inverse_;
  Vector load_;
};

/// x -> b - A x.
template <int Dim>
class FieldFlux {
 public:
  explicit FieldFlux(const BoundaryData<Dim>& data) : data_(data) {}

  template <class Real, int Lanes>
  void add(const Values<Real, Lanes>& x, Instants instants, double factor, Values<Real, Lanes>& load) {
    add_product(-factor, data_.spatial().matrix, x, load);
    data_.add_load(instants, factor, load);
  }

 private:
  BoundaryData<Dim> data_;
};

/// The terms -A_c y_c + b_c of a system in which each field diffuses by itself.
template <FiniteElementSpace Space, ReactionModel Model, int Lanes>
class Diffusion {
 public:
  static constexpr int dim = Space::Cell::space_dim;
  static constexpr std::size_t fields = num_fields<Model>;
  using Vector = Values<typename Space::Real, Lanes>;
  using Resolvent = FieldResolvent<dim, typename Space::Real, Lanes>;
  using Flux = FieldFlux<dim>;

  /// A field gets an operator if it diffuses, has boundary conditions, or is `loaded`.
  EXCITA_RARE Diffusion(const Space& space, const Model& model, const Medium<typename Space::Cell>& medium,
                        const std::array<bool, fields>& loaded, double /*dt*/)
      : space_(space) {
    if (!medium.bath.empty())
      throw InvalidInput(
          "Only a bidomain model can have a bath. Use Bidomain<Model>, or mesh the tissue alone.");
    discretise(model, medium, loaded, [&](double diffusivity, const auto& conditions, std::size_t /*c*/) {
      return space.diffusion(diffusivity, medium.conductivity, conditions);
    });
  }

  const Space& space() const { return space_; }
  const Sparse& mass() const { return space_.mass(); }
  /// The cells on which the model lives; empty for all.
  std::vector<bool> tissue() const { return {}; }
  bool is_spatial(std::size_t c) const { return data_[c].has_value(); }

  Resolvent resolvent(std::size_t c, double alpha, const LinearOptions& options,
                      const Resolvent* /*similar*/) const {
    return {mass(), *data_[c], alpha, options};
  }

  Flux flux(std::size_t c, const LinearOptions& /*options*/) const { return Flux(*data_[c]); }

  void impose(std::array<Vector, fields>& state, double time) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (data_[c]) data_[c]->impose(state[c], at_time(time));
    }
  }

  // It adds nothing to a step's increment.
  void draw(const Moment& /*now*/) {}
  bool has_increment_load(std::size_t /*c*/) const { return false; }
  void add_increment_load(std::size_t /*c*/, double /*factor*/, Vector& /*load*/) const {}

 protected:
  explicit Diffusion(const Space& space) : space_(space) {}

  const BoundaryData<dim>& data(std::size_t c) const { return *data_[c]; }

  /// assemble(diffusivity, conditions, c) gives a field's operator.
  template <class Assemble>
  void discretise(const Model& model, const Medium<typename Space::Cell>& medium,
                  const std::array<bool, fields>& loaded, const Assemble& assemble) {
    const std::array<double, fields> diffusivities = model.diffusivities();
    for (std::size_t c = 0; c < fields; ++c) {
      const auto conditions = conditions_on(medium, c);
      if (diffusivities[c] == 0 && conditions.empty() && !loaded[c]) continue;
      data_[c].emplace(
          std::make_shared<const SpatialOperator<dim>>(assemble(diffusivities[c], conditions, c)));
    }
  }

  static std::vector<BoundaryCondition<dim>> conditions_on(const Medium<typename Space::Cell>& medium,
                                                           std::size_t c) {
    std::vector<BoundaryCondition<dim>> conditions;
    for (const auto& condition : medium.boundary) {
      if (field_index<Model>(condition.field) == c) conditions.push_back(condition);
    }
    return conditions;
  }

 private:
  Space space_;
  std::array<std::optional<BoundaryData<dim>>, fields> data_;
};

}  // namespace excita::detail
