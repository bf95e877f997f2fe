// What needs no solver: packs, duals, archives, errors, matrix functions, meshes, spaces and fields.
#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <excita/excita.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "check.hpp"

namespace released::foundations {

using namespace excita;

inline void packs_and_duals() {
  using Four = Pack<double, 4>;
  const Four x = Four::generate([](int lane) { return lane + 1.0; });
  std::array<double, Four::width> stored{};
  select(x > 2 && x != 4, x * x, -x).store(stored.data());
  CHECK(stored == std::array<double, 4>{-1, -2, 9, -4});
  const Mask<double, 4> negative = Four::load(stored.data()) < 0;
  CHECK(any(negative) && !negative[2]);
  CHECK_NEAR(log(exp(x))[2] + expm1(x)[0], 2 + std::exp(1), 1e-12);
  CHECK_NEAR((sqrt(abs(-x)) + pow(x, 3) + min(x, 2.0) + clamp(x, 0, 1) + tanh(x))[3], 69 + std::tanh(4),
             1e-12);
  static_assert(Pack<float>::width == native_width<float>);

  const Dual<Four> y(x, 1), z = sin(y) * pow(y, 2) / 2;
  CHECK_NEAR(z.value[1], 2 * std::sin(2), 1e-12);
  CHECK_NEAR(z.slope[1], 2 * std::cos(2) + 2 * std::sin(2), 1e-12);
}

inline void values_and_archives() {
  Values<double> values(3), again(3);
  values.fill(0);
  values(1) = 2;
  values.scale(3);
  Archive archive;
  archive.put("values", values);
  archive.put("pair", {1.5, 7});
  double first = 0;
  int second = 0;
  CHECK(archive.get("pair", first, second) && first == 1.5 && second == 7);
  CHECK(archive.get("values", again) && archive.find("values")->per_unknown && !archive.get("other", first));
  again.add(0.5, values);
  CHECK(again.size() == 3 && again.num_entries() == padding_unit && again.load(0)[1] == 9 &&
        again.largest() == 9);
  const Moment now{.step = 3, .dt = 0.5, .sample = 1};
  CHECK(now.time() == 1.5 && at_time(now.next_time())[0].time == 2);
}

template <class... Kinds>
constexpr bool are_errors = (std::derived_from<Kinds, Error> && ...);
static_assert(
    are_errors<InvalidInput, FileError, MissingPackage, NotConverged, NonFiniteState, SampleFailed>);
static_assert(std::derived_from<Error, std::runtime_error>);

inline void errors() {
  CHECK(std::string(InvalidInput("Give ", 2, " or ", 0.5).what()) == "Give 2 or 0.5");
  const NotConverged error("A solve", 7, 0.5, 0.25, "Wait.");
  CHECK(error.iterations == 7 && error.residual == 0.5 && error.tolerance == 0.25);
  CHECK(throws<InvalidInput>([] { require_positive("x", 0, "Give more."); }));
  CHECK(throws<InvalidInput>([] { require_non_negative("x", -1, "Give more."); }));
  CHECK(throws<InvalidInput>([] { require_finite("x", std::nan("")); }));
  CHECK(throws<InvalidInput>([] { interval_mesh(0, 1, 0); }));
}

inline void matrix_functions() {
  const auto twice = [](const Eigen::VectorXd& x) -> Eigen::VectorXd { return -2 * x; };
  const Eigen::VectorXd v = Eigen::VectorXd::Ones(3);
  CHECK_NEAR(exp_times(twice, 0.5, v)[1], std::exp(-1), 1e-8);
  CHECK_NEAR(phi1_times(twice, 0.5, v, {.method = MatrixFunctionMethod::leja})[1], 1 - std::exp(-1), 1e-8);
  static_assert(LinearMap<Eigen::MatrixXd> && LinearMap<Sparse>);
}

inline Mesh<Tri> two_triangles() {
  return Mesh<Tri>(MeshData<Tri>{.nodes = {{0, 0}, {2, 0}, {2, 1}, {0, 1}},
                                 .cells = {{0, 1, 2}, {0, 2, 3}},
                                 .regions = {{7, "scar", {1}}},
                                 .boundaries = {{1, "floor", {{0, 1}}}},
                                 .point_data = {PointData("height", 1, {0, 0, 1, 1})},
                                 .cell_data = {CellData("age", 1, {3, 4})}});
}

inline void meshes() {
  const Mesh<Tri> own = two_triangles();
  CHECK(own.num_nodes() == 4 && own.region(7).name == "scar" && own.boundary("floor").members.size() == 1);
  CHECK(own.cell_data("age")(1) == 4 && own.bounds().extent(0) == 2 && outer_facets(own).size() == 4);
  CHECK(own.locate({0.5, 0.9}).cell == 1 && !own.find({3, 0}));
  CHECK_NEAR(own.cell_measure(0) + own.centroid(0)[0], 1 + 4.0 / 3, 1e-12);

  const auto rectangle = rectangle_mesh({0, 0}, {3, 2}, {3, 2});
  CHECK(rectangle.num_cells() == 12 && rectangle.nodes()[1][0] == 1 && rectangle.boundary("ymin").tag == 3);
  CHECK(crossed_mesh({0, 0}, {1, 1}, {2, 2}).num_cells() == 16);
  const auto line = interval_mesh(1, 4, 3);
  CHECK(refined(line).num_cells() == 6 && nested_meshes(line, 2).back().num_nodes() == 13);
  CHECK_NEAR(line.measure(), 3, 1e-12);
}

inline void spaces_and_fields() {
  const P1<Tri> space(rectangle_mesh({0, 0}, {2, 1}, {4, 2}));
  const Field<P1<Tri>> x = interpolate(space, [](const Point<2>& at) { return at[0]; });
  CHECK_NEAR(x({0.7, 0.2}), 0.7, 1e-12);
  CHECK_NEAR(integral(x), 2, 1e-12);
  CHECK_NEAR(l2_norm(x), std::sqrt(8.0 / 3), 1e-12);
  CHECK_NEAR(h1_norm(x), std::sqrt(8.0 / 3 + 2), 1e-12);
  const P1<Tri> coarse(two_triangles());
  CHECK_NEAR(integral(transfer(x, coarse)), 2, 1e-12);
  CHECK_NEAR(integral(interpolate(coarse, coarse.mesh().point_data("height"))), 1, 1e-12);
  CHECK_RECORDED(random_values(space, {.lower = 1, .upper = 2, .seed = 3, .stream = 1}).values()[4],
                 1.61902213);

  const auto line = interval_mesh(0, 1, 4);
  const P1<Segment> ring(line, {.periodic = {true}, .mass = Mass::lumped});
  CHECK(ring.num_unknowns() == 4 && ring.unknown_of().size() == 5);
  CHECK_NEAR(ring.mass().coeff(0, 0), 0.25, 1e-12);
  const auto square = [](const Point<1>& at) { return at[0] * at[0]; };
  CHECK_NEAR(interpolate(FiniteVolume<Segment>(line), square)(0.3), 0.375 * 0.375, 1e-12);
  static_assert(requires(const P1<Segment>& fine, const Eigen::VectorXd& values) {
    { project(DG<Segment, 2>(line, {.penalty = 20}), square) } -> std::same_as<Field<DG<Segment, 2>>>;
    ring.integral(dual_projection(fine, ring)(values));
    { darcy_flow(fine, 3.0, {dirichlet("xmin", 2.0)}).outflow("xmax") } -> std::same_as<double>;
    { darcy_flow(fine, 3.0, {dirichlet("xmin", 2.0)}).pressure()(0.5) } -> std::same_as<double>;
  });
}

/// The integral of the conductivity's xx entry, read from the matrix of a space.
inline double along_x(const Conductivity<Tri>& conductivity) {
  const P1<Tri> space(two_triangles());
  const Sparse matrix = space.discretise({.conductivity = conductivity}).matrix;
  const auto places = unknown_positions(space);
  double sum = 0;
  for (int i = 0; i < 4; ++i)
    for (int j = 0; j < 4; ++j) sum += places[i][0] * matrix.coeff(i, j) * places[j][0];
  return sum;
}

inline void conductivities() {
  CHECK_NEAR(along_x(3), 6, 1e-12);
  CHECK_NEAR(along_x(Tensor<2>{{2, 1}, {1, 5}}), 4, 1e-12);
  CHECK_NEAR(along_x([](const Point<2>& x) { return 1 + x[0]; }), 4, 1e-12);
  CHECK_NEAR(along_x(std::vector{1.0, 4.0}), 5, 1e-12);
  CHECK_NEAR(along_x(two_triangles().cell_data("age")), 7, 1e-12);
  CHECK_NEAR(along_x(fibres(Point<2>(0, 1), {.along = 9, .across = 2})), 4, 1e-12);
  CHECK_NEAR(along_x(by_region<Tri>({{"scar", 0.5}}, 2)), 2.5, 1e-12);
  CHECK_RECORDED(along_x(scarred<Tri>(2, {.centre = {1, 0, 0}, .width = 1})), 1.2511558);
}

// Each further kind of cell would cost seconds to compile.
static_assert(FiniteElementSpace<P1<Tet, float>> && FiniteElementSpace<P1<Cable>> &&
              FiniteElementSpace<DG<SurfaceTri, 3>> && FiniteElementSpace<FiniteVolume<Quad>>);
static_assert(MeshCell<Quad> && !SimplexCell<Quad> && SurfaceTri::dim == 2 && SurfaceTri::space_dim == 3);
static_assert(requires(const Mesh<Tet>& heart, const Point<3>& axis, const Field<P1<Tet>>& u) {
  { rectangle_mesh<Quad>({0, 0}, {1, 1}, {2, 2}) } -> std::same_as<Mesh<Quad>>;
  { box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2}) } -> std::same_as<Mesh<Tet>>;
  { ventricle_mesh(0.1, {.radius = 1}) } -> std::same_as<Mesh<Tet>>;
  { transmural_depth(heart) } -> std::same_as<Field<P1<Tet>>>;
  { ventricle_fibres(heart, {.inner_angle = 40}) } -> std::same_as<CellData>;
  { fibres(axis, axis, {.along = 3, .across = 2, .normal = 1}) } -> std::convertible_to<Conductivity<Tet>>;
  { filaments(u, u, {0.5, 0.3})[0].length() } -> std::same_as<double>;
  { filament_trace({"u", "v"}, {0.5, 0.3}) } -> std::same_as<FilamentTrace>;
});

inline const bool added = add(checks, {{"packs and duals", packs_and_duals},
                                       {"values and archives", values_and_archives},
                                       {"errors", errors},
                                       {"matrix functions", matrix_functions},
                                       {"meshes", meshes},
                                       {"spaces and fields", spaces_and_fields},
                                       {"conductivities", conductivities}});

}  // namespace released::foundations
