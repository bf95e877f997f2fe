#pragma once

#include <atomic>
#include <concepts>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>

#include "excita/core/detail/cloned.hpp"
#include "excita/linalg/sparse.hpp"

namespace excita {

/// A matrix with which many systems are to be solved. It is positive definite if it is symmetric, and it
/// lives as long as all that is prepared from it.
struct LinearProblem {
  const Sparse& matrix;
  bool is_symmetric;
};

/// How far one solve should go. A direct solver ignores it.
struct LinearGoal {
  double reduction;  ///< The norm of b - A x over that of b.
  int max_iterations;
};

/// A linear solver's work on one matrix. solve(b, x, goal) finds x, which is zero at first, and returns its
/// number of iterations. The library checks the residual, and asks again for what is left of it. Copies run
/// on several threads at once, and no solve may affect a later one.
template <class Prepared>
concept PreparedSolver = std::copy_constructible<Prepared> &&
    requires(Prepared& prepared, std::span<const double> b, std::span<double> x, const LinearGoal& goal) {
  { prepared.solve(b, x, goal) } -> std::convertible_to<int>;
};

/// The parameters of a linear solver, whose prepare(problem) does what all solves with a matrix share, such
/// as a factorisation. Several threads may call that at once. A `name`, if it has one, appears in errors.
template <class Solver>
concept LinearSolver = requires(const Solver& solver, const LinearProblem& problem) {
  { solver.prepare(problem) } -> PreparedSolver;
};

namespace detail {

class AnyPreparedSolver {
 public:
  virtual ~AnyPreparedSolver() = default;
  virtual int solve(std::span<const double> b, std::span<double> x, const LinearGoal& goal) = 0;
};

}  // namespace detail

/// Any LinearSolver, or none, as an integrator's `.solver` holds it. Copies share the parameters. It counts
/// them itself, as a std::shared_ptr would keep integrators from being constexpr.
class AnyLinearSolver {
 public:
  constexpr AnyLinearSolver() = default;

  template <LinearSolver Solver>
  AnyLinearSolver(Solver solver) : shared_(new Holder<Solver>(std::move(solver))) {}

  constexpr AnyLinearSolver(const AnyLinearSolver& other) noexcept : shared_(other.shared_) {
    if (shared_ != nullptr) ++shared_->owners;
  }

  constexpr AnyLinearSolver& operator=(AnyLinearSolver other) noexcept {
    std::swap(shared_, other.shared_);
    return *this;
  }

  constexpr ~AnyLinearSolver() {
    if (shared_ != nullptr) release(shared_);
  }

  constexpr explicit operator bool() const { return shared_ != nullptr; }

  // These need a solver.

  std::string_view name() const { return shared_->name(); }
  detail::Cloned<detail::AnyPreparedSolver> prepared_for(const LinearProblem& problem) const {
    return shared_->prepare(problem);
  }

 private:
  using Prepared = detail::Cloned<detail::AnyPreparedSolver>;

  struct Shared {
    virtual ~Shared() = default;
    virtual std::string_view name() const = 0;
    virtual Prepared prepare(const LinearProblem& problem) const = 0;
    std::atomic<int> owners = 1;
  };

  template <class Solver>
  struct Holder final : Shared {
    using Own = decltype(std::declval<const Solver&>().prepare(std::declval<const LinearProblem&>()));

    struct Adapter final : detail::AnyPreparedSolver {
      explicit Adapter(Own prepared) : own(std::move(prepared)) {}
      int solve(std::span<const double> b, std::span<double> x, const LinearGoal& goal) override {
        return static_cast<int>(own.solve(b, x, goal));
      }
      Own own;
    };

    explicit Holder(Solver parameters) : solver(std::move(parameters)) {}

    std::string_view name() const override {
      if constexpr (requires { std::string_view(solver.name); }) return solver.name;
      return "the supplied solver";
    }

    Prepared prepare(const LinearProblem& problem) const override {
      return Prepared::make<Adapter>(solver.prepare(problem));
    }

    Solver solver;
  };

  [[gnu::noinline]] static void release(Shared* shared) {
    if (--shared->owners == 0) delete shared;
  }

  Shared* shared_ = nullptr;
};

}  // namespace excita
