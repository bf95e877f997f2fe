#pragma once

#include <algorithm>
#include <concepts>
#include <cstdint>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/values.hpp"

namespace excita {

/// Named lists of numbers that outlive a program, such as what a stepper remembers of earlier steps.
/// A reader asks by name, so it can skip what it does not know and do without what is not there.
///
/// On a Distributed space an entry that is per_unknown or per_node holds this rank's part, ghosts included. A
/// checkpoint stores the owners' numbers, and hands each rank its part of them, however the mesh is then
/// split. Any other entry must be the same on all ranks.
class Archive {
 public:
  enum class Type : std::uint8_t { float64 = 0, float32 = 1, uint32 = 2, byte = 3 };

  struct Entry {
    std::string name;
    Type type = Type::float64;
    bool per_unknown = false;  ///< In the order of a space's unknowns, which a file must not depend on.
    detail::Buffer<double> numbers{};
    int per_node = 0;  ///< If positive, so many numbers lie side by side for each of a Field's values().
  };

  EXCITA_RARE Entry& put(std::string name, std::span<const double> numbers, Type type = Type::float64) {
    Entry& entry = entries.emplace_back(
        Entry{std::move(name), type, false, detail::Buffer<double>(std::ssize(numbers))});
    std::copy(numbers.begin(), numbers.end(), entry.numbers.begin());
    return entry;
  }

  /// For `width` numbers side by side at each of a Field's values(). Any number of such blocks may follow
  /// each other, as many on each rank. Read them back with find() or get().
  Entry& put_per_node(std::string name, std::span<const double> numbers, int width = 1) {
    Entry& entry = put(std::move(name), numbers);
    entry.per_node = width;
    return entry;
  }

  void put(std::string name, std::initializer_list<double> numbers) {
    put(std::move(name), std::span(numbers));
  }

  template <std::floating_point Real, int Lanes>
  void put(std::string name, const Values<Real, Lanes>& values) {
    Entry& entry = put(std::move(name), {}, sizeof(Real) == 4 ? Type::float32 : Type::float64);
    entry.per_unknown = true;
    entry.numbers.resize(values.size());
    for (Index i = 0; i < values.size(); ++i) entry.numbers[i] = values(i, lane);
  }

  /// Null if there is none of that name.
  const Entry* find(std::string_view name) const {
    for (const Entry& entry : entries) {
      if (entry.name == name) return &entry;
    }
    return nullptr;
  }

  // These return false, and change nothing, if there is no such entry.

  template <detail::Number... Numbers>
  bool get(std::string_view name, Numbers&... numbers) const {
    const double* next = numbers_of(name, sizeof...(numbers));
    if (next == nullptr) return false;
    ((numbers = static_cast<Numbers>(*next++)), ...);
    return true;
  }

  template <std::floating_point Real, int Lanes>
  bool get(std::string_view name, Values<Real, Lanes>& values) const {
    const double* numbers = numbers_of(name, values.size());
    for (Index i = 0; numbers != nullptr && i < values.size(); ++i)
      values(i, lane) = static_cast<Real>(numbers[i]);
    return numbers != nullptr;
  }

  /// The list takes the entry's length.
  EXCITA_RARE bool get(std::string_view name, std::vector<double>& numbers) const {
    const Entry* entry = find(name);
    if (entry != nullptr) numbers.assign(entry->numbers.begin(), entry->numbers.end());
    return entry != nullptr;
  }

  /// For entries whose numbers a reader cannot use.
  [[noreturn]] static void refuse(std::string_view name) {
    throw InvalidInput("The entry \"", name, "\" is missing or does not fit. Write the file again.");
  }

  std::vector<Entry> entries{};
  int lane =
      0;  ///< An archive holds one sample. Of vectors with several, put() and get() touch only this lane.

 private:
  EXCITA_RARE const double* numbers_of(std::string_view name, Index count) const {
    const Entry* entry = find(name);
    if (entry == nullptr) return nullptr;
    if (entry->numbers.size() != count ||
        !std::all_of(entry->numbers.begin(), entry->numbers.end(), detail::is_finite<double>))
      refuse(name);
    return entry->numbers.data();
  }
};

/// A sampler or an observer that can put what it remembers into an archive. load() replaces its memory by the
/// archive's.
template <class T>
concept Resumable = requires(T& object, Archive& archive) {
  std::as_const(object).save(archive);
  object.load(std::as_const(archive));
};

}  // namespace excita
