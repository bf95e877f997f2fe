#include <sys/resource.h>

#include <csignal>
#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/posed_run.hpp"

using namespace excita;
namespace fs = std::filesystem;

namespace {

using Sheet = Solver<P1<Tri>, GaussianKernelNoise, Barkley, SemiImplicitEuler>;

Sheet noisy_sheet() {
  Sheet solver(P1(rectangle_mesh({0, 0}, {20, 20}, {48, 48})), {.sigma = 0.03, .seed = 1}, {}, {.dt = 0.01});
  solver.set_state([](const Point<2>& x) { return std::array{x[0] / 20, x[1] / 50}; });
  return solver;
}

std::vector<std::string> names_in(const fs::path& folder) {
  std::vector<std::string> names;
  for (const fs::path& path : fs::directory_iterator(folder)) names.push_back(path.filename());
  std::sort(names.begin(), names.end());
  return names;
}

std::vector<detail::SeriesEntry> xdmf_entries(const fs::path& folder) {
  return detail::XdmfCollection::read(folder / "series.xdmf");
}

template <class Model = Barkley>
PosedRun<P1<Tri>, Model> posed_square(Index cells = 2, double value = 1) {
  return {
      P1(rectangle_mesh({0, 0}, {1, 1}, {cells, cells})),
      [=](std::string_view /*name*/, const Point<2>& x, double t) { return value * std::cos(x.sum() * t); }};
}

TEST(Series, HoldTheChosenFieldsAndGoOnFromACheckpoint) {
  const ScratchFolder folder;
  const fs::path frames = folder / "a: <b> é";
  Sheet solver = noisy_sheet();
  const auto run_until = [&](double end_time, double interval, const SeriesOptions& options) {
    const auto keep_values = [&](const Sheet& run) {
      for (const char* name : {"u", "v"})
        write_npy(folder / detail::text(name, run.step_count(), ".npy"), run.field(name));
      EXPECT_DOUBLE_EQ(xdmf_entries(frames).back().time, run.time());
    };
    solver.run_until(end_time, every(interval, VtuSeries(frames, options)),
                     every(interval, XdmfSeries(frames, options)), every(interval, keep_values));
  };
  run_until(0.04, 0.02, {});
  save_checkpoint(solver, folder / "run.ckpt");
  run_until(0.1, 0.01, {});  // frames that a crash leaves behind
  load_checkpoint(solver, folder / "run.ckpt");
  run_until(0.08, 0.02, {.fields = {"v"}, .single_precision = true});
  EXPECT_EQ(run_python("io/check_chosen_fields.py", folder.path()), 0);
}

/// With the region 7 at x < 0.5, cells and nodes that are numbered from 100, and tetrahedra of both signs.
template <class Cell>
Mesh<Cell> labelled(const Mesh<Cell>& mesh) {
  MeshData<Cell> data = mesh.data();
  data.regions = {{7, "left"}, {8, "right"}};
  for (int cell = 0; cell < mesh.num_cells(); ++cell) {
    auto& vertices = data.cells[cell];
    const auto is_right = [&](int node) { return data.nodes[node][0] > 0.5; };
    data.regions[std::any_of(vertices.begin(), vertices.end(), is_right)].members.push_back(cell);
    data.cell_numbers.push_back(100 + cell);
    if (Cell::dim == 3 && cell % 2 == 0) std::swap(vertices[0], vertices[1]);
  }
  for (int node = 0; node < mesh.num_nodes(); ++node) data.node_numbers.push_back(100 + node);
  return Mesh<Cell>(data);
}

template <class Space>
void write_xdmf(const fs::path& folder, const Space& space) {
  using Run = PosedRun<Space>;
  Run run{space, [](std::string_view /*name*/, const typename Run::Place& x, double t) {
            return x.sum() + x[0] + t;
          }};
  run.show_until(1, XdmfSeries(folder, {.fields = {"u"}}));
}

TEST(XdmfSeries, HoldsEveryKindOfSpace) {
  const ScratchFolder folder;
  const auto line = labelled(interval_mesh(0, 1, 2));
  const auto square = labelled(rectangle_mesh({0, 0}, {1, 1}, {2, 2}));
  const auto cube = labelled(box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2}));
  write_xdmf(folder / "p1 line", P1(line));
  write_xdmf(folder / "p1 triangle", P1(square));
  write_xdmf(folder / "p1 tetra", P1(cube));
  write_xdmf(folder / "volumes quad",
             FiniteVolume<Quad>(labelled(rectangle_mesh<Quad>({0, 0}, {1, 1}, {2, 2}))));
  write_xdmf(folder / "dg1 triangle", DG<Tri, 1>(square));
  write_xdmf(folder / "dg2 line3", DG<Segment, 2>(line));
  write_xdmf(folder / "dg2 triangle6", DG<Tri, 2>(square));
  write_xdmf(folder / "dg2 tetra10", DG<Tet, 2>(cube));
  write_xdmf(folder / "dg3 line", DG<Segment, 3>(line));
  write_xdmf(folder / "dg3 triangle", DG<Tri, 3>(square));
  write_xdmf(folder / "dg3 tetra", DG<Tet, 3>(cube));
  EXPECT_EQ(run_python("io/check_xdmf_spaces.py", folder.path()), 0);
}

struct OddNames {
  static constexpr std::array fields{"<a/\"b\": & é?>", ".", "%2E", " x\ty ", "caf\xE9", "region"};
  std::array<double, 6> diffusivities() const { return {}; }
  template <class T>
  std::array<T, 6> rate(const std::array<T, 6>& y) const {
    return y;
  }
};

TEST(XdmfSeries, KeepsNamesAsTextAndEachFramesOwnMesh) {
  const ScratchFolder folder;
  const auto formula = [](std::string_view name, const Point<2>& x, double /*t*/) {
    return x[0] + static_cast<double>(field_index<OddNames>(name));
  };
  PosedRun<P1<Tri>, OddNames> run{P1(labelled(rectangle_mesh({0, 0}, {1, 1}, {2, 2}))), formula};
  run.show_until(0, XdmfSeries(folder.path()));
  XdmfSeries xdmf(folder.path());
  VtuSeries vtu(folder.path());
  run.show_until(1, xdmf, vtu);
  run.on = P1(rectangle_mesh({0, 0}, {1, 1}, {3, 3}));
  run.show_until(2, xdmf, vtu);
  EXPECT_EQ(run_python("io/check_xdmf_names.py", folder.path()), 0);
}

TEST(XdmfSeries, GivesTheSameBytesInOnePartAsInThree) {
  const ScratchFolder folder;
  posed_square<ToRORd>().show_until(5, XdmfSeries(folder / "one"));
  auto run = posed_square<ToRORd>();
  for (const int last : {0, 2, 5}) run.show_until(last, XdmfSeries(folder / "three"));
  ASSERT_EQ(names_in(folder / "one").size(), 8U);
  ASSERT_EQ(names_in(folder / "three"), names_in(folder / "one"));
  for (const std::string& name : names_in(folder / "one"))
    EXPECT_TRUE(contents(folder / "one" / name) == contents(folder / "three" / name)) << name;
}

TEST(XdmfSeries, ReplacesItsListOnlyAsItDoublesThoughAnEntryExceedsAPage) {
  const ScratchFolder folder;
  XdmfSeries series(folder / "frames");
  int replacements = 0;
  posed_square<ToRORd>().show_until(63, series, [&](const auto& /*run*/) {
    if (fs::hard_link_count(series.index()) == 1)
      fs::create_hard_link(series.index(), folder / detail::text(++replacements));
  });
  EXPECT_LE(replacements, 7);
  ASSERT_EQ(xdmf_entries(folder / "frames").size(), 64U);
  EXPECT_GT(xdmf_entries(folder / "frames").back().contents.size(), 4096U);
}

TEST(XdmfSeries, HasAValidListWhenALongEntryIsCutShort) {
  const ScratchFolder folder;
  std::string element;
  for (int k = 0; k < 1000; ++k) element += "<Information/>";
  const auto add = [&](int step) {
    detail::SeriesIndex<detail::XdmfCollection>(folder / "series.xdmf").add({step, 1}, "frame", element);
  };
  for (const int step : {0, 1, 2}) add(step);
  const std::string before = contents(folder / "series.xdmf");
  add(3);
  const std::string after = contents(folder / "series.xdmf");
  ASSERT_EQ(before.size(), after.size());
  // The system writes nothing at or past this limit.
  for (rlim_t limit = before.rfind("</Grid> \n"); limit < after.rfind("</Grid> \n"); limit += 3001) {
    folder.write("series.xdmf", before);
    const auto add_until_killed = [&] {
      const rlimit room{limit, limit};
      std::signal(SIGXFSZ, [](int /*signal*/) { _exit(0); });
      setrlimit(RLIMIT_FSIZE, &room);
      add(3);
      return 1;
    };
    EXPECT_EQ(status_of_child(add_until_killed), 0);
    EXPECT_EQ(xdmf_entries(folder.path()).size(), 3U);
    add(3);
    EXPECT_TRUE(contents(folder / "series.xdmf") == after);
  }
}

TEST(XdmfSeries, KeepsEarlierFramesOnAFullDisk) {
  const ScratchFolder folder;
  auto run = posed_square(40);
  XdmfSeries series(folder.path());
  run.show_until(1, series);
  const auto names = names_in(folder.path());
  const std::string list = contents(series.index());
  const auto write_with_little_room = [&] {
    const rlimit room{1000, 1000};
    std::signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &room);
    return is_refused([&] { series(run); }, {"frame_00000002.h5", "has space"}) ? 0 : 1;
  };
  EXPECT_EQ(status_of_child(write_with_little_room), 0);
  EXPECT_EQ(names_in(folder.path()), names);
  EXPECT_EQ(contents(series.index()), list);
}

TEST(XdmfSeries, KeepsAListThatIsDamagedOrNotItsOwn) {
  const ScratchFolder folder;
  for (const char* list : {"<Xdmf><Dom", "<Xdmf><Domain><Grid Name=\"mine\"/></Domain></Xdmf>"}) {
    folder.write("series.xdmf", list);
    EXPECT_REFUSED(XdmfSeries(folder.path()), "series.xdmf is damaged", "Move it away");
  }
  EXPECT_REFUSED(XdmfSeries(folder / "series.xdmf/frames"), "Choose a folder");
}

template <class Series>
void expect_refusals() {
  const ScratchFolder folder;
  Series misspelt(folder.path(), {.fields = {"u", "w"}}), rounding(folder.path(), {.single_precision = true});
  EXPECT_REFUSED(misspelt.start(posed_square(), 1), "no field \"w\"", "u, v");
  EXPECT_REFUSED(misspelt(posed_square()), "no field \"w\"");
  EXPECT_REFUSED(Series(folder.path(), {.fields = {"u", ""}})(posed_square()), "\"u\" is repeated");
  EXPECT_REFUSED(rounding(posed_square(2, -1e39)), "\"u\"", "-1e+39", "without .single_precision");
  EXPECT_THAT(names_in(folder.path()), testing::IsEmpty());
  rounding(posed_square(2, std::numeric_limits<double>::infinity()));
  Series current(folder / "current", {.fields = {"i_Kr"}});
  current(posed_square<TenTusscher2006>());
  EXPECT_TRUE(fs::exists(rounding.index()) && fs::exists(current.index()));
}

TEST(Series, RefuseWrongFieldsAndOverflowBeforeTheyWrite) {
  expect_refusals<VtuSeries>();
  expect_refusals<XdmfSeries>();
}

TEST(VtuSeries, LeavesNoFieldOfAnEarlierRunInAFrame) {
  const ScratchFolder folder;
  VtuSeries series(folder.path());
  const auto first = posed_square<OddNames>();
  series(first);
  series(PosedRun<P1<Tri>>{first.on, first.formula});
  EXPECT_THAT(contents(folder / "frame_00000000.vtu"), testing::HasSubstr("Name=\"v\""));
  EXPECT_THAT(contents(folder / "frame_00000000.vtu"), testing::Not(testing::HasSubstr("Name=\"%2E\"")));
}

TEST(VtuSeries, KeepsDoubleCoordinatesThatFloatsWouldNotResolve) {
  const ScratchFolder folder;
  auto run = posed_square();
  run.on = P1(rectangle_mesh({1e5, 0}, {1e5 + 1, 1}, {2, 2}));
  run.show_until(0, VtuSeries(folder.path(), {.single_precision = true}));
  EXPECT_THAT(contents(folder / "frame_00000000.vtu"), testing::HasSubstr("\"Float64\" Name=\"Points\""));
  EXPECT_THAT(contents(folder / "frame_00000000.vtu"), testing::HasSubstr("\"Float32\" Name=\"u\""));
}

}  // namespace
