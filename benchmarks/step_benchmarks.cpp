// The step and each of its kernels. The argument is the number of cells along a side of the domain,
// and items are nodes unless the name says otherwise.

#include <benchmark/benchmark.h>

#include <excita/excita.hpp>

using namespace excita;

namespace {

constexpr double dt = 0.01;

template <class Cell>
P1<Cell> space_of(const benchmark::State& timer) {
  const Index n = timer.range(0);
  if constexpr (Cell::dim == 2) return P1<Cell>(rectangle_mesh({0, 0}, {80, 80}, {n, n}));
  if constexpr (Cell::dim == 3) return P1<Cell>(box_mesh({0, 0, 0}, {40, 40, 40}, {n, n, n}));
}

template <class Body>
void measure(benchmark::State& timer, Index items, const Body& body) {
  for ([[maybe_unused]] auto lap : timer) {
    body();
    benchmark::ClobberMemory();
  }
  timer.SetItemsProcessed(timer.iterations() * items);
}

template <class Cell, LinearMethod method = LinearMethod::automatic>
void step(benchmark::State& timer) {
  Solver solver(space_of<Cell>(timer), GaussianKernelNoise{}, Barkley{},
                SemiImplicitEuler{.dt = dt, .method = method});
  measure(timer, solver.mesh().num_nodes(), [&] { solver.step(); });
  timer.counters["iterations"] = solver.stepper().resolvent(0)->iterations();
}

/// One sample of a field whose length is two cells, on the noise lattice or by an expansion that is made for
/// it.
template <bool by_expansion>
void random_field(benchmark::State& timer) {
  const P1<Tri> space = space_of<Tri>(timer);
  const GaussianKernel kernel{.length = 160.0 / static_cast<double>(timer.range(0))};
  measure(timer, space.num_unknowns(), [&] {
    benchmark::DoNotOptimize(by_expansion
                                 ? karhunen_loeve(space, kernel).field(Sample{}, Coefficients::normal)
                                 : gaussian_field(space, kernel, Sample{}));
  });
}

/// Items are nodes times samples.
template <class Real>
void step_of_batch(benchmark::State& timer) {
  using Space = P1<Tri, Real>;
  const Solver solver(Space(space_of<Tri>(timer).mesh()), GaussianKernelNoise{}, Barkley{},
                      SemiImplicitEuler{.dt = dt});
  detail::Evolution<Space, GaussianKernelNoise, Barkley, SemiImplicitEuler, detail::batch_size> batch(
      *detail::SolverAccess::policies(solver));
  batch.start_from(detail::SolverAccess::initial_state(solver), {.dt = dt});
  measure(timer, solver.mesh().num_nodes() * detail::batch_size, [&] { batch.step(); });
}

/// One increment of another kind of noise.
template <class Noise>
void increment(benchmark::State& timer) {
  const P1<Tri> space = space_of<Tri>(timer);
  typename Noise::template Sampler<P1<Tri>, 1> sampler(Noise{}, space, dt);
  Values<double> out(space.num_unknowns());
  measure(timer, out.size(), [&] {
    sampler.draw({}, 0);
    sampler.is_load() ? sampler.add_load(1, out) : sampler.add_increment(0, out.num_entries(), out.data());
  });
}

/// It would be many times slower than step<Tri> if denormals were not flushed.
void step_of_decayed_state(benchmark::State& timer) {
  Solver solver(space_of<Tri>(timer), NoNoise{}, Barkley{}, SemiImplicitEuler{.dt = dt});
  solver.set_state([](const Point<2>& x) { return std::array{1e-306 * x[0], 1e-310}; });
  measure(timer, solver.mesh().num_nodes(), [&] { solver.step(); });
}

void normals(benchmark::State& timer) {
  const auto table = detail::NormalTable::consecutive(4096);
  detail::Buffer<float> out(table.size());
  Draw draw;
  measure(timer, table.size(), [&] {
    table.draw<1>(draw, 1, out.data());
    ++draw.step;
  });
}

template <class Cell, bool at_nodes>
void noise(benchmark::State& timer) {
  const P1<Cell> space = space_of<Cell>(timer);
  GaussianKernelNoise::Sampler<P1<Cell>, 1> sampler({}, space, dt);
  Values<double> out(space.num_unknowns());
  sampler.draw({}, 0);
  measure(timer, out.size(),
          [&] { at_nodes ? sampler.add_increment(0, out.num_entries(), out.data()) : sampler.draw({}, 0); });
}

template <class Cell>
void noise_lattice(benchmark::State& timer) {
  noise<Cell, false>(timer);
}

template <class Cell>
void noise_at_nodes(benchmark::State& timer) {
  noise<Cell, true>(timer);
}

void reaction(benchmark::State& timer) {
  System<P1<Tri>, NoNoise, Barkley> system(space_of<Tri>(timer), {}, {}, {}, dt);
  auto state = system.make_state(), next = state;
  measure(timer, system.size(), [&] {
    system.react(
        {.dt = dt}, 0, state, next,
        [](Index /*entry*/, const auto& /*y*/, const auto& rate, const auto& /*noise*/) { return rate; });
  });
}

template <class Cell>
std::shared_ptr<const detail::JacobiSystem> equations_of(const benchmark::State& timer) {
  const P1<Cell> space = space_of<Cell>(timer);
  return std::make_shared<const detail::JacobiSystem>(
      detail::ShiftedMatrix(mass_by_unknown(space), discretise_by_unknown(space, {1, {}, {}}).matrix, dt, {}),
      LinearOptions{}.tolerance);
}

template <class Cell>
void residual(benchmark::State& timer) {
  const auto system = equations_of<Cell>(timer);
  Values<double> u(system->size()), right = u;
  Values<float> out(system->size());
  measure(timer, u.size(), [&] {
    for (Index panel = 0; panel < system->pattern().num_panels(); ++panel) {
      system->sum_inflows(u.data(), panel,
                          [&](Index row, const auto& /*own*/, const auto& sum) { right.store(row, sum); });
      system->multiply(u.data(), panel, [&](Index row, const auto& sum) {
        detail::store_as(&out(row), right.load(row) - sum);
      });
    }
  });
}

template <class Cell>
void chebyshev_round(benchmark::State& timer) {
  const auto system = equations_of<Cell>(timer);
  detail::Chebyshev chebyshev(system);
  std::fill_n(chebyshev.residual(), system->size(), 1.0F);
  measure(timer, system->size(), [&] { chebyshev.solve(std::sqrt(system->size()), 1e-6, 1000); });
  timer.counters["sweeps"] = chebyshev.plan().sweeps_for(1e-6);
}

void set_up(benchmark::State& timer) {
  const Mesh<Tri> mesh = space_of<Tri>(timer).mesh();
  measure(timer, mesh.num_nodes(), [&] {
    Solver solver(P1<Tri>(mesh), GaussianKernelNoise{}, Barkley{}, SemiImplicitEuler{.dt = dt});
    benchmark::DoNotOptimize(solver);
  });
}

void squares(benchmark::internal::Benchmark* family) {
  family->Arg(50)->Arg(256)->UseRealTime()->Unit(benchmark::kMicrosecond);
}
void cubes(benchmark::internal::Benchmark* family) {
  family->Arg(45)->UseRealTime()->Unit(benchmark::kMicrosecond);
}

BENCHMARK(step<Tri>)->Apply(squares)->Arg(1000);
BENCHMARK(step<Tet>)->Apply(cubes);
BENCHMARK(step<Tri, LinearMethod::cholesky>)->Apply(squares);
BENCHMARK(step<Tri, LinearMethod::conjugate_gradient>)->Apply(squares);
BENCHMARK(step_of_batch<double>)->Apply(squares);
BENCHMARK(step_of_batch<float>)->Apply(squares);
BENCHMARK(increment<WhiteNoise>)->Apply(squares);
BENCHMARK(increment<MaternNoise>)->Apply(squares)->Arg(1000);
BENCHMARK(increment<ExponentialNoise>)->Apply(squares)->Arg(1000);
BENCHMARK(step_of_decayed_state)->Apply(squares);
BENCHMARK(normals)->UseRealTime();
BENCHMARK(noise_lattice<Tri>)->Apply(squares);
BENCHMARK(noise_lattice<Tet>)->Apply(cubes);
BENCHMARK(noise_at_nodes<Tri>)->Apply(squares);
BENCHMARK(noise_at_nodes<Tet>)->Apply(cubes);
BENCHMARK(reaction)->Apply(squares);
BENCHMARK(residual<Tri>)->Apply(squares);
BENCHMARK(residual<Tet>)->Apply(cubes);
BENCHMARK(chebyshev_round<Tri>)->Apply(squares);
BENCHMARK(chebyshev_round<Tet>)->Apply(cubes);
BENCHMARK(set_up)->Apply(squares);
BENCHMARK(random_field<false>)->Arg(94)->Unit(benchmark::kMillisecond);
BENCHMARK(random_field<true>)->Arg(24)->Unit(benchmark::kMillisecond);
BENCHMARK(random_field<false>)->Arg(24)->Unit(benchmark::kMillisecond);

}  // namespace
