#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/detail/point_table.hpp"
#include "excita/io/detail/vtk/vtu_frames.hpp"
#include "excita/model/detail/cell_outputs.hpp"
#include "excita/observe/filaments.hpp"

namespace excita {

namespace detail {

EXCITA_LAZY
PointTable point_table(const std::vector<Filament>& lines) {
  PointTable table(3, {"filament", "is_ring"});
  for (std::size_t number = 0; number < lines.size(); ++number) {
    const auto& [points, is_ring] = lines[number];
    for (std::size_t k = 0; k < points.size(); ++k)
      table.add<3>(points[k], {static_cast<double>(number), is_ring ? 1.0 : 0.0}, k > 0);
  }
  return table;
}

}  // namespace detail

/// Writes filaments as lines whose points have the number of their "filament", and "is_ring" as 0 or 1.
EXCITA_LAZY
void write_vtu(const std::filesystem::path& path, const std::vector<Filament>& lines) {
  detail::write_grid(path, detail::point_table(lines).grid());
}

/// A row for each point of each filament: its coordinates, "filament" and "is_ring".
EXCITA_LAZY
void write_csv(const std::filesystem::path& path, const std::vector<Filament>& lines) {
  write_csv(path, detail::point_table(lines).columns());
}

/// An observer that writes the filaments of each frame to folder/filaments_STEP.vtu and lists them in
/// folder/filaments.pvd, as a VtuSeries does with fields.
class FilamentSeries {
 public:
  EXCITA_LAZY
  FilamentSeries(std::filesystem::path folder, std::array<std::string, 2> fields,
                 const std::array<double, 2>& thresholds)
      : fields_(std::move(fields)),
        thresholds_(thresholds),
        frames_(std::move(folder), "filaments.pvd", "filaments") {
    for (const double threshold : thresholds) require_finite("A filament's threshold", threshold);
  }

  std::filesystem::path index() const { return frames_.list(); }

  template <class Run>
  void start(const Run& /*run*/, double /*end_time*/) const {
    for (const std::string& name : fields_) detail::readable_index<typename Run::Model>(name);
  }

  template <class Run>
  void operator()(const Run& run) {
    const auto lines = filaments(run.field(fields_[0]), run.field(fields_[1]), thresholds_);
    frames_.add(run, detail::point_table(lines).grid());
  }

 private:
  std::array<std::string, 2> fields_;
  std::array<double, 2> thresholds_;
  detail::VtuFrames frames_;
};

}  // namespace excita
