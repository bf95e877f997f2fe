#pragma once

#include <cmath>
#include <cstdint>
#include <type_traits>

#include "excita/core/archive.hpp"

namespace excita::detail {

/// Eigen's vectors of a fixed size have a resize() too.
template <class Items>
concept HasFixedEigenSize = (Items::SizeAtCompileTime > 0);

template <class Items>
concept HasFreeLength = !HasFixedEigenSize<Items> && requires(Items & items) {
  items.resize(0);
};

/// Turns nested data into one entry of an archive, or back, so that a type lists its members once for both
/// ways. It takes numbers, optionals, containers, and any type with a function serialise(serialiser, item).
class Serialiser {
 public:
  template <class... Items>
  EXCITA_RARE static void save(Archive& archive, const Items&... items) {
    Serialiser writer(&archive.put(name, {}, Archive::Type::float64).numbers, nullptr);
    writer(const_cast<Items&>(items)...);  // a writer only reads them
  }

  template <class... Items>
  EXCITA_RARE static void load(const Archive& archive, Items&... items) {
    const Archive::Entry* entry = archive.find(name);
    require(entry != nullptr);
    Serialiser reader(nullptr, &entry->numbers);
    reader(items...);
    require(reader.left() == 0);
  }

  /// For items that share an entry: adds the numbers of one, or takes them from `first` on.
  template <class Item>
  static void append(Buffer<double>& numbers, const Item& item) {
    Serialiser(&numbers, nullptr).one(const_cast<Item&>(item));
  }

  template <class Item>
  static void read(const Buffer<double>& numbers, Index first, Item& item) {
    Serialiser reader(nullptr, &numbers);
    reader.next_ = first;
    reader.one(item);
  }

  template <class... Items>
  void operator()(Items&... items) {
    (one(items), ...);
  }

  /// For a container whose length must stay as it is.
  template <class Items>
  void each_of(Items& items) {
    for (Index k = 0; k < std::ssize(items); ++k) one(items[k]);
  }

  /// What is read must be safe to use, whoever wrote the file.
  static void require(bool condition) {
    if (!condition) Archive::refuse(name);
  }

 private:
  static constexpr const char* name = "memory";

  Serialiser(Buffer<double>* out, const Buffer<double>* in) : out_(out), in_(in) {}

  Index left() const { return in_->size() - next_; }

  [[gnu::noinline]] void number(double& value) {
    if (out_ != nullptr) return out_->push_back(value);
    require(left() > 0);
    value = (*in_)[next_++];
  }

  [[gnu::noinline]] std::int64_t whole(std::int64_t value) {
    auto real = static_cast<double>(value);
    number(real);
    require(is_finite(real) && std::abs(real) <= 0x1p53);
    return static_cast<std::int64_t>(real);
  }

  template <class Item>
  EXCITA_RARE void one(Item& item) {
    if constexpr (std::is_same_v<Item, double>) {
      number(item);
    } else if constexpr (std::is_integral_v<Item> || std::is_enum_v<Item>) {
      const std::int64_t value = whole(static_cast<std::int64_t>(item));
      if (in_ != nullptr) item = static_cast<Item>(value);
    } else if constexpr (requires { item.has_value(); }) {
      const bool is_there = whole(item.has_value() ? 1 : 0) != 0;
      if (in_ != nullptr) item = is_there ? Item(typename Item::value_type{}) : Item();
      if (is_there) one(*item);
    } else if constexpr (requires { serialise(*this, item); }) {
      serialise(*this, item);
    } else {
      if constexpr (HasFreeLength<Item>) {
        const std::int64_t length = whole(std::ssize(item));
        if (in_ != nullptr) require(length >= 0 && length <= left()), item.resize(length);
      }
      each_of(item);
    }
  }

  Buffer<double>* out_;
  const Buffer<double>* in_;
  Index next_ = 0;
};

}  // namespace excita::detail
