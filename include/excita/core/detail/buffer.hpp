#pragma once

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

#if defined(__linux__)
#include <sys/mman.h>
#endif

#include "excita/core/detail/memory.hpp"

namespace excita::detail {

/// Large arrays are streamed every step; on 2 MB pages they stop missing the address cache.
inline void prefer_huge_pages([[maybe_unused]] char* start, [[maybe_unused]] std::size_t bytes) {
#if defined(__linux__) && defined(MADV_HUGEPAGE)
  constexpr std::size_t huge_page = std::size_t{2} << 20U;
  const std::size_t skip = -reinterpret_cast<std::uintptr_t>(start) % huge_page;
  if (bytes >= skip + huge_page) madvise(start + skip, (bytes - skip) / huge_page * huge_page, MADV_HUGEPAGE);
#endif
}

/// Growable memory that starts on a cache line. Inlining its members would only slow the compiler.
class Bytes {
 public:
  Bytes() = default;
  [[gnu::noinline]] Bytes(const Bytes& other) { *this = other; }
  [[gnu::noinline]] Bytes(Bytes&& other) noexcept { swap(other); }
  /// It allocates only to grow.
  [[gnu::noinline]] Bytes& operator=(const Bytes& other) {
    if (this == &other) return *this;
    size_ = 0;
    reserve(other.size_);
    if (other.size_ > 0) std::memcpy(start_, other.start_, size_ = other.size_);
    return *this;
  }
  [[gnu::noinline]] Bytes& operator=(Bytes&& other) noexcept {
    Bytes(std::move(other)).swap(*this);
    return *this;
  }
  [[gnu::noinline]] ~Bytes() { ::operator delete(start_ - shift_, cache_line); }

  void* data() const { return start_; }
  std::size_t size() const { return size_; }

  /// New bytes are zero.
  [[gnu::noinline]] void resize(std::size_t size) {
    if (size > capacity_) reserve(std::max(size, capacity_ + capacity_ / 2));
    if (size > size_) std::memset(start_ + size_, 0, size - size_);
    size_ = size;
  }

  void* append(std::size_t count) {
    if (size_ + count > capacity_) reserve(size_ + size_ / 2 + count);
    return start_ + std::exchange(size_, size_ + count);
  }

  [[gnu::noinline]] void reserve(std::size_t capacity) {
    if (capacity <= capacity_) return;
    const auto wanted = static_cast<double>(capacity);
    const std::size_t shift = next_shift(capacity);
    auto* start = static_cast<char*>(
        has_pages_for(wanted) ? ::operator new(capacity + shift, cache_line, std::nothrow) : nullptr);
    if (start == nullptr) throw ArrayTooLarge(wanted);
    start += shift;
    prefer_huge_pages(start, capacity);
    if (size_ > 0) std::memcpy(start, start_, size_);
    ::operator delete(std::exchange(start_, start) - std::exchange(shift_, shift), cache_line);
    capacity_ = capacity;
  }

 private:
  static constexpr std::align_val_t cache_line{64};

  /// Large arrays would all start at the same place in a page, and the fields of a cell would then push each
  /// other out of one set of the cache.
  static std::size_t next_shift(std::size_t capacity) {
    static std::atomic<std::size_t> count = 0;
    return capacity < 0x10000 ? 0 : count.fetch_add(1, std::memory_order_relaxed) * 5 % 64 * 64;
  }

  void swap(Bytes& other) noexcept {
    std::swap(shift_, other.shift_);
    std::swap(start_, other.start_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  char* start_ = nullptr;
  std::size_t size_ = 0, capacity_ = 0, shift_ = 0;
};

/// The library's inner array: aligned, for plain data only, and all zero bits at first. Unlike
/// std::vector it costs the compiler next to nothing for each new T.
template <class T>
class Buffer {
 public:
  static_assert(std::is_trivially_copyable_v<T>);

  Buffer() = default;
  explicit Buffer(std::ptrdiff_t size) { resize(size); }

  std::ptrdiff_t size() const { return static_cast<std::ptrdiff_t>(bytes_.size() / sizeof(T)); }
  bool empty() const { return size() == 0; }
  T* data() { return static_cast<T*>(bytes_.data()); }
  const T* data() const { return static_cast<const T*>(bytes_.data()); }
  T* begin() { return data(); }
  const T* begin() const { return data(); }
  T* end() { return data() + size(); }
  const T* end() const { return data() + size(); }
  T& operator[](std::ptrdiff_t k) { return data()[k]; }
  const T& operator[](std::ptrdiff_t k) const { return data()[k]; }
  T& back() { return end()[-1]; }
  const T& back() const { return end()[-1]; }

  void resize(std::ptrdiff_t size) { bytes_.resize(size * sizeof(T)); }
  void reserve(std::ptrdiff_t size) { bytes_.reserve(size * sizeof(T)); }
  void clear() { resize(0); }
  void push_back(T item) { std::memcpy(bytes_.append(sizeof item), &item, sizeof item); }

 private:
  Bytes bytes_;
};

/// An item to be sorted by a number.
struct Keyed {
  double key;
  int item;

  bool operator<(const Keyed& other) const {
    return key < other.key || (key == other.key && item < other.item);
  }
};

inline std::vector<int> sorted_items(Buffer<Keyed>& keyed) {
  std::sort(keyed.begin(), keyed.end());
  std::vector<int> items(keyed.size());
  for (std::ptrdiff_t k = 0; k < keyed.size(); ++k) items[k] = keyed[k].item;
  return items;
}

}  // namespace excita::detail
