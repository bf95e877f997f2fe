#pragma once

#include <concepts>
#include <vector>

#include "excita/core/detail/threads.hpp"
#include "excita/core/values.hpp"

namespace excita::detail {

/// A dense matrix whose products allocate nothing, and have the same bits on any number of threads.
template <std::floating_point Real>
class Columns {
 public:
  using Vector = Values<Real>;

  Columns() = default;

  template <class EntryAt>
  Columns(Index rows, Index count, const EntryAt& entry_at) : columns_(count, Vector(rows)) {
    for (Index j = 0; j < count; ++j) {
      for (Index i = 0; i < rows; ++i) columns_[j](i) = static_cast<Real>(entry_at(i, j));
    }
  }

  Index count() const { return std::ssize(columns_); }
  const Vector& operator[](Index j) const { return columns_[j]; }
  Vector& operator[](Index j) { return columns_[j]; }

  /// out += factor (this x).
  void add_product(double factor, const Vector& x, Vector& out) const {
    using Wide = Pack<Real, padding_unit>;
    for_each_chunk(out.num_entries(), chunk_size, [&](Index begin, Index end) {
      for (Index entry = begin; entry < end; entry += padding_unit) {
        Wide sum = 0;
        for (Index j = 0; j < count(); ++j) sum += x(j) * Wide::load(columns_[j].data() + entry);
        (Wide::load(out.data() + entry) + factor * sum).store(out.data() + entry);
      }
    });
  }

  /// out += factor (this^T x).
  void add_transposed_product(double factor, const Vector& x, Vector& out) const {
    run_tasks(count(), x.size() >= least_threaded_chunks * chunk_size,
              [&](Index j) { out(j) += static_cast<Real>(factor * columns_[j].dot(x, 0, x.size())); });
  }

 private:
  std::vector<Vector> columns_;
};

}  // namespace excita::detail
