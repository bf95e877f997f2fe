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
#include "excita/io/detail/vtk/shared_vtu.hpp"
#include "excita/io/detail/vtk/vtk_grid.hpp"
#include "excita/io/detail/vtk/vtk_xml_writer.hpp"
#include "excita/io/detail/vtk/vtu_frames.hpp"
#include "excita/io/named_field.hpp"
#include "excita/io/series_options.hpp"

namespace excita {

namespace detail {

/// It comes after the first `place` arrays, and replaces a later one of its name.
template <class Array>
void add_array(std::vector<Array>& arrays, Array added, Index place = 0) {
  std::erase_if(arrays, [&](const Array& array) { return array.name == added.name; });
  arrays.insert(arrays.begin() + place, std::move(added));
}

template <class Grid, FiniteElementSpace Space>
void add_fields(Grid& grid, const std::vector<NamedField<Space>>& fields, bool single_precision = false) {
  auto& arrays = Space::values_lie_on == ValuesOn::cells ? grid.cell_data : grid.point_data;
  for (Index k = 0; k < std::ssize(fields); ++k) {
    const auto add = [&](auto values) { add_array(arrays, {fields[k].name, values}, k); };
    with_values(fields[k], single_precision, add);
  }
}

template <class Grid, MeshCell Cell>
void write_with_data(const Path& path, Grid grid, const Mesh<Cell>& mesh) {
  const auto name_of = [](const auto& array) {
    return array.name.empty() ? "unnamed" : array.name;
  };  // VTK needs one
  for (const PointData& array : mesh.data().point_data)
    add_array(grid.point_data, {name_of(array), std::span(array.values), array.components});
  const std::vector<std::int32_t> tags = region_tags(mesh);
  for (const CellData& array : with_line_data(mesh)) {
    const bool clashes = array.name == "region" && !(tags.empty() && mesh.lines().regions.empty());
    if (clashes && array.components == 1 && !tags.empty() &&
        !holds_anywhere(mesh, !std::equal(tags.begin(), tags.end(), array.values.begin())))
      continue;
    add_array(grid.cell_data,
              {clashes ? "region_data" : name_of(array), std::span(array.values), array.components});
  }
  write_grid(path, grid);
}

/// A GridPart on a Distributed space, and else a VtkGrid.
template <FiniteElementSpace Space>
auto grid_for_fields(const Space& space, bool single_precision = false) {
  if constexpr (SpreadOverRanks<Space>) {
    GridPart grid = grid_of_part(space.mesh());
    grid.has_float_points = single_precision && !holds_anywhere(space.mesh(), !floats_resolve(grid.plain));
    return grid;
  } else {
    const PlainGrid plain = plain_grid(space);
    return vtk_grid(plain, single_precision && floats_resolve(plain));
  }
}

}  // namespace detail

/// Writes fields on one mesh for ParaView: write_vtu(path, solver), write_vtu(path, estimate), or
/// write_vtu(path, named("u", u), named("error", error)). The ranks of a Distributed space write one file
/// together, or a piece each if the name ends in .pvtu.
template <FieldSource First, FieldSource... Others>
void write_vtu(const std::filesystem::path& path, const First& first, const Others&... others) {
  detail::with_fields(
      [&](const auto& fields) {
        const auto& space = fields[0].field.space();
        detail::allocating({"writing fields on", space.mesh().num_cells(), "cells", 16}, [&] {
          auto grid = detail::grid_for_fields(space);
          detail::add_fields(grid, fields);
          detail::write_grid(path, grid);
        });
      },
      first, others...);
}

/// Writes a mesh with its line elements and its data, and its tags as "region". Other data of that name
/// become "region_data". The parts of a mesh are written as fields are.
template <MeshCell Cell>
void write_vtu(const std::filesystem::path& path, const Mesh<Cell>& mesh) {
  if (!mesh.is_part()) return detail::write_with_data(path, detail::vtk_grid(mesh), mesh);
  mesh.part()->ranks->guard([&] { detail::write_with_data(path, detail::grid_of_part(mesh, true), mesh); });
}

/// An observer that writes fields to folder/frame_STEP.vtu and lists them in folder/series.pvd,
/// which ParaView opens. The list is whole after every frame. Earlier frames of a series that is
/// already there are kept, so a run can go on in several parts. On a Distributed space a frame is
/// frame_STEP.pvtu, with a piece for each rank.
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
    detail::on_all_ranks(run.space(), [&] {
      const auto fields = detail::chosen_fields(run, options_);
      auto frame = empty_frame(run.space());
      detail::add_fields(frame, fields, options_.single_precision);
      frames_.add(run, frame);
    });
  }

 private:
  template <class Space>
  auto empty_frame(const Space& space) {
    if constexpr (detail::SpreadOverRanks<Space>) {
      return detail::grid_for_fields(space, options_.single_precision);
    } else {
      if (!space_.is(space)) grid_ = detail::grid_for_fields(space, options_.single_precision);
      space_.set(space);
      return grid_;
    }
  }

  detail::VtuFrames frames_;
  SeriesOptions options_;
  detail::LastSpace space_;
  detail::VtkGrid grid_;  // without fields, so that no frame inherits one
};

}  // namespace excita
