#pragma once

#include <concepts>
#include <memory>
#include <utility>

namespace excita::detail {

/// Owns an object of any class that derives from Interface, and copies it as that class.
template <class Interface>
class Cloned {
 public:
  Cloned() = default;
  Cloned(const Cloned& other) : object_(other ? other.copy_(*other) : nullptr), copy_(other.copy_) {}
  Cloned(Cloned&&) noexcept = default;
  Cloned& operator=(Cloned other) noexcept {
    object_ = std::move(other.object_);
    copy_ = other.copy_;
    return *this;
  }
  ~Cloned() = default;

  template <std::derived_from<Interface> Class, class... Arguments>
  static Cloned make(Arguments&&... arguments) {
    Cloned made;
    made.object_.reset(new Class(std::forward<Arguments>(arguments)...));
    made.copy_ = &copy_as<Class>;
    return made;
  }

  explicit operator bool() const { return object_ != nullptr; }
  Interface& operator*() { return *object_; }
  const Interface& operator*() const { return *object_; }
  Interface* operator->() { return object_.get(); }
  const Interface* operator->() const { return object_.get(); }

  /// Null unless the object was made as a Class.
  template <std::derived_from<Interface> Class>
  const Class* get_if() const {
    return copy_ == &copy_as<Class> ? static_cast<const Class*>(object_.get()) : nullptr;
  }

 private:
  template <class Class>
  static Interface* copy_as(const Interface& original) {
    return new Class(static_cast<const Class&>(original));
  }

  std::unique_ptr<Interface> object_;
  Interface* (*copy_)(const Interface&) = nullptr;
};

}  // namespace excita::detail
