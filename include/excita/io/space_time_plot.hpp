#pragma once

#include <algorithm>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/png_frames.hpp"

namespace excita {

/// An observer that draws a field on an interval as one picture when the run ends: x to the right, time
/// upwards. It keeps a few rows for each of the picture's, however long the run.
class SpaceTimePlot {
 public:
  explicit SpaceTimePlot(std::filesystem::path path, FrameOptions options = {})
      : path_(std::move(path)), options_(std::move(options)) {
    detail::check(PictureOptions{options_.range, options_.size});
    detail::prepare_folder_of(path_);
  }

  template <class Run>
  void operator()(const Run& run) {
    static_assert(Run::Cell::space_dim == 1,
                  "SpaceTimePlot needs a mesh of Segment. For others use PngFrames.");
    if (rows_.empty()) detail::note_first_look(run);
    const auto field = run.field(options_.field);
    across_ = {run.mesh().bounds().lower[0], run.mesh().bounds().upper[0]};
    Row row{run.time(), Eigen::VectorXd(options_.size)};
    for (int x = 0; x < options_.size; ++x) {
      const auto place =
          run.mesh().find(Point<1>(std::lerp(across_.lower, across_.upper, (x + 0.5) / options_.size)));
      row.values[x] = place ? field.at(*place) : std::numeric_limits<double>::quiet_NaN();
    }
    while (!rows_.empty() && rows_.back().time >= row.time) rows_.pop_back();
    // The latest row is always there, but stays only if it is far enough from the one before.
    if (rows_.size() > 1 &&
        rows_.back().time - rows_.end()[-2].time < (row.time - rows_[0].time) / (2 * height()))
      rows_.pop_back();
    rows_.push_back(std::move(row));
  }

  template <class Run>
  void finish(const Run& /*run*/) const {
    if (rows_.empty()) return;
    const ValueRange upwards = detail::drawable({rows_[0].time, rows_.back().time});
    detail::Raster raster(options_.size, height());
    ValueRange seen = detail::empty_range;
    for (const Row& row : rows_) seen = detail::range_holding(row.values, seen);
    for (int y = 0, above = static_cast<int>(rows_.size()) - 1; y < height(); ++y) {
      const double time = std::lerp(upwards.upper, upwards.lower, (y + 0.5) / height());
      while (above > 1 && rows_[above - 1].time > time) --above;
      const Row &late = rows_[above], &early = rows_[std::max(above - 1, 0)];
      const double share = above > 0 ? (time - early.time) / (late.time - early.time) : 0;
      for (int x = 0; x < options_.size; ++x)
        raster.cover(x, y, {0, early.values[x] + share * (late.values[x] - early.values[x]), 1});
    }
    const std::string name = options_.field.empty() ? std::string(Run::Model::fields[0]) : options_.field;
    const ValueRange range = detail::drawable(detail::is_set(options_.range) ? options_.range : seen);
    detail::write_file(
        path_, detail::compose_picture(raster, range, name + "(x, t)", detail::Axes{across_, upwards}).png());
  }

  std::string checkpoint_label() const {
    return detail::text("SpaceTimePlot of ", options_.field, ", ", options_.size);
  }
  EXCITA_LAZY
  void save(Archive& archive) const {
    detail::Serialiser::save(archive, across_.lower, across_.upper, rows_);
  }
  EXCITA_LAZY
  void load(const Archive& archive) {
    std::vector<Row> rows;
    detail::Serialiser::load(archive, across_.lower, across_.upper, rows);
    for (const Row& row : rows) detail::Serialiser::require(row.values.size() == options_.size);
    rows_ = std::move(rows);
  }

 private:
  struct Row {
    double time;
    Eigen::VectorXd values;

    friend void serialise(std::same_as<detail::Serialiser> auto& items, Row& row) {
      items(row.time, row.values);
    }
  };

  int height() const { return options_.size * 3 / 4; }

  std::filesystem::path path_;
  FrameOptions options_;
  ValueRange across_;
  std::vector<Row> rows_;
};

}  // namespace excita
