#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/io/detail/vtk/series_index.hpp"
#include "excita/io/detail/vtk/vtk_grid.hpp"
#include "excita/io/detail/vtk/vtk_xml_writer.hpp"
#include "excita/io/named_field.hpp"
#include "excita/solver/detail/run_record.hpp"

namespace excita {

namespace detail {

/// It comes before those that the grid has, and replaces one of its name.
EXCITA_LAZY
void add_array(std::vector<VtkArray>& arrays, const std::string& name, std::span<const double> values,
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
  detail::allocating({"writing fields on", fields[0].field.space().mesh().num_cells(), "cells", 16}, [&] {
    detail::VtkGrid grid = detail::vtk_grid(fields[0].field.space());
    detail::add_fields(grid, fields);
    detail::write_grid(path, grid);
  });
}

/// Writes a mesh with its point data and cell data, and its tags as "region". Other data of that name become
/// "region_data".
template <MeshCell Cell>
void write_vtu(const std::filesystem::path& path, const Mesh<Cell>& mesh) {
  detail::VtkGrid grid = detail::vtk_grid(mesh);
  const auto name_of = [](const auto& array) {
    return array.name.empty() ? "unnamed" : array.name;
  };  // VTK needs one
  for (const PointData& array : mesh.data().point_data)
    detail::add_array(grid.point_data, name_of(array), array.values, array.components);
  const std::vector<std::int32_t> tags = detail::region_tags(mesh);
  for (const CellData& array : mesh.data().cell_data) {
    const bool clashes = array.name == "region" && !tags.empty();
    if (clashes && std::equal(tags.begin(), tags.end(), array.values.begin(), array.values.end())) continue;
    detail::add_array(grid.cell_data, clashes ? "region_data" : name_of(array), array.values,
                      array.components);
  }
  detail::write_grid(path, grid);
}

/// An observer that writes all fields to folder/frame_STEP.vtu and lists them in folder/series.pvd,
/// which ParaView opens. The list is whole after every frame. Earlier frames of a series that is
/// already there are kept, so a run can go on in several parts.
class VtuSeries {
 public:
  explicit VtuSeries(std::filesystem::path folder) : folder_(std::move(folder)), index_(index()) {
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
    const Moment now{run.step_count(), run.dt()};
    const std::string file = index_.name_for(now, detail::frame_number(run));
    detail::write_grid(folder_ / file, grid_);
    index_.add(now, file);
  }

 private:
  std::filesystem::path folder_;
  detail::SeriesIndex index_;
  detail::VtkGrid grid_;
};

}  // namespace excita
