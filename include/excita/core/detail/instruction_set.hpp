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
// NOLINTEND(misc-definitions-in-headers)
#endif
