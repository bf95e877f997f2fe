#pragma once

#include <array>
#include <cmath>

#include "excita/model/detail/cell_mixture.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita {

/// Tissue of which the share exp(-|x - centre|^2 / width^2) is dead (Ben Bader 2021). Scarred<Model> takes
/// that share from the kinetics, and scarred() from a conductivity.
struct Scar {
  std::array<double, 3> centre{};  ///< Zero beyond the mesh's dimension.
  double width = 0.3;
  double conductivity = 1e-4;  ///< Of dead tissue.

  template <class T>
  T share(const std::array<T, 3>& x) const {
    using std::exp;
    T square = 0;
    for (int axis = 0; axis < 3; ++axis) square += (x[axis] - centre[axis]) * (x[axis] - centre[axis]);
    return exp(square * (-1 / (width * width)));
  }

  void check() const {
    require_finite("The scar's centre", centre[0] + centre[1] + centre[2]);
    require_positive("The scar's width", width, "It is in the mesh's units.");
    require_positive("The scar's conductivity", conductivity,
                     "For an insulator give a small one, and P1 the option .mass = Mass::lumped.");
  }
};

/// A model whose first field reacts only in the living share of the tissue.
template <ReactionModel Healthy>
struct Scarred {
  static constexpr auto fields = Healthy::fields;
  static constexpr auto gates = gate_names<Healthy>();

  Healthy cell{};
  Scar scar{};

  std::array<double, fields.size()> diffusivities() const { return cell.diffusivities(); }
  std::array<double, fields.size()> rest_state() const { return excita::rest_state(cell); }
  std::array<double, fields.size()> stimulus_shares() const { return excita::stimulus_shares(cell); }

  template <class T>
  std::array<T, fields.size()> rate(const std::array<T, fields.size()>& y, const Site<T>& at) const {
    std::array<T, fields.size()> rates = detail::rate_of(cell, y, [&] { return at; });
    rates[0] = (1 - scar.share(at.x)) * rates[0];
    return rates;
  }

  void check() const {
    static_assert(!detail::IsBidomain<Healthy>,
                  "The scar belongs to the cells: write Bidomain<Scarred<Model>>.");
    static_assert(!detail::HasMixedCells<Healthy>,
                  "The scar belongs to each cell: write MixedCells<Scarred<A>, Scarred<B>>.");
    detail::check_model(cell);
    scar.check();
  }
};

template <class Healthy>
inline constexpr bool detail::reads_time<Scarred<Healthy>> = detail::reads_time<Healthy>;

template <class Healthy>
struct detail::InnerCell<Scarred<Healthy>> : InnerCellOfMember<Scarred<Healthy>> {
  template <class T, class MakeSite>
  static T first_rate(const Scarred<Healthy>& model, const T& of_cell, const MakeSite& site) {
    return (1 - model.scar.share(site().x)) * InnerCell<Healthy>::first_rate(model.cell, of_cell, site);
  }
};

}  // namespace excita
