#pragma once

// The vector instructions that this file is compiled for. It must come before Eigen.

// g++ 12 finds uninitialised values in its own AVX-512 intrinsics (GCC bug 105593).
#pragma GCC diagnostic push
#if !defined(__clang__) && __GNUC__ < 13
#pragma GCC diagnostic ignored "-Wuninitialized"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#if defined(__AVX__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif
#pragma GCC diagnostic pop

#include <cstdio>
#include <cstdlib>

// The width of a vector register. Defining it wider than the hardware's is slow but correct.
#ifndef EXCITA_SIMD_BYTES
#if defined(__AVX512F__)
#define EXCITA_SIMD_BYTES 64
#elif defined(__AVX2__)
#define EXCITA_SIMD_BYTES 32
#else
#define EXCITA_SIMD_BYTES 16
#endif
#endif

// Packs and Eigen's arrays have one name at every width, but not one layout, so a program of files that
// differ would crash. Each file defines these weak symbols, thread-local or not as it answers their
// questions. Linkers refuse a symbol that is both, and print its name.
#if defined(__ELF__)
// NOLINTBEGIN(misc-definitions-in-headers)
extern "C" {
#if defined(__AVX__)
[[gnu::weak]] thread_local char excita_needs_the_same_march_in_all_files_avx;
#else
[[gnu::weak]] char excita_needs_the_same_march_in_all_files_avx;
#endif
#if defined(__AVX512F__)
[[gnu::weak]] thread_local char excita_needs_the_same_march_in_all_files_avx512;
#else
[[gnu::weak]] char excita_needs_the_same_march_in_all_files_avx512;
#endif
#if EXCITA_SIMD_BYTES >= 32
[[gnu::weak]] thread_local char excita_needs_the_same_simd_bytes_in_all_files_32;
#else
[[gnu::weak]] char excita_needs_the_same_simd_bytes_in_all_files_32;
#endif
#if EXCITA_SIMD_BYTES >= 64
[[gnu::weak]] thread_local char excita_needs_the_same_simd_bytes_in_all_files_64;
#else
[[gnu::weak]] char excita_needs_the_same_simd_bytes_in_all_files_64;
#endif
}

// Linkers do not compare those with a shared library's. There the loader keeps one copy of the number below,
// and each file compares it with its own before main() begins.
#if defined(__AVX512F__)
#define EXCITA_LAYOUT (EXCITA_SIMD_BYTES + 2)
#elif defined(__AVX__)
#define EXCITA_LAYOUT (EXCITA_SIMD_BYTES + 1)
#else
#define EXCITA_LAYOUT EXCITA_SIMD_BYTES
#endif
extern "C" {
[[gnu::weak, gnu::visibility("default")]] int excita_layout_of_program = EXCITA_LAYOUT;
}
[[gnu::constructor]] static void excita_require_one_layout() {
  if (excita_layout_of_program == EXCITA_LAYOUT) return;
  std::fputs(
      "excita: this program and a shared library of it differ in their vector width. "
      "Build both with the same -march and EXCITA_SIMD_BYTES.\n",
      stderr);
  std::_Exit(EXIT_FAILURE);
}
#undef EXCITA_LAYOUT
// NOLINTEND(misc-definitions-in-headers)
#endif
