#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "excita/linalg/detail/inverse/ilu_gmres.hpp"

namespace excita {

namespace detail {

/// The ranks that solve a space-time system, as one of them sees them. All call each member together. A
/// rank's matrix has its own rows, and a column for each unknown that they read.
class Team {
 public:
  Team() = default;
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;
  virtual ~Team() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;
  virtual int ranks_in_time() const = 0;  ///< 0: as suits the problem.

  /// Runs this rank's own work. If it throws on one rank, this throws on all.
  virtual void together(const std::function<void()>& work) = 0;
  virtual double largest(double own) = 0;
  /// The numbers of all ranks, in their order.
  virtual std::vector<double> gathered(std::vector<double> own) = 0;

  /// Before the first solve. number_of(column) is its place among the rows of all ranks.
  virtual void prepare(const Sparse& pattern, const std::function<Index(Index)>& number_of) = 0;
  /// x has an entry for each column.
  virtual Round solve(const Sparse& matrix, const Values<double>& b, const LinearOptions& options,
                      Values<double>& x) = 0;
};

class TeamOfOne final : public Team {
 public:
  int rank() const override { return 0; }
  int size() const override { return 1; }
  int ranks_in_time() const override { return 1; }

  void together(const std::function<void()>& work) override { work(); }
  double largest(double own) override { return own; }
  std::vector<double> gathered(std::vector<double> own) override { return own; }

  void prepare(const Sparse& pattern, const std::function<Index(Index)>& /*number_of*/) override {
    solver_.emplace(pattern.rows(), IluGmres::Side::left, 30);
  }
  Round solve(const Sparse& matrix, const Values<double>& b, const LinearOptions& options,
              Values<double>& x) override {
    solver_->factorise(matrix);
    side_ = b;
    return solver_->solve(side_, {options.tolerance, options.max_iterations}, x);
  }

 private:
  std::optional<IluGmres> solver_;
  Values<double> side_;
};

}  // namespace detail

/// Where a space-time system is solved: by default in this process, or by petsc() of
/// <excita/cluster/petsc.hpp>.
struct BackEnd {
  std::function<std::unique_ptr<detail::Team>()> make_team{};
};

}  // namespace excita
