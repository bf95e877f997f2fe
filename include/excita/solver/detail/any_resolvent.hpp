#pragma once

#include <concepts>
#include <string>
#include <string_view>
#include <utility>

#include "excita/core/archive.hpp"
#include "excita/core/detail/cloned.hpp"
#include "excita/core/time.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita::detail {

/// What the last solve did, and by which means.
struct SolveReport {
  LinearMethod method;
  std::string_view solver_name;
  int iterations;
};

/// One way to carry out a system's resolvent. The members are those of the concept ResolventOf.
template <std::floating_point Real, int Lanes>
class ResolventMethod {
 public:
  using Vector = Values<Real, Lanes>;

  virtual ~ResolventMethod() = default;

  /// Without a guess it makes its own.
  virtual void solve(Vector& g, const Vector* load, Instants instants, const Guess<Real>* guess) = 0;
  virtual void set_tolerance(double tolerance) = 0;
  virtual SolveReport report() const = 0;
  virtual double least_gain() const { return 1; }

  // For those that remember earlier solves.
  virtual void reset() {}
  virtual void save(Archive& /*archive*/, const std::string& /*name*/) const {}
  virtual void load(const Archive& /*archive*/, const std::string& /*name*/) {}
};

/// The resolvent of every system: a value that holds any ResolventMethod. Steppers are compiled against this
/// alone.
template <std::floating_point Real, int Lanes>
class AnyResolvent {
 public:
  using Vector = Values<Real, Lanes>;

  template <class Method, class... Arguments>
  static AnyResolvent make(Arguments&&... arguments) {
    AnyResolvent made;
    made.method_ = Methods::template make<Method>(std::forward<Arguments>(arguments)...);
    return made;
  }

  /// Null if it holds another.
  template <class Method>
  const Method* get_if() const {
    return method_.template get_if<Method>();
  }

  void solve(Vector& g, const Vector* load, Instants instants) { method_->solve(g, load, instants, nullptr); }

  /// For Newton's method, on a single path.
  void solve_from(const Guess<Real>& guess, Vector& g, const Vector* load, Instants instants) {
    method_->solve(g, load, instants, &guess);
  }

  void reset() { method_->reset(); }
  void save(Archive& archive, const std::string& name) const { method_->save(archive, name); }
  void load(const Archive& archive, const std::string& name) { method_->load(archive, name); }
  void set_tolerance(double tolerance) { method_->set_tolerance(tolerance); }

  LinearMethod method() const { return method_->report().method; }
  std::string_view solver_name() const { return method_->report().solver_name; }
  int iterations() const { return method_->report().iterations; }

  /// About the least factor by which it multiplies a mode.
  double least_gain() const { return method_->least_gain(); }

 private:
  using Methods = Cloned<ResolventMethod<Real, Lanes>>;

  Methods method_;
};

}  // namespace excita::detail
