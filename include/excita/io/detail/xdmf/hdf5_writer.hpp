#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "excita/io/detail/xdmf/hdf5.hpp"

namespace excita::detail {

/// A dataset of signed numbers, with its own copy of them.
struct Hdf5Array {
  template <class Number>
  Hdf5Array(std::string dataset_name, std::span<const Number> numbers, std::size_t per_row = 1)
      : name(std::move(dataset_name)),
        is_real(std::is_floating_point_v<Number>),
        number_size(sizeof(Number)),
        rows(numbers.size() / per_row),
        columns(per_row),
        bytes(reinterpret_cast<const char*>(numbers.data()), numbers.size_bytes()) {
    static_assert(std::is_signed_v<Number> && (sizeof(Number) == 4 || sizeof(Number) == 8));
  }

  std::string name;
  bool is_real;
  std::size_t number_size, rows, columns;
  std::string bytes;
};

#if defined(EXCITA_HAS_HDF5)

/// Returns an identifier, size or status of HDF5, unless it stands for a failure.
template <class Result>
Result checked_hdf5(Result result) {
  if (result < 0) throw FileError("HDF5 could not build a file in memory. Free some, or write fewer fields.");
  return result;
}

/// Properties without time stamps, so that equal numbers give equal files.
inline hid_t timeless_properties(hid_t kind) {
  const hid_t properties = checked_hdf5(H5Pcreate(kind));
  H5Pset_obj_track_times(properties, false);
  return properties;
}

inline hid_t hdf5_type(const Hdf5Array& array) {
  const bool is_wide = array.number_size == 8;
  return array.is_real ? (is_wide ? H5T_NATIVE_DOUBLE : H5T_NATIVE_FLOAT)
                       : (is_wide ? H5T_NATIVE_INT64 : H5T_NATIVE_INT32);
}

EXCITA_RARE inline void write_dataset(hid_t file, const Hdf5Array& array) {
  const hid_t type = hdf5_type(array);
  const int rank = array.columns == 1 ? 1 : 2;
  const std::array<hsize_t, 2> shape{array.rows, array.columns};
  const Hdf5Handle space(checked_hdf5(H5Screate_simple(rank, shape.data(), nullptr)));
  const Hdf5Handle properties(timeless_properties(H5P_DATASET_CREATE));
  // The table of chunks takes 2 kB, which a small array would not win back.
  if (array.bytes.size() > 8192 && H5Zfilter_avail(H5Z_FILTER_DEFLATE) > 0) {
    const std::size_t num_chunks = (array.bytes.size() >> 20U) + 1;
    const std::array<hsize_t, 2> chunk{(array.rows + num_chunks - 1) / num_chunks, array.columns};
    checked_hdf5(H5Pset_chunk(*properties, rank, chunk.data()));
    checked_hdf5(H5Pset_shuffle(*properties));
    checked_hdf5(H5Pset_deflate(*properties, 1));
  }
  const Hdf5Handle dataset(checked_hdf5(
      H5Dcreate2(file, array.name.c_str(), type, *space, H5P_DEFAULT, *properties, H5P_DEFAULT)));
  checked_hdf5(H5Dwrite(*dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, array.bytes.data()));
  checked_hdf5(H5Dflush(*dataset));  // closing it would too, but would not tell of a failure
}

/// The bytes of an HDF5 file with these datasets. HDF5 itself never touches the disk, where a crash or a lack
/// of space would leave a broken file.
EXCITA_RARE inline std::string hdf5_image(const std::vector<Hdf5Array>& arrays) {
  const Hdf5Lock lock;
  const Hdf5Handle creation(timeless_properties(H5P_FILE_CREATE));
  const Hdf5Handle access(checked_hdf5(H5Pcreate(H5P_FILE_ACCESS)));
  checked_hdf5(H5Pset_fapl_core(*access, 1U << 20U, false));
  // HDF5 would first load a file of this name, so it is one that cannot exist.
  const Hdf5Handle file(checked_hdf5(H5Fcreate("/dev/null/excita", H5F_ACC_TRUNC, *creation, *access)));
  for (const Hdf5Array& array : arrays) write_dataset(*file, array);
  checked_hdf5(H5Fflush(*file, H5F_SCOPE_LOCAL));
  std::string image(checked_hdf5(H5Fget_file_image(*file, nullptr, 0)), '\0');
  checked_hdf5(H5Fget_file_image(*file, image.data(), image.size()));
  return image;
}

#else

inline std::string hdf5_image(const std::vector<Hdf5Array>& /*arrays*/) {
  require_hdf5("An HDF5 file");
  return {};
}

#endif

}  // namespace excita::detail
