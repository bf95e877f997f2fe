#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <limits>

#include "excita/cluster/detail/mpi_header.hpp"

namespace excita::detail {

/// The one message that begins every collective call. As it has one size, a rank that has failed or finished
/// can answer whichever call the others have come to.
struct RollCall {
  enum class Purpose : int { check, sum, max, gather, exchange, release, end_of_guard, end_of_program };
  static constexpr int nobody = std::numeric_limits<int>::max(), purposes = 8;

  /// Short lists of numbers travel with it.
  std::array<double, 6> numbers{};
  int failed = nobody;  ///< The lowest rank that has a failure to tell.
  int ended = nobody;   ///< The lowest that has ended its program, in MPI_COMM_WORLD.
  int least_call = 0, greatest_call = 0;

  static RollCall of(Purpose purpose, std::size_t count = 0) {
    const int call = static_cast<int>(purpose) + purposes * static_cast<int>(count % (1U << 24U));
    return {.least_call = call, .greatest_call = call};
  }

  bool is_unanimous() const { return least_call == greatest_call; }

  /// It holds the answer of all ranks once the request is complete.
  MPI_Request send(MPI_Comm communicator) {
    static const Kind kind;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, this, 1, kind.type, kind.merge, communicator, &request);
    return request;  // NOLINT(clang-analyzer-optin.mpi.MPI-Checker): the caller waits
  }

 private:
  struct Kind {
    Kind() {
      MPI_Type_contiguous(sizeof(RollCall), MPI_BYTE, &type);
      MPI_Type_commit(&type);
      MPI_Op_create(&merge_all, 1, &merge);
    }

    MPI_Datatype type{};
    MPI_Op merge{};
  };

  // NOLINTNEXTLINE(readability-non-const-parameter): MPI's signature
  static void merge_all(void* from, void* into, int* count, MPI_Datatype* /*type*/) {
    for (std::size_t k = 0; k < static_cast<std::size_t>(*count); ++k) {
      RollCall one, other;  // MPI need not align its buffers of bytes
      std::memcpy(&one, static_cast<char*>(from) + k * sizeof(RollCall), sizeof(RollCall));
      std::memcpy(&other, static_cast<char*>(into) + k * sizeof(RollCall), sizeof(RollCall));
      other.take_in(one);
      std::memcpy(static_cast<char*>(into) + k * sizeof(RollCall), &other, sizeof(RollCall));
    }
  }

  void take_in(const RollCall& other) {
    const bool adds = least_call % purposes == static_cast<int>(Purpose::sum);
    for (std::size_t k = 0; k < numbers.size(); ++k) {
      const double a = numbers[k], b = other.numbers[k];
      numbers[k] = adds || std::isnan(a) || std::isnan(b) ? a + b : std::max(a, b);
    }
    failed = std::min(failed, other.failed);
    ended = std::min(ended, other.ended);
    least_call = std::min(least_call, other.least_call);
    greatest_call = std::max(greatest_call, other.greatest_call);
  }
};

}  // namespace excita::detail
