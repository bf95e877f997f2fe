#pragma once

#include <array>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"
#include "excita/model/reaction_model.hpp"
#include "excita/solver/detail/field_resolvent.hpp"
#include "excita/solver/detail/generator.hpp"
#include "excita/solver/detail/insulator_check.hpp"
#include "excita/solver/medium.hpp"
#include "excita/solver/sparse_blocks.hpp"
#include "excita/space/detail/boundary_data.hpp"

namespace excita::detail {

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

/// A model's field_index() and state_index().
struct FieldIndices {
  template <ReactionModel Model>
  static FieldIndices of() {
    return {&field_index<Model>, &state_index<Model>};
  }

  std::size_t (*of_any)(std::string_view name);
  std::size_t (*of_state)(std::string_view name);
};

template <MeshCell Cell>
std::vector<BoundaryCondition<Cell::space_dim>> conditions_on(const Medium<Cell>& medium, std::size_t c,
                                                              FieldIndices indices) {
  std::vector<BoundaryCondition<Cell::space_dim>> conditions;
  for (const auto& condition : medium.boundary) {
    if (indices.of_any(condition.field) == c) conditions.push_back(condition);
  }
  return conditions;
}

template <MeshCell Cell>
using AssembleTransport = Borrowed<SpatialOperator<Cell::space_dim>(const Transport<Cell>&, std::size_t c)>;

/// Field c gets an operator if it moves, has boundary conditions, or is loaded.
template <MeshCell Cell>
EXCITA_RARE std::optional<BoundaryData<Cell::space_dim>> field_operator(const Medium<Cell>& medium,
                                                                        std::size_t c, FieldIndices indices,
                                                                        double diffusivity, bool is_loaded,
                                                                        AssembleTransport<Cell> assemble) {
  Transport<Cell> transport{diffusivity, medium.conductivity, conditions_on(medium, c, indices)};
  bool is_carried = medium.advected.empty() && (c == 0 || diffusivity > 0);
  for (const std::string& name : medium.advected) is_carried = indices.of_state(name) == c || is_carried;
  if (is_carried) transport.velocity = medium.velocity;
  if (diffusivity == 0 && transport.boundary.empty() && !transport.velocity && !is_loaded)
    return std::nullopt;
  return BoundaryData<Cell::space_dim>(share<const SpatialOperator<Cell::space_dim>>(assemble(transport, c)));
}

/// The terms -A_c y_c + b_c of a system in which each field moves by itself.
template <FiniteElementSpace Space, ReactionModel Model, int Lanes>
class Diffusion {
 public:
  using Cell = typename Space::Cell;
  static constexpr int dim = Space::Cell::space_dim;
  static constexpr std::size_t fields = num_fields<Model>;
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  using Resolvent = AnyResolvent<Real, Lanes>;
  using Flux = FieldFlux<dim>;

  EXCITA_RARE Diffusion(const Space& space, const Model& model, const Medium<Cell>& medium,
                        const std::array<bool, fields>& loaded, double /*dt*/)
      : space_(space) {
    if (!medium.bath.empty())
      throw InvalidInput(
          "Only a bidomain model can have a bath. Use Bidomain<Model>, or mesh the tissue alone.");
    discretise(model, medium, loaded, [&](const Transport<Cell>& transport, std::size_t /*c*/) {
      return discretise_by_unknown(space, transport);
    });
  }

  const Space& space() const { return space_; }
  const Sparse& mass() const { return mass_by_unknown(space_); }
  /// The cells on which the model lives; empty for all.
  std::vector<bool> tissue() const { return {}; }
  bool is_spatial(std::size_t c) const { return data_[c].has_value(); }
  const BoundaryData<dim>& data(std::size_t c) const { return *data_[c]; }

  Resolvent resolvent(std::size_t c, double alpha, const LinearOptions& options,
                      const Resolvent* /*similar*/) const {
    return field_resolvent<Real, Lanes>(mass(), *data_[c], alpha, options, reductions_of(space_));
  }

  Flux flux(std::size_t c, const LinearOptions& /*options*/) const { return Flux(*data_[c]); }

  /// -M^-1 A_c, if that is sparse.
  std::shared_ptr<const Sparse> rates(std::size_t c) const {
    if constexpr (SpreadOverRanks<Space>) return nullptr;  // the ghosts get theirs from a solve
    return explicit_rates(mass(), data(c).spatial().matrix, data(c).spatial().fixed);
  }

  void impose(std::array<Vector, fields>& state, double time) {
    for (std::size_t c = 0; c < fields; ++c) {
      if (data_[c]) data_[c]->impose(state[c], at_time(time));
    }
  }

  SparseBlocks sparse_blocks() const {
    SparseBlocks blocks{&mass()};
    blocks.held.resize(fields);
    for (std::size_t c = 0; c < fields; ++c) {
      if (!data_[c]) continue;
      blocks.transport.push_back({c, c, &data_[c]->spatial().matrix});
      blocks.held[c] = data_[c]->spatial().fixed;
    }
    return blocks;
  }

  void add_boundary_data(std::size_t c, Instants instants, double factor, Values<double>& load) {
    if (!data_[c]) return;
    data_[c]->add_load(instants, factor, load);
    data_[c]->impose(load, at_time(instants[0].time));
  }

  // It has no stimuli of its own.
  void draw(const Moment& /*now*/) {}
  bool has_stimulus_load(std::size_t /*c*/) const { return false; }
  void add_stimulus_load(std::size_t /*c*/, double /*factor*/, Vector& /*load*/) const {}

 protected:
  explicit Diffusion(const Space& space) : space_(space) {}

  void discretise(const Model& model, const Medium<Cell>& medium, const std::array<bool, fields>& loaded,
                  AssembleTransport<Cell> assemble) {
    const std::array<double, fields> diffusivities = model.diffusivities();
    for (std::size_t c = 0; c < fields; ++c)
      data_[c] = field_operator(medium, c, FieldIndices::of<Model>(), diffusivities[c], loaded[c], assemble);
    if (diffusivities != std::array<double, fields>{}) warn_of_leaks(space_, medium);
  }

 private:
  Space space_;
  std::array<std::optional<BoundaryData<dim>>, fields> data_;
};

}  // namespace excita::detail
