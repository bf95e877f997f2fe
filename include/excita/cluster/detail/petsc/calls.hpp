#pragma once

#include "excita/cluster/ranks.hpp"

#include <petscsys.h>

#include <limits>
#include <type_traits>
#include <utility>

namespace excita::detail {

static_assert(std::is_same_v<PetscScalar, double>, "excita needs a PETSc built for real double precision.");

/// While it lives, PETSc returns its errors instead of printing them.
class PetscCalls {
 public:
  PetscCalls() { PetscPushErrorHandler(PetscReturnErrorHandler, nullptr); }
  PetscCalls(const PetscCalls&) = delete;
  PetscCalls& operator=(const PetscCalls&) = delete;
  ~PetscCalls() { PetscPopErrorHandler(); }

  void operator()(PetscErrorCode code) const {
    if (code == 0) return;
    const char* kind = nullptr;
#if PETSC_VERSION_MAJOR > 3 || PETSC_VERSION_MINOR >= 25
    const char* detail = nullptr;
#else
    char* detail = nullptr;
#endif
    PetscErrorMessage(code, &kind, &detail);
    throw Error("PETSc failed: ", kind != nullptr ? kind : "", ". ", detail != nullptr ? detail : "",
                ". Check its options, also those in PETSC_OPTIONS and .petscrc.");
  }
};

inline void require_running_petsc() {
  if (PetscInitializeCalled == PETSC_FALSE)
    throw InvalidInput("PETSc is not running. Call PetscInitialize() first, and PetscFinalize() last.");
}

/// Calls work(call), which makes collective calls of PETSc and passes their codes to call().
template <class Work>
void with_petsc(Channel& ranks, const Work& work) {
  require_running_petsc();
  ranks.run_foreign([&] { work(PetscCalls()); });
}

/// An object of PETSc's, to be made in place(). A solver may well outlive PetscFinalize(), which has then
/// released it.
template <class Object, PetscErrorCode (*destroy)(Object*)>
class PetscOwned {
 public:
  PetscOwned() = default;
  PetscOwned(const PetscOwned&) = delete;
  PetscOwned& operator=(const PetscOwned&) = delete;
  ~PetscOwned() {
    if (PetscFinalizeCalled == PETSC_FALSE) destroy(&object_);
  }

  Object* place() { return &object_; }
  /// It will not be destroyed.
  void abandon() { object_ = nullptr; }
  operator Object() const { return object_; }

 private:
  Object object_ = nullptr;
};

/// The channel for whatever PETSc is to do on a communicator. PetscFinalize() may wait for all ranks, so
/// their farewell comes before it.
inline std::shared_ptr<Channel> petsc_channel(MPI_Comm communicator) {
  require_running_petsc();
  static bool is_registered = false;
  if (!std::exchange(is_registered, true)) {
    PetscRegisterFinalize([]() -> PetscErrorCode {
      is_registered = false;
      OpenChannels::say_farewell();
      return PetscErrorCode{};
    });
  }
  return Ranks(communicator).channel();
}

inline PetscInt petsc_count(Index count, std::string_view what) {
  if (count <= std::numeric_limits<PetscInt>::max()) return static_cast<PetscInt>(count);
  throw InvalidInput("There are ", count, " ", what,
                     ", more than this PETSc can count. Take fewer, or build it ", "with 64-bit indices.");
}

}  // namespace excita::detail
