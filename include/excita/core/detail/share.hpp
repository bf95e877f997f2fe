#pragma once

#include <memory>
#include <utility>

#include "excita/core/detail/attributes.hpp"

namespace excita::detail {

using SharedOwner = std::shared_ptr<const void>;

template <class T>
EXCITA_RARE void delete_as(const void* object) {
  delete static_cast<const T*>(object);
}

[[gnu::noinline]] inline SharedOwner owner_of(const void* object, void (*destroy)(const void*)) {
  return {object, destroy};
}

/// As std::make_shared, which compiles some forty functions for each T. Here all types have one kind of
/// owner.
template <class T, class... Arguments>
std::shared_ptr<T> share(Arguments&&... arguments) {
  T* object = new T(std::forward<Arguments>(arguments)...);
  return {owner_of(object, &delete_as<T>), object};
}

}  // namespace excita::detail
