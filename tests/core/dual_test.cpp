#include <excita/core/dual.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

using Numbers = Pack<double>;

template <class Formula>
void expect_derivative(const char* name, const Formula& formula) {
  for (const double x : {0.3, 0.8}) {
    const Dual<Numbers> found = formula(Dual<Numbers>(Numbers(x), Numbers(2)));
    const double h = 1e-6, difference = (formula(Numbers(x + h))[0] - formula(Numbers(x - h))[0]) / h;
    EXPECT_NEAR(found.value[0], formula(Numbers(x))[0], 1e-14) << name;
    EXPECT_NEAR(found.slope[0], difference, 1e-7) << name;
  }
}

#define EXPECT_DERIVATIVE(formula) \
  expect_derivative(#formula, []<class T>(const T& x) -> T { return formula; })

TEST(Dual, DifferentiatesArithmeticAndBranches) {
  EXPECT_DERIVATIVE((1 - x) * x / (2.5 + x) - 3 / x + -x);
  EXPECT_DERIVATIVE(((T(x) += x) *= x) /= (T(3) -= x));
  EXPECT_DERIVATIVE(select(x < 0.5, x * x, 1.0) + select(x >= 0.5 && !(x == 1), 2, x) * select(x > 0, 3, 4) +
                    select(true, x, 0.0));
  EXPECT_DERIVATIVE(abs(x - 0.5) + 2 * min(x, 0.5) + 3 * max(0.4, x) + 5 * clamp(x, 0.4, 0.9) + fmin(x, 1) +
                    fmax(x, 0) + fabs(x));
  EXPECT_DERIVATIVE(pow(x, 3) + pow(x, -2) + pow(x, 0) + pow(x, 1.5) + pow(2.0, x) + pow(x, x) +
                    pow(x - 1, 2.0));
}

TEST(Dual, DifferentiatesEveryFunctionOfPacks) {
  EXPECT_DERIVATIVE(sqrt(x) + 2 * cbrt(x) + 3 * exp(x) + 4 * expm1(x) + 5 * exp2(x));
  EXPECT_DERIVATIVE(log(x) + 2 * log1p(x) + 3 * log2(x) + 4 * log10(x));
  EXPECT_DERIVATIVE(sin(x) + 2 * cos(x) + 3 * tan(x) + 4 * asin(x) + 5 * acos(x) + 6 * atan(x));
  EXPECT_DERIVATIVE(sinh(x) + 2 * cosh(x) + 3 * tanh(x) + 4 * asinh(x) + 5 * acosh(1 + x) + 6 * atanh(x));
  EXPECT_DERIVATIVE(erf(x) + 2 * erfc(x) + floor(x) + ceil(x) + round(x));
  EXPECT_DERIVATIVE(hypot(x, x * x) + atan2(x, 1 - x) + fmod(7 * x, 1 + x));
}

TEST(Dual, HasAFiniteSlopeWhereAFunctionHasNone) {
  const Dual<Numbers> zero(Numbers(0), Numbers(1));
  EXPECT_EQ(sqrt(zero).slope[0], 0);
  EXPECT_EQ(pow(zero, 1.5).slope[0], 0);
}

}  // namespace
