#pragma once

#include <stdexcept>
#include <string>
#include <string_view>

#include "excita/core/detail/finite.hpp"
#include "excita/core/detail/text.hpp"
#include "excita/core/warning.hpp"

namespace excita {

/// The base of every exception the library throws. Its message names the cause and what to try.
class Error : public std::runtime_error {
 public:
  template <class... Parts>
  [[gnu::always_inline]] explicit Error(std::string_view first, const Parts&... rest)
      : Error(Pieces{first, rest...}) {}

 private:
  using Pieces = std::initializer_list<detail::Piece>;
  [[gnu::cold, gnu::noinline]] Error(Pieces pieces) : std::runtime_error(detail::joined(pieces)) {}
};

/// A parameter, name, point or mesh that cannot be used.
class InvalidInput : public Error {
 public:
  using Error::Error;
};

/// A file that cannot be read, understood or written.
class FileError : public Error {
 public:
  using Error::Error;
};

/// A feature whose optional package was not found when the program was built.
class MissingPackage : public Error {
 public:
  MissingPackage(std::string_view feature, std::string_view package, std::string_view by_hand)
      : Error(feature, " needs ", package, ", which this program was built without. Install it and run ",
              "CMake again, or compile with ", by_hand, ".") {}
};

/// Memory that was wanted and could not be had. It is no std::bad_alloc, since a class that derived from both
/// would slip past a handler for std::exception.
class OutOfMemory : public Error {
 public:
  using Error::Error;
};

/// An iterative solve that stopped short of its tolerance.
class NotConverged : public Error {
 public:
  NotConverged(std::string_view solve, int iterations_done, double residual_left, double tolerance_asked,
               std::string_view advice)
      : Error(solve, " stopped after ", iterations_done, " iterations at relative residual ", residual_left,
              ", above the tolerance ", tolerance_asked, ". ", advice),
        iterations(iterations_done),
        residual(residual_left),
        tolerance(tolerance_asked) {}

  int iterations;
  double residual;
  double tolerance;
};

// For the check() of a policy. Each throws InvalidInput, with the name, the value and any advice.

[[gnu::noinline]] inline void require_finite(std::string_view name, double value) {
  if (!detail::is_finite(value))
    throw InvalidInput(name, " is ", value, ", but must be finite. Give it a number.");
}

[[gnu::noinline]] inline void require_positive(std::string_view name, double value, std::string_view advice) {
  if (!detail::is_finite(value) || value <= 0) {
    throw InvalidInput(name, " is ", value, ", but must be positive and finite. ", advice);
  }
}

[[gnu::noinline]] inline void require_non_negative(std::string_view name, double value,
                                                   std::string_view advice) {
  if (!detail::is_finite(value) || value < 0) {
    throw InvalidInput(name, " is ", value, ", but must be finite and not negative. ", advice);
  }
}

namespace detail {

/// Samples would not gain from running side by side, or would not fit. Ensembles catch it and run them one by
/// one.
class UnfitForLanes : public Error {
 public:
  /// The most that a batch's noise may take, as each thread has a copy. It is fixed, since lanes round
  /// differently from single runs.
  static constexpr double most_bytes = 1.5e9;

  UnfitForLanes() : Error("These samples cannot run side by side. Run them one by one.") {}
};

}  // namespace detail

}  // namespace excita
