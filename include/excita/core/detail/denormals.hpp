#pragma once

#include <cstdint>
#include <utility>

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace excita::detail {

#if defined(__SSE2__)
inline constexpr std::uint64_t flush_bits = 0x8040;  // MXCSR: flush to zero, denormals are zero
inline std::uint64_t float_mode() { return _mm_getcsr(); }
inline void set_float_mode(std::uint64_t bits) { _mm_setcsr(static_cast<unsigned>(bits)); }
#elif defined(__aarch64__)
inline constexpr std::uint64_t flush_bits = 1U << 24U;  // FPCR.FZ
inline std::uint64_t float_mode() {
  std::uint64_t bits = 0;
  asm volatile("mrs %0, fpcr" : "=r"(bits));
  return bits;
}
inline void set_float_mode(std::uint64_t bits) { asm volatile("msr fpcr, %0" : : "r"(bits) : "memory"); }
#else
inline constexpr std::uint64_t flush_bits = 0;
inline std::uint64_t float_mode() { return 0; }
inline void set_float_mode(std::uint64_t /*bits*/) {}
#endif

/// Those of the flush bits that the library has set on this thread, and the user has not.
inline thread_local std::uint64_t borrowed_flush_bits = 0;

/// Treats denormal numbers as zero on this thread while it lives. A state that has decayed into
/// their range otherwise runs tens of times slower on some processors.
class FlushDenormals {
 public:
  FlushDenormals() : saved_(float_mode()) {
    if (was_flushing()) return;
    borrowed_flush_bits = flush_bits & ~saved_;
    set_float_mode(saved_ | flush_bits);
  }
  ~FlushDenormals() {
    if (was_flushing()) return;
    borrowed_flush_bits = 0;
    set_float_mode(saved_);
  }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

 private:
  bool was_flushing() const { return (saved_ & flush_bits) == flush_bits; }

  std::uint64_t saved_;
};

/// Brings back the user's mode while it lives. A thread keeps for good the mode of the one that started it,
/// and OpenMP's threads go on to serve the user's own loops.
class SuspendFlushing {
 public:
  SuspendFlushing() : bits_(std::exchange(borrowed_flush_bits, 0)) {
    if (bits_ != 0) set_float_mode(float_mode() & ~bits_);
  }
  ~SuspendFlushing() {
    borrowed_flush_bits = bits_;
    if (bits_ != 0) set_float_mode(float_mode() | bits_);
  }
  SuspendFlushing(const SuspendFlushing&) = delete;
  SuspendFlushing& operator=(const SuspendFlushing&) = delete;

 private:
  std::uint64_t bits_;
};

}  // namespace excita::detail
