#pragma once

#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <vector>

#include "excita/io/csv.hpp"
#include "excita/io/detail/vtk/vtk_grid.hpp"

namespace excita::detail {

/// Points with data, some of them joined to lines: what the files of tips and filaments hold.
class PointTable {
 public:
  EXCITA_LAZY
  PointTable(int dim, const std::vector<std::string>& names) : dim_(dim) {
    for (const std::string& name : names) data_.push_back({name});
  }

  /// `data` has a number for each name. A joined point ends a segment that begins at the point before it.
  template <int Dim>
  void add(const Point<Dim>& position, std::initializer_list<double> data, bool is_joined = false) {
    for (int axis = 0; axis < 3; ++axis) points_.push_back(axis < Dim ? position[axis] : 0);
    for (std::size_t k = 0; const double number : data) data_[k++].values.push_back(number);
    is_joined_.push_back(is_joined);
  }

  /// The coordinates, and then the data.
  EXCITA_LAZY
  std::vector<Column> columns() const {
    std::vector<Column> all;
    for (int axis = 0; axis < dim_; ++axis) {
      all.push_back({text("xyz"[axis])});
      for (std::size_t k = axis; k < points_.size(); k += 3) all.back().values.push_back(points_[k]);
    }
    all.insert(all.end(), data_.begin(), data_.end());
    return all;
  }

  /// Segments, since meshio reads no polylines. A point without one is a vertex, or ParaView would not draw
  /// it.
  EXCITA_LAZY
  VtkGrid grid() const {
    constexpr std::uint8_t vertex = 1, segment = 3;
    VtkGrid out;
    out.num_points = std::ssize(is_joined_);
    out.points.emplace_back("Points", std::span(points_), 3);
    for (const Column& column : data_) out.point_data.emplace_back(column.name, std::span(column.values));
    std::vector<std::int64_t> connectivity, ends;
    std::vector<std::uint8_t> types;
    for (std::int64_t k = 0; k < out.num_points; ++k) {
      const bool begins_line = !is_joined_[k] && k + 1 < out.num_points && is_joined_[k + 1];
      if (begins_line) continue;
      if (is_joined_[k]) connectivity.push_back(k - 1);
      connectivity.push_back(k);
      ends.push_back(std::ssize(connectivity));
      types.push_back(is_joined_[k] ? segment : vertex);
    }
    set_cells(out, connectivity, ends, types);
    return out;
  }

 private:
  int dim_;
  std::vector<double> points_;
  std::vector<Column> data_;
  std::vector<bool> is_joined_;
};

}  // namespace excita::detail
