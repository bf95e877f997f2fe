#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "excita/mesh/detail/islands.hpp"
#include "excita/mesh/detail/periodicity.hpp"
#include "excita/mesh/submesh.hpp"
#include "excita/space/conductivity.hpp"
#include "excita/space/field.hpp"
#include "excita/space/place.hpp"
#include "excita/uq/detail/lattice_field.hpp"

namespace excita {

struct FibrosisOptions {
  double density = 0.2;  ///< The chance that a point is fibrotic.
  double length = 2;     ///< The field's correlation is exp(-r^2 / length^2), in the mesh's units.
  std::uint64_t seed = 0;
  /// If given, it replaces the density. Coordinates that the mesh lacks are 0. Threads may call it at once.
  std::function<double(const Point<3>&)> density_at{};
  std::array<double, 3> periods{};  ///< Of a periodic domain along each axis; 0 where it has none.
};

enum class Islands {
  drop,  ///< Pieces of tissue that the holes cut off go too.
  keep,
};

/// One pattern of fibrosis: the points at which a Gaussian field of unit variance lies below the quantile of
/// the density. It is a function of the seed and of the sample's path(), so it is the same on every mesh with
/// equally many coordinates, and only grows with the density. It is a Place, as for set_field().
class Fibrosis {
 public:
  explicit Fibrosis(FibrosisOptions options = {}, const Sample& sample = {})
      : options_(std::move(options)),
        draw_(detail::draw_of_field(options_.seed, sample, detail::FieldUse::fibrosis)) {
    check_density(options_.density);
    require_positive("The length of fibrosis", options_.length, "It is in the mesh's units.");
    for (const double period : options_.periods)
      require_non_negative("A period of fibrosis", period, "Use 0 along an axis that is not periodic.");
  }

  /// Whether each of the points is fibrotic.
  template <int Dim>
  std::vector<bool> at(const std::vector<Point<Dim>>& points) const {
    return below_level(points, detail::lattice_field(kernel(), points, periods<Dim>(), draw_));
  }

  /// Whether each cell is, by its centroid. The ranks of a mesh in parts ask together, here and below.
  template <MeshCell Cell>
  std::vector<bool> cells(const Mesh<Cell>& mesh) const {
    warn_of_scales(detail::mean_cell_size(mesh), mesh.bounds().longest_extent());
    return below_level(detail::centroids_of(mesh),
                       detail::lattice_field_on_cells(kernel(), mesh, periods<Cell::space_dim>(), draw_));
  }

  /// The share of the mesh's measure that those cells have.
  template <MeshCell Cell>
  double share(const Mesh<Cell>& mesh) const {
    double measure = 0;
    for (Index cell = 0; const bool is_fibrotic : cells(mesh)) {
      if (is_fibrotic && mesh.owns_cell(cell)) measure += mesh.cell_measure(cell);
      ++cell;
    }
    if (mesh.is_part()) mesh.part()->ranks->combine(detail::Combination::sum, {&measure, 1});
    return measure / mesh.measure();
  }

  template <int Dim>
  operator Place<Dim>() const {
    return Place<Dim>(detail::RandomSet<Dim>{
        [*this](const std::vector<Point<Dim>>& points, double cell_size, double extent) {
          warn_of_scales(cell_size, extent);
          return at(points);
        }});
  }

  /// One value at the healthy nodes, and another at the fibrotic ones.
  template <FiniteElementSpace Space>
  Field<Space> field(const Space& space, double healthy = 0, double fibrotic = 1) const {
    warn_of_scales(detail::mean_cell_size(space.mesh()), space.mesh().bounds().longest_extent());
    const std::vector<bool> is_fibrotic = below_level(
        unknown_positions(space),
        detail::lattice_field_at_unknowns(kernel(), space, periods<Space::Cell::space_dim>(), draw_));
    Eigen::VectorXd values(space.unknown_of().size());
    for (Index k = 0; k < values.size(); ++k)
      values[k] = is_fibrotic[space.unknown_of()[k]] ? fibrotic : healthy;
    return {space, std::move(values)};
  }

  /// The mesh with one more region, of the fibrotic cells. Its tag follows the highest.
  template <MeshCell Cell>
  Mesh<Cell> tagged(const Mesh<Cell>& mesh, const std::string& name = "fibrosis") const {
    detail::require_whole(mesh, "Fibrosis::tagged()", "Use fibrotic(), or the Fibrosis itself as a place.");
    MeshData<Cell> data = mesh.data();
    int tag = 1;
    for (const auto* regions : {&mesh.regions(), &mesh.lines().regions}) {
      for (const Group<int>& region : *regions) {
        if (region.name == name && !name.empty())
          throw InvalidInput("The mesh has a region \"", name, "\" already. Give tagged() another name.");
        tag = std::max(tag, region.tag + 1);
      }
    }
    data.regions.push_back({tag, name, detail::Selection(cells(mesh)).items});
    return Mesh<Cell>(std::move(data));
  }

  /// The mesh without the fibrotic cells, with what submesh() keeps of its tags, data and line elements.
  template <MeshCell Cell>
  Submesh<Cell> removed_from(const Mesh<Cell>& mesh, Islands islands = Islands::drop) const {
    detail::require_whole(
        mesh, "Fibrosis::removed_from()",
        "Give the fibrotic() cells a small conductivity, or remove them before the mesh is split.");
    std::vector<bool> is_kept = cells(mesh);
    is_kept.flip();
    if (std::find(is_kept.begin(), is_kept.end(), true) == is_kept.end())
      throw InvalidInput("The fibrosis leaves no cell of the mesh. Lower its .density or its .length.");
    if (islands == Islands::drop && detail::drop_islands(mesh, is_kept, seams_of(mesh)) > 0.25) {
      detail::warn("The fibrosis breaks the tissue apart: more than a quarter of the healthy cells lie on ",
                   "islands, which are dropped. Lower its .density, or pass Islands::keep.");
    }
    return detail::part_of(mesh, is_kept);
  }

 private:
  static void check_density(double density) {
    if (detail::is_finite(density) && density >= 0 && density <= 1) return;
    throw InvalidInput("The density of fibrosis is ", density,
                       ". Give a share from 0 to 1, not a percentage.");
  }

  static double level_of(double density) {
    check_density(density);
    constexpr double beyond_reach = 1e30;
    return density == 0 ? -beyond_reach : density == 1 ? beyond_reach : detail::normal_quantile(density);
  }

  template <int Dim>
  Point<Dim> periods() const {
    return detail::unpadded<Dim>({options_.periods[0], options_.periods[1], options_.periods[2]});
  }

  GaussianKernel kernel() const { return {options_.length}; }

  template <int Dim>
  std::vector<bool> below_level(const std::vector<Point<Dim>>& points, const Eigen::VectorXd& field) const {
    const double everywhere = level_of(options_.density);
    std::vector<bool> is_fibrotic(points.size());
    for (Index k = 0; k < field.size(); ++k) {
      const Point<3> x = detail::unpadded<3>(detail::padded(points[k]));
      is_fibrotic[k] = field[k] < (options_.density_at ? level_of(options_.density_at(x)) : everywhere);
    }
    return is_fibrotic;
  }

  void warn_of_scales(double cell_size, double extent) const {
    detail::warn_if_below_cells("the fibrosis", options_.length, cell_size);
    if (options_.length > extent) {
      detail::warn("The length ", options_.length,
                   " of the fibrosis exceeds the mesh, so that most samples are ",
                   "all fibrotic or all healthy. Check that it is in the mesh's units.");
    }
  }

  /// The pairs of nodes that the periods glue.
  template <MeshCell Cell>
  std::vector<std::array<int, 2>> seams_of(const Mesh<Cell>& mesh) const {
    std::array<bool, Cell::space_dim> is_periodic{};
    for (int axis = 0; axis < Cell::space_dim; ++axis) is_periodic[axis] = options_.periods[axis] > 0;
    const detail::Periodicity<Cell> periodicity(mesh, is_periodic);
    std::vector<std::array<int, 2>> seams;
    for (int node = 0; node < mesh.num_nodes(); ++node) {
      if (periodicity.original(node) != node) seams.push_back({node, periodicity.original(node)});
    }
    return seams;
  }

  FibrosisOptions options_;
  Draw draw_;
};

/// One conductivity in the healthy cells, and another in the fibrotic ones.
template <MeshCell Cell>
Conductivity<Cell> fibrotic(Conductivity<Cell> healthy, const Fibrosis& fibrosis,
                            std::type_identity_t<Conductivity<Cell>> within) {
  using OnCells = typename Conductivity<Cell>::OnCells;
  return Conductivity<Cell>(
      detail::ConductivityRule<Cell>{[healthy = std::move(healthy), fibrosis,
                                      within = std::move(within)](const Mesh<Cell>& mesh) -> OnCells {
        return [outside = healthy.on(mesh), inside = within.on(mesh),
                is_fibrotic = fibrosis.cells(mesh)](const typename OnCells::Site& site) {
          return (is_fibrotic[site.cell] ? inside : outside).at_site(site);
        };
      }});
}

}  // namespace excita
