#pragma once

#include <algorithm>
#include <cstddef>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "excita/model/bidomain.hpp"
#include "excita/model/scar.hpp"
#include "excita/observe/pacing.hpp"
#include "excita/solver/solver.hpp"
#include "excita/uq/initial_field.hpp"

namespace excita {

namespace detail {

/// The model without what belongs to the tissue around its cells.
template <ReactionModel Model>
const Model& isolated(const Model& model) {
  return model;
}

template <ReactionModel Cell>
const auto& isolated(const Scarred<Cell>& model) {
  return isolated(model.cell);
}

template <ReactionModel Cell>
const auto& isolated(const Bidomain<Cell>& model) {
  return isolated(model.cell);
}

/// Each place's cell at rest, with the solver's parameters, and then what is `given`.
template <AnySolver Run>
std::vector<Eigen::VectorXd> unpaced_fields(const Run& solver, const std::vector<InitialField>& given) {
  using Model = typename Run::Model;
  const Index places = std::ssize(solver.space().unknown_of());
  const std::array<double, num_fields<Model>> rest = rest_state(solver.model());
  std::vector<Eigen::VectorXd> fields;
  for (std::size_t c = 0; const bool is_parameter : parameter_flags(solver.model())) {
    fields.push_back(is_parameter ? solver.field(Model::fields[c]).values()
                                  : Eigen::VectorXd::Constant(places, rest[c]));
    ++c;
  }
  if constexpr (HasMixedCells<Model>) {
    Eigen::VectorXd cells = fields.back();
    for (const InitialField& field : given) {
      if (field.field == Model::fields.back()) cells = as_field(solver.space(), field).values();
    }
    const std::array<bool, num_fields<Model>> is_parameter = parameter_flags(solver.model());
    for (Index k = 0; k < places; ++k) {
      const bool is_new = cells[k] != fields.back()[k];
      const auto own = InnerCell<Model>::of(solver.model()).rest_state(checked_cell<Model>(cells[k]));
      for (std::size_t c = 0; c < own.size(); ++c)
        fields[c][k] = is_new || !is_parameter[c] ? own[c] : fields[c][k];
    }
  }
  for (const InitialField& field : given)
    fields[state_index<Model>(field.field)] = as_field(solver.space(), field).values();
  return fields;
}

}  // namespace detail

/// All fields of a tissue in which each cell is in its own steady state under pacing. The cells start from
/// the model's rest state, with the parameters that Varying has made fields: those that are `given`, and else
/// the solver's. Cells with the same parameters are paced once. For LevelRuns::initial_fields.
template <AnySolver Run>
std::vector<InitialField> pre_paced(const Run& solver, const Pacing& pacing = {},
                                    const std::vector<InitialField>& given = {}) {
  using Model = typename Run::Model;
  using State = std::array<double, num_fields<Model>>;
  const Index places = std::ssize(solver.space().unknown_of());
  std::vector<Eigen::VectorXd> fields = detail::unpaced_fields(solver, given);

  std::map<State, std::size_t> number_of;
  std::vector<State> starts;
  std::vector<std::size_t> cell_at(places);
  for (Index k = 0; k < places; ++k) {
    State start;
    for (std::size_t c = 0; c < start.size(); ++c) {
      if (!detail::is_finite(start[c] = fields[c][k]))
        require_finite(detail::text("The initial ", Model::fields[c]), start[c]);
    }
    const auto [found, is_new] = number_of.try_emplace(start, starts.size());
    if (is_new) starts.push_back(start);
    cell_at[k] = found->second;
  }

  const auto cells = paced(detail::isolated(solver.model()), pacing, starts);
  if (pacing.tolerance > 0 && !std::ranges::all_of(cells, [](const auto& cell) { return cell.is_steady; })) {
    detail::warn("Some pre-paced cells are not steady after ", pacing.max_beats,
                 " beats. Raise .max_beats or the .tolerance; under alternans, set .tolerance to 0.");
  }
  std::vector<InitialField> result;
  for (std::size_t c = 0; c < fields.size(); ++c) {
    for (Index k = 0; k < places; ++k) fields[c][k] = cells[cell_at[k]].state[c];
    result.emplace_back(std::string(Model::fields[c]), std::move(fields[c]));
  }
  // A change of cell would undo the fields before it.
  if constexpr (detail::HasMixedCells<Model>) std::rotate(result.begin(), result.end() - 1, result.end());
  return result;
}

/// Puts each cell of a solver into its own steady state. Set the parameters' fields first.
template <AnySolver Run>
void pre_pace(Run& solver, const Pacing& pacing = {}) {
  for (const InitialField& field :
       detail::on_all_ranks(solver.space(), [&] { return pre_paced(solver, pacing); }))
    solver.set_field(field.field, detail::as_field(solver.space(), field));
}

}  // namespace excita
