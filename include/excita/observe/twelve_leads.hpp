#pragma once

#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/mesh/torso.hpp"
#include "excita/observe/lead_fields.hpp"
#include "excita/observe/standard_leads.hpp"

namespace excita {

/// The fields of the 12 standard leads in a torso whose conductivity is in S/m: Einthoven's I, II and III,
/// Goldberger's aVR, aVL and aVF, and V1 to V6 against Wilson's central terminal.
template <std::same_as<Tet> Cell = Tet>
LeadFields<Cell> twelve_leads(const Mesh<Cell>& torso,
                              const std::type_identity_t<Conductivity<Cell>>& conductivity,
                              const StandardElectrodes& electrodes, const ElectrodeOptions& options = {}) {
  std::vector<Point<3>> places{electrodes.right_arm, electrodes.left_arm, electrodes.left_leg};
  places.insert(places.end(), electrodes.chest.begin(), electrodes.chest.end());
  for (std::size_t k = 0; k < places.size(); ++k) {
    for (std::size_t j = 0; j < k; ++j) {
      if (norm(detail::padded(places[k]) - detail::padded(places[j])) != 0) continue;
      throw InvalidInput("Two of the standard electrodes lie at ", detail::coordinates(places[k]),
                         ". Give .right_arm, .left_arm, .left_leg and all six of .chest their own places.");
    }
  }
  std::vector<std::vector<double>> weights{{-1, 1, 0},      {-1, 0, 1},      {0, -1, 1},
                                           {1, -0.5, -0.5}, {-0.5, 1, -0.5}, {-0.5, -0.5, 1}};
  weights.resize(12, std::vector(3, -1.0 / 3));
  const std::vector<std::string> names = standard_lead_names();
  std::vector<Lead> leads;
  for (int lead = 0; lead < 12; ++lead) {
    weights[lead].resize(places.size());
    if (lead >= StandardLead::v1) weights[lead][3 + lead - StandardLead::v1] = 1;
    leads.push_back({names[lead], std::move(weights[lead])});
  }
  return {torso, conductivity, places, std::move(leads), options};
}

struct TorsoOptions {
  TorsoShape shape{};
  double edge = 8;            ///< Of its mesh around the heart, in mm.
  double conductivity = 0.2;  ///< In S/m.
};

/// The same in the idealised torso, which is homogeneous and has the frame of heart_mesh().
template <std::same_as<Tet> Cell = Tet>
LeadFields<Cell> twelve_leads(const TorsoOptions& torso = {}) {
  return twelve_leads(torso_mesh<Cell>(torso.edge, torso.shape), torso.conductivity,
                      torso_electrodes(torso.shape));
}

}  // namespace excita
