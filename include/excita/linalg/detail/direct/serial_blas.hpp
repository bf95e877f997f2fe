#pragma once

#include <dlfcn.h>

#include <mutex>

#include "excita/core/detail/threads.hpp"

namespace excita::detail {

/// While any of these lives, an OpenBLAS that has threads of its own uses just one.
class OneOpenBlasThread {
 public:
  OneOpenBlasThread() {
    if (pool().set_size == nullptr) return;
    const std::lock_guard lock(pool().mutex);
    if (pool().guards++ > 0) return;
    pool().usual_size = pool().size();
    pool().set_size(1);
  }

  ~OneOpenBlasThread() {
    if (pool().set_size == nullptr) return;
    const std::lock_guard lock(pool().mutex);
    if (--pool().guards == 0) pool().set_size(pool().usual_size);
  }

  OneOpenBlasThread(const OneOpenBlasThread&) = delete;
  OneOpenBlasThread& operator=(const OneOpenBlasThread&) = delete;

 private:
  /// Which BLAS a program has is settled only when it is loaded.
  struct Pool {
    Pool() {
      constexpr int own_threads = 1;  // as against none, or OpenMP's
      const auto kind = find<int()>("openblas_get_parallel");
      if (kind == nullptr || kind() != own_threads) return;
      size = find<int()>("openblas_get_num_threads");
      set_size = find<void(int)>("openblas_set_num_threads");
    }

    template <class Function>
    static Function* find(const char* name) {
      return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
    }

    int (*size)() = nullptr;
    void (*set_size)(int) = nullptr;
    std::mutex mutex;
    int guards = 0, usual_size = 1;
  };

  static Pool& pool() {
    static Pool only;
    return only;
  }
};

/// The BLAS round differently on each number of threads. Those that use OpenMP keep to one inside a team.
inline void keep_blas_serial(Task task) {
  const OneOpenBlasThread guard;
  keep_eigen_serial(task);
}

}  // namespace excita::detail
