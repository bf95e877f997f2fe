#include <excita/integrator/splitting.hpp>
#include <excita/mesh/refine.hpp>
#include <excita/model/barkley.hpp>
#include <excita/noise/no_noise.hpp>
#include <excita/solver/solver.hpp>
#include <excita/space/p1.hpp>
#include <excita/uq/fibrosis.hpp>
#include <excita/uq/gaussian_field.hpp>

#include "support/checks.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

/// The mean of independent values, against which to hold a right and a wrong answer.
struct FibrosisTally {
  double count = 0, sum = 0, squares = 0;

  void add(double value) { ++count, sum += value, squares += value * value; }
  double errors_from(double exact) const {
    const double mean = sum / count;
    return std::abs(mean - exact) / std::sqrt((squares / count - mean * mean) / (count - 1));
  }
};

/// The chance that two standard normals with this correlation both lie below the quantile of p, by Simpson's
/// rule on Sheppard's integral.
double both_below_quantile(double p, double correlation) {
  const double z = detail::normal_quantile(p), step = std::asin(correlation) / 200;
  double sum = 0;
  for (int k = 0; k <= 200; ++k)
    sum += (k % 200 == 0 ? 1 : 2 + 2 * (k % 2)) * std::exp(-z * z / (1 + std::sin(k * step)));
  return p * p + sum * step / 3 / (2 * std::numbers::pi);
}

Mesh<SurfaceTri> fibrosis_tube(int cells) {
  return mapped<SurfaceTri>(rectangle_mesh({0, 0}, {30, 30}, {cells, cells}), [](const Point<2>& x) {
    return Point<3>(6 * std::cos(x[0] / 6), x[1], 6 * std::sin(x[0] / 6));
  });
}

template <int Dim>
void expect_two_point_law() {
  const Point<Dim> direction = Point<Dim>::Ones().normalized();
  for (const double distance : {0.0, 0.5, 1.5, 3.0}) {
    std::vector<Point<Dim>> pairs;  // too far apart to be correlated with each other
    for (int k = 0; k < 100; ++k) {
      pairs.emplace_back(10.37 * k * Point<Dim>::UnitX());
      pairs.emplace_back(pairs.back() + distance * direction);
    }
    FibrosisTally both;
    for (Index index = 0; index < 200; ++index) {
      const auto is = Fibrosis({.density = 0.3, .length = 1.5, .seed = 5}, {.index = index}).at(pairs);
      for (std::size_t k = 0; k < is.size(); k += 2) both.add(is[k] && is[k + 1] ? 1 : 0);
    }
    const double correlation = GaussianKernel{1.5}(distance);
    EXPECT_LT(both.errors_from(both_below_quantile(0.3, correlation)), 3.5) << Dim << " " << distance;
    if (distance == 0) {
      EXPECT_GT(both.errors_from(0.33), 5);
    } else if (distance < 2) {  // the convention exp(-r^2 / (2 length^2)), and the field's own correlation
      EXPECT_GT(both.errors_from(both_below_quantile(0.3, std::sqrt(correlation))), 4);
      EXPECT_GT(both.errors_from(0.09 + 0.21 * correlation), 5);
    }
  }
}

template <class Kernel>
void expect_covariance_of(const Kernel& kernel, const Kernel& wrong) {
  const P1<Tri> space(rectangle_mesh({0, 0}, {20, 20}, {20, 20}));
  FibrosisTally mean, variance, product, of_seeds;
  for (Index index = 0; index < 60; ++index) {
    const Eigen::VectorXd u = gaussian_field(space, kernel, {.index = index}).values();
    const auto grid = u.reshaped(21, 21);
    mean.add(u.mean()), variance.add(u.squaredNorm() / 441);
    product.add(grid.topRows(20).cwiseProduct(grid.bottomRows(20)).mean());
    of_seeds.add(u.dot(gaussian_field(space, kernel, {.index = index}, {.seed = 1}).values()));
  }
  EXPECT_LT(mean.errors_from(0), 3.5);
  EXPECT_LT(variance.errors_from(1), 3.5);
  EXPECT_GT(variance.errors_from(1.15), 5);
  EXPECT_LT(product.errors_from(kernel(1.0)), 3.5);
  EXPECT_GT(product.errors_from(wrong(1.0)), 5);
  EXPECT_LT(of_seeds.errors_from(0), 3.5);
}

template <class Cell>
Index count_pieces(const Mesh<Cell>& mesh) {
  std::vector<int> lowest = detail::lowest_connected(mesh.num_nodes(), mesh.cells());
  std::sort(lowest.begin(), lowest.end());
  return std::unique(lowest.begin(), lowest.end()) - lowest.begin();
}

}  // namespace

TEST(GaussianField, HasTheCovarianceOfItsKernel) {
  expect_covariance_of(GaussianKernel{1.2}, GaussianKernel{1.5});
  expect_covariance_of(MaternKernel{1.5, 1}, MaternKernel{0.5, 1});
}

TEST(GaussianField, IsTheSameOnEveryMeshAndOnAnyThreads) {
  const auto coarse = fibrosis_tube(20), fine = refined(coarse);
  const auto draw = [](const auto& mesh) {
    return gaussian_field(P1(mesh), GaussianKernel{2}, {.index = 3});
  };
  const auto on_coarse = draw(coarse), on_fine = draw(fine);
  for (Index node = 0; node < coarse.num_nodes(); ++node)
    ASSERT_NEAR(on_fine(coarse.nodes()[node]), on_coarse.values()[node], 5e-5);
  EXPECT_EQ(on_threads(3, [&] { return draw(fine).values(); }),
            on_threads(1, [&] { return draw(fine).values(); }));
  // Linear interpolation errs by about (h / length)^2.
  const P1 dense(rectangle_mesh({0, 0}, {2, 2}, {40, 40}));
  const auto at_nodes = gaussian_field(dense, GaussianKernel{1});
  const Eigen::VectorXd on_cells = gaussian_field_on_cells(dense, GaussianKernel{1});
  for (Index cell = 0; cell < on_cells.size(); ++cell)
    ASSERT_NEAR(on_cells[cell], at_nodes(dense.mesh().centroid(cell)), 0.01);
}

TEST(GaussianField, HasUnitVarianceOnAShortPeriod) {
  const P1<Segment> ring(interval_mesh(0, 1, 10), {.periodic = {true}});
  FibrosisTally variance;
  for (Index index = 0; index < 2000; ++index)
    variance.add(std::pow(gaussian_field(ring, GaussianKernel{1}, {.index = index}).values()[3], 2));
  EXPECT_LT(variance.errors_from(1), 3.5);
  EXPECT_GT(variance.errors_from(std::sqrt(std::numbers::pi)), 5);  // the sum over the images
}

TEST(Fibrosis, HasTheExactTwoPointStatistics) {
  EXPECT_NEAR(both_below_quantile(0.5, 0.5), 1.0 / 3, 1e-9);
  expect_two_point_law<2>();
  expect_two_point_law<3>();
}

TEST(Fibrosis, HasItsDensityOnSurfacesAndSolids) {
  const auto tube = fibrosis_tube(30);
  const auto box = box_mesh({0, 0, 0}, {8, 8, 8}, {6, 6, 6});
  FibrosisTally on_tube, in_box;
  for (Index index = 0; index < 50; ++index) {
    const Fibrosis fibrosis({.density = 0.15, .length = 1}, {.index = index});
    on_tube.add(fibrosis.share(tube)), in_box.add(fibrosis.share(box));
  }
  for (const FibrosisTally& share : {on_tube, in_box}) {
    EXPECT_LT(share.errors_from(0.15), 3.5);
    EXPECT_GT(share.errors_from(0.18), 5);
  }
  EXPECT_EQ(Fibrosis({.density = 0}).share(tube), 0);
  EXPECT_NEAR(Fibrosis({.density = 1}).share(tube), 1, 1e-12);
}

TEST(Fibrosis, IsNestedAndFollowsADensityThatVaries) {
  const auto tube = fibrosis_tube(40);
  const auto sparse = Fibrosis({.density = 0.1}).cells(tube), dense = Fibrosis({.density = 0.4}).cells(tube);
  const auto mixed =
      Fibrosis({.density_at = [](const Point<3>& x) { return x[1] < 15 ? 0.1 : 0.4; }}).cells(tube);
  EXPECT_NE(sparse, dense);
  for (Index cell = 0; cell < tube.num_cells(); ++cell) {
    ASSERT_LE(sparse[cell], dense[cell]);
    ASSERT_EQ(mixed[cell], tube.centroid(cell)[1] < 15 ? sparse[cell] : dense[cell]);
  }
  EXPECT_NE(Fibrosis({.density = 0.1, .seed = 1}).cells(tube), sparse);
  EXPECT_NE(Fibrosis({.density = 0.1}, {.index = 1}).cells(tube), sparse);
}

TEST(Fibrosis, IsOnePatternAsPlaceFieldRegionAndConductivity) {
  const auto mesh = rectangle_mesh({0, 0}, {20, 20}, {20, 20});
  const P1 space(mesh), finer(refined(mesh));
  const Fibrosis fibrosis({.density = 0.3});
  Solver solver(space, NoNoise{}, Barkley{}, Splitting{.dt = 0.02});
  solver.set_field("v", Fibrosis({.density = 0}), 1);
  solver.set_field("v", fibrosis, 0.5);
  EXPECT_EQ(solver.field("v").values(), fibrosis.field(space, 0, 0.5).values());
  const auto on_finer = fibrosis.field(finer, 0, 0.5);
  for (const Point<2>& x : mesh.nodes()) ASSERT_NEAR(on_finer(x), solver.field("v")(x), 1e-9);

  const auto tagged = fibrosis.tagged(mesh);
  const auto by_tag = by_region<Tri>({{"fibrosis", 0.1}}, 2), direct = fibrotic<Tri>(2, fibrosis, 0.1);
  const auto first = by_tag.on(tagged), second = direct.on(mesh);
  double integral = 0;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    ASSERT_EQ(first.at(cell), second.at(cell));
    integral += second.at(cell)(0, 0) * mesh.cell_measure(cell);
  }
  EXPECT_NEAR(integral / 400, 2 - 1.9 * fibrosis.share(mesh), 1e-12);
  EXPECT_REFUSED(fibrosis.tagged(tagged), "already");
}

TEST(Fibrosis, WrapsAroundItsPeriods) {
  const Fibrosis fibrosis({.density = 0.5, .periods = {10, 0, 0}});
  std::vector<Point<2>> left, right;
  for (int k = 0; k < 100; ++k) left.emplace_back(0, k), right.emplace_back(10, k);
  EXPECT_EQ(fibrosis.at(left), fibrosis.at(right));
  EXPECT_NE(Fibrosis({.density = 0.5}).at(left), Fibrosis({.density = 0.5}).at(right));
}

TEST(Fibrosis, RemovesCellsAndIslandsAndKeepsTheRest) {
  auto data = rectangle_mesh({0, 0}, {40, 40}, {60, 60}).data();
  CellData& numbers = data.cell_data.emplace_back("fibre", 1);
  for (int cell = 0; cell < std::ssize(data.cells); ++cell) numbers.values.push_back(cell);
  data.regions = {{7, "wall", {}}};
  for (int cell = 0; cell < 3600; ++cell) data.regions[0].members.push_back(cell);
  const Mesh<Tri> mesh(data);
  const Fibrosis fibrosis({.density = 0.42, .length = 1.5});
  const auto all = fibrosis.removed_from(mesh, Islands::keep), joined = fibrosis.removed_from(mesh);
  EXPECT_NEAR(all.mesh.measure(), 1600 * (1 - fibrosis.share(mesh)), 1e-9);
  EXPECT_GT(count_pieces(all.mesh), 3);
  EXPECT_EQ(count_pieces(joined.mesh), 1);
  EXPECT_GT(joined.mesh.measure(), 0.75 * all.mesh.measure());
  EXPECT_THAT(joined.mesh.cell_data("fibre").values, testing::ElementsAreArray(joined.cells));
  EXPECT_EQ(std::ssize(joined.mesh.region("wall").members),
            std::count_if(joined.cells.begin(), joined.cells.end(), [](int cell) { return cell < 3600; }));
  EXPECT_FALSE(joined.mesh.boundary("xmin").members.empty());

  // A line element saves the island that it ends on, and one that ends in a hole goes.
  const auto first_not_in = [](const std::vector<int>& nodes, const std::vector<int>& others) {
    return *std::find_if(nodes.begin(), nodes.end(),
                         [&](int node) { return !std::binary_search(others.begin(), others.end(), node); });
  };
  const int on_island = first_not_in(all.nodes, joined.nodes);
  const int in_hole = first_not_in(submesh(mesh, [](Index) { return true; }).nodes, all.nodes);
  data.lines = {.ends = {{joined.nodes[500], on_island}, {joined.nodes[500], in_hole}},
                .cross_sections = {1, 2}};
  const auto bridged = fibrosis.removed_from(Mesh<Tri>(data));
  EXPECT_EQ(count_pieces(bridged.mesh), 2);
  EXPECT_THAT(bridged.mesh.lines().cross_sections, testing::ElementsAre(1));
}

TEST(Fibrosis, KeepsEachSeparatePartOfAMesh) {
  const auto sheet = rectangle_mesh({0, 0}, {40, 20}, {40, 20});
  const auto two =
      submesh(sheet, [&](Index cell) { return std::abs(sheet.centroid(cell)[0] - 15) > 1; }).mesh;
  EXPECT_EQ(count_pieces(Fibrosis({.density = 0.2}).removed_from(two).mesh), 2);
}

TEST(Fibrosis, RefusesAndWarns) {
  const auto mesh = rectangle_mesh({0, 0}, {40, 40}, {40, 40});
  EXPECT_REFUSED(Fibrosis({.density = 30}), "30", "percentage");
  EXPECT_REFUSED(Fibrosis({.length = 0}), "length");
  EXPECT_REFUSED(Fibrosis({.density_at = [](const Point<3>& x) { return x[0]; }}).cells(mesh), "0 to 1");
  EXPECT_REFUSED(Fibrosis({.density = 1}).removed_from(mesh), "no cell");
  EXPECT_WARNING(Fibrosis({.density = 0.7}).removed_from(mesh), "islands");
  EXPECT_WARNING(Fibrosis({.length = 0.002}).cells(mesh), "units");
  EXPECT_WARNING(Fibrosis({.length = 2000}).cells(mesh), "units");
  EXPECT_WARNING(gaussian_field(P1(mesh), GaussianKernel{0.002}), "units");
  EXPECT_NO_WARNING(Fibrosis().removed_from(mesh));
}
