#pragma once

#include <array>
#include <string_view>

#include "excita/model/detail/inner_cell.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// A cell model in tissue with an inside and an outside. With u the cell's first field, d its diffusivity,
/// and si and se the Medium's conductivity and extracellular conductivity times d:
///
///     du/dt = div(si grad (u + ue)) + f(y),    -div(si grad u + (si + se) grad ue) = extracellular stimuli.
///
/// The state is the cell's. The field "ue" follows from it, and is computed when it is asked for.
template <ReactionModel Cell>
struct Bidomain {
  static constexpr auto fields = Cell::fields;
  static constexpr auto gates = gate_names<Cell>();
  static constexpr std::string_view extracellular_field = "ue";
  static constexpr bool runs_in_lanes = false;

  Cell cell{};

  std::array<double, fields.size()> diffusivities() const { return cell.diffusivities(); }
  std::array<double, fields.size()> rest_state() const { return excita::rest_state(cell); }
  std::array<double, fields.size()> stimulus_shares() const { return excita::stimulus_shares(cell); }
  LinearPart<fields.size()> linear_part() const requires detail::HasLinearPart<Cell> {
    return cell.linear_part();
  }

  template <class T>
  std::array<T, fields.size()> rate(const std::array<T, fields.size()>& y) const
      requires(!detail::HasLocalRate<Cell>) {
    return cell.rate(y);
  }

  template <class T>
  std::array<T, fields.size()> rate(const std::array<T, fields.size()>& y,
                                    const Site<T>& at) const requires detail::HasLocalRate<Cell> {
    return cell.rate(y, at);
  }

  void check() const {
    detail::check_model(cell);
    require_positive(detail::text("In a bidomain model, the diffusivity of ", fields[0]), diffusivities()[0],
                     "It scales both conductivities; the usual value is 1.");
    for (const std::string_view name : fields) {
      if (name == extracellular_field)
        throw InvalidInput("The cell model has a field \"ue\" of its own. Rename it.");
    }
  }
};

template <class Own>
struct detail::InnerCell<Bidomain<Own>> : InnerCellOfMember<Bidomain<Own>> {};

}  // namespace excita
