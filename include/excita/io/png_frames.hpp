#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <utility>

#include "excita/core/detail/serialiser.hpp"
#include "excita/io/picture.hpp"
#include "excita/observe/tip_tracker.hpp"
#include "excita/solver/detail/run_record.hpp"

namespace excita {

/// Members that PictureOptions has too mean the same here, except for `range` and `tips`.
struct FrameOptions {
  std::string field{};  ///< Empty: the first.
  ValueRange range{};   ///< If not set, it widens to hold all values seen so far, without far outliers.
  int size = PictureOptions{}.size;
  Camera camera{};
  ColourMap colours = ColourMap::sequential;
  double isochrones = 0;
  CutPlane cut{};
  std::optional<TipOptions> tips{};  ///< If set, the tips are found and marked in each frame.
};

namespace detail {

/// The checked options of a single frame, without its tips.
EXCITA_RARE inline PictureOptions picture_options(const FrameOptions& frames) {
  PictureOptions picture{frames.range,   frames.size,       frames.camera,
                         frames.colours, frames.isochrones, frames.cut};
  check(picture);
  return picture;
}

}  // namespace detail

/// An observer that writes a field to folder/FIELD_STEP.png, with the time and a colour bar.
class PngFrames {
 public:
  EXCITA_RARE explicit PngFrames(std::filesystem::path folder, FrameOptions options = {})
      : folder_(std::move(folder)),
        picture_(detail::picture_options(options)),
        field_(std::move(options.field)),
        tips_(std::move(options.tips)) {
    detail::prepare_folder(folder_);
  }

  template <class Run>
  EXCITA_RARE void operator()(const Run& run) {
    const auto field = run.field(field_);
    const std::string name = field_.empty() ? std::string(Run::Model::fields[0]) : field_;
    PictureOptions picture = picture_;
    if (detail::has_automatic_range(picture)) {
      seen_ = detail::united(seen_, detail::robust_range(field));
      picture.range = detail::bar_range(picture, seen_);
    }
    if (tips_) picture.tips = tips_of(run, *tips_);
    write_png(folder_ / detail::frame_name(name, detail::frame_number(run), ".png"), field,
              detail::text(name, "   t = ", run.time()), picture);
  }

  /// With a fixed range there is nothing to save.
  std::string checkpoint_label() const {
    return detail::has_automatic_range(picture_) ? "PngFrames of " + field_ : "";
  }
  void save(Archive& archive) const { detail::Serialiser::save(archive, seen_.lower, seen_.upper); }
  void load(const Archive& archive) { detail::Serialiser::load(archive, seen_.lower, seen_.upper); }

 private:
  template <class Run>
  static TipMarks tips_of(const Run& run, const TipOptions& options) {
    const auto u = run.field(options.fields[0]), v = run.field(options.fields[1]);
    using Cell = typename decltype(u)::Cell;
    if constexpr (Cell::dim == 2 && SimplexCell<Cell>) {
      return TipFinder<Cell>(u.space().mesh(), options.thresholds)(u, v);
    } else {
      throw InvalidInput(
          "Spiral tips are points on triangles. Leave out .tips, or use a Tri or SurfaceTri mesh.");
    }
  }

  std::filesystem::path folder_;
  PictureOptions picture_;
  std::string field_;
  std::optional<TipOptions> tips_;
  ValueRange seen_ = detail::empty_range;
};

}  // namespace excita
