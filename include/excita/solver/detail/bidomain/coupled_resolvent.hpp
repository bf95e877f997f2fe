#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/archive.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/resolvent/remainders.hpp"
#include "excita/linalg/detail/resolvent/solve_history.hpp"
#include "excita/solver/detail/any_resolvent.hpp"
#include "excita/solver/detail/bidomain/extracellular_space.hpp"

namespace excita::detail {

/// The resolvent of the bidomain operator A = A1 - Ai (Ai + Ae)^-1 Ai, which is never formed. The solve
/// carries ue as a second unknown at each vertex, in a symmetric positive definite system:
///
///     [ M + alpha A1    alpha Ai        ] [ u  ]   [ M g + load + alpha b ]
///     [ alpha Ai        alpha (Ai + Ae) ] [ ue ] = [ alpha q              ]
///
/// A1 is Ai with the Robin terms of u.
template <int Dim, class Real>
class CoupledResolvent final : public ResolventMethod<Real, 1> {
 public:
  /// One with another alpha, if given, lends its factor or levels as a preconditioner.
  CoupledResolvent(std::shared_ptr<const Sparse> mass, const BoundaryData<Dim>& data,
                   std::shared_ptr<const ExtracellularSpace<Dim>> outside, double alpha,
                   const LinearOptions& options, const CoupledResolvent* similar)
      : mass_(std::move(mass)),
        outside_(std::move(outside)),
        data_{data, outside_->boundary_data()},
        alpha_(alpha),
        own_(share<const Sparse>(sum(*mass_, alpha, data.spatial().matrix))),
        own_sums_(share<const std::vector<double>>(own_sums())),
        held_(held_rows()),
        solver_(similar != nullptr && similar->solver_.can_precondition()
                    ? similar->solver_.for_similar_matrix()
                    : EllipticSolver<2>(assemble(), outside_->places(), options, outside_->reductions())),
        side_(2 * size()),
        solution_(side_),
        lift_(side_),
        load_(size()),
        remainders_(size()) {
    if (solver_.is_exact()) return;
    histories_.fill(SolveHistory<double>(size()));
    start_ = side_;
  }

  /// A g that is not finite stays as it is, which shows where the trouble began.
  void solve(Values<Real>& g, const Values<Real>* load, Instants instants,
             const Guess<Real>* guess) override {
    if (!outside_->reductions().is_finite(g)[0]) return;
    outside_->reductions().update_ghosts(g.data());
    write_side(g, load, instants);
    if (guess != nullptr) remainders_.reset();  // Newton's method repeats one step
    guess != nullptr && !solver_.is_exact() ? solve_from(*guess, g) : solve_from_history(g);
  }

  void reset() override {
    remainders_.reset();
    for (SolveHistory<double>& history : histories_) history.reset();
  }

  void save(Archive& archive, const std::string& name) const override {
    remainders_.save(archive, name);
    for (int k = 0; k < 2 && !solver_.is_exact(); ++k) histories_[k].save(archive, name + "/coupled/", k, 2);
  }

  void load(const Archive& archive, const std::string& name) override {
    remainders_.load(archive, name);
    for (int k = 0; k < 2 && !solver_.is_exact(); ++k) histories_[k].load(archive, name + "/coupled/", k, 2);
  }

  void set_tolerance(double tolerance) override { solver_.set_tolerance(tolerance); }
  SolveReport report() const override { return {solver_.method(), solver_.name(), solver_.iterations()}; }

 private:
  void solve_from_history(Values<Real>& g) {
    const bool remembers = !solver_.is_exact();
    double expected = 0;  // the square of the change in u, in the norm of M
    if (remembers) {
      expected = outside_->reductions().sum_of_chunks(
          size(), [&, u = histories_[0].line(), ue = histories_[1].line()](Index begin, Index end) {
            double sum = 0;
            for (Index i = begin; i < end; ++i) {
              solution_(2 * i) = g(i) + u.at(i);
              solution_(2 * i + 1) = ue.at(i);
              sum += std::abs((*own_sums_)[i]) * u.at(i) * u.at(i);
            }
            return sum;
          });
    }
    for (const int row : held_) solution_(row) = side_(row) = 0;
    solver_.solve([&](const Values<double>& x, Values<double>& out) { apply(x, out); }, side_, solution_,
                  std::sqrt(expected));
    for (const int row : held_) solution_(row) = lift_(row);
    Values<double>&change = histories_[0].record(), &ue = histories_[1].record();
    for_each_unknown([&](Index i) {
      if (remembers) change(i) = solution_(2 * i) - g(i), ue(i) = solution_(2 * i + 1);
      remainders_.target(g).replace(i, solution_(2 * i));
    });
    for (const int i : data_[0].spatial().fixed) g(i) = static_cast<Real>(lift_(2 * i));
    if (remembers && !outside_->reductions().is_finite(solution_)[0]) reset();
  }

  /// Only ue is kept from one of these to the next.
  void solve_from(const Guess<Real>& guess, Values<Real>& g) {
    Values<double>& ue = histories_[1].last();
    for_each_unknown([&](Index i) {
      start_(2 * i) = guess.values(i);
      start_(2 * i + 1) = ue(i);
    });
    outside_->reductions().update_ghosts(start_.data(), 2);
    for (const int row : held_) start_(row) = side_(row) = 0;
    apply(start_, solution_);
    side_.add(-1, solution_);
    solution_.fill(0);
    solver_.set_tolerance(guess.reduction);
    solver_.solve([&](const Values<double>& x, Values<double>& out) { apply(x, out); }, side_, solution_);
    solution_.add(1, start_);
    for (const int row : held_) solution_(row) = lift_(row);
    for_each_unknown([&](Index i) {
      g(i) = static_cast<Real>(solution_(2 * i));
      ue(i) = is_finite(solution_(2 * i + 1)) ? solution_(2 * i + 1) : 0;
    });
  }

  Index size() const { return mass_->rows(); }

  template <class Body>
  void for_each_unknown(const Body& body) const {
    for_each_chunk(size(), chunk_size, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) body(i);
    });
  }

  /// Those of the rows of M + alpha A1, which its own entries may have lost to rounding.
  std::vector<double> own_sums() const {
    std::vector<double> sums = leaks_of(data_[0].spatial().matrix);
    for (Index row = 0; row < size(); ++row) sums[row] = row_sum(*mass_, row).sum + alpha_ * sums[row];
    return sums;
  }

  std::vector<int> held_rows() const {
    std::vector<int> rows;
    for (const int unknown : data_[0].spatial().fixed) rows.push_back(2 * unknown);
    for (int unknown = 0; unknown < size(); ++unknown) {
      if (outside_->is_held(unknown)) rows.push_back(2 * unknown + 1);
    }
    return rows;
  }

  /// Held unknowns keep only their diagonal.
  Sparse assemble() const {
    std::vector<bool> is_held(2 * size());
    for (const int row : held_) is_held[row] = true;
    const Index entries = own_->nonZeros() + 2 * outside_->inside().nonZeros() + outside_->total().nonZeros();
    return sparse_from_rows(2 * size(), 2 * size(), entries, [&](Index row, const auto& put) {
      const bool is_u = row % 2 == 0;
      for_each_pair(is_u ? *own_ : outside_->inside(), is_u ? outside_->inside() : outside_->total(), row / 2,
                    [&](int vertex, double of_u, double of_ue) {
                      for (const auto& [column, value] : {std::pair(2 * vertex, is_u ? of_u : alpha_ * of_u),
                                                          std::pair(2 * vertex + 1, alpha_ * of_ue)}) {
                        if (value != 0 && (column == row || !(is_held[row] || is_held[column])))
                          put(column, value);
                      }
                    });
    });
  }

  void apply(const Values<double>& x, Values<double>& out) const {
    for_each_unknown([&](Index i) {
      const Sparse& inside = outside_->inside();
      const double *u = x.data(), *ue = u + 1;
      out(2 * i) = flux_of<2>(*own_, i, (*own_sums_)[i], u) + alpha_ * flux_of<2>(inside, i, 0, ue);
      out(2 * i + 1) =
          alpha_ * (flux_of<2>(inside, i, 0, u) + flux_of<2>(outside_->total(), i, outside_->leaks()[i], ue));
    });
    for (const int row : held_) out(row) = 0;
  }

  /// With the fixed values moved to the right.
  void write_side(const Values<Real>& g, const Values<Real>* load, Instants instants) {
    for_each_unknown([&](Index i) {
      side_(2 * i) = row_times<1>(*mass_, i, g.data())[0] + (load != nullptr ? (*load)(i) : 0);
      side_(2 * i + 1) = 0;
    });
    bool lifts = false;
    for (int k = 0; k < 2; ++k) {
      const std::span<const double> values = data_[k].fixed_values(instants);
      for (std::size_t j = 0; j < values.size(); ++j)
        lifts |= (lift_(2 * data_[k].spatial().fixed[j] + k) = values[j]) != 0;
      if (!data_[k].has_load()) continue;
      k == 0 ? (load_.fill(0), data_[0].add_load(instants, 1, load_))
             : outside_->read_currents(data_[1], instants, load_);
      for_each_unknown([&](Index i) { side_(2 * i + k) += alpha_ * load_(i); });
    }
    if (!lifts) return;
    apply(lift_, solution_);
    side_.add(-1, solution_);
  }

  std::shared_ptr<const Sparse> mass_;
  std::shared_ptr<const ExtracellularSpace<Dim>> outside_;
  std::array<BoundaryData<Dim>, 2> data_;  // of u and of ue
  double alpha_;
  std::shared_ptr<const Sparse> own_;  // M + alpha A1
  std::shared_ptr<const std::vector<double>> own_sums_;
  std::vector<int> held_;
  EllipticSolver<2> solver_;
  Values<double> side_, solution_, lift_, load_, start_;
  Remainders<Real, 1> remainders_;
  std::array<SolveHistory<double>, 2> histories_;  // of u - g and of ue, unless the solver is exact
};

template <int Dim, class Real>
EXCITA_ENTRY AnyResolvent<Real, 1> coupled_resolvent(
    const std::shared_ptr<const Sparse>& mass, const BoundaryData<Dim>& data,
    const std::shared_ptr<const ExtracellularSpace<Dim>>& outside, double alpha, const LinearOptions& options,
    const AnyResolvent<Real, 1>* similar) {
  using Coupled = CoupledResolvent<Dim, Real>;
  return AnyResolvent<Real, 1>::template make<Coupled>(
      mass, data, outside, alpha, options,
      similar != nullptr ? similar->template get_if<Coupled>() : nullptr);
}

}  // namespace excita::detail
