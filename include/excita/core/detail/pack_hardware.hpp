#pragma once

#include <array>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>
#include <utility>

#include "excita/core/detail/finite.hpp"
#include "excita/core/pack.hpp"

// Every instruction that the compilers do not find by themselves, each beside its portable form.
namespace excita::detail {

/// The same bits, read as lanes of another type.
template <class To, class T, int N>
EXCITA_INLINE Pack<To, N * sizeof(T) / sizeof(To)> reinterpret(const Pack<T, N>& pack) {
  using Result = Pack<To, N * sizeof(T) / sizeof(To)>;
  Result result;
  EXCITA_UNROLL
  for (int r = 0; r < Result::num_registers; ++r) {
    result.registers[r] = (typename Result::Register)pack.registers[r];
  }
  return result;
}

/// Each lane converted to another type of the same size.
template <class To, class T, int N>
requires(sizeof(To) == sizeof(T)) EXCITA_INLINE Pack<To, N> convert(const Pack<T, N>& pack) {
  Pack<To, N> result;
  EXCITA_UNROLL
  for (int r = 0; r < Pack<T, N>::num_registers; ++r) {
    result.registers[r] = __builtin_convertvector(pack.registers[r], typename Pack<To, N>::Register);
  }
  return result;
}

/// One register of floats from the two registers of doubles at `from`.
template <int... lanes>
EXCITA_INLINE typename CompilerVector<float, sizeof...(lanes)>::Type load_narrowed(
    const double* from, std::integer_sequence<int, lanes...> /*all*/) {
  constexpr int half = sizeof...(lanes) / 2;
  using Doubles = CompilerVector<double, half>;
  using Half = typename CompilerVector<float, half>::Type;
  return __builtin_shufflevector(__builtin_convertvector(Doubles::load(from), Half),
                                 __builtin_convertvector(Doubles::load(from + half), Half), lanes...);
}

/// Loads numbers of any precision into a pack.
template <class Result, class From>
EXCITA_INLINE Result load_as(const From* from) {
  if constexpr (std::is_same_v<typename Result::Lane, From>) {
    return Result::load(from);
  } else {
    constexpr int width = Result::register_width;
    Result result;
    EXCITA_UNROLL
    for (int r = 0; r < Result::num_registers; ++r) {
      if constexpr (std::is_same_v<From, double>) {
        result.registers[r] = load_narrowed(from + r * width, std::make_integer_sequence<int, width>());
#if defined(__AVX2__)
      } else if constexpr (width == 4) {
        result.registers[r] = _mm256_cvtps_pd(_mm_loadu_ps(from + r * width));
#endif
      } else {
        const auto loaded = CompilerVector<From, width>::load(from + r * width);
        result.registers[r] = __builtin_convertvector(loaded, typename Result::Register);
      }
    }
    return result;
  }
}

/// Stores a pack as numbers of any precision.
template <class To, class T, int N>
EXCITA_INLINE void store_as(To* to, const Pack<T, N>& pack) {
  if constexpr (sizeof(To) > sizeof(T)) {  // clang refuses a vector that is wider than a register
    std::array<T, N> numbers;
    pack.store(numbers.data());
    load_as<Pack<To, N>>(numbers.data()).store(to);
  } else {
    constexpr int width = Pack<T, N>::register_width;
    EXCITA_UNROLL
    for (int r = 0; r < Pack<T, N>::num_registers; ++r) {
      const auto stored =
          __builtin_convertvector(pack.registers[r], typename CompilerVector<To, width>::Type);
      CompilerVector<To, width>::store(to + r * width, stored);
    }
  }
}

template <class T, class Register>
EXCITA_INLINE Register register_sqrt(Register x) {
  [[maybe_unused]] constexpr bool single = std::is_same_v<T, float>;
#if defined(__AVX512F__)
  if constexpr (sizeof x == 64 && single) return _mm512_maskz_sqrt_ps(0xffff, x);
  if constexpr (sizeof x == 64 && !single) return _mm512_maskz_sqrt_pd(0xff, x);
#endif
#if defined(__AVX2__)
  if constexpr (sizeof x == 32 && single) return _mm256_sqrt_ps(x);
  if constexpr (sizeof x == 32 && !single) return _mm256_sqrt_pd(x);
#endif
#if defined(__SSE2__)
  if constexpr (sizeof x == 16 && single) return _mm_sqrt_ps(x);
  if constexpr (sizeof x == 16 && !single) return _mm_sqrt_pd(x);
#endif
  for (unsigned i = 0; i < sizeof x / sizeof(T); ++i) x[i] = std::sqrt(x[i]);
  return x;
}

template <class T, class Register>
EXCITA_INLINE Register register_floor(Register x) {
#if defined(__AVX512F__)
  if constexpr (sizeof x == 64 && sizeof(T) == 8)
    return _mm512_maskz_roundscale_pd(0xff, x, _MM_FROUND_FLOOR);
#endif
#if defined(__AVX2__)
  if constexpr (sizeof x == 32 && sizeof(T) == 8) return _mm256_floor_pd(x);
#endif
  for (unsigned i = 0; i < sizeof x / sizeof(T); ++i) x[i] = std::floor(x[i]);
  return x;
}

/// `result`, but x in the lanes where the bits of |x| exceed `limit`. Under -ffinite-math-only, comparisons
/// of numbers may lose a NaN or an infinity, and this brings it back.
template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> keeping_above(BitsOf<T> limit, const Pack<T, N>& x, const Pack<T, N>& result) {
  const auto bits = reinterpret<BitsOf<T>>(x);
  return reinterpret<T>(
      select((bits & std::numeric_limits<BitsOf<T>>::max()) > limit, bits, reinterpret<BitsOf<T>>(result)));
}

/// From the bits, as is_finite().
template <int N>
EXCITA_INLINE Mask<double, N> finite_lanes(const Pack<double, N>& x) {
  const auto exponents = reinterpret<std::int64_t>(x) & exponent_bits<double>;
  return std::bit_cast<Mask<double, N>>(exponents != exponent_bits<double>);
}

/// A NaN stays. g++ finds the instructions for this only if it may ignore those.
template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> clamped(Pack<T, N> x, const std::type_identity_t<Pack<T, N>>& low,
                                 const std::type_identity_t<Pack<T, N>>& high) {
  [[maybe_unused]] const Pack<T, N> given = x;
  for (int k = 0; k < Pack<T, N>::num_registers; ++k) {
    auto& r = x.registers[k];
    const auto &least = low.registers[k], &most = high.registers[k];
#if defined(__AVX512F__)
    if constexpr (sizeof r == 64 && sizeof(T) == 8) {
      r = _mm512_maskz_min_pd(0xff, most, _mm512_maskz_max_pd(0xff, least, r));
      continue;
    }
#endif
#if defined(__AVX2__)
    if constexpr (sizeof r == 32 && sizeof(T) == 8) {
      r = _mm256_min_pd(most, _mm256_max_pd(least, r));
      continue;
    }
#endif
    r = r < least ? least : r > most ? most : r;
  }
#if __FINITE_MATH_ONLY__
  if constexpr (std::floating_point<T>) x = keeping_above(exponent_bits<T>, given, x);
#endif
  return x;
}

/// Whether a condition holds in every lane.
template <int N>
EXCITA_INLINE bool all_lanes(const Mask<float, N>& mask) {
  bool holds = true;
  for (const auto& lanes : mask.registers) {
    for (std::size_t k = 0; k < sizeof lanes / sizeof(float); ++k) holds = holds && lanes[k] != 0;
  }
  return holds;
}

template <int N>
EXCITA_INLINE bool all_lanes(const Mask<double, N>& mask) {
  auto all = mask.registers[0];
  EXCITA_UNROLL
  for (int r = 1; r < Mask<double, N>::num_registers; ++r) all &= mask.registers[r];
#if defined(__AVX512F__)
  if constexpr (sizeof all == 64) return _mm512_test_epi64_mask((__m512i)all, (__m512i)all) == 0xff;
#endif
#if defined(__AVX2__)
  if constexpr (sizeof all == 32) return _mm256_movemask_pd((__m256d)all) == 0xf;
#endif
  bool holds = true;
  for (unsigned i = 0; i < sizeof all / sizeof(double); ++i) holds &= all[i] != 0;
  return holds;
}

template <class T, class Register>
EXCITA_INLINE Register register_multiply_add(Register a, Register b, Register c) {
  [[maybe_unused]] constexpr bool single = std::is_same_v<T, float>;
#if defined(__AVX512F__)
  if constexpr (sizeof a == 64 && single) return _mm512_fmadd_ps(a, b, c);
  if constexpr (sizeof a == 64 && !single) return _mm512_fmadd_pd(a, b, c);
#endif
#if defined(__FMA__) && defined(__AVX2__)
  if constexpr (sizeof a == 32 && single) return _mm256_fmadd_ps(a, b, c);
  if constexpr (sizeof a == 32 && !single) return _mm256_fmadd_pd(a, b, c);
  if constexpr (sizeof a == 16 && single) return _mm_fmadd_ps(a, b, c);
  if constexpr (sizeof a == 16 && !single) return _mm_fmadd_pd(a, b, c);
#endif
#if defined(__FMA__) || defined(__ARM_FEATURE_FMA)
  for (unsigned i = 0; i < sizeof a / sizeof(T); ++i) a[i] = std::fma(a[i], b[i], c[i]);
  return a;
#else
  return a * b + c;
#endif
}

/// a b + c, fused wherever the processor can. Left to itself a compiler fuses here and not there, and
/// the noise of a sample would round differently alone and in an ensemble.
template <std::floating_point T, int N>
EXCITA_INLINE Pack<T, N> multiply_add(const std::type_identity_t<Pack<T, N>>& a, Pack<T, N> b,
                                      const std::type_identity_t<Pack<T, N>>& c) {
  EXCITA_UNROLL
  for (int r = 0; r < Pack<T, N>::num_registers; ++r) {
    b.registers[r] = register_multiply_add<T>(a.registers[r], b.registers[r], c.registers[r]);
  }
  return b;
}

/// a + b, which g++ may not regroup, even under -ffast-math, with the sums around it.
template <int N>
EXCITA_INLINE Pack<float, N> ordered_sum(Pack<float, N> a, const Pack<float, N>& b) {
  EXCITA_UNROLL
  for (int r = 0; r < Pack<float, N>::num_registers; ++r) {
    a.registers[r] += b.registers[r];
#if defined(__ASSOCIATIVE_MATH__) && !defined(__clang__)
    a.registers[r] = __builtin_assoc_barrier(a.registers[r]);
#endif
  }
  return a;
}

template <class Register>
EXCITA_INLINE Register register_multiply_low(Register a, Register b) {
#if defined(__AVX512F__)
  if constexpr (sizeof a == 64) return (Register)_mm512_maskz_mul_epu32(0xff, (__m512i)a, (__m512i)b);
#endif
#if defined(__AVX2__)
  if constexpr (sizeof a == 32) return (Register)_mm256_mul_epu32((__m256i)a, (__m256i)b);
#endif
#if defined(__SSE2__)
  if constexpr (sizeof a == 16) return (Register)_mm_mul_epu32((__m128i)a, (__m128i)b);
#endif
  return (a & 0xffffffffU) * (b & 0xffffffffU);
}

/// The 64-bit product of the low 32 bits of a and `factor`.
EXCITA_INLINE std::uint64_t multiply_low(std::uint64_t a, std::uint32_t factor) {
  return (a & 0xffffffffU) * factor;
}

template <int N>
EXCITA_INLINE Pack<std::uint64_t, N> multiply_low(Pack<std::uint64_t, N> a, std::uint32_t factor) {
  const Pack<std::uint64_t, N> factors = factor;
  EXCITA_UNROLL
  for (auto& r : a.registers) r = register_multiply_low(r, factors.registers[0]);
  return a;
}

/// Asks for the cache line `bytes` beyond an address, which may lie outside the array.
EXCITA_INLINE void prefetch(const void* address, std::intptr_t bytes = 0) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<std::intptr_t>(address) + bytes));
}

/// The same offset, with its origin hidden. In a large unrolled stencil the compiler otherwise tabulates
/// every offset on the stack, which doubles the loads.
EXCITA_INLINE std::ptrdiff_t opaque(std::ptrdiff_t offset) {
  asm("" : "+r"(offset));
  return offset;
}

/// The same pack, all of it computed by now. g++ otherwise ends one register's chain of operations before it
/// begins the next, and the processor waits on each link.
template <int N>
EXCITA_INLINE Pack<float, N> in_step(Pack<float, N> pack) {
#if defined(__AVX2__) && EXCITA_SIMD_BYTES == 32
  EXCITA_UNROLL
  for (auto& r : pack.registers) asm volatile("" : "+x"(r));
#endif
  return pack;
}

/// Lane i is window[offsets[i]].
template <class Result, class T>
EXCITA_INLINE Result gather(const T* window, const std::uint16_t* offsets) {
#if defined(__AVX2__) && EXCITA_SIMD_BYTES == 32
  // Blends run on every vector unit, and insertions on few.
  if constexpr (std::is_same_v<Result, Floats> && std::is_same_v<T, float>) {
    std::array<std::uint32_t, 4> twos;
    std::memcpy(twos.data(), offsets, sizeof twos);
    const auto two = [&](int k) __attribute__((always_inline)) {
      const std::uint64_t both = opaque(twos[k]);
      return _mm256_blend_ps(_mm256_broadcast_ss(window + (both & 0xffffU)),
                             _mm256_broadcast_ss(window + (both >> 16U)), 0xaa);
    };
    return std::bit_cast<Floats>(
        _mm256_blend_ps(_mm256_blend_ps(two(0), two(1), 0xcc), _mm256_blend_ps(two(2), two(3), 0xcc), 0xf0));
  }
#endif
  return Result::generate([&](int i) __attribute__((always_inline)) { return window[offsets[i]]; });
}

#if defined(__AVX512F__) && EXCITA_SIMD_BYTES == 64
inline constexpr bool has_permute = true;
EXCITA_INLINE Pack<float> load_permuted(const float* window, const std::uint16_t* offsets) {
  const __m512i order = _mm512_maskz_cvtepu16_epi32(0xffff, _mm256_loadu_si256((const __m256i*)offsets));
  return std::bit_cast<Pack<float>>(_mm512_maskz_permutexvar_ps(0xffff, order, _mm512_loadu_ps(window)));
}
#elif defined(__AVX2__) && EXCITA_SIMD_BYTES == 32
inline constexpr bool has_permute = true;
EXCITA_INLINE Pack<float> load_permuted(const float* window, const std::uint16_t* offsets) {
  const __m256i order = _mm256_cvtepu16_epi32(_mm_loadu_si128((const __m128i*)offsets));
  return std::bit_cast<Pack<float>>(_mm256_permutevar8x32_ps(_mm256_loadu_ps(window), order));
}
#else
inline constexpr bool has_permute = false;
/// gather() from a window of one register, which some processors do in one instruction.
EXCITA_INLINE Pack<float> load_permuted(const float* window, const std::uint16_t* offsets) {
  return gather<Pack<float>>(window, offsets);
}
#endif

}  // namespace excita::detail
