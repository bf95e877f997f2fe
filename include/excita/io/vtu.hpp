#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/vtk_xml.hpp"
#include "excita/space/field.hpp"

namespace excita {

namespace detail {

template <MeshCell Cell>
VtkGrid vtk_grid(const Mesh<Cell>& mesh) {
  VtkGrid grid;
  grid.num_points = mesh.num_nodes();
  grid.num_cells = mesh.num_cells();
  std::vector<double> points(3 * mesh.num_nodes());
  for (Index node = 0; node < mesh.num_nodes(); ++node) {
    std::copy_n(mesh.nodes()[node].data(), Cell::space_dim, &points[3 * node]);
  }
  grid.points.emplace_back("Points", std::span<const double>(points), 3);

  std::vector<std::int64_t> connectivity, offsets;
  for (const auto& cell : mesh.cells()) {
    connectivity.insert(connectivity.end(), cell.begin(), cell.end());
    offsets.push_back(std::ssize(connectivity));
  }
  constexpr std::array<std::uint8_t, 4> vtk_types{1, 3, 5, 10};
  const std::vector<std::uint8_t> types(mesh.num_cells(), vtk_types[Cell::dim]);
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
  return grid;
}

template <FiniteElementSpace Space>
void add_field(VtkGrid& grid, std::string name, const Field<Space>& field) {
  grid.point_data.emplace_back(std::move(name),
                               std::span<const double>(field.values().data(), field.values().size()));
}

}  // namespace detail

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
    if (grid_.num_points == 0) grid_ = detail::vtk_grid(run.mesh());
    grid_.point_data.clear();
    for (const std::string_view name : Run::Model::fields)
      detail::add_field(grid_, std::string(name), run.field(name));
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
