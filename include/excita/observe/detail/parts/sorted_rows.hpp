#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "excita/mesh/detail/over_parts.hpp"

namespace excita::detail {

template <std::size_t Width>
using NumberRows = std::vector<std::array<double, Width>>;

/// The rows of all ranks, in lexicographic order, and so in one that does not depend on the parts.
template <std::size_t Width, MeshCell Cell>
NumberRows<Width> sorted_rows_of_all(const Mesh<Cell>& mesh, NumberRows<Width> rows) {
  if (mesh.is_part()) {
    std::vector<double> numbers;
    for (const auto& row : rows) numbers.insert(numbers.end(), row.begin(), row.end());
    numbers = mesh.part()->ranks->gathered(numbers);
    rows.resize(numbers.size() / Width);
    for (std::size_t k = 0; k < rows.size(); ++k) std::copy_n(&numbers[k * Width], Width, rows[k].begin());
  }
  if (!std::is_sorted(rows.begin(), rows.end())) std::sort(rows.begin(), rows.end());
  return rows;
}

}  // namespace excita::detail
