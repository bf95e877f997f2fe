// What the systems promise a stepper.
#include <chrono>
#include <condition_variable>
#include <excita/integrator/exponential.hpp>
#include <excita/integrator/multistep.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/barkley.hpp>
#include <excita/model/bidomain.hpp>
#include <excita/solver/solver.hpp>
#include <future>
#include <mutex>

#include "support/checks.hpp"

using namespace excita;

namespace {

using Line = P1<Segment>;
using Full = System<Line, NoNoise, Barkley>;
using Modes = System<Reduced<Line>, NoNoise, Barkley>;

static_assert(SplittableSystem<Full> && AssemblableSystem<Full>);
static_assert(SplittableSystem<System<Line, NoNoise, Barkley, 16>>);
static_assert(SplittableSystem<System<Line, NoNoise, Bidomain<Barkley>>> &&
              AssemblableSystem<System<Line, NoNoise, Bidomain<Barkley>>>);
static_assert(SteppableSystem<Modes> && !SplittableSystem<Modes> && !AssemblableSystem<Modes>);
static_assert(!SteppableSystem<Line> && !ResolventOf<Full::Flux, Full::Vector>);

/// Two threads that stand for ranks.
class Pair final : public detail::Collective {
 public:
  void combine(detail::Combination how, std::span<double> numbers) override {
    std::unique_lock lock(mutex_);
    const int round = rounds_;
    if (waiting_.empty()) {
      waiting_ = numbers;
      if (met_.wait_for(lock, std::chrono::seconds(60), [&] { return rounds_ > round; })) return;
      waiting_ = {};
      throw Error("The ranks have parted.");
    }
    for (std::size_t k = 0; k < std::min(numbers.size(), waiting_.size()); ++k)
      numbers[k] = waiting_[k] =
          how == detail::Combination::sum ? numbers[k] + waiting_[k] : std::max(numbers[k], waiting_[k]);
    waiting_ = {};
    ++rounds_;
    met_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable met_;
  std::span<double> waiting_;
  int rounds_ = 0;
};

struct Piece : Line {
  Reductions reductions() const { return Reductions(ranks); }
  std::shared_ptr<Pair> ranks{};
};

constexpr int piece_nodes = 201;

/// Unconnected cables on [20 k, 20 k + 10], for k from `first` to `last`.
Line cables(int first, int last) {
  MeshData<Segment> data;
  for (int k = first; k <= last; ++k) {
    for (int i = 0; i < piece_nodes; ++i) {
      const int node = static_cast<int>(data.nodes.size());
      data.nodes.emplace_back(20 * k + i / 20.0);
      if (i > 0) data.cells.push_back({node - 1, node});
    }
  }
  return Line(Mesh<Segment>(data), {.mass = Mass::lumped});
}

/// With a loose tolerance the result shows where each iteration stopped. Two cables on two ranks therefore
/// agree with both in one process only if every norm that decides is taken over both.
template <class Integrator>
void expect_reductions_to_pass_through_the_system(const Integrator& integrator) {
  const auto run = [&](const Piece& space) -> Eigen::VectorXd {
    Solver solver(space, NoNoise{}, Barkley{}, integrator);
    solver.set_field("u", [](const Point<1>& x) {
      return x[0] < 15 ? 1 / (1 + std::exp(3 * (x[0] - 4))) : 0.01 * std::sin(x[0] * x[0]);
    });
    solver.run_until(10 * integrator.dt);
    return solver.field().values();
  };
  const Eigen::VectorXd whole = run({cables(0, 1)}).tail(piece_nodes);
  const auto ranks = std::make_shared<Pair>();
  auto first = std::async(std::launch::async, run, Piece{cables(0, 0), ranks});
  const double together = (run({cables(1, 1), ranks}) - whole).norm();
  first.get();
  const double alone = (run({cables(1, 1)}) - whole).norm();
  EXPECT_GT(alone, 1e-9);
  EXPECT_LT(together, 1e-4 * alone);
}

TEST(Reductions, OfNewtonsMethodAndItsSolvesPassThroughTheSystem) {
  for (const double dt : {0.01, 0.05})  // the second needs GMRES
    expect_reductions_to_pass_through_the_system(
        Bdf2{.dt = dt, .tolerance = 1e-4, .method = LinearMethod::conjugate_gradient});
}

TEST(Reductions, OfTheMatrixFunctionsPassThroughTheSystem) {
  expect_reductions_to_pass_through_the_system(Setdm1{.dt = 0.01, .tolerance = 1e-4});
}

}  // namespace
