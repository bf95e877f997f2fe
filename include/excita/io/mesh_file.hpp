#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

#include "excita/core/buffer.hpp"
#include "excita/mesh/vector3.hpp"

namespace excita::detail {

/// What a mesh file holds, in any format, before a cell type is chosen.
struct MeshFile {
  /// The simplices of one dimension, which may repeat.
  struct Elements {
    std::vector<int> vertices;  ///< Positions among the points; dimension + 1 for each element.
    std::vector<std::int64_t> numbers;
    std::map<int, std::vector<int>> tagged;  ///< The elements with each tag.
    std::map<int, std::string> tag_names;

    int size() const { return static_cast<int>(numbers.size()); }
  };

  /// The highest dimension that has elements; 0 if none has.
  int dim() const {
    int highest = 3;
    while (highest > 0 && elements[highest].size() == 0) --highest;
    return highest;
  }

  std::string name;
  Buffer<Vector3> points;
  std::vector<std::int64_t> point_numbers;
  std::array<Elements, 4> elements;
  int geometry_dim = 0;  ///< That of the model that was meshed, if the file says.
};

/// Finds an item's position from its number in a file. Numbers may have gaps and any order.
class NumberIndex {
 public:
  static constexpr int absent = -1;

  NumberIndex() = default;

  explicit NumberIndex(const std::vector<std::int64_t>& numbers) {
    if (numbers.empty()) return;
    const auto [lowest, highest] = std::minmax_element(numbers.begin(), numbers.end());
    lowest_ = *lowest;
    if (offset(*highest) < 8 * numbers.size()) dense_.assign(offset(*highest) + 1, absent);
    for (int position = 0; position < std::ssize(numbers); ++position) {
      const std::int64_t number = numbers[position];
      int& slot = dense_.empty() ? sparse_.try_emplace(number, absent).first->second : dense_[offset(number)];
      if (slot != absent) repeated_ = position;
      slot = position;
    }
  }

  int find(std::int64_t number) const {
    if (offset(number) < dense_.size()) return dense_[offset(number)];
    const auto found = sparse_.find(number);
    return found == sparse_.end() ? absent : found->second;
  }

  /// The position of an item whose number an earlier one has too, or `absent`.
  int repeated() const { return repeated_; }

 private:
  std::uint64_t offset(std::int64_t number) const {
    return static_cast<std::uint64_t>(number) - static_cast<std::uint64_t>(lowest_);
  }

  std::int64_t lowest_ = 0;
  std::vector<int> dense_;
  std::unordered_map<std::int64_t, int> sparse_;
  int repeated_ = absent;
};

}  // namespace excita::detail
