#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "excita/io/detail/ranks/grid_of_part.hpp"
#include "excita/io/detail/ranks/shared_file.hpp"
#include "excita/io/detail/xdmf/xdmf_writer.hpp"

// One HDF5 file that all ranks write, without a parallel build of HDF5. Rank 0 makes contiguous datasets, and
// each rank writes its rows straight to their place. All ranks call together, inside a guard.
namespace excita::detail {

/// A dataset with the shape of the whole and the bytes of this rank's block.
struct Hdf5Block {
  Hdf5Array array;
  Index start;  ///< Of those bytes in the dataset.
};

EXCITA_LAZY
Hdf5Block hdf5_block(std::string name, const RawArray& own, const RowBlocks& blocks) {
  Hdf5Array array(std::move(name), std::span<const double>());
  array.is_real = own.is_real, array.number_size = own.number_size;
  array.rows = blocks.total(), array.columns = own.components;
  array.bytes = blocks.collected(own.bytes, own.row_size());
  return {std::move(array), blocks.first() * own.row_size()};
}

/// Makes the file with room for the datasets, and returns where each begins.
EXCITA_LAZY
std::vector<double> lay_out_hdf5([[maybe_unused]] const std::string& name,
                                 [[maybe_unused]] const std::vector<Hdf5Block>& blocks) {
  require_hdf5("An HDF5 file");
  std::vector<double> offsets;
#if defined(EXCITA_HAS_HDF5)
  const auto require = [&](bool has_worked) {
    if (!has_worked)
      throw FileError("HDF5 cannot write ", name,
                      ". Choose a folder that you may write to and that has space.");
  };
  const Hdf5Lock lock;
  const Hdf5Handle creation(timeless_properties(H5P_FILE_CREATE)),
      properties(timeless_properties(H5P_DATASET_CREATE));
  const Hdf5Handle file(H5Fcreate(name.c_str(), H5F_ACC_TRUNC, *creation, H5P_DEFAULT));
  require(file && H5Pset_alloc_time(*properties, H5D_ALLOC_TIME_EARLY) >= 0 &&
          H5Pset_fill_time(*properties, H5D_FILL_TIME_NEVER) >= 0);
  for (const Hdf5Block& block : blocks) {
    const Hdf5Array& array = block.array;
    const std::array<hsize_t, 2> shape{array.rows, array.columns};
    const Hdf5Handle space(H5Screate_simple(array.columns == 1 ? 1 : 2, shape.data(), nullptr));
    const Hdf5Handle dataset(H5Dcreate2(*file, array.name.c_str(), hdf5_type(array), *space, H5P_DEFAULT,
                                        *properties, H5P_DEFAULT));
    require(dataset && H5Dget_offset(*dataset) != HADDR_UNDEF);
    offsets.push_back(static_cast<double>(H5Dget_offset(*dataset)));
  }
  require(H5Fflush(*file, H5F_SCOPE_LOCAL) >= 0);
#endif
  return offsets;
}

EXCITA_LAZY
void write_hdf5(Communicator& ranks, const Path& path, const std::vector<Hdf5Block>& blocks,
                Survives survives = Survives::program) {
  std::vector<double> offsets;
  const auto lay_out = [&](const std::string& name) { offsets = lay_out_hdf5(name, blocks); };
  SharedFile file(ranks, path, lay_out);
  offsets = ranks.gathered(offsets);
  for (std::size_t k = 0; k < blocks.size(); ++k)
    file.write(static_cast<Index>(offsets.at(k)) + blocks[k].start, blocks[k].array.bytes);
  file.finish(survives);
}

/// As for a PlainGrid. The number in the file's name is the checksum of the datasets.
EXCITA_LAZY
XdmfMesh write_xdmf_mesh(const Path& folder, const GridPart& grid) {
  grid.require_same_arrays();
  const RowBlocks nodes = blocks_of_own_nodes(*grid.part),
                  cells(grid.ranks(), grid.total_rows, grid.cell_rows);
  std::vector<Hdf5Block> blocks;
  blocks.push_back(hdf5_block("cells", grid.whole_cells(), cells));
  blocks.push_back(hdf5_block("points", grid.points(), nodes));
  for (const RawArray& array : grid.cell_data) blocks.push_back(hdf5_block(array.name, array, cells));
  for (const RawArray& array : grid.point_data) blocks.push_back(hdf5_block(array.name, array, nodes));
  PiecewiseChecksum checksum;
  Index length = 0;
  for (const auto& [array, start] : blocks) {
    checksum.add(length + start, array.bytes);
    length += static_cast<Index>(array.rows * array.columns * array.number_size);
  }
  const std::string file = frame_name("mesh", checksum.of_all(grid.ranks(), length), ".h5");
  write_hdf5(grid.ranks(), folder / file, blocks, Survives::machine);
  std::vector<Hdf5Array> arrays;
  arrays.reserve(blocks.size());
  for (Hdf5Block& block : blocks) arrays.push_back(std::move(block.array));
  return xdmf_mesh(xdmf_topology_type(grid.plain), file, arrays);
}

}  // namespace excita::detail
