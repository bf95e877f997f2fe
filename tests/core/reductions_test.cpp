#include <excita/core/reductions.hpp>

#include "support/checks.hpp"

using namespace excita;

namespace {

/// Lane l holds (l + 1) times 1, -2, 3, ..., and the padding is not finite.
template <class Real, int Lanes>
Values<Real, Lanes> alternating(Index size) {
  Values<Real, Lanes> x(size);
  x.fill(std::numeric_limits<Real>::infinity());
  for (Index i = 0; i < size; ++i) {
    for (int lane = 0; lane < Lanes; ++lane)
      x(i, lane) = static_cast<Real>((lane + 1) * (i % 2 == 0 ? i + 1 : -i - 1));
  }
  return x;
}

template <class Real, int Lanes>
void expect_exact_sums(Index size) {
  const Reductions reductions;
  Values<Real, Lanes> x = alternating<Real, Lanes>(size);
  const auto n = static_cast<double>(size);
  const PerLane<Lanes> dots = reductions.dot(x, x), norms = reductions.norm(x),
                       largest = reductions.largest(x);
  for (int lane = 0; lane < Lanes; ++lane) {
    EXPECT_RELATIVE(dots[lane], (lane + 1) * (lane + 1) * n * (n + 1) * (2 * n + 1) / 6, 1e-13);
    EXPECT_RELATIVE(norms[lane] * norms[lane], dots[lane], 1e-15);
    EXPECT_EQ(largest[lane], (lane + 1) * n);
  }
  std::array<bool, Lanes> finite{};
  finite.fill(true);
  EXPECT_EQ(reductions.is_finite(x), finite);
  x(size - 1, Lanes / 2) = std::numeric_limits<Real>::quiet_NaN();
  finite[Lanes / 2] = false;
  EXPECT_EQ(reductions.is_finite(x), finite);
}

TEST(Reductions, KeepLanesApartAndLeaveOutThePadding) {
  for (const Index size : {1, 17, 512, 513, 140001}) {
    expect_exact_sums<double, 1>(size);
    expect_exact_sums<float, 1>(size);
    expect_exact_sums<double, 16>(size);
  }
}

TEST(Reductions, VisitEachItemOnce) {
  for (const Index count : {0, 1, 1024, 131073, 1000003}) {
    const auto sums = Reductions().sum(count, [](Index begin, Index end) {
      return std::array{1.0 * (end - begin), 1.0 * end * end - 1.0 * begin * begin};
    });
    EXPECT_EQ(sums, (std::array{1.0 * count, 1.0 * count * count}));
    EXPECT_EQ(Reductions().max(count, [](Index /*begin*/, Index end) { return 1.0 * end; }), count);
  }
}

}  // namespace
