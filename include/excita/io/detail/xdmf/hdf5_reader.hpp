#pragma once

#include <array>
#include <string>
#include <vector>

#include "excita/io/detail/readers/companion_files.hpp"
#include "excita/io/detail/xdmf/hdf5.hpp"

namespace excita::detail {

/// The numbers of an array, row after row.
struct HeavyData {
  std::vector<double> values{};
  Index rows = 0;
  bool is_single_precision = false, is_integer = false;
};

/// A dataset of an HDF5 file, which `place` names.
EXCITA_LAZY
HeavyData read_hdf5([[maybe_unused]] const Scanner& place, const Path& path,
                    [[maybe_unused]] const std::string& name) {
  require_hdf5(text("The file ", path.string()));
  HeavyData data;
#if defined(EXCITA_HAS_HDF5)
  const auto require = [&](bool holds, std::string_view fault) {
    if (!holds) place.fail("the dataset \"", excerpt(name), "\" of ", path.filename().string(), " ", fault);
  };
  const Hdf5Lock lock;
  const Hdf5Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
  H5Pset_file_locking(*access, true, true);  // many clusters' file systems have no locks
#endif
  const Hdf5Handle file(H5Fopen(path.string().c_str(), H5F_ACC_RDONLY, *access));
  require(bool(file),
          "cannot be read: the file ends early, is damaged or is still being written. Close it or copy it "
          "again.");
  const Hdf5Handle set(H5Dopen2(*file, name.c_str(), H5P_DEFAULT));
  require(bool(set), "is missing. Export both files again.");
  const Hdf5Handle space(H5Dget_space(*set)), type(H5Dget_type(*set));
  std::array<hsize_t, H5S_MAX_RANK> extents{1};
  const int rank = H5Sget_simple_extent_dims(*space, extents.data(), nullptr);
  data.is_integer = H5Tget_class(*type) == H5T_INTEGER;
  require(rank >= 0 && (data.is_integer || H5Tget_class(*type) == H5T_FLOAT) && H5Tget_size(*type) <= 16,
          "holds no numbers. Export both files again.");
  data.is_single_precision = !data.is_integer && H5Tget_size(*type) == 4;
  double size = H5Sget_simple_extent_type(*space) == H5S_NULL ? 0 : 1;
  for (int axis = 0; axis < rank; ++axis) size *= static_cast<double>(extents[axis]);
  if (size == 0) return data;
  place.claim(8 * size);
  data.rows = static_cast<Index>(extents[0]);
  data.values.resize(static_cast<std::size_t>(size));
  require(H5Dread(*set, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, data.values.data()) >= 0,
          "cannot be unpacked: it is damaged, or needs a plug-in. Save it with gzip or without compression.");
#endif
  return data;
}

}  // namespace excita::detail
