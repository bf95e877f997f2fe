// Direct solvers on the matrix of a step in a cube. The argument is the number of cells along a side.

#include <benchmark/benchmark.h>

#include <excita/excita.hpp>

#include "measuring.hpp"

using namespace excita;

namespace {

/// The time is that of the factorisation, and a counter has that of a solve.
template <class Factorise>
void factorisation(benchmark::State& timer, const Factorise& factorise) {
  const Index n = timer.range(0);
  const P1<Tet> space(box_mesh({0, 0, 0}, {40, 40, 40}, {n, n, n}));
  const Sparse matrix =
      detail::ShiftedMatrix(mass_by_unknown(space), discretise_by_unknown(space, {1, {}, {}}).matrix, 1, {})
          .with_unit_diagonal();
  detail::AnyInverse inverse;
  for ([[maybe_unused]] auto lap : timer) inverse = factorise(matrix);

  constexpr int solves = 10;
  Values<double> b(matrix.rows()), x = b;
  const double seconds = seconds_for([&] {
    for (int k = 0; k < solves; ++k) {
      b.fill(1);
      inverse->solve(b, {1e-10, 1}, x);
    }
  });
  timer.counters["solve_ms"] = 1e3 * seconds / solves;
}

void cubes(benchmark::internal::Benchmark* family) {
  family->Arg(30)->Arg(45)->Iterations(1)->UseRealTime()->Unit(benchmark::kSecond);
}

detail::AnyInverse by_ldl(const Sparse& matrix) {
  return detail::AnyInverse::make<detail::LdlInverse>(matrix);
}
BENCHMARK_CAPTURE(factorisation, ldl, by_ldl)->Apply(cubes);

#if defined(EXCITA_HAS_CHOLMOD)
detail::AnyInverse by_cholmod(const Sparse& matrix) {
  return detail::make_inverse(matrix, LinearMethod::cholesky, Cholmod{}, {});
}
BENCHMARK_CAPTURE(factorisation, cholmod, by_cholmod)->Apply(cubes);
#endif

}  // namespace
