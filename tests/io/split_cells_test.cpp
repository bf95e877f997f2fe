#include <excita/excita.hpp>
#include <numbers>
#include <random>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

/// A legacy VTK file of any cells, with the nodes in a random order and the point data "x".
struct MixedCells {
  Mesh<Tet> solid() const { return read<Tet>(); }

  template <class Cell>
  Mesh<Cell> read() const {
    std::vector<int> order(points.size()), place = order;
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), std::mt19937(5));
    std::ostringstream out, rows, kinds, data;
    out << std::setprecision(17) << "# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS "
        << points.size() << " double\n";
    for (int k = 0; const int point : order) {
      place[point] = k++;
      out << points[point][0] << ' ' << points[point][1] << ' ' << points[point][2] << '\n';
      data << std::setprecision(17) << points[point][0] << '\n';
    }
    std::size_t size = 0;
    for (const auto& [type, corners] : cells) {
      size += corners.size() + 1;
      rows << '\n' << corners.size();
      for (const int corner : corners) rows << ' ' << place[corner];
      kinds << type << '\n';
    }
    out << "CELLS " << cells.size() << ' ' << size << rows.str() << "\nCELL_TYPES " << cells.size() << '\n'
        << kinds.str() << "POINT_DATA " << points.size() << "\nSCALARS x double\nLOOKUP_TABLE default\n"
        << data.str();
    const ScratchFolder folder;
    return read_mesh<Cell>(folder.write("cells.vtk", out.str()));
  }

  std::vector<Point<3>> points;
  std::vector<std::pair<int, std::vector<int>>> cells;
};

/// The unit cube. Each of n^3 bricks is a hexahedron, or six pyramids, or in every third column two prisms.
/// The inner nodes are shaken by a share of the spacing.
MixedCells mixed_cube(int n, double shake, unsigned seed = 1) {
  std::mt19937 random(seed);
  MixedCells cube;
  for (int k = 0; k < (n + 1) * (n + 1) * (n + 1); ++k) {
    const std::array index{k % (n + 1), k / (n + 1) % (n + 1), k / (n + 1) / (n + 1)};
    Point<3>& x = cube.points.emplace_back();
    for (int axis = 0; axis < 3; ++axis)
      x[axis] = (index[axis] +
                 (index[axis] % n == 0 ? 0 : shake * (static_cast<double>(random() % 201) / 100 - 1))) /
                n;
  }
  for (int k = 0; k < n * n * n; ++k) {
    const int a = k % n + (n + 1) * (k / n % n + (n + 1) * (k / n / n)), b = a + 1, c = b + n + 1, d = c - 1,
              up = (n + 1) * (n + 1);
    const std::vector<int> v{a, b, c, d, a + up, b + up, c + up, d + up};
    if ((k % n + k / n % n) % 3 == 0) {
      cube.cells.push_back({13, {v[0], v[1], v[2], v[4], v[5], v[6]}});
      cube.cells.push_back(
          {12, {v[0], v[2], v[3], v[3], v[4], v[6], v[7], v[7]}});  // as a collapsed hexahedron
    } else if (random() % 4 > 0) {
      cube.cells.emplace_back(12, v);
    } else {
      const auto apex = static_cast<int>(cube.points.size());
      Point<3> centre = Point<3>::Zero();
      for (const int corner : v) centre += cube.points[corner] / 8;
      cube.points.push_back(centre);
      for (const std::string face : {"0123", "4567", "0154", "1265", "2376", "3047"})
        cube.cells.push_back(
            {14, {v[face[0] - '0'], v[face[1] - '0'], v[face[2] - '0'], v[face[3] - '0'], apex}});
    }
  }
  return cube;
}

template <class Cell>
double outer_measure(const Mesh<Cell>& mesh) {
  double sum = 0;
  for (const auto& facet : outer_facets(mesh)) sum += detail::simplex_measure(mesh.corners(facet));
  return sum;
}

TEST(SplitCells, FillTheBodyAndMatchAcrossFaces) {
  Index added = 0;
  for (unsigned seed = 0; seed < 20; ++seed) {
    const MixedCells cube = mixed_cube(4, 0.018 * seed, seed);
    const Mesh<Tet> mesh = cube.solid();
    // Shaken by more than a quarter, a cell may turn inside out.
    const auto warnings = warnings_of([&] { cube.solid(); });
    EXPECT_TRUE(seed >= 14 || warnings.empty()) << seed;
    EXPECT_TRUE(std::abs(mesh.measure() - 1) < 1e-13 || one_holds(warnings, {"may overlap"})) << seed;
    EXPECT_NEAR(outer_measure(mesh), 6, 1e-13) << seed;
    for (Index node = 0; node < mesh.num_nodes(); ++node)
      ASSERT_NEAR(mesh.point_data("x")(node), mesh.nodes()[node][0], 1e-15);
    added += mesh.num_nodes() - std::ssize(cube.points);
    EXPECT_TRUE(seed > 5 || added == 0);
  }
  EXPECT_GT(added, 0);  // the most distorted cells need their centres
}

TEST(SplitCells, FollowTheDiagonalsOfTetrahedraBesideThem) {
  MixedCells brick{{{0, 0, 0},
                    {1, 0, 0},
                    {1, 1, 0},
                    {0, 1, 0},
                    {0, 0, 1},
                    {1, 0, 1},
                    {1, 1, 1},
                    {0, 1, 1},
                    {0.5, 0.5, -3},
                    {0.5, 0.5, 4}},
                   {}};
  for (const int k : {0, 1}) {
    brick.cells = {{12, {0, 1, 2, 3, 4, 5, 6, 7}},
                   {10, {1, 3, 0, 8}},
                   {10, {1, 3, 2, 8}},
                   {10, {4 + k, 6 + k, 5 + k, 9}},
                   {10, {4 + k, 6 + k, 7 - 3 * k, 9}}};
    EXPECT_NEAR(brick.solid().measure(), 3, 1e-13);
    EXPECT_NEAR(outer_measure(brick.solid()), 4 + 4 * std::sqrt(9.25), 1e-13);
  }
}

TEST(SplitCells, ConvergeAtSecondOrder) {
  constexpr double pi = std::numbers::pi;
  const auto mode = [](const Point<3>& x) {
    return std::cos(pi * x[0]) * std::cos(pi * x[1]) * std::cos(pi * x[2]);
  };
  const auto error = [&](int n) {
    // One implicit step solves u - dt Lap u = mode.
    Solver solver(P1<Tet>(mixed_cube(n, 0.15).solid()), NoNoise{}, Heat{}, SemiImplicitEuler{.dt = 0.1});
    solver.set_field("u", mode);
    solver.step();
    const auto exact = [&](const Point<3>& x) { return mode(x) / (1 + 0.3 * pi * pi); };
    return l2_norm(
        Field(solver.space(), solver.field().values() - interpolate(solver.space(), exact).values()));
  };
  EXPECT_NEAR(std::log2(error(9) / error(18)), 2, 0.15);
}

TEST(SplitCells, OfPolygonsStayInsideThem) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    // A star, on a tilted plane. Some corners lie on straight sides.
    std::mt19937 random(seed);
    const int rays = 4 + static_cast<int>(seed % 9);
    std::vector<Point<2>> ring;
    for (int k = 0; k < rays; ++k) {
      const double angle = 2 * std::numbers::pi * (k + static_cast<double>(random() % 90) / 100) / rays;
      const Point<2> x =
          (0.1 + static_cast<double>(random() % 100) / 100) * Point<2>(std::cos(angle), std::sin(angle));
      if (k > 0 && random() % 4 == 0) ring.emplace_back((ring.back() + x) / 2);
      ring.push_back(x);
    }
    MixedCells star{{}, {{7, {}}}};
    double area = 0, perimeter = 0;
    for (std::size_t k = 0; k < ring.size(); ++k) {
      const Point<2>&a = ring[k], &b = ring[(k + 1) % ring.size()];
      area += (a[0] * b[1] - a[1] * b[0]) / 2, perimeter += (b - a).norm();
      star.points.emplace_back(0.6 * a[0], a[1], 0.8 * a[0]);
      star.cells[0].second.push_back(static_cast<int>(k));
    }
    const auto mesh = star.read<SurfaceTri>();
    ASSERT_NEAR(mesh.measure(), area, 1e-13) << seed;
    ASSERT_NEAR(outer_measure(mesh), perimeter, 1e-13) << seed;
  }
  const MixedCells crossed{{{0, 0, 0}, {2, 1, 0}, {2, 0, 0}, {0, 2, 0}}, {{9, {0, 1, 2, 3}}}};
  EXPECT_WARNING(crossed.read<Tri>(), "cross themselves");
}

TEST(SplitCells, KeepTheGroupsThatGmshGaveThem) {
  for (const char* name : {"gmsh/block.msh", "gmsh/block.vtk", "gmsh/block_order_2.msh"}) {
    SCOPED_TRACE(name);
    const Mesh<Tet> mesh = read_mesh<Tet>(fixture(name));
    EXPECT_NEAR(outer_measure(mesh), 22, 1e-10);
    for (const int tag : {1, 2, 3}) EXPECT_NEAR(submesh(mesh, {tag}).mesh.measure(), 2, 1e-10);
    Solver solver(P1<Tet>(mesh), NoNoise{}, Heat{}, SemiImplicitEuler{.dt = 1e4},
                  Medium<Tet>{.boundary = {dirichlet(4, 0.0), neumann(5, 1.0), dirichlet(6, 0.0)}});
    solver.run_until(5e4);
    EXPECT_NEAR(solver.field()({2.7, 0.4, 0.3}), 2.7, 1e-7);
    EXPECT_EQ(mesh.node_sets().at(1).members.size(), 3U);
  }
}

}  // namespace
