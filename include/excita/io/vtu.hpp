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
#include "excita/io/detail/last_space.hpp"
#include "excita/io/detail/series_fields.hpp"
#include "excita/io/detail/vtk/vtk_grid.hpp"
#include "excita/io/detail/vtk/vtk_xml_writer.hpp"
#include "excita/io/detail/vtk/vtu_frames.hpp"
#include "excita/io/named_field.hpp"
#include "excita/io/series_options.hpp"

namespace excita {

namespace detail {

/// It comes after the first `place` arrays, and replaces a later one of its name.
EXCITA_LAZY
void add_array(std::vector<VtkArray>& arrays, VtkArray added, Index place = 0) {
  std::erase_if(arrays, [&](const VtkArray& array) { return array.name == added.name; });
  arrays.insert(arrays.begin() + place, std::move(added));
}

template <FiniteElementSpace Space>
void add_fields(VtkGrid& grid, const std::vector<NamedField<Space>>& fields, bool single_precision = false) {
  auto& arrays = Space::values_lie_on == ValuesOn::cells ? grid.cell_data : grid.point_data;
  for (Index k = 0; k < std::ssize(fields); ++k) {
    const auto add = [&](auto values) { add_array(arrays, {fields[k].name, values}, k); };
    with_values(fields[k], single_precision, add);
  }
}

}  // namespace detail

/// Writes fields on one mesh for ParaView: write_vtu(path, solver), write_vtu(path, estimate), or
/// write_vtu(path, named("u", u), named("error", error)).
template <FieldSource First, FieldSource... Others>
void write_vtu(const std::filesystem::path& path, const First& first, const Others&... others) {
  const auto fields = detail::collect_fields(first, others...);
  detail::allocating({"writing fields on", fields[0].field.space().mesh().num_cells(), "cells", 16}, [&] {
    detail::VtkGrid grid = detail::vtk_grid(detail::plain_grid(fields[0].field.space()));
    detail::add_fields(grid, fields);
    detail::write_grid(path, grid);
  });
}

/// Writes a mesh with its line elements and its data, and its tags as "region". Other data of that name
/// become "region_data".
template <MeshCell Cell>
void write_vtu(const std::filesystem::path& path, const Mesh<Cell>& mesh) {
  detail::VtkGrid grid = detail::vtk_grid(mesh);
  const auto name_of = [](const auto& array) {
    return array.name.empty() ? "unnamed" : array.name;
  };  // VTK needs one
  for (const PointData& array : mesh.data().point_data)
    detail::add_array(grid.point_data, {name_of(array), std::span(array.values), array.components});
  const std::vector<std::int32_t> tags = detail::region_tags(mesh);
  for (const CellData& array :
       detail::with_line_data(mesh.data().cell_data, mesh.num_cells(), mesh.lines())) {
    const bool clashes = array.name == "region" && !(tags.empty() && mesh.lines().regions.empty());
    if (clashes && array.components == 1 && !tags.empty() &&
        std::equal(tags.begin(), tags.end(), array.values.begin()))
      continue;
    detail::add_array(grid.cell_data,
                      {clashes ? "region_data" : name_of(array), std::span(array.values), array.components});
  }
  detail::write_grid(path, grid);
}

/// An observer that writes fields to folder/frame_STEP.vtu and lists them in folder/series.pvd,
/// which ParaView opens. The list is whole after every frame. Earlier frames of a series that is
/// already there are kept, so a run can go on in several parts.
class VtuSeries {
 public:
  explicit VtuSeries(std::filesystem::path folder, SeriesOptions options = {})
      : frames_(std::move(folder), "series.pvd", "frame"), options_(std::move(options)) {}

  std::filesystem::path index() const { return frames_.list(); }

  template <class Run>
  void start(const Run& /*run*/, double /*end_time*/) {
    detail::chosen_names<typename Run::Model>(options_);
    space_ = {};
  }

  template <class Run>
  void operator()(const Run& run) {
    const auto fields = detail::chosen_fields(run, options_);
    if (!space_.is(run.space())) {
      const detail::PlainGrid plain = detail::plain_grid(run.space());
      grid_ = detail::vtk_grid(plain, options_.single_precision && detail::floats_resolve(plain));
      space_.set(run.space());
    }
    detail::VtkGrid frame = grid_;
    detail::add_fields(frame, fields, options_.single_precision);
    frames_.add(run, frame);
  }

 private:
  detail::VtuFrames frames_;
  SeriesOptions options_;
  detail::LastSpace space_;
  detail::VtkGrid grid_;  // without fields, so that no frame inherits one
};

}  // namespace excita
