#pragma once

#include <cholmod.h>

#include <algorithm>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/core/values.hpp"
#include "excita/linalg/detail/direct/serial_blas.hpp"
#include "excita/linalg/linear_solver.hpp"

namespace excita::detail {

/// CHOLMOD's settings and work space, and the factor that they made.
class CholmodContext {
 public:
  CholmodContext() {
    cholmod_l_start(&common_);
    common_.print = 0;
    common_.supernodal = CHOLMOD_SUPERNODAL;
  }
  ~CholmodContext() {
    cholmod_l_free_factor(&factor, &common_);
    cholmod_l_finish(&common_);
  }
  CholmodContext(const CholmodContext&) = delete;
  CholmodContext& operator=(const CholmodContext&) = delete;

  cholmod_common* common() { return &common_; }

  /// Throws unless the last call succeeded.
  void check() const {
    if (common_.status == CHOLMOD_NOT_POSDEF) {
      throw InvalidInput("The matrix M + dt A is not positive definite to working precision. Reduce dt, ",
                         "or check the conductivity and the mesh's flattest cells.");
    }
    if (common_.status == CHOLMOD_OUT_OF_MEMORY) throw std::bad_alloc();
    if (common_.status < CHOLMOD_OK) {
      throw Error("CHOLMOD failed with status ", common_.status,
                  ". Set .method = LinearMethod::conjugate_gradient, and no .solver.");
    }
  }

  cholmod_factor* factor = nullptr;

 private:
  cholmod_common common_{};
};

/// A supernodal Cholesky factorisation P A P^T = L L^T by CHOLMOD. Copies share the factor.
///
/// The two sweeps of a solve are written here. CHOLMOD's own call the BLAS, and with the reference BLAS that
/// many machines have they take three times as long.
class CholmodFactor {
 public:
  explicit CholmodFactor(const Sparse& matrix)
      : owner_(factorise(matrix)), permuted_(matrix.rows()), front_(matrix.rows()) {}

  int solve(std::span<const double> b, std::span<double> x, const LinearGoal& /*goal*/) {
    const auto* order = static_cast<const SuiteSparse_long*>(owner_->factor->Perm);
    const auto supernodes = static_cast<Index>(owner_->factor->nsuper);
    for (Index k = 0; k < std::ssize(b); ++k) permuted_[k] = b[order[k]];
    for (Index k = 0; k < supernodes; ++k) forward(supernode(k));
    for (Index k = supernodes - 1; k >= 0; --k) backward(supernode(k));
    for (Index k = 0; k < std::ssize(x); ++k) x[order[k]] = permuted_[k];
    return 1;
  }

 private:
  using Doubles = Values<double>::Block;

  /// Consecutive columns of L with one pattern. Its first rows are those of its own diagonal.
  struct Supernode {
    Index columns, height;
    const SuiteSparse_long* rows;
    const double* entries;  // by column
  };

  Supernode supernode(Index k) const {
    const cholmod_factor& factor = *owner_->factor;
    const auto list = [](const void* numbers) { return static_cast<const SuiteSparse_long*>(numbers); };
    return {list(factor.super)[k + 1] - list(factor.super)[k], list(factor.pi)[k + 1] - list(factor.pi)[k],
            list(factor.s) + list(factor.pi)[k], static_cast<const double*>(factor.x) + list(factor.px)[k]};
  }

  void forward(const Supernode& node) {
    double* y = front_.data();
    for (Index i = 0; i < node.height; ++i) y[i] = permuted_[node.rows[i]];
    for (Index j = 0; j < node.columns; ++j) {
      const double *column = node.entries + j * node.height, known = y[j] /= column[j];
      Index i = node.height;  // from the end, so that each column's packs are those of the last
      for (; i - Doubles::width > j; i -= Doubles::width) {
        const Index first = i - Doubles::width;
        (Doubles::load(y + first) - known * Doubles::load(column + first)).store(y + first);
      }
      while (--i > j) y[i] -= known * column[i];
    }
    for (Index i = 0; i < node.height; ++i) permuted_[node.rows[i]] = y[i];
  }

  void backward(const Supernode& node) {
    double* y = front_.data();
    for (Index i = 0; i < node.height; ++i) y[i] = permuted_[node.rows[i]];
    for (Index j = node.columns - 1; j >= 0; --j) {
      const double* column = node.entries + j * node.height;
      Doubles sums = 0;
      Index i = node.height;
      for (; i - Doubles::width > j; i -= Doubles::width)
        sums += Doubles::load(y + i - Doubles::width) * Doubles::load(column + i - Doubles::width);
      double sum = sum_of_lanes(sums);
      while (--i > j) sum += y[i] * column[i];
      permuted_[node.rows[j]] = y[j] = (y[j] - sum) / column[j];
    }
  }

  static MemoryNeed need_of(const char* what, const Sparse& matrix, double bytes) {
    return {what, matrix.rows(), "rows", bytes / static_cast<double>(matrix.rows()),
            "Set .method = LinearMethod::conjugate_gradient and no .solver"};
  }

  EXCITA_RARE static std::shared_ptr<const CholmodContext> factorise(const Sparse& matrix) {
    if (!matrix.isCompressed()) {
      Sparse compressed = matrix;
      compressed.makeCompressed();
      return factorise(compressed);
    }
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

    const auto context = share<CholmodContext>();
    {
      // METIS, which orders the matrix, draws on one random generator for all threads.
      static std::mutex ordering;
      const std::lock_guard lock(ordering);
      // Short of memory, CHOLMOD would quietly take another order, and so round differently.
      need_of("ordering a matrix of", matrix,
              8 * (10 * static_cast<double>(rows.size()) + 50 * static_cast<double>(starts.size())))
          .require();
      context->factor = cholmod_l_analyze(&view, context->common());
    }
    context->check();
    const double bytes = sizeof(double) * static_cast<double>(context->factor->xsize);
    if (bytes > memory_limit()) {
      throw InvalidInput("A factorisation needs ", bytes / 1e9, " GB, more than this program may have. ",
                         "Set .method = LinearMethod::conjugate_gradient, and no .solver.");
    }
    allocating(need_of("factorising a matrix of", matrix, bytes), [&] {
      keep_blas_serial(
          [&](Index /*task*/) { cholmod_l_factorize(&view, context->factor, context->common()); });
      context->check();
    });
    cholmod_l_free_work(context->common());
    return context;
  }

  std::shared_ptr<const CholmodContext> owner_;
  std::vector<double> permuted_, front_;
};

}  // namespace excita::detail
