#pragma once

#include <concepts>
#include <utility>

#include "excita/core/detail/attributes.hpp"

namespace excita::detail {

/// Owns an object of any class that derives from Interface, and copies it as that class. It may be empty,
/// and is much quicker to compile than a std::optional.
template <class Interface>
class Cloned {
 public:
  Cloned() = default;
  Cloned(const Cloned& other) : object_(other ? other.copy_(*other) : nullptr), copy_(other.copy_) {}
  Cloned(Cloned&& other) noexcept : object_(std::exchange(other.object_, nullptr)), copy_(other.copy_) {}
  Cloned& operator=(Cloned other) noexcept {
    std::swap(object_, other.object_);
    copy_ = other.copy_;
    return *this;
  }
  ~Cloned() { delete object_; }

  template <std::derived_from<Interface> Class = Interface, class... Arguments>
  static Cloned make(Arguments&&... arguments) {
    Cloned made;
    made.object_ = new Class(std::forward<Arguments>(arguments)...);
    made.copy_ = &copy_as<Class>;
    return made;
  }

  /// Assigning `{}` would do, but in a generic lambda clang 14 then forgets to destroy the object.
  void reset() { delete std::exchange(object_, nullptr); }

  explicit operator bool() const { return object_ != nullptr; }
  Interface* get() { return object_; }
  Interface& operator*() { return *object_; }
  const Interface& operator*() const { return *object_; }
  Interface* operator->() { return object_; }
  const Interface* operator->() const { return object_; }

  /// Null unless the object was made as a Class.
  template <std::derived_from<Interface> Class>
  const Class* get_if() const {
    return copy_ == &copy_as<Class> ? static_cast<const Class*>(object_) : nullptr;
  }

 private:
  template <class Class>
  EXCITA_RARE static Interface* copy_as(const Interface& original) {
    return new Class(static_cast<const Class&>(original));
  }

  Interface* object_ = nullptr;
  Interface* (*copy_)(const Interface&) = nullptr;
};

}  // namespace excita::detail
