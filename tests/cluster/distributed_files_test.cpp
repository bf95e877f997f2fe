#include <excita/io/checkpoint.hpp>
#include <excita/io/csv.hpp>
#include <excita/io/npy.hpp>
#include <excita/io/png_frames.hpp>
#include <excita/io/read_mesh.hpp>
#include <excita/io/vtu.hpp>
#include <excita/io/xdmf_series.hpp>
#include <excita/model/barkley.hpp>
#include <excita/noise/gaussian_kernel_noise.hpp>
#include <excita/solver/solver.hpp>
#include <filesystem>
#include <fstream>

#include "cluster/spread.hpp"
#include "support/files.hpp"
#include "support/picture.hpp"

using namespace excita;

namespace {

using FiledPath = std::filesystem::path;
using FiledSpace = Distributed<P1<Tri>>;

/// All ranks share the first one's folder, and each has another for itself.
class DistributedFiles : public testing::Test {
 protected:
  DistributedFiles() {
    std::string name = (own / "shared").string();
    if (is_first()) std::filesystem::create_directory(name);
    detail::broadcast(MPI_COMM_WORLD, name, 0);
    shared = name;
  }
  ~DistributedFiles() override { MPI_Barrier(MPI_COMM_WORLD); }

  static bool is_first() { return world().rank() == 0; }

  static FiledSpace parts(const std::array<Index, 2>& cells = {14, 11}, MPI_Comm ranks = MPI_COMM_WORLD) {
    return FiledSpace(rectangle_mesh({0, 0}, {5, 4}, cells, Mpi(ranks)));
  }
  static P1<Tri> whole(const std::array<Index, 2>& cells = {14, 11}) {
    return P1<Tri>(rectangle_mesh({0, 0}, {5, 4}, cells));
  }

  template <class Space>
  static Solver<Space, GaussianKernelNoise, Barkley, SemiImplicitEuler> wave(const Space& space,
                                                                             Barkley model = {}) {
    Solver solver(space, GaussianKernelNoise{.sigma = 0.1, .xi = 1, .seed = 3}, model,
                  SemiImplicitEuler{.dt = 0.01}, {.allow_coarse_mesh = true});
    solver.set_state([](const Point<2>& x) {
      return std::array{x[0] < 2 && x[1] < 3 ? 1.0 : 0.0, 0.05 * x[1]};
    });
    return solver;
  }

  /// It has the same bits on a part as on the whole.
  template <class Space>
  static Field<Space> ripples(const Space& space) {
    return interpolate(space, [](const auto& x) { return std::sin(2 * x[0]) + x.squaredNorm() / 9; });
  }

  static void expect_failure(const std::function<void()>& call, const char* words) {
    EXPECT_THAT(call, testing::ThrowsMessage<RankFailed>(testing::HasSubstr(words)));
  }

  /// The first rank changes the shared file "run".
  void overwrite(const std::string& bytes) const {
    MPI_Barrier(MPI_COMM_WORLD);
    if (is_first()) std::ofstream(shared / "run", std::ios::binary) << bytes;
    MPI_Barrier(MPI_COMM_WORLD);
  }

  /// The largest difference between a file's point data and a field, by the points' places.
  static double gap_to(const Mesh<Tri>& read, const char* name, const Field<P1<Tri>>& field) {
    EXPECT_EQ(read.num_nodes(), field.space().mesh().num_nodes());
    EXPECT_EQ(read.num_cells(), field.space().mesh().num_cells());
    EXPECT_NEAR(read.measure(), field.space().mesh().measure(), 1e-12);
    double gap = 0;
    for (Index node = 0; node < read.num_nodes(); ++node)
      gap = std::max(gap, std::abs(read.point_data(name).values[node] - field(read.nodes()[node])));
    return gap;
  }

  ScratchFolder own;
  FiledPath shared;
};

/// Remembers the sums of u and v side by side at each node, and then a block of their last values.
struct SumsAtNodes {
  std::vector<double> numbers;
  double looks = 0;

  template <class Run>
  void operator()(const Run& run) {
    const Eigen::VectorXd u = run.field("u").values(), v = run.field("v").values();
    numbers.resize(4 * u.size());
    for (Index k = 0; k < 2 * u.size(); ++k)
      numbers[k] += numbers[2 * u.size() + k] = (k % 2 == 0 ? u : v)[k / 2];
    ++looks;
  }
  void save(Archive& archive) const {
    archive.put_per_node("sums", numbers, 2), archive.put("looks", {looks});
  }
  void load(const Archive& archive) { archive.get("sums", numbers), archive.get("looks", looks); }

  template <class Space>
  void expect_near(const SumsAtNodes& plain, const Space& space) const {
    const auto& mesh = space.mesh();
    EXPECT_EQ(looks, plain.looks);
    EXPECT_EQ(std::ssize(numbers), 4 * mesh.num_nodes());
    double gap = 0;
    for (Index k = 0; k < std::ssize(numbers); ++k) {
      const Index node = k / 2 % mesh.num_nodes(), block = k / 2 / mesh.num_nodes();
      gap = std::max(
          gap, std::abs(numbers[k] -
                        plain.numbers[2 * (block * mesh.total_nodes() + mesh.whole_node(node)) + k % 2]));
    }
    EXPECT_LT(gap, 1e-7);
  }
};

TEST_F(DistributedFiles, AResumedRunHasTheSameBits) {
  auto first = wave(parts()), second = wave(parts());
  SumsAtNodes sums, resumed;
  wave(parts()).run_until(0.04, SumsAtNodes{}, every(0.02, Checkpoints(shared / "run")));
  EXPECT_EQ(inspect_checkpoint(shared / "run").step, 4);
  load_checkpoint(second, shared / "run");
  first.run_until(0.08, sums), second.run_until(0.08, resumed);
  EXPECT_EQ(second.field("u").values(), first.field("u").values());
  EXPECT_EQ(resumed.numbers, sums.numbers);
  first.restart(), second.restart();
  EXPECT_EQ(second.field("v").values(), first.field("v").values());
}

TEST_F(DistributedFiles, ACheckpointPassesFromOneProcessThroughAnyRanksAndBack) {
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, world().rank() % 2, 0, &half);
  for (const auto& cells : {std::array<Index, 2>{14, 11}, std::array<Index, 2>{1, 1}}) {
    auto plain = wave(whole(cells)), last = plain;
    SumsAtNodes expected, on_all, on_half, at_last;
    plain.run_until(0.02, expected);
    if (is_first()) save_checkpoint(plain, shared / "run", expected);

    auto spread = wave(parts(cells));
    load_checkpoint(spread, shared / "run", on_all);
    EXPECT_EQ(gap_between(spread.field("u"), plain.field("u")), 0);
    spread.run_until(0.04, on_all), plain.run_until(0.04, expected);
    on_all.expect_near(expected, spread.space());
    save_checkpoint(spread, shared / "run", on_all);

    // The observer's memory is saved again before any observer has taken it.
    auto fewer = wave(parts(cells, half));
    const FiledPath of_half = shared / (world().rank() % 2 == 0 ? "even" : "odd");
    load_checkpoint(fewer, shared / "run");
    save_checkpoint(fewer, of_half);
    load_checkpoint(last, of_half);
    EXPECT_EQ(gap_between(spread.field("v"), last.field("v")), 0);

    plain.run_until(0.06, expected), fewer.run_until(0.06, on_half), last.run_until(0.06, at_last);
    EXPECT_LT(gap_between(fewer.field("u"), plain.field("u")), 1e-8);
    on_half.expect_near(expected, fewer.space());
    at_last.expect_near(expected, last.space());
    MPI_Barrier(MPI_COMM_WORLD);
  }
  MPI_Comm_free(&half);
}

TEST_F(DistributedFiles, PeriodicSidesSurviveACheckpoint) {
  const P1Options<2> glued{.periodic = {true, true}};
  auto spread = wave(FiledSpace(parts().mesh(), glued)), resumed = spread;
  auto plain = wave(P1<Tri>(whole().mesh(), glued));
  spread.run_until(0.03);
  save_checkpoint(spread, shared / "run");
  load_checkpoint(resumed, shared / "run"), load_checkpoint(plain, shared / "run");
  spread.run_until(0.06), resumed.run_until(0.06), plain.run_until(0.06);
  EXPECT_EQ(resumed.field().values(), spread.field().values());
  EXPECT_LT(gap_between(spread.field(), plain.field()), 1e-8);
  auto open = wave(parts());
  expect_failure([&] { load_checkpoint(open, shared / "run"); }, "periodic sides differ");
}

TEST_F(DistributedFiles, ACheckpointOfAnotherProblemIsRefused) {
  auto spread = wave(parts());
  save_checkpoint(spread, shared / "run");
  const auto expect_refusal = [&](auto solver, const char* words) {
    EXPECT_THAT([&] { load_checkpoint(solver, shared / "run"); },
                testing::ThrowsMessage<Error>(testing::HasSubstr(words)));
  };
  expect_refusal(wave(parts({14, 12})), "nodes and");
  expect_refusal(wave(parts({11, 14})), "its cells differ");
  expect_refusal(wave(whole({11, 14})), "its cells differ");
  expect_refusal(wave(parts(), {.a = 0.7}), "another model");
  expect_refusal(wave(whole(), {.a = 0.7}), "another model");
  expect_refusal(wave(FiledSpace(spread.mesh(), {.mass = Mass::lumped})), "mass matrix");

  // Only the ranks that hold this node can see it.
  MeshData<Tri> moved = whole().mesh().data();
  moved.nodes.back()[0] += 0.01;
  auto other = wave(P1<Tri>(Mesh<Tri>(moved)));
  other.step();
  MPI_Barrier(MPI_COMM_WORLD);
  if (is_first()) save_checkpoint(other, shared / "run");
  expect_failure([&] { load_checkpoint(spread, shared / "run"); }, "node 179 lies elsewhere");
  EXPECT_EQ(spread.step_count(), 0);
}

TEST_F(DistributedFiles, ADamagedOrMissingCheckpointFailsOnAllRanks) {
  auto spread = wave(parts());
  const auto load = [&] { load_checkpoint(spread, shared / "run"); };
  expect_failure(load, "Cannot read");
  save_checkpoint(spread, shared / "run");
  const std::string good = contents(shared / "run");
  spread.step();
  for (const std::size_t at : {std::size_t{40}, good.size() / 2, good.size() - 9}) {
    std::string bad = good;
    bad[at] ^= 1;
    overwrite(bad);
    expect_failure(load, "checksum fails");
  }
  overwrite(good.substr(0, good.size() / 2));
  expect_failure(load, "ends early");
  EXPECT_EQ(spread.step_count(), 1);
  overwrite(good);
  load();
  EXPECT_EQ(spread.step_count(), 0);
}

TEST_F(DistributedFiles, AFailedSaveLeavesTheEarlierCheckpoint) {
  auto spread = wave(parts());
  save_checkpoint(spread, shared / "run");
  spread.step();
  SumsAtNodes sums;
  sums(spread);
  sums.looks = world().rank();
  if (world().size() > 1) {
    expect_failure([&] { save_checkpoint(spread, shared / "run", sums); }, "observers/0/own/looks");
    expect_failure([&] { save_checkpoint(spread, own / "run"); }, "the same path");
  }
  if (world().rank() == world().size() - 1) sums.numbers.pop_back();
  expect_failure([&] { save_checkpoint(spread, shared / "run", sums); }, "no multiple of 2");
  EXPECT_EQ(inspect_checkpoint(shared / "run").step, 0);
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(shared), {}), 1);
}

TEST_F(DistributedFiles, TablesAndArraysHaveTheBytesOfOneProcess) {
  for (const auto& cells : {std::array<Index, 2>{14, 11}, std::array<Index, 2>{1, 1}}) {
    const auto spread = ripples(parts(cells));
    const auto plain = ripples(whole(cells));
    write_csv(shared / "u.csv", named("u", spread)), write_csv(own / "u.csv", named("u", plain));
    write_npy(shared / "u.npy", spread), write_npy(own / "u.npy", plain);
    EXPECT_EQ(contents(shared / "u.csv"), contents(own / "u.csv"));
    EXPECT_EQ(contents(shared / "u.npy"), contents(own / "u.npy"));
    expect_failure([&] { write_npy(shared / "absent" / "u.npy", spread); }, "Cannot write");
  }
}

TEST_F(DistributedFiles, ATableThatAllRanksWriteIsWhole) {
  const std::vector<Column> table{{"x", std::vector<double>(2000, 0.1)}};
  write_csv(own / "table.csv", table);
  for (int round = 0; round < 10; ++round) {
    write_csv(shared / "table.csv", table);
    EXPECT_EQ(contents(shared / "table.csv"), contents(own / "table.csv"));
  }
}

#if defined(EXCITA_HAS_PUGIXML)

TEST_F(DistributedFiles, AVtuFileOrItsPiecesHoldTheWholeField) {
  for (const auto& cells : {std::array<Index, 2>{14, 11}, std::array<Index, 2>{1, 1}}) {
    const auto spread = ripples(parts(cells));
    const auto plain = ripples(whole(cells));
    for (const char* name : {"u.vtu", "u.pvtu"}) {
      write_vtu(shared / name, named("u", spread));
      EXPECT_LT(gap_to(read_mesh<Tri>(shared / name), "u", plain), 1e-13) << name;
      expect_failure([&] { write_vtu(shared / "absent" / name, spread); }, "Cannot write");
    }
    EXPECT_EQ(std::distance(std::filesystem::directory_iterator(shared / "u_pieces"), {}), world().size());
    write_vtu(shared / "mesh.vtu", spread.space().mesh());
    EXPECT_TRUE(read_mesh<Tri>(shared / "mesh.vtu").is_same_as(plain.space().mesh()));
  }
}

TEST_F(DistributedFiles, RanksReadThePiecesThatRanksWrote) {
  write_vtu(shared / "u.pvtu", named("u", ripples(parts())));
  const FiledSpace read(read_mesh<Tri>(shared / "u.pvtu", all_ranks()));
  EXPECT_EQ(read.mesh().total_nodes(), whole().mesh().num_nodes());
  EXPECT_EQ(interpolate(read, read.mesh().point_data("u")).values(), ripples(read).values());
}

TEST_F(DistributedFiles, APartitionedMeshKeepsItsLinesAndData) {
  MeshData<Tri> data = whole().mesh().data();
  data.lines = {.ends = {{179, 3}, {20, 100}, {5, 6}}, .cross_sections = {0.1, 0.2, 0.3}};
  data.regions = {{.tag = 4, .members = {0, 150, 300}}};
  const Mesh<Tri> mesh(data), part = distribute(mesh, all_ranks());
  write_vtu(shared / "mesh.vtu", part), write_vtu(shared / "mesh.pvtu", part);
  EXPECT_EQ(read_mesh<Tri>(shared / "mesh.pvtu").lines().size(), 3);
  const Mesh<Tri> read = read_mesh<Tri>(shared / "mesh.vtu");
  EXPECT_TRUE(read.is_same_as(mesh));
  EXPECT_EQ(read.lines().ends, data.lines.ends);
  EXPECT_EQ(read.lines().cross_sections, data.lines.cross_sections);
  EXPECT_EQ(read.region(4).members, data.regions[0].members);

  auto spread = wave(FiledSpace(part)),
       again = wave(FiledSpace(read_mesh<Tri>(shared / "mesh.vtu", all_ranks())));
  auto plain = wave(P1<Tri>(mesh));
  spread.step();
  save_checkpoint(spread, shared / "run");
  load_checkpoint(plain, shared / "run"), load_checkpoint(again, shared / "run");
  EXPECT_EQ(gap_between(spread.field(), plain.field()), 0);
  EXPECT_EQ(gap_between(again.field(), plain.field()), 0);
  data.lines.ends[1] = {20, 101};
  auto other = wave(FiledSpace(distribute(Mesh<Tri>(data), all_ranks())));
  expect_failure([&] { load_checkpoint(other, shared / "run"); }, "line elements differ");
}

TEST_F(DistributedFiles, SeriesGoOnAfterACheckpoint) {
  const auto run = [&](auto& solver, double end, const FiledPath& folder) {
    VtuSeries pieces(folder);
#if defined(EXCITA_HAS_HDF5)
    solver.run_until(end, every(0.02, pieces), every(0.02, XdmfSeries(folder)));
#else
    solver.run_until(end, every(0.02, pieces));
#endif
  };
  auto plain = wave(whole());
  auto killed = wave(parts()), resumed = killed;
  run(plain, 0.04, own.path());
  run(killed, 0.02, shared);
  save_checkpoint(killed, shared / "run");
  run(killed, 0.06, shared);
  load_checkpoint(resumed, shared / "run");
  run(resumed, 0.04, shared);
  const std::string list = contents(shared / "series.pvd");
  EXPECT_THAT(list, testing::HasSubstr("frame_00000000.pvtu"));
  EXPECT_THAT(list, testing::Not(testing::HasSubstr("frame_00000006")));
  EXPECT_LT(gap_to(read_mesh<Tri>(shared / "frame_00000004.pvtu"), "v", plain.field("v")), 1e-8);
#if defined(EXCITA_HAS_HDF5)
  const Mesh<Tri> last = read_mesh<Tri>(shared / "series.xdmf", {.time = 0.04});
  EXPECT_TRUE(last.is_same_as(plain.mesh()));
  EXPECT_LT(gap_to(last, "u", plain.field("u")), 1e-8);
#endif
}

#endif

#if defined(EXCITA_HAS_PNG)

/// How many bytes of the pixels differ by more than rounding.
Index differences_between_pictures(const FiledPath& first, const FiledPath& second) {
  const Picture a(first), b(second);
  if (a.pixels.size() != b.pixels.size()) return -1;
  Index count = 0;
  for (std::size_t k = 0; k < a.pixels.size(); ++k) {
    for (int c = 0; c < 3; ++c) count += std::abs(a.pixels[k][c] - b.pixels[k][c]) > 2 ? 1 : 0;
  }
  return count;
}

TEST_F(DistributedFiles, FramesAreThoseOfOneProcess) {
  for (const auto& cells : {std::array<Index, 2>{14, 11}, std::array<Index, 2>{1, 1}}) {
    const FrameOptions options{.size = 100, .isochrones = 0.25};
    wave(parts(cells)).run_until(0.01, PngFrames(shared, options));
    wave(whole(cells)).run_until(0.01, PngFrames(own.path(), options));
    EXPECT_EQ(differences_between_pictures(shared / "u_00000001.png", own / "u_00000001.png"), 0);
  }
  expect_failure([&] { write_png(shared / "absent" / "u.png", ripples(parts())); }, "Cannot write");
}

#endif

TEST_F(DistributedFiles, TheAutomaticRangeIsThatOfOneProcess) {
  const std::vector<std::function<double(const Point<2>&)>> fields{
      [](const Point<2>& x) { return x[0] * x[1] - 7; },
      [](const Point<2>& x) {
        return (x - Point<2>(2.5, 2)).norm() < 0.01 ? -1e9 : std::sin(x[0]);
      },  // a stray
      [](const Point<2>& x) {
        return (x - Point<2>(2.5, 2)).norm() < 0.3 ? 50 : std::sin(x[0]);
      },  // a feature
      [](const Point<2>& x) { return 1 / (0.01 + (x - Point<2>(2.5, 2)).squaredNorm()); },
      [](const Point<2>& /*x*/) { return 0.0; }};
  const FiledSpace spread = parts({40, 32});
  const P1<Tri> plain = whole({40, 32});
  for (const auto& field : fields) {
    const ValueRange found = detail::robust_range(interpolate(spread, field)),
                     expected = detail::robust_range(interpolate(plain, field));
    EXPECT_EQ(found.lower, expected.lower);
    EXPECT_EQ(found.upper, expected.upper);
  }
}

}  // namespace
