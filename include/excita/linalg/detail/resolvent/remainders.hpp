#pragma once

#include <string>
#include <type_traits>

#include "excita/core/archive.hpp"
#include "excita/core/values.hpp"

namespace excita::detail {

/// What rounding to single precision took from the changes that solves made. Each adds it to its own, so that
/// changes below the last digit of a value still add up (Kahan 1965). In double precision it is empty.
template <std::floating_point Real, int Lanes>
class Remainders {
 public:
  /// A copy of all that a kernel needs to change a vector.
  struct Target {
    /// Adds a number, or a pack of them, from `entry` on.
    template <class Change>
    EXCITA_INLINE void add(Index entry, const Change& change) const {
      if constexpr (Number<Change>) {
        const double sum = values[entry] + (is_kept ? change + remainders[entry] : change);
        values[entry] = static_cast<Real>(sum);
        if constexpr (is_kept) remainders[entry] = static_cast<Real>(sum - values[entry]);
      } else if constexpr (is_kept) {
        using Doubles = Pack<double, Change::width>;
        const Change total = change + load_as<Change>(remainders + entry);
        store_as(remainders + entry, total);
        const Doubles sum = load_as<Doubles>(values + entry) + load_as<Doubles>(remainders + entry);
        store_as(values + entry, sum);
        store_as(remainders + entry, sum - load_as<Doubles>(values + entry));
      } else {
        (Change::load(values + entry) + change).store(values + entry);
      }
    }

    /// Likewise, for a solve that has found the new value itself.
    void replace(Index entry, double value) const {
      if constexpr (is_kept)
        add(entry, value - values[entry]);
      else
        values[entry] = value;
    }

    Real *values, *remainders;
  };

  explicit Remainders(Index size) : remainders_(is_kept ? size : 0) {}

  Target target(Values<Real, Lanes>& values) { return {values.data(), remainders_.data()}; }

  void reset() { remainders_.fill(0); }

  void save([[maybe_unused]] Archive& archive, [[maybe_unused]] const std::string& name) const {
    if constexpr (is_kept) archive.put(name + "/remainders", remainders_);
  }

  void load([[maybe_unused]] const Archive& archive, [[maybe_unused]] const std::string& name) {
    if constexpr (is_kept) archive.get(name + "/remainders", remainders_);
  }

 private:
  static constexpr bool is_kept = std::is_same_v<Real, float>;

  Values<Real, Lanes> remainders_;
};

}  // namespace excita::detail
