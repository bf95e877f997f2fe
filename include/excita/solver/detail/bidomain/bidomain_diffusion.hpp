#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/solver/detail/bidomain/coupled_resolvent.hpp"
#include "excita/solver/detail/bidomain/electrodes.hpp"
#include "excita/solver/detail/diffusion.hpp"

namespace excita::detail {

/// The terms -A_c y_c + b_c of a bidomain model. The first field's A is a Schur complement; the others are as
/// usual. In a bath there is only ue: the cell's fields have no mass or diffusion there, and those that
/// diffuse stay at rest.
template <FiniteElementSpace Space, ReactionModel Model>
class BidomainDiffusion : public Diffusion<Space, Model, 1> {
  using Plain = Diffusion<Space, Model, 1>;
  using Outside = ExtracellularSpace<Plain::dim>;

 public:
  using Plain::dim, Plain::fields;
  using Vector = typename Plain::Vector;

  using Resolvent = typename Plain::Resolvent;

  /// As a FieldFlux.
  struct Flux {
    void add(const Vector& x, Instants instants, double factor, Vector& load) {
      plain.add(x, instants, factor, load);
      if (!potential) return;
      std::copy_n(x.data(), x.size(), work.data());
      multiply(outside->inside(), potential->of(work, nullptr, instants), work);
      load.add(-factor, work);
    }

    typename Plain::Flux plain;
    std::shared_ptr<const Outside> outside{};
    std::optional<typename Outside::Potential> potential{};
    Values<double> work{};
  };

  EXCITA_RARE BidomainDiffusion(const Space& space, const Model& model,
                                const Medium<typename Space::Cell>& medium,
                                const std::array<bool, fields>& loaded, double dt)
      : Plain(space),
        tissue_(tissue_of(space.mesh(), medium.bath)),
        mass_(share<const Sparse>(tissue_mass())) {
    if (medium.velocity)
      throw InvalidInput("The bidomain equations are for tissue at rest. Leave out the Medium's velocity.");
    Plain::discretise(model, medium, loaded, [&](Transport<typename Space::Cell> transport, std::size_t c) {
      transport.cells = tissue_;
      if (c == 0) transport.conductivity = with_halved_lines(medium.conductivity);
      SpatialOperator<dim> spatial = discretise_by_unknown(space, transport);
      spatial.hold(bath_unknowns(), rest_state(model)[c]);
      return spatial;
    });
    const double diffusivity = model.diffusivities()[0];
    outside_ = share<const Outside>(
        discretise_by_unknown(space, {diffusivity, with_halved_lines(medium.conductivity), {}, {}, tissue_})
            .matrix,
        discretise_by_unknown(space, {diffusivity, with_halved_lines(medium.extracellular),
                                      conditions_on(medium, fields, FieldIndices::of<Model>())}),
        mass_by_unknown(space), padded_positions(space), reductions_of(space));
    Values<double> indicator(space.num_unknowns()), load = indicator;
    BoundaryData<dim> currents = outside_->boundary_data();
    outside_->read_currents(currents, at_time(0), load);
    for (std::size_t k = 0; k < medium.stimuli.size(); ++k) {
      if (field_index<Model>(medium.stimuli[k].field) != fields) continue;
      medium.stimuli[k].check(text("Stimulus ", k));
      if (medium.stimuli[k].delays) {
        throw InvalidInput("Stimulus ", k,
                           " acts on ue, whose currents must balance at all times, so it takes ",
                           "no .delays. Give those to a stimulus on the cells.");
      }
      indicator.fill(0);
      for (const int unknown : medium.stimuli[k].where.unknowns(space, text("Stimulus ", k)))
        indicator(unknown) = 1;
      multiply(mass_by_unknown(space), indicator, load);
      electrodes_.add(medium.stimuli[k], load, *outside_);
    }
    electrodes_.check_first_pulses(dt);
  }

  const Sparse& mass() const { return *mass_; }
  const std::vector<bool>& tissue() const { return tissue_; }

  Resolvent resolvent(std::size_t c, double alpha, const LinearOptions& options,
                      const Resolvent* similar) const {
    const Reductions& reductions = outside_->reductions();
    if (c != 0 || alpha == 0)
      return field_resolvent<typename Space::Real, 1>(mass(), this->data(c), alpha, options, reductions);
    return coupled_resolvent(mass_, this->data(0), outside_, alpha, options, similar);
  }

  Flux flux(std::size_t c, const LinearOptions& options) const {
    if (c != 0) return {Plain::flux(c, options)};
    return {Plain::flux(c, options), outside_, typename Outside::Potential(*outside_, options),
            Values<double>(outside_->size())};
  }

  static std::shared_ptr<const Sparse> rates(std::size_t /*c*/) { return nullptr; }

  SparseBlocks sparse_blocks() const {
    SparseBlocks blocks = Plain::sparse_blocks();
    blocks.mass = mass_.get();
    blocks.tissue = tissue_;
    blocks.transport.push_back({0, fields, &outside_->inside()});
    blocks.transport.push_back({fields, 0, &outside_->inside()});
    blocks.transport.push_back({fields, fields, &outside_->total()});
    blocks.held.emplace_back();
    for (int unknown = 0; unknown < outside_->size(); ++unknown) {
      if (outside_->is_held(unknown)) blocks.held[fields].push_back(unknown);
    }
    return blocks;
  }

  void add_boundary_data(std::size_t c, Instants instants, double factor, Values<double>& load) {
    if (c < fields) return Plain::add_boundary_data(c, instants, factor, load);
    BoundaryData<dim> data = outside_->boundary_data();
    Values<double> currents(load.size());
    outside_->read_currents(data, instants, currents);
    load.add(factor, currents);
    outside_->clear_held(load);
    data.impose(load, instants);
  }

  void draw(const Moment& now) { electrodes_.check(now_ = now); }
  bool has_stimulus_load(std::size_t c) const { return c == 0 && !electrodes_.empty(); }
  void add_stimulus_load(std::size_t c, double factor, Vector& load) const {
    if (c == 0) electrodes_.add_effect(now_, factor, load);
  }

  /// With the stimuli of the step that led here, or at the start those of the first.
  Values<double> extracellular_potential(const Vector& u, const Moment& now) const {
    Values<double> inside(u.size()), currents = inside;
    inside.add(1, u);
    electrodes_.add_currents({std::max<std::int64_t>(now.step - 1, 0), now.dt}, currents);
    return on_all_ranks(this->space(), [&]() -> Values<double> {
      return typename Outside::Potential(*outside_, {}).of(inside, &currents, at_time(now.time()));
    });
  }

 private:
  static std::vector<bool> tissue_of(const Mesh<typename Space::Cell>& mesh,
                                     const std::vector<GroupId>& bath) {
    std::vector<bool> tissue = cells_outside(mesh, bath);
    if (!holds_anywhere(mesh, std::find(tissue.begin(), tissue.end(), true) != tissue.end()))
      throw InvalidInput("The bath fills the whole mesh. Leave some regions as tissue.");
    return tissue;
  }

  /// The resistance of a line with a conductivity of its own lies half inside and half outside, so a Purkinje
  /// network conducts as it does in a monodomain.
  template <MeshCell Cell>
  static Conductivity<Cell> with_halved_lines(const Conductivity<Cell>& whole) {
    return Conductivity<Cell>(ConductivityRule<Cell>{[whole](const Mesh<Cell>& mesh) -> CellTensors<dim> {
      return [tensors = whole.on(mesh)](const TensorSite<dim>& site) {
        if (site.own != nullptr) *site.own *= 2;
        return tensors.at_site(site);
      };
    }});
  }

  std::vector<int> bath_unknowns() const {
    const Space& space = this->space();
    std::vector<bool> in_tissue(space.num_unknowns());
    for (Index cell = 0; cell < space.mesh().num_cells(); ++cell) {
      for (const int value : space.values_on_cell(cell))
        in_tissue[space.unknown_of()[value]] = in_tissue[space.unknown_of()[value]] || tissue_[cell];
    }
    if constexpr (WeighsCables<Space>) {
      for (const int node : nodes_of_cables_alone(space.mesh())) in_tissue[space.unknown_of()[node]] = true;
    }
    take_owners_flags(space, in_tissue);
    std::vector<int> unknowns;
    for (int unknown = 0; unknown < space.num_unknowns(); ++unknown) {
      if (!in_tissue[unknown]) unknowns.push_back(unknown);
    }
    return unknowns;
  }

  /// The unknowns in the bath have no equations, but keep a diagonal of the usual size, unless they are
  /// ghosts.
  Sparse tissue_mass() const {
    Sparse mass = this->space().mass_on(tissue_);
    for (const int unknown : bath_unknowns()) {
      if (holds(mass, unknown, unknown))
        entry(mass, unknown, unknown) = mass_by_unknown(this->space()).coeff(unknown, unknown);
    }
    return mass;
  }

  std::vector<bool> tissue_;
  std::shared_ptr<const Sparse> mass_;
  std::shared_ptr<const Outside> outside_;
  Electrodes<dim> electrodes_;
  Moment now_;
};

template <FiniteElementSpace Space, ReactionModel Model, int Lanes>
using DiffusionOf =
    std::conditional_t<IsBidomain<Model>, BidomainDiffusion<Space, Model>, Diffusion<Space, Model, Lanes>>;

}  // namespace excita::detail
