#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "excita/core/detail/attributes.hpp"
#include "excita/core/detail/instruction_set.hpp"
#include "excita/core/detail/pack_misuse.hpp"

namespace excita {

/// How many T fill a vector register.
template <class T>
inline constexpr int native_width = EXCITA_SIMD_BYTES / static_cast<int>(sizeof(T));

namespace detail {

template <class T, int N>
struct CompilerVector {
  // NOLINTBEGIN(modernize-use-using): g++ drops these attributes from an alias
  typedef T Type __attribute__((vector_size(sizeof(T) * N)));
  typedef T Unaligned __attribute__((vector_size(sizeof(T) * N), aligned(alignof(T))));
  // NOLINTEND(modernize-use-using)

  // Not memcpy, which g++ 12 sends through the stack.
  EXCITA_INLINE static Type load(const T* from) { return *reinterpret_cast<const Unaligned*>(from); }
  EXCITA_INLINE static void store(T* to, Type vector) { *reinterpret_cast<Unaligned*>(to) = vector; }
};

template <class T>
using SignedOfSize = std::conditional_t<sizeof(T) == 8, std::int64_t, std::int32_t>;

}  // namespace detail

template <class T, int N>
struct Mask;

// One operator, applied register by register.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are a type and operators
#define EXCITA_PACK_OPERATOR(Result, op, register_op)                                               \
  EXCITA_INLINE friend Result operator op(const Self& a, const Self& b) {                           \
    Result result;                                                                                  \
    EXCITA_UNROLL                                                                                   \
    for (int r = 0; r < num_registers; ++r) {                                                       \
      result.registers[r] = (typename Result::Register)(a.registers[r] register_op b.registers[r]); \
    }                                                                                               \
    return result;                                                                                  \
  }

// NOLINTEND(bugprone-macro-parentheses)

/// N numbers that are computed on together, held in as many vector registers as they need.
/// Plain numbers mix with packs. Comparisons give a Mask; branch with select().
template <class T, int N = native_width<T>>
struct Pack {
  static_assert(std::has_single_bit(static_cast<unsigned>(N)), "A Pack has a power of two of lanes.");

  using Self = Pack;
  using Lane = T;
  using Condition = Mask<T, N>;
  static constexpr int width = N;
  static constexpr int register_width = std::min(N, native_width<T>);
  static constexpr int num_registers = N / register_width;
  using Vector = detail::CompilerVector<T, register_width>;
  using Register = typename Vector::Type;

  Register registers[num_registers];  // NOLINT(modernize-avoid-c-arrays)

  Pack() = default;

  template <class U>
  requires std::is_arithmetic_v<U> EXCITA_INLINE Pack(U value) {
    EXCITA_UNROLL
    for (Register& r : registers) r = static_cast<T>(value) - Register{};
  }

  /// From any address, aligned or not.
  EXCITA_INLINE static Pack load(const T* from) {
    Pack pack;
    EXCITA_UNROLL
    for (int r = 0; r < num_registers; ++r) pack.registers[r] = Vector::load(from + r * register_width);
    return pack;
  }

  EXCITA_INLINE void store(T* to) const {
    EXCITA_UNROLL
    for (int r = 0; r < num_registers; ++r) Vector::store(to + r * register_width, registers[r]);
  }

  /// The pack whose lane i is value_of(i).
  template <class Function>
  EXCITA_INLINE static Pack generate(const Function& value_of) {
    Pack pack;
    EXCITA_UNROLL
    for (int r = 0; r < num_registers; ++r) {
      pack.registers[r] =
          generate_register(value_of, r * register_width, std::make_integer_sequence<int, register_width>());
    }
    return pack;
  }

  EXCITA_INLINE T operator[](int i) const { return registers[i / register_width][i % register_width]; }

  EXCITA_PACK_OPERATOR(Pack, +, +)
  EXCITA_PACK_OPERATOR(Pack, -, -)
  EXCITA_PACK_OPERATOR(Pack, *, *)
  EXCITA_PACK_OPERATOR(Pack, /, /)
  EXCITA_PACK_OPERATOR(Pack, &, &)
  EXCITA_PACK_OPERATOR(Pack, |, |)
  EXCITA_PACK_OPERATOR(Pack, ^, ^)
  EXCITA_PACK_OPERATOR(Condition, <, <)
  EXCITA_PACK_OPERATOR(Condition, <=, <=)
  EXCITA_PACK_OPERATOR(Condition, >, >)
  EXCITA_PACK_OPERATOR(Condition, >=, >=)
  EXCITA_PACK_OPERATOR(Condition, ==, ==)
  EXCITA_PACK_OPERATOR(Condition, !=, !=)
  EXCITA_MIXED_OPERATORS

  /// Only explains a mistake.
  template <class Plain>
  requires std::is_same_v<Plain, long double>
  operator Plain() const { return detail::as_plain_number<detail::never<Plain>>(); }

  EXCITA_INLINE Pack& operator+=(const Pack& other) { return *this = *this + other; }
  EXCITA_INLINE Pack& operator-=(const Pack& other) { return *this = *this - other; }
  EXCITA_INLINE Pack& operator*=(const Pack& other) { return *this = *this * other; }
  EXCITA_INLINE Pack& operator/=(const Pack& other) { return *this = *this / other; }
  EXCITA_INLINE Pack operator+() const { return *this; }

  EXCITA_INLINE friend Pack operator-(Pack a) {
    EXCITA_UNROLL
    for (Register& r : a.registers) r = -r;
    return a;
  }

  EXCITA_INLINE friend Pack operator<<(Pack a, int bits) {
    EXCITA_UNROLL
    for (Register& r : a.registers) r <<= bits;
    return a;
  }

  EXCITA_INLINE friend Pack operator>>(Pack a, int bits) {
    EXCITA_UNROLL
    for (Register& r : a.registers) r >>= bits;
    return a;
  }

 private:
  template <class Function, int... lanes>
  EXCITA_INLINE static Register generate_register(const Function& value_of, int first,
                                                  std::integer_sequence<int, lanes...> /*all*/) {
    return Register{static_cast<T>(value_of(first + lanes))...};
  }
};

/// The outcome of comparing two Pack<T, N>, lane by lane.
template <class T, int N>
struct Mask {
  using Self = Mask;
  static constexpr int register_width = Pack<T, N>::register_width;
  static constexpr int num_registers = Pack<T, N>::num_registers;
  using Register = typename detail::CompilerVector<detail::SignedOfSize<T>, register_width>::Type;

  Register registers[num_registers];  // NOLINT(modernize-avoid-c-arrays)

  Mask() = default;

  EXCITA_INLINE Mask(bool value) {
    EXCITA_UNROLL
    for (Register& r : registers) r = Register{} - (value ? 1 : 0);
  }

  EXCITA_INLINE bool operator[](int i) const {
    return registers[i / register_width][i % register_width] != 0;
  }

  EXCITA_PACK_OPERATOR(Mask, &&, &)
  EXCITA_PACK_OPERATOR(Mask, ||, |)
  EXCITA_PACK_OPERATOR(Mask, &, &)
  EXCITA_PACK_OPERATOR(Mask, |, |)
  EXCITA_MIXED_OPERATOR(Mask, &&)
  EXCITA_MIXED_OPERATOR(Mask, ||)

  // These only explain a mistake.
  explicit operator bool() const { return detail::as_plain_condition<detail::never<T>>(); }
  template <class Factor>
  friend Factor operator*(const Mask& mask, const Factor& factor) {
    return mask ? factor : Factor(0);
  }
  template <class Factor>
  friend Factor operator*(const Factor& factor, const Mask& mask) {
    return mask * factor;
  }

  EXCITA_INLINE friend Mask operator!(Mask a) {
    EXCITA_UNROLL
    for (Register& r : a.registers) r = ~r;
    return a;
  }

  /// `condition ? yes : no` in each lane. Both are evaluated.
  EXCITA_INLINE friend Pack<T, N> select(const Mask& condition, const Pack<T, N>& yes, const Pack<T, N>& no) {
    Pack<T, N> result;
    EXCITA_UNROLL
    for (int r = 0; r < num_registers; ++r) {
      result.registers[r] = condition.registers[r] < 0 ? yes.registers[r] : no.registers[r];
    }
    return result;
  }

  EXCITA_INLINE friend bool any(const Mask& mask) {
    bool found = false;
    for (int i = 0; i < N; ++i) found |= mask[i];
    return found;
  }
};

#undef EXCITA_PACK_OPERATOR

namespace detail {
using Floats = Pack<float>;
}  // namespace detail

/// select() on a plain condition, so that one formula serves numbers and packs.
template <class A, class B>
constexpr std::common_type_t<A, B> select(bool condition, const A& yes, const B& no) {
  using Result = std::common_type_t<A, B>;
  return condition ? Result(yes) : Result(no);
}

}  // namespace excita
