#pragma once

#include <algorithm>
#include <array>
#include <filesystem>
#include <limits>
#include <span>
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
      : path_(std::move(path)), options_(detail::picture_options(options)), field_(std::move(options.field)) {
    if (options.cut.normal.has_value() || options.tips.has_value())
      throw InvalidInput("A SpaceTimePlot has no cut and no tips. Leave out .cut and .tips.");
    detail::prepare_folder_of(path_);
  }

  template <class Run>
  void operator()(const Run& run) {
    static_assert(Run::Cell::space_dim == 1,
                  "SpaceTimePlot needs a mesh of Segment. For others use PngFrames.");
    if (rows_.empty()) detail::note_first_look(run);
    const auto field = run.field(field_);
    across_ = {run.mesh().bounds().lower[0], run.mesh().bounds().upper[0]};
    while (!rows_.empty() && rows_.back().time >= run.time()) rows_.pop_back();
    if (rows_.empty()) seen_ = detail::empty_range;
    if (detail::has_automatic_range(options_)) seen_ = detail::united(seen_, detail::robust_range(field));
    const ValueRange range = detail::bar_range(options_, seen_);
    detail::CellValues values(field, options_.colours == ColourMap::cyclic ? range.upper - range.lower : 0);
    Row row{run.time(), Eigen::VectorXd(options_.size)};
    for (int x = 0; x < options_.size; ++x) {
      const auto place =
          run.mesh().find(Point<1>(std::lerp(across_.lower, across_.upper, (x + 0.5) / options_.size)));
      if (place) values.enter(place->cell);
      row.values[x] = place ? values.at(place->barycentric) : std::numeric_limits<double>::quiet_NaN();
    }
    if constexpr (detail::SpreadOverRanks<typename Run::Space>) complete(row, *run.mesh().part()->ranks);
    // The latest row is always there, but stays only if it is far enough from the one before.
    if (rows_.size() > 1 &&
        rows_.back().time - rows_.end()[-2].time < (row.time - rows_[0].time) / (2 * height()))
      rows_.pop_back();
    rows_.push_back(std::move(row));
  }

  template <class Run>
  void finish(const Run& run) const {
    if (rows_.empty()) return;
    detail::write_once(run.space(), path_,
                       [&] { write(field_.empty() ? std::string(Run::Model::fields[0]) : field_); });
  }

  std::string checkpoint_label() const {
    return detail::text("SpaceTimePlot of ", field_, ", ", options_.size);
  }
  EXCITA_LAZY
  void save(Archive& archive) const {
    detail::Serialiser::save(archive, across_.lower, across_.upper, rows_);
    if (detail::has_automatic_range(options_)) archive.put("range", {seen_.lower, seen_.upper});
  }
  EXCITA_LAZY
  void load(const Archive& archive) {
    std::vector<Row> rows;
    detail::Serialiser::load(archive, across_.lower, across_.upper, rows);
    for (const Row& row : rows) detail::Serialiser::require(row.values.size() == options_.size);
    rows_ = std::move(rows);
    if (!archive.get("range", seen_.lower, seen_.upper)) seen_ = extremes();
  }

 private:
  struct Row {
    double time;
    Eigen::VectorXd values;

    friend void serialise(std::same_as<detail::Serialiser> auto& items, Row& row) {
      items(row.time, row.values);
    }
  };

  /// Fills in the values that other ranks have found.
  EXCITA_LAZY
  static void complete(Row& row, detail::Communicator& ranks) {
    constexpr double none = std::numeric_limits<double>::lowest();
    const std::span<double> values(row.values.data(), row.values.size());
    for (double& value : values) value = detail::is_finite(value) ? value : none;
    ranks.combine(detail::Combination::max, values);
    for (double& value : values) value = value > none ? value : std::numeric_limits<double>::quiet_NaN();
  }

  int height() const { return options_.size * 3 / 4; }

  ValueRange extremes() const {
    ValueRange range = detail::empty_range;
    for (const Row& row : rows_) range = detail::united(range, detail::extremes_of(row.values));
    return range;
  }

  EXCITA_LAZY
  void write(const std::string& name) const {
    const ValueRange times = detail::drawable({rows_[0].time, rows_.back().time});
    detail::Drawing drawing(options_.size, height(), false, detail::bar_range(options_, seen_), options_);
    const auto y_at = [&](double time) {
      return height() * (times.upper - time) / (times.upper - times.lower);
    };
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      // The last row reaches to the top, so a single one fills the picture.
      const bool is_last = k + 1 == rows_.size();
      const Row &early = rows_[k], &late = rows_[is_last ? k : k + 1];
      const double bottom = y_at(early.time), top = is_last ? 0 : y_at(late.time);
      for (int x = 1; x < options_.size; ++x) {
        const detail::ScreenPoint a{x - 0.5, bottom, 0, early.values[x - 1]},
            b{x + 0.5, bottom, 0, early.values[x]}, c{x + 0.5, top, 0, late.values[x]},
            d{x - 0.5, top, 0, late.values[x - 1]};
        for (const auto& triangle : {std::array{a, b, c}, std::array{a, c, d}}) {
          drawing.add_colours(triangle, 1);
          drawing.add_isochrones(triangle);
        }
      }
    }
    detail::write_file(path_, detail::Figure(drawing, name + "(x, t)", extremes(), {across_, times}).png());
  }

  std::filesystem::path path_;
  PictureOptions options_;
  std::string field_;
  ValueRange across_, seen_ = detail::empty_range;
  std::vector<Row> rows_;
};

}  // namespace excita
