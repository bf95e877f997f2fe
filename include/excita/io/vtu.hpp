#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/named_field.hpp"
#include "excita/io/vtk_xml_writer.hpp"

namespace excita {

namespace detail {

/// VTK's number for a cell with so many points: linear, quadratic, or of Lagrange's family.
template <MeshCell Cell>
constexpr std::uint8_t vtk_type(std::size_t points) {
  constexpr std::uint8_t quad = 9;
  constexpr std::array<std::uint8_t, 3> linear{3, 5, 10}, quadratic{21, 22, 24}, lagrange{68, 69, 71};
  constexpr std::size_t vertices = Cell::num_vertices;
  if (!SimplexCell<Cell>) return quad;
  return (points == vertices                        ? linear
          : points == vertices * (vertices + 1) / 2 ? quadratic
                                                    : lagrange)[Cell::dim - 1];
}

/// A mesh's cells on the points position(0), position(1), ..., with each cell's region and its number in the
/// file.
template <MeshCell Cell, class Position, class PointsOf>
VtkGrid vtk_grid(const Mesh<Cell>& mesh, Index num_points, const Position& position,
                 const PointsOf& points_of) {
  VtkGrid grid;
  grid.num_points = num_points;
  grid.num_cells = mesh.num_cells();
  std::vector<double> points(3 * num_points);
  for (Index k = 0; k < num_points; ++k) std::copy_n(position(k).data(), Cell::space_dim, &points[3 * k]);
  grid.points.emplace_back("Points", std::span<const double>(points), 3);

  std::vector<std::int64_t> connectivity, offsets;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    for (const int point : points_of(cell)) connectivity.push_back(point);
    offsets.push_back(std::ssize(connectivity));
  }
  const std::vector<std::uint8_t> types(mesh.num_cells(), vtk_type<Cell>(points_of(0).size()));
  grid.cells.emplace_back("connectivity", std::span<const std::int64_t>(connectivity));
  grid.cells.emplace_back("offsets", std::span<const std::int64_t>(offsets));
  grid.cells.emplace_back("types", std::span<const std::uint8_t>(types));

  if (!mesh.regions().empty()) {
    std::vector<std::int32_t> tags(mesh.num_cells());
    for (const Group<int>& region : mesh.regions()) {
      for (const int cell : region.members) tags[cell] = region.tag;
    }
    grid.cell_data.emplace_back("region", std::span<const std::int32_t>(tags));
  }
  if (!mesh.data().cell_numbers.empty())
    grid.cell_data.emplace_back("cell_number", std::span(mesh.data().cell_numbers));
  return grid;
}

template <MeshCell Cell>
VtkGrid vtk_grid(const Mesh<Cell>& mesh) {
  VtkGrid grid = vtk_grid(
      mesh, mesh.num_nodes(), [&](Index node) { return mesh.nodes()[node]; },
      [&](Index cell) { return mesh.cells()[cell]; });
  if (!mesh.data().node_numbers.empty())
    grid.point_data.emplace_back("node_number", std::span(mesh.data().node_numbers));
  return grid;
}

/// Cells that have values of their own get points of their own.
template <FiniteElementSpace Space>
VtkGrid vtk_grid(const Space& space) {
  if constexpr (Space::values_lie_on == ValuesOn::nodes_of_each_cell) {
    return vtk_grid(
        space.mesh(), space.num_unknowns(), [&](Index value) { return space.position(value); },
        [&](Index cell) { return space.values_on_cell(cell); });
  } else {
    return vtk_grid(space.mesh());
  }
}

/// It comes before those that the grid has, and replaces one of its name.
inline void add_array(std::vector<VtkArray>& arrays, const std::string& name, std::span<const double> values,
                      int components = 1) {
  std::erase_if(arrays, [&](const VtkArray& array) { return array.name == name; });
  arrays.emplace(arrays.begin(), name, values, components);
}

template <FiniteElementSpace Space>
void add_fields(VtkGrid& grid, const std::vector<NamedField<Space>>& fields) {
  for (auto one = fields.rbegin(); one != fields.rend(); ++one)
    add_array(Space::values_lie_on == ValuesOn::cells ? grid.cell_data : grid.point_data, one->name,
              std::span(one->field.values().data(), one->field.values().size()));
}

}  // namespace detail

/// Writes fields on one mesh for ParaView: write_vtu(path, solver), write_vtu(path, estimate), or
/// write_vtu(path, named("u", u), named("error", error)).
template <FieldSource First, FieldSource... Others>
void write_vtu(const std::filesystem::path& path, const First& first, const Others&... others) {
  const auto fields = detail::collect_fields(first, others...);
  detail::VtkGrid grid = detail::vtk_grid(fields[0].field.space());
  detail::add_fields(grid, fields);
  detail::write_grid(path, grid);
}

/// Writes a mesh with its regions, point data and cell data.
template <MeshCell Cell>
void write_vtu(const std::filesystem::path& path, const Mesh<Cell>& mesh) {
  detail::VtkGrid grid = detail::vtk_grid(mesh);
  for (const PointData& array : mesh.data().point_data)
    detail::add_array(grid.point_data, array.name, array.values, array.components);
  for (const CellData& array : mesh.data().cell_data)
    detail::add_array(grid.cell_data, array.name, array.values, array.components);
  detail::write_grid(path, grid);
}

/// An observer that writes all fields to folder/frame_STEP.vtu and lists them in folder/series.pvd,
/// which ParaView opens. The list is whole after every frame. Earlier frames of a series that is
/// already there are kept, so a run can go on in several parts.
class VtuSeries {
 public:
  explicit VtuSeries(std::filesystem::path folder)
      : folder_(std::move(folder)), entries_(detail::read_series(index())) {
    detail::prepare_folder(folder_);
  }

  std::filesystem::path index() const { return folder_ / "series.pvd"; }

  template <class Run>
  void start(const Run& /*run*/, double /*end_time*/) {
    grid_ = {};
  }

  template <class Run>
  void operator()(const Run& run) {
    if (grid_.num_points == 0) grid_ = detail::vtk_grid(run.space());
    detail::add_fields(grid_, detail::fields_in(run));
    const std::string file = detail::frame_name("frame", run.step_count(), ".vtu");
    detail::write_grid(folder_ / file, grid_);
    std::erase_if(entries_, [&](const detail::SeriesEntry& entry) {
      return entry.time > run.time() - run.dt() / 2 || entry.file == file;
    });
    entries_.push_back({run.time(), file});
    detail::write_series(index(), entries_);
  }

 private:
  std::filesystem::path folder_;
  std::vector<detail::SeriesEntry> entries_;
  detail::VtkGrid grid_;
};

}  // namespace excita
