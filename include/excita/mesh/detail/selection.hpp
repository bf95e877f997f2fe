#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "excita/mesh/data_array.hpp"

namespace excita::detail {

/// Some of a list of items, numbered anew in their order.
struct Selection {
  static constexpr int left_out = -1;

  explicit Selection(const std::vector<bool>& is_kept) : position_of(is_kept.size(), left_out) {
    for (int item = 0; item < std::ssize(is_kept); ++item) {
      if (!is_kept[item]) continue;
      position_of[item] = static_cast<int>(items.size());
      items.push_back(item);
    }
  }

  /// Gives items their new positions. False if one of them is left out.
  bool renumber(int& item) const { return (item = position_of[item]) != left_out; }
  template <std::size_t Count>
  bool renumber(std::array<int, Count>& some) const {
    return std::all_of(some.begin(), some.end(), [&](int& item) { return renumber(item); });
  }

  template <class Member>
  std::vector<Member> renumbered(const std::vector<Member>& members) const {
    std::vector<Member> kept;
    for (Member member : members) {
      if (renumber(member)) kept.push_back(member);
    }
    return kept;
  }

  /// Without those that become empty.
  template <class Tagged>
  std::vector<Tagged> groups(std::vector<Tagged> all) const {
    for (Tagged& group : all) group.members = renumbered(group.members);
    std::erase_if(all, [](const Tagged& group) { return group.members.empty(); });
    return all;
  }

  template <DataOn on>
  std::vector<DataArray<on>> data(const std::vector<DataArray<on>>& all) const {
    std::vector<DataArray<on>> kept;
    for (const DataArray<on>& array : all) {
      std::vector<double>& values = kept.emplace_back(array.name, array.components).values;
      for (const int item : items) {
        for (int k = 0; k < array.components; ++k) values.push_back(array(item, k));
      }
    }
    return kept;
  }

  std::vector<int> items, position_of;
};

}  // namespace excita::detail
