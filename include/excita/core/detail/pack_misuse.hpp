#pragma once

#include <type_traits>

#include "excita/core/detail/attributes.hpp"

// A pack that is used as one number, or a mask as one truth, compiles up to a function below, which says what
// to write. A program instantiates each once, so it gets one message however often the mistake occurs.
namespace excita::detail {

/// The functions of <cmath> all have a version for long double, and a pack's conversion to that type ends
/// here. One to double would make `flag ? pack : 0.0` ambiguous.
template <bool IsAllowed>
long double as_plain_number() {
  static_assert(IsAllowed,
                "Here T holds several numbers at once. Write exp(x), pow(x, 2), abs(x) and the like without "
                "std::, and keep results in T or auto.");
  return 0;
}

template <bool IsAllowed>
bool as_plain_condition() {
  static_assert(IsAllowed,
                "Here T holds several numbers at once. Write select(condition, a, b) in place of if, ?: or a "
                "product with a condition, and max, min and clamp without std::.");
  return false;
}

/// False, but only once a template that is given T is used.
template <class T>
inline constexpr bool never = false;

template <class T>
concept PlainNumber = std::is_arithmetic_v<T>;

}  // namespace excita::detail

// A function of a and b, one a `Self` and one a plain number. Without these, that conversion would bring the
// built-in operators and <cmath> into the choice.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types and operators
#define EXCITA_WITH_PLAIN_NUMBERS(Result, function, formula)     \
  template <detail::PlainNumber U>                               \
  EXCITA_INLINE friend Result function(const Self& a, U plain) { \
    const Self b(plain);                                         \
    return formula;                                              \
  }                                                              \
  template <detail::PlainNumber U>                               \
  EXCITA_INLINE friend Result function(U plain, const Self& b) { \
    const Self a(plain);                                         \
    return formula;                                              \
  }
#define EXCITA_MIXED_OPERATOR(Result, op) EXCITA_WITH_PLAIN_NUMBERS(Result, operator op, a op b)
// NOLINTEND(bugprone-macro-parentheses)

// The operators of a class with the types `Self` and `Condition`.
#define EXCITA_MIXED_OPERATORS         \
  EXCITA_MIXED_OPERATOR(Self, +)       \
  EXCITA_MIXED_OPERATOR(Self, -)       \
  EXCITA_MIXED_OPERATOR(Self, *)       \
  EXCITA_MIXED_OPERATOR(Self, /)       \
  EXCITA_MIXED_OPERATOR(Condition, <)  \
  EXCITA_MIXED_OPERATOR(Condition, <=) \
  EXCITA_MIXED_OPERATOR(Condition, >)  \
  EXCITA_MIXED_OPERATOR(Condition, >=) \
  EXCITA_MIXED_OPERATOR(Condition, ==) \
  EXCITA_MIXED_OPERATOR(Condition, !=)
