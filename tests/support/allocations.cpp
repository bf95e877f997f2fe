// Counts at the level of glibc's allocator, so that Eigen and OpenMP are seen too.
#include "support/allocations.hpp"

#include <atomic>
#include <cstddef>

namespace {
std::atomic<long> count = 0;
}

long allocations_so_far() { return count; }

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
#if defined(EXCITA_TESTS_SANITIZED)  // the sanitizer has replaced the allocator, and calls this
void __sanitizer_malloc_hook(const volatile void* /*start*/, std::size_t /*size*/) { ++count; }
#else
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t items, std::size_t size);
void* __libc_realloc(void* start, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size) noexcept { return ++count, __libc_malloc(size); }
void* calloc(std::size_t items, std::size_t size) noexcept { return ++count, __libc_calloc(items, size); }
void* realloc(void* start, std::size_t size) noexcept { return ++count, __libc_realloc(start, size); }
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return ++count, __libc_memalign(alignment, size);
}
void* memalign(std::size_t alignment, std::size_t size) noexcept {
  return ++count, __libc_memalign(alignment, size);
}
#endif
}
// NOLINTEND(readability-identifier-naming)
