#pragma once

#include <string>
#include <utility>

#include "excita/io/detail/vtk/pvd.hpp"
#include "excita/io/detail/vtk/vtk_pieces.hpp"
#include "excita/io/detail/vtk/vtk_xml_writer.hpp"
#include "excita/solver/detail/run_record.hpp"

namespace excita::detail {

/// The files STEM_STEP.vtu, and the .pvd file in the same folder that lists them.
class VtuFrames {
 public:
  EXCITA_LAZY
  VtuFrames(Path folder, const std::string& list, std::string stem)
      : folder_(std::move(folder)), list_(folder_ / list), index_(list_, std::move(stem)) {
    prepare_folder(folder_);
  }

  const Path& list() const { return list_; }

  /// Writes the frame of the run's present step, and only then lists it. All ranks hold the same grid.
  template <class Run>
  void add(const Run& run, const VtkGrid& grid) {
    const Moment now{run.step_count(), run.dt()};
    write_once(run.space(), list_, [&] {
      const std::string file = index_.name_for(now, frame_number(run));
      write_grid(folder_ / file, grid);
      index_.add(now, file);
    });
  }

  /// As STEM_STEP.pvtu with its pieces. All ranks call together, inside a guard.
  template <class Run>
  void add(const Run& run, const GridPart& grid) {
    const Moment now{run.step_count(), run.dt()};
    // Only the first rank keeps the list.
    const Path name = from_first_rank(grid.ranks(), index_.name_for(now, frame_number(run)));
    const std::string file = name.stem().string() + ".pvtu";
    write_pieces(folder_ / file, grid);
    if (grid.ranks().rank() == 0) index_.add(now, file);
  }

 private:
  Path folder_, list_;
  SeriesIndex<Pvd> index_;
};

}  // namespace excita::detail
