#pragma once

#include <cstddef>
#include <vector>

namespace excita::cellml::detail {

/// Sorts the numbers from 0 into groups. A number that was never joined is a group by itself.
class DisjointSets {
 public:
  /// The smallest member of its group.
  std::size_t find(std::size_t member) {
    while (parents_.size() <= member) parents_.push_back(parents_.size());
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }

  void join(std::size_t a, std::size_t b) {
    a = find(a);
    b = find(b);
    parents_[a < b ? b : a] = a < b ? a : b;
  }

  /// The groups of two or more.
  std::vector<std::vector<std::size_t>> groups() {
    std::vector<std::vector<std::size_t>> all(parents_.size());
    for (std::size_t member = 0; member < all.size(); ++member) all[find(member)].push_back(member);
    std::erase_if(all, [](const auto& group) { return group.size() < 2; });
    return all;
  }

 private:
  std::vector<std::size_t> parents_;
};

}  // namespace excita::cellml::detail
