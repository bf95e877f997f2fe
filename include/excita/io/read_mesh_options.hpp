#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace excita {

struct ReadMeshOptions {
  double scale = 1;  ///< Multiplies the coordinates: 1e-3 turns micrometres into millimetres.
  /// The cell data that hold regions and boundaries. Empty: the file's tags, or a usual name.
  std::string tags{};
  bool boundary_only = false;       ///< Accepts a Gmsh file that holds only the boundary of its geometry.
  bool merge_nodes = false;         ///< Joins all nodes that lie at one place.
  bool keep_doubled_nodes = false;  ///< Leaves them apart without a warning, as in a mesh cut for fibrosis.
  bool drop_flat_cells = false;  ///< Leaves out cells without length, area or volume, which are else refused.
  /// Of the line elements, after scaling. By default it is the file's data "cross_section", or else 1.
  std::optional<double> line_cross_section{};
  std::optional<double> time{};  ///< Which of a file's times to read.
  /// Files that add to the mesh, each under its name without the extension: openCARP's .vtx, .surf, .dat and
  /// .vec, DOLFIN's markers, or another mesh on the same points.
  std::vector<std::filesystem::path> companions{};
  /// Reads as release 0.1.0 did, for what was stored on that reading: doubled points stay, line elements do
  /// not conduct, and of a VTU file's times the last holds.
  bool as_in_0_1 = false;
};

}  // namespace excita
