#pragma once

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/detail/last_space.hpp"
#include "excita/io/detail/series_fields.hpp"
#include "excita/io/detail/xdmf/series_format.hpp"
#include "excita/io/detail/xdmf/shared_hdf5.hpp"
#include "excita/io/detail/xdmf/xdmf_writer.hpp"
#include "excita/io/series_options.hpp"
#include "excita/solver/detail/run_record.hpp"

namespace excita {

/// An observer for long runs. It writes the mesh once, the fields to folder/frame_STEP.h5, and lists both in
/// folder/series.xdmf, which ParaView opens. The list is whole after every frame. Earlier frames of a series
/// that is already there are kept, so a run can go on in several parts. The ranks of a Distributed space
/// write the same files together.
class XdmfSeries {
 public:
  EXCITA_LAZY
  explicit XdmfSeries(std::filesystem::path folder, SeriesOptions options = {})
      : folder_(std::move(folder)), options_(std::move(options)), index_(index()) {
    detail::prepare_folder(folder_);
  }

  std::filesystem::path index() const { return folder_ / "series.xdmf"; }

  template <class Run>
  void start(const Run& /*run*/, double /*end_time*/) {
    detail::chosen_names<typename Run::Model>(options_);
    space_ = {};
  }

  template <class Run>
  void operator()(const Run& run) {
    detail::on_all_ranks(run.space(), [&] { add_frame(run); });
  }

 private:
  template <class Run>
  void add_frame(const Run& run) {
    const Moment now{run.step_count(), run.dt()};
    const std::string file = index_.name_for(now, detail::frame_number(run));
    std::vector<detail::Hdf5Array> arrays;
    std::vector<detail::XdmfAttribute> attributes;
    for (const auto& one : detail::chosen_fields(run, options_)) {
      detail::with_values(one, options_.single_precision,
                          [&](auto values) { arrays.emplace_back(detail::dataset_name(one.name), values); });
      attributes.push_back({one.name, Run::Space::values_lie_on == ValuesOn::cells,
                            detail::xdmf_data_item(file, arrays.back())});
    }
    if (!space_.is(run.space())) {
      mesh_ = detail::write_xdmf_mesh(folder_, detail::plain_grid(run.space()));
      space_.set(run.space());
    }
    detail::write_file(folder_ / file, detail::hdf5_image(arrays));
    index_.add(now, file, detail::xdmf_grid_contents(mesh_, attributes));
  }

  template <class Run>
  requires detail::SpreadOverRanks<typename Run::Space>
  void add_frame(const Run& run) {
    const detail::MeshPart& part = *run.mesh().part();
    const Moment now{run.step_count(), run.dt()};
    // Only the first rank keeps the list.
    const std::string file =
        detail::from_first_rank(*part.ranks, index_.name_for(now, detail::frame_number(run)));
    const detail::RowBlocks nodes = detail::blocks_of_own_nodes(part);
    std::vector<detail::Hdf5Block> blocks;
    std::vector<detail::XdmfAttribute> attributes;
    for (const auto& one : detail::chosen_fields(run, options_)) {
      detail::with_values(one, options_.single_precision, [&](auto values) {
        blocks.push_back(detail::hdf5_block(detail::dataset_name(one.name), {one.name, values}, nodes));
      });
      attributes.push_back({one.name, false, detail::xdmf_data_item(file, blocks.back().array)});
    }
    if (detail::holds_anywhere(run.mesh(), !space_.is(run.space()))) {
      mesh_ = detail::write_xdmf_mesh(folder_, detail::grid_of_part(run.mesh()));
      space_.set(run.space());
    }
    detail::write_hdf5(*part.ranks, folder_ / file, blocks);
    if (part.ranks->rank() == 0) index_.add(now, file, detail::xdmf_grid_contents(mesh_, attributes));
  }

  std::filesystem::path folder_;
  SeriesOptions options_;
  detail::SeriesIndex<detail::XdmfCollection> index_;
  detail::LastSpace space_;
  detail::XdmfMesh mesh_;
};

}  // namespace excita
