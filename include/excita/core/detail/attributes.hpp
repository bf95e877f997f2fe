#pragma once

#define EXCITA_INLINE [[gnu::always_inline]] inline
#define EXCITA_UNROLL _Pragma("GCC unroll 64")

// On a function whose speed does not matter: it is compiled for size, which is quicker. The attribute
// `cold` would do that too, but g++ passes it on to the callers, and so to the user's own loops.
#if defined(__clang__)
#define EXCITA_RARE [[gnu::noinline, clang::minsize]]
#else
#define EXCITA_RARE [[gnu::noinline, gnu::optimize("Os")]]
#endif
