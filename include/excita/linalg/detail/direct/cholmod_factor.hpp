#pragma once

#include <cholmod.h>

#include <algorithm>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/linalg/detail/direct/serial_blas.hpp"
#include "excita/linalg/linear_solver.hpp"

namespace excita::detail {

/// CHOLMOD's settings and work space, which serve one thread.
class CholmodSession {
 public:
  CholmodSession() {
    cholmod_l_start(&common_);
    common_.print = 0;
    common_.supernodal = CHOLMOD_SUPERNODAL;
  }
  ~CholmodSession() {
    for (cholmod_dense** vector : {&solution, &permuted, &update}) cholmod_l_free_dense(vector, &common_);
    cholmod_l_free_factor(&factor, &common_);
    cholmod_l_finish(&common_);
  }
  CholmodSession(const CholmodSession&) = delete;
  CholmodSession& operator=(const CholmodSession&) = delete;

  cholmod_common* common() { return &common_; }

  /// Throws unless the last call succeeded.
  void check() const {
    if (common_.status == CHOLMOD_NOT_POSDEF) {
      throw InvalidInput("The matrix M + dt A is not positive definite to working precision. Reduce dt, ",
                         "or check the conductivity and the mesh's flattest cells.");
    }
    if (common_.status < CHOLMOD_OK) {
      throw Error("CHOLMOD failed with status ", common_.status,
                  common_.status == CHOLMOD_OUT_OF_MEMORY ? ", out of memory" : "",
                  ". Set .method = LinearMethod::conjugate_gradient, and no .solver.");
    }
  }

  cholmod_factor* factor = nullptr;
  cholmod_dense *solution = nullptr, *permuted = nullptr, *update = nullptr;

 private:
  cholmod_common common_{};
};

/// A supernodal Cholesky factorisation by CHOLMOD. Copies share the factor.
class CholmodFactor {
 public:
  explicit CholmodFactor(const Sparse& matrix) : owner_(factorise(matrix)) {}
  CholmodFactor(const CholmodFactor& other) : owner_(other.owner_) {}
  CholmodFactor& operator=(const CholmodFactor&) = delete;
  ~CholmodFactor() = default;

  int solve(std::span<const double> b, std::span<double> x, const LinearGoal& /*goal*/) {
    cholmod_dense side{};
    side.nrow = side.nzmax = side.d = b.size();
    side.ncol = 1;
    side.x = const_cast<double*>(b.data());
    side.xtype = CHOLMOD_REAL;
    keep_blas_serial([&](Index /*task*/) {
      cholmod_l_solve2(CHOLMOD_A, owner_->factor, &side, nullptr, &own_.solution, nullptr, &own_.permuted,
                       &own_.update, own_.common());
    });
    own_.check();
    std::copy_n(static_cast<const double*>(own_.solution->x), x.size(), x.begin());
    return 1;
  }

 private:
  EXCITA_RARE static std::shared_ptr<const CholmodSession> factorise(const Sparse& matrix) {
    // The rows of a symmetric matrix are its columns. With long indices a factor may pass 2^31 entries.
    std::vector<SuiteSparse_long> starts(matrix.outerIndexPtr(), matrix.outerIndexPtr() + matrix.rows() + 1),
        rows(matrix.innerIndexPtr(), matrix.innerIndexPtr() + matrix.nonZeros());
    cholmod_sparse view{};
    view.nrow = view.ncol = matrix.rows();
    view.nzmax = rows.size();
    view.p = starts.data();
    view.i = rows.data();
    view.x = const_cast<double*>(matrix.valuePtr());
    view.stype = view.sorted = view.packed = 1;
    view.itype = CHOLMOD_LONG;
    view.xtype = CHOLMOD_REAL;

    const auto session = std::make_shared<CholmodSession>();
    {
      // METIS, which orders the matrix, draws on one random generator for all threads.
      static std::mutex ordering;
      const std::lock_guard lock(ordering);
      session->factor = cholmod_l_analyze(&view, session->common());
    }
    session->check();
    const double bytes = sizeof(double) * static_cast<double>(session->factor->xsize);
    if (bytes > memory_limit()) {
      throw InvalidInput("A factorisation needs ", bytes / 1e9, " GB, more than this program may have. ",
                         "Set .method = LinearMethod::conjugate_gradient, and no .solver.");
    }
    keep_blas_serial([&](Index /*task*/) { cholmod_l_factorize(&view, session->factor, session->common()); });
    session->check();
    cholmod_l_free_work(session->common());
    return session;
  }

  std::shared_ptr<const CholmodSession> owner_;
  CholmodSession own_;
};

}  // namespace excita::detail
