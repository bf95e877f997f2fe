#pragma once

#include <array>

#include "excita/model/detail/inner_cell.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// Cells that do not feel their neighbours, as in the reaction-eikonal model of Neic et al. (2017), where a
/// stimulus with `delays` starts each one.
template <ReactionModel Cell>
struct WithoutDiffusion {
  static constexpr auto fields = Cell::fields;
  static constexpr auto gates = gate_names<Cell>();

  Cell cell{};

  static std::array<double, fields.size()> diffusivities() { return {}; }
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
    static_assert(!detail::IsBidomain<Cell>, "A bidomain model needs diffusion: wrap its cell alone.");
    detail::check_model(cell);
  }
};

template <class Cell>
inline constexpr bool detail::reads_time<WithoutDiffusion<Cell>> = detail::reads_time<Cell>;

template <class Own>
struct detail::InnerCell<WithoutDiffusion<Own>> : InnerCellOfMember<WithoutDiffusion<Own>> {};

}  // namespace excita
