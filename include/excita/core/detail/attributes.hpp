#pragma once

#define EXCITA_INLINE [[gnu::always_inline]] inline
#define EXCITA_UNROLL _Pragma("GCC unroll 256")

// On a function whose speed hardly matters: it is optimised less, which is quicker. The attribute `cold`
// would do that too, but g++ passes it on to the callers, and so to the user's own loops. The second option
// keeps multiplications and additions fused, as they are elsewhere.
#if defined(__clang__)
#define EXCITA_RARE [[gnu::noinline, clang::minsize]]
#else
#define EXCITA_RARE [[gnu::noinline, gnu::optimize("O1", "expensive-optimizations")]]
#endif

// On a kernel into which a long formula is inlined. Unasked, g++ leaves each chain of dependent operations in
// one piece on x86, and the processor cannot look far enough ahead to overlap them.
#if defined(__clang__)
#define EXCITA_SCHEDULED [[gnu::flatten, gnu::noinline]]
#else
#define EXCITA_SCHEDULED [[gnu::flatten, gnu::noinline, gnu::optimize("schedule-insns", "sched-pressure")]]
#endif

// On a function or member that few programs call, in place of `inline`. The others then skip the templates
// that it uses.
#define EXCITA_LAZY template <class = void>

// On a template that excita::compiled may hold, or that is too large to gain from inlining. Compilers heed
// `extern template` only for a function that they cannot inline, and clang only outside its class.
#define EXCITA_ENTRY [[gnu::noinline]]

// Each room's detail/instances.hpp lists those. A program only declares them, and the library defines this as
// `template`.
#ifndef EXCITA_INSTANCE
#define EXCITA_INSTANCE extern template
#endif
