#pragma once

#include <array>
#include <cmath>
#include <filesystem>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/io/detail/point_table.hpp"
#include "excita/io/detail/vtk/vtu_frames.hpp"
#include "excita/model/detail/cell_outputs.hpp"
#include "excita/observe/tip_tracker.hpp"

namespace excita {

namespace detail {

template <int Dim>
PointTable point_table(const std::vector<Tip<Dim>>& tips) {
  PointTable table(Dim, {"sign"});
  for (const Tip<Dim>& tip : tips) table.add<Dim>(tip.position, {static_cast<double>(tip.sign)});
  return table;
}

template <int Dim>
PointTable point_table(const std::vector<TipTrack<Dim>>& tracks, const Point<Dim>& periods) {
  PointTable table(Dim, {"t", "track", "sign"});
  for (std::size_t number = 0; number < tracks.size(); ++number) {
    const auto& [sign, times, positions] = tracks[number];
    if (times.size() != positions.size()) {
      throw InvalidInput("Track ", number, " has ", times.size(), " times, but ", positions.size(),
                         " positions. Give one time for each.");
    }
    for (std::size_t k = 0; k < times.size(); ++k) {
      bool is_joined = k > 0;
      for (int axis = 0; is_joined && axis < Dim; ++axis)
        is_joined =
            periods[axis] <= 0 || std::abs(positions[k][axis] - positions[k - 1][axis]) <= periods[axis] / 2;
      table.add<Dim>(positions[k], {times[k], static_cast<double>(number), static_cast<double>(sign)},
                     is_joined);
    }
  }
  return table;
}

}  // namespace detail

/// Writes tips as points with their "sign".
template <int Dim>
void write_vtu(const std::filesystem::path& path, const std::vector<Tip<Dim>>& tips) {
  detail::write_grid(path, detail::point_table(tips).grid());
}

/// Writes tracks as lines whose points have the time "t", the number of their "track" and its "sign". Given
/// the space's periods(), a line breaks at a periodic seam, and is not drawn across the domain.
template <int Dim>
void write_vtu(const std::filesystem::path& path, const std::vector<TipTrack<Dim>>& tracks,
               const std::type_identity_t<Point<Dim>>& periods = Point<Dim>::Zero()) {
  detail::write_grid(path, detail::point_table<Dim>(tracks, periods).grid());
}

/// A row for each tip: its coordinates and "sign".
template <int Dim>
void write_csv(const std::filesystem::path& path, const std::vector<Tip<Dim>>& tips) {
  write_csv(path, detail::point_table(tips).columns());
}

/// A row for each point of each track: its coordinates, "t", "track" and "sign".
template <int Dim>
void write_csv(const std::filesystem::path& path, const std::vector<TipTrack<Dim>>& tracks) {
  write_csv(path, detail::point_table<Dim>(tracks, Point<Dim>::Zero()).columns());
}

/// An observer that writes the spiral tips of each frame to folder/tips_STEP.vtu and lists them in
/// folder/tips.pvd, as a VtuSeries does with fields. It links no tips, so the link distance is not used.
template <FiniteElementSpace Space>
class TipSeries {
 public:
  TipSeries(std::filesystem::path folder, const Space& space, const TipOptions& options = {})
      : fields_(options.fields),
        find_(space.mesh(), options.thresholds),
        frames_(std::move(folder), "tips.pvd", "tips") {}

  std::filesystem::path index() const { return frames_.list(); }

  template <class Run>
  void start(const Run& /*run*/, double /*end_time*/) const {
    for (const std::string& name : fields_) detail::readable_index<typename Run::Model>(name);
  }

  template <class Run>
  void operator()(const Run& run) {
    frames_.add(run, detail::point_table(find_(run.field(fields_[0]), run.field(fields_[1]))).grid());
  }

 private:
  std::array<std::string, 2> fields_;
  TipFinder<typename Space::Cell> find_;
  detail::VtuFrames frames_;
};

}  // namespace excita
