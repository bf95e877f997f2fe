#pragma once

#include <mutex>
#include <string_view>

#if defined(EXCITA_HAS_HDF5)
#include <hdf5.h>
#endif

#include "excita/core/error.hpp"

namespace excita::detail {

inline void require_hdf5([[maybe_unused]] std::string_view feature) {
#if !defined(EXCITA_HAS_HDF5)
  throw MissingPackage(feature, "HDF5 (libhdf5-dev)",
                       "-DEXCITA_HAS_HDF5 -I/usr/include/hdf5/serial -lhdf5_serial");
#endif
}

#if defined(EXCITA_HAS_HDF5)

/// Held around all calls of HDF5, which most builds allow to one thread at a time. Meanwhile HDF5 does not
/// print its failures, as they become an `Error`.
class Hdf5Lock {
 public:
  Hdf5Lock() : lock_(mutex()) {
    H5Eget_auto2(H5E_DEFAULT, &report_, &report_data_);
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  }
  Hdf5Lock(const Hdf5Lock&) = delete;
  Hdf5Lock& operator=(const Hdf5Lock&) = delete;
  ~Hdf5Lock() { H5Eset_auto2(H5E_DEFAULT, report_, report_data_); }

 private:
  static std::mutex& mutex() {
    static std::mutex shared;
    return shared;
  }

  std::lock_guard<std::mutex> lock_;
  H5E_auto2_t report_ = nullptr;
  void* report_data_ = nullptr;
};

/// Owns a file, dataset, dataspace, type or property list. It is false if HDF5 failed to give one.
class Hdf5Handle {
 public:
  explicit Hdf5Handle(hid_t id) : id_(id) {}
  Hdf5Handle(const Hdf5Handle&) = delete;
  Hdf5Handle& operator=(const Hdf5Handle&) = delete;
  ~Hdf5Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }

  explicit operator bool() const { return id_ >= 0; }
  hid_t operator*() const { return id_; }

 private:
  hid_t id_;
};

#endif

}  // namespace excita::detail
