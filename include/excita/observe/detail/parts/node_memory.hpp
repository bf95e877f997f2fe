#pragma once

#include <algorithm>
#include <span>

#include "excita/core/detail/serialiser.hpp"
#include "excita/mesh/detail/mesh_part.hpp"

// The memory of an observer that keeps an item for each of a Field's values, stored so that it loads however
// the mesh is then split. The `others` are the same on all ranks.
namespace excita::detail {

/// Zeros fill each item up to the longest. `part` is null on a whole mesh.
template <class Item, class... Others>
EXCITA_RARE void save_by_node(Archive& archive, const MeshPart* part, std::span<const Item> items,
                              const Others&... others) {
  Buffer<double> numbers;
  double longest = 1;
  for (const Item& item : items) {
    numbers.clear();
    Serialiser::append(numbers, item);
    longest = std::max(longest, static_cast<double>(numbers.size()));
  }
  if (part != nullptr) part->ranks->combine(Combination::max, {&longest, 1});
  const int width = static_cast<int>(longest);
  Buffer<double>& all = archive.put_per_node("nodes", {}, width).numbers;
  all.reserve(std::ssize(items) * width);
  for (const Item& item : items) {
    const Index end = all.size() + width;
    Serialiser::append(all, item);
    while (all.size() < end) all.push_back(0);
  }
  Serialiser::save(archive, others...);
}

template <class Item, class... Others>
EXCITA_RARE void load_by_node(const Archive& archive, std::span<Item> items, Others&... others) {
  const Archive::Entry* entry = archive.find("nodes");
  if (entry == nullptr) return Serialiser::load(archive, items, others...);  // as release 0.1.0 wrote it
  const Index width = items.empty() ? 0 : entry->numbers.size() / std::ssize(items);
  if (width * std::ssize(items) != entry->numbers.size()) Archive::refuse("nodes");
  for (Index k = 0; k < std::ssize(items); ++k) Serialiser::read(entry->numbers, k * width, items[k]);
  Serialiser::load(archive, others...);
}

}  // namespace excita::detail
