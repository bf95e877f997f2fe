#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <excita/io/picture.hpp>
#include <excita/io/read_mesh.hpp>
#include <excita/mesh/refine.hpp>
#include <excita/mesh/submesh.hpp>
#include <excita/observe/phase_map.hpp>
#include <excita/space/p1.hpp>
#include <filesystem>
#include <limits>
#include <map>
#include <numbers>
#include <string>
#include <vector>

/// A unit sphere of nearly equal triangles: an icosahedron whose edges are cut into `parts`.
inline excita::MeshData<excita::SurfaceTri> geodesic_sphere(int parts) {
  using excita::Point;
  std::vector<Point<3>> corners;
  for (int k = 0; k < 12; ++k) {
    Point<3>& x = corners.emplace_back(0, 0, 0);
    x[k % 3] = k / 3 % 2 == 0 ? 1 : -1;
    x[(k + 1) % 3] = k < 6 ? std::numbers::phi : -std::numbers::phi;
  }
  excita::MeshData<excita::SurfaceTri> sphere;
  std::map<std::array<int, 12>, int> numbers;  // by the weights of the corners
  const auto add_face = [&](int a, int b, int c) {
    const auto node = [&](int i, int j) {
      std::array<int, 12> weights{};
      weights[a] = parts - i - j, weights[b] = i, weights[c] = j;
      const auto [entry, is_new] = numbers.emplace(weights, static_cast<int>(sphere.nodes.size()));
      if (is_new)
        sphere.nodes.emplace_back((weights[a] * corners[a] + i * corners[b] + j * corners[c]).normalized());
      return entry->second;
    };
    for (int i = 0; i < parts; ++i) {
      for (int j = 0; i + j < parts; ++j) {
        sphere.cells.push_back({node(i, j), node(i + 1, j), node(i, j + 1)});
        if (j > 0) sphere.cells.push_back({node(i, j), node(i + 1, j - 1), node(i + 1, j)});
      }
    }
  };
  const auto meet = [&](int a, int b) { return a < b && corners[a].dot(corners[b]) > 0; };
  for (int k = 0; k < 12 * 12 * 12; ++k) {
    const int a = k / 144, b = k / 12 % 12, c = k % 12;
    if (meet(a, b) && meet(b, c) && meet(a, c)) add_face(a, b, c);
  }
  return sphere;
}

/// An idealised left atrium in mm: an ellipsoid with the mitral valve below and four pulmonary veins above.
/// Its cell data "fibre" run in circles around the valve's axis, which is z.
inline excita::Mesh<excita::SurfaceTri> idealised_atrium(double edge) {
  using namespace excita;
  require_positive("The edge of the atrium's triangles", edge, "It is in mm.");
  const Point<3> radii(23, 18, 18);
  MeshData<SurfaceTri> data =
      geodesic_sphere(static_cast<int>(std::ceil(1.2 * radii.mean() / std::max(edge, 0.02))));
  for (Point<3>& x : data.nodes) x = x.cwiseProduct(radii);
  const Mesh<SurfaceTri> closed(data);
  CellData& fibre = data.cell_data.emplace_back("fibre", 3);
  for (Index cell = 0; cell < closed.num_cells(); ++cell) {
    const Point<3> x = closed.centroid(cell), normal = x.cwiseQuotient(radii).cwiseQuotient(radii);
    fibre.values.insert(fibre.values.end(), {-normal[1], normal[0], 0});
  }
  return submesh(Mesh<SurfaceTri>(data),
                 [&](Index cell) {
                   const Point<3> direction = closed.centroid(cell).cwiseQuotient(radii).normalized();
                   const Point<3> mirrored(std::abs(direction[0]), std::abs(direction[1]), direction[2]);
                   return direction[2] > -0.8 && (mirrored - Point<3>(0.68, 0.38, 0.63)).norm() > 0.2;
                 })
      .mesh;
}

/// The edge of an equilateral triangle with the mean area of the mesh's.
inline double mean_edge(const excita::Mesh<excita::SurfaceTri>& mesh) {
  return std::sqrt(4 / std::sqrt(3) * mesh.measure() / static_cast<double>(mesh.num_cells()));
}

/// The surface in a file, refined until its mean edge is at most 1.4 `edge`; without a file, the idealised
/// one.
inline excita::Mesh<excita::SurfaceTri> atrium_of(const std::string& file, double scale, double edge) {
  using namespace excita;
  if (file.empty()) return idealised_atrium(edge);
  Mesh<SurfaceTri> mesh = read_mesh<SurfaceTri>(file, {.scale = scale});
  if (const double extent = mesh.bounds().longest_extent(); extent < 15 || extent > 300)
    throw Error("The atrium is ", extent, " mm long. Give the --scale from its units to mm.");
  require_positive("The edge of the atrium's triangles", edge, "It is in mm.");
  while (mean_edge(mesh) > 1.4 * edge) mesh = refined(mesh);
  return mesh;
}

/// The tissue within 6 mm of the mesh's far end along x.
inline excita::Place<3> electrode_on(const excita::Mesh<excita::SurfaceTri>& mesh) {
  using excita::Point;
  const Point<3> end = *std::max_element(mesh.nodes().begin(), mesh.nodes().end(),
                                         [](const Point<3>& a, const Point<3>& b) { return a[0] < b[0]; });
  return [end](const Point<3>& x) { return (x - end).norm() < 6; };
}

/// Draws the phase of a part on the whole, where its holes are grey and hide the far wall. The camera faces
/// the first singularity.
inline void draw_phase(const std::filesystem::path& path, const excita::Mesh<excita::SurfaceTri>& whole,
                       const excita::Submesh<excita::SurfaceTri>& part,
                       const excita::PhaseMap<excita::P1<excita::SurfaceTri>>& map) {
  using namespace excita;
  Eigen::VectorXd values =
      Eigen::VectorXd::Constant(whole.num_nodes(), std::numeric_limits<double>::quiet_NaN());
  values(part.nodes) = map.phase().values();
  PictureOptions options{.colours = ColourMap::cyclic, .tips = map.singularities()};
  if (!map.singularities().empty()) {
    const Point<3> x = map.singularities()[0].position - (whole.bounds().lower + whole.bounds().upper) / 2;
    constexpr double degrees = 180 / std::numbers::pi;
    options.camera = {degrees * std::atan2(x[0], -x[1]), degrees * std::asin(x[2] / x.norm())};
  }
  write_png(path, Field(P1(whole), values), "phase, rad", options);
}
