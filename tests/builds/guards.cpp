// What the guards against NaN rest on. fast_math.cmake builds and runs this under each fast-math flag.
#include <cmath>
#include <cstdio>
#include <excita/core/error.hpp>
#include <excita/core/pack_math.hpp>
#include <excita/model/gating.hpp>

namespace {

using excita::detail::is_finite;
using Numbers = excita::Pack<double>;

int failures = 0;

void expect(bool holds, const char* claim) {
  if (holds) return;
  std::printf("Not true: %s\n", claim);
  ++failures;
}

[[gnu::noinline]] double at_run_time(double x) {
  const volatile double hidden = x;
  return hidden;
}

template <class Real>
void expect_found(double given) {
  const excita::Pack<Real> x = given;
  expect(!is_finite(static_cast<Real>(given)), "is_finite() finds it");
  expect(!is_finite(exp(abs(x))[0]) && !is_finite(expm1(abs(x))[0]), "exp() passes it on");
  expect(!is_finite(log(x)[0]), "log() passes it on");
}

}  // namespace

int main() {
  const double nan = at_run_time(0) / at_run_time(0), infinity = at_run_time(1e300) * at_run_time(1e300);
  for (const double x : {nan, infinity, -infinity}) {
    expect_found<double>(x), expect_found<float>(x);
    try {
      excita::require_positive("x", x, "");
      expect(false, "require_positive() refuses it");
    } catch (const excita::InvalidInput& error) {
      std::puts(error.what());
    }
  }
  expect(is_finite(at_run_time(1e308)), "a large number is finite");
  expect(!is_finite(excita::detail::clamped(Numbers(nan), 0, 1)[0]), "a gate's limits keep NaN");
  expect(!is_finite(log(Numbers(at_run_time(-1)))[0]), "log(-1) is NaN");
  for (const double given : {-30.0, -0.4, 0.3, 1.7, 55.5}) {
    const double x = at_run_time(given);
    expect(std::abs(exp(Numbers(x))[0] / std::exp(x) - 1) < 1e-13, "exp() is right");
    expect(std::abs(log(Numbers(x * x))[0] / std::log(x * x) - 1) < 1e-13, "log() is right");
    expect(std::abs(excita::log_of_ratio(Numbers(x * x))[0] / std::log(x * x) - 1) < 1e-13,
           "log_of_ratio() is right");
  }
  return failures;
}
