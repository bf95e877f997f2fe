#pragma once

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace excita::detail {

/// Calls visit(k) for each k below Count, as a constant.
template <std::size_t Count, class Visit>
void for_each_constant(const Visit& visit) {
  [&]<std::size_t... k>(std::index_sequence<k...>) {
    [[maybe_unused]] const std::array<int, Count> each{
        (visit(std::integral_constant<std::size_t, k>()), 0)...};
  }
  (std::make_index_sequence<Count>());
}

}  // namespace excita::detail
