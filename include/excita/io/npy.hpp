#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "excita/io/detail/byte_order.hpp"
#include "excita/io/detail/files.hpp"
#include "excita/io/detail/ranks/row_blocks.hpp"
#include "excita/io/detail/ranks/shared_file.hpp"
#include "excita/observe/time_series.hpp"
#include "excita/space/field.hpp"

// Files for numpy.load(), of float64.
namespace excita {

namespace detail {

/// Format 1.0. `shape` is a Python tuple without its brackets.
inline std::string npy_header(const std::string& shape) {
  std::string header = text("{'descr': '<f8', 'fortran_order': False, 'shape': (", shape, "), }");
  std::string out("\x93NUMPY\x01\x00", 8);
  header.resize(round_up(std::ssize(header) + 11, 64) - 11, ' ');
  append_bytes(out, static_cast<std::uint16_t>(header.size() + 1));
  return out + header + '\n';
}

/// entry(k) runs through the rows.
template <class Entry>
void write_npy(const Path& path, const std::string& shape, Index size, const Entry& entry) {
  std::string out = npy_header(shape);
  for (Index k = 0; k < size; ++k) append_bytes(out, static_cast<double>(entry(k)));
  write_file(path, out);
}

/// All ranks call together, inside a guard.
EXCITA_LAZY
void write_npy_of_parts(const Path& path, std::span<const double> values, const MeshPart& part) {
  std::string out = part.ranks->rank() == 0 ? npy_header(text(part.total_nodes, ",")) : "";
  for (const double value : block_of(blocks_of_own_nodes(part), values)) append_bytes(out, value);
  write_in_order(*part.ranks, path, out);
}

}  // namespace detail

inline void write_npy(const std::filesystem::path& path, std::span<const double> values) {
  detail::write_npy(path, detail::text(values.size(), ","), std::ssize(values),
                    [&](Index k) { return values[k]; });
}

/// A column vector gets one axis, and any other matrix two.
template <detail::EigenObject Matrix>
void write_npy(const std::filesystem::path& path, const Matrix& matrix) {
  const auto& plain = matrix.eval();
  const std::string shape =
      detail::text(plain.rows(), ",", Matrix::ColsAtCompileTime == 1 ? "" : detail::text(" ", plain.cols()));
  detail::write_npy(path, shape, plain.size(),
                    [&](Index k) { return plain(k / plain.cols(), k % plain.cols()); });
}

/// The field's values(). On a Distributed space: those of all ranks, in the order of the whole mesh.
template <FiniteElementSpace Space>
void write_npy(const std::filesystem::path& path, const Field<Space>& field) {
  if constexpr (detail::SpreadOverRanks<Space>) {
    const std::span<const double> values(field.values().data(), field.values().size());
    detail::on_all_ranks(field.space(),
                         [&] { detail::write_npy_of_parts(path, values, *field.space().mesh().part()); });
  } else {
    write_npy(path, field.values());
  }
}

/// A row for each time: the time, then the channels.
inline void write_npy(const std::filesystem::path& path, const TimeSeries& series) {
  const Index columns = 1 + series.num_channels();
  detail::write_npy(path, detail::text(series.size(), ", ", columns), series.size() * columns, [&](Index k) {
    return k % columns == 0 ? series.times()[k / columns] : series(k / columns, k % columns - 1);
  });
}

}  // namespace excita
