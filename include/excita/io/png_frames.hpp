#pragma once

#include <filesystem>
#include <string>
#include <utility>

#include "excita/core/detail/serialiser.hpp"
#include "excita/io/picture.hpp"
#include "excita/solver/detail/run_record.hpp"

namespace excita {

struct FrameOptions {
  std::string field{};  ///< Empty: the first.
  ValueRange range{};   ///< If not set, it widens to hold all values seen so far.
  int size = PictureOptions{}.size;
  Camera camera{};
};

/// An observer that writes a field to folder/FIELD_STEP.png, with the time and a colour bar.
class PngFrames {
 public:
  EXCITA_RARE explicit PngFrames(std::filesystem::path folder, FrameOptions options = {})
      : folder_(std::move(folder)),
        field_(std::move(options.field)),
        picture_{options.range, options.size, options.camera} {
    detail::check(picture_);
    detail::prepare_folder(folder_);
  }

  template <class Run>
  EXCITA_RARE void operator()(const Run& run) {
    const auto field = run.field(field_);
    const std::string name = field_.empty() ? std::string(Run::Model::fields[0]) : field_;
    PictureOptions picture = picture_;
    if (!detail::is_set(picture.range)) {
      seen_ = detail::range_holding(field.values(), seen_);
      picture.range = detail::drawable(seen_);
    }
    write_png(folder_ / detail::frame_name(name, detail::frame_number(run), ".png"), field,
              detail::text(name, "   t = ", run.time()), picture);
  }

  /// With a fixed range there is nothing to save.
  std::string checkpoint_label() const {
    return detail::is_set(picture_.range) ? "" : "PngFrames of " + field_;
  }
  void save(Archive& archive) const { detail::Serialiser::save(archive, seen_.lower, seen_.upper); }
  void load(const Archive& archive) { detail::Serialiser::load(archive, seen_.lower, seen_.upper); }

 private:
  std::filesystem::path folder_;
  std::string field_;
  PictureOptions picture_;
  ValueRange seen_ = detail::empty_range;
};

}  // namespace excita
