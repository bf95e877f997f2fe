#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "excita/mesh/mesh_data.hpp"

namespace excita {

/// How a Purkinje network conducts, and how it meets the muscle. The defaults are in mm and ms.
struct PurkinjeOptions {
  double conductivity = 1.8;  ///< It gives 3 mm/ms with Stewart2009. by_region() may replace it.
  /// That of the whole bundle of fibres that a line stands for. It must suffice to excite the muscle.
  double cross_section = 2;
  double dx = 1;  ///< Longer segments are divided.
  /// The current through a junction for each unit of potential, in mm^3/ms. It sets the delay.
  double junction_conductance = 3;
  double junction_radius = 1.5;  ///< A junction reaches the muscle's nodes within it, and at least one.
  /// Where the network is fed. Without it, the tree's own boundary or node set "his" serves, if it has one.
  std::optional<Point<3>> his{};
};

/// A bundle branch. It runs over an endocardium to some ends, without touching the muscle, and fans out there.
struct BundleBranch {
  GroupId endocardium = "endocardium";
  std::vector<Point<3>> ends{};
};

struct PurkinjeGrowth {
  /// If there are none, a heart with the boundaries of heart_mesh() gets the usual ones.
  std::vector<BundleBranch> branches{};
  std::optional<Point<3>> his{};  ///< Where they start. Branches of your own need it.
  double spacing = 3;             ///< Of the network's nodes. About a third of them become junctions.
  /// The network keeps this far from the boundary `base`, if the mesh has that.
  double margin = 10;
  GroupId base = "base";
  std::uint64_t seed = 0;
};

}  // namespace excita
