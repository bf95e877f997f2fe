#include <excita/integrator/semi_implicit_euler.hpp>
#include <excita/io/checkpoint.hpp>
#include <excita/mesh/generators.hpp>
#include <excita/model/bidomain.hpp>
#include <excita/model/heat.hpp>
#include <excita/noise/no_noise.hpp>
#include <excita/observe/torso_ecg.hpp>
#include <excita/observe/twelve_leads.hpp>
#include <excita/uq/solver_levels.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {

using PassiveHeart = Solver<P1<Tet>, NoNoise, Heat, SemiImplicitEuler>;

/// The unit ball. The cuts of its octants mirror each other, so that no cell has all vertices on the surface.
Mesh<Tet> conducting_ball(int cells) {
  const auto cube = box_mesh({-1, -1, -1}, {1, 1, 1}, {cells, cells, cells});
  MeshData<Tet> data{.nodes = cube.nodes(), .cells = detail::mirrored_tetrahedra({cells, cells, cells})};
  for (Point<3>& x : data.nodes) {
    const Point<3> s = x.cwiseAbs2();
    for (int k = 0; k < 3; ++k) {
      const double a = s[(k + 1) % 3], b = s[(k + 2) % 3];
      x[k] *= std::sqrt(1 - a / 2 - b / 2 + a * b / 3);
    }
  }
  return Mesh<Tet>(data);
}

/// On the surface of an insulated unit ball of unit conductivity (Frank 1952).
double dipole_in_ball(const Point<3>& electrode, const Point<3>& place, const Point<3>& moment) {
  const Point<3> d = electrode - place;
  const double r = d.norm();
  return moment.dot(2 * d / (r * r * r) + (electrode + d / r) / (r + electrode.dot(d))) /
         (4 * std::numbers::pi);
}

std::vector<Point<3>> electrodes_on_ball() {
  std::vector<Point<3>> electrodes{
      {1, 0.2, 0.1}, {-1, 0.5, 0.3}, {0.3, -1, 0.4}, {0.1, 0.6, -1}, {0.5, 0.4, 1}};
  for (Point<3>& x : electrodes) x.normalize();
  return electrodes;
}

PassiveHeart heart_with_slope(const Mesh<Tet>& mesh, const Conductivity<Tet>& conductivity,
                              const Point<3>& gradient) {
  PassiveHeart heart(P1<Tet>(mesh), {}, {}, {.dt = 0.1}, {.conductivity = conductivity});
  heart.set_field("u", [&](const Point<3>& x) { return gradient.dot(x) - 80; });
  return heart;
}

template <class Observer, class Run>
Eigen::VectorXd leads_now(Observer ecg, const Run& run) {
  ecg(run);
  return ecg.result().at(run.time());
}

/// A box of tissue at the origin in a box of 40 mm, with electrodes at the ends of the axes.
struct HeartInBox {
  Mesh<Tet> torso = box_mesh({-20, -20, -20}, {20, 20, 20}, {7, 7, 7});
  std::vector<Point<3>> electrodes{{20, 1, 2}, {-20, 0, 0}, {3, 20, 0}, {0, 0, 20}};
  LeadFields<Tet> fields{torso, 0.2, electrodes};
  Mesh<Tet> mesh = box_mesh({-4, -3, -2}, {4, 3, 2}, {4, 3, 2});
  Point<3> gradient{3, -2, 1};

  Eigen::VectorXd with(const Conductivity<Tet>& conductivity, const EcgOptions<Tet>& options = {}) const {
    const PassiveHeart heart = heart_with_slope(mesh, conductivity, gradient);
    return leads_now(torso_ecg(heart, fields, options), heart);
  }
};

void expect_same_leads(const Eigen::VectorXd& found, const Eigen::VectorXd& exact, double tolerance = 1e-9) {
  ASSERT_EQ(found.size(), exact.size());
  EXPECT_GT(exact.norm(), 0);
  EXPECT_LE((found - exact).norm(), tolerance * exact.norm()) << found.transpose() << '\n'
                                                              << exact.transpose();
}

const LeadFields<Tet>& coarse_standard_leads() {
  static const LeadFields<Tet> leads = twelve_leads({.edge = 16});
  return leads;
}

/// For a dipole in the ventricles, whose direction is given on the torso's axes.
std::vector<double> standard_leads_of(const Point<3>& left_back_up) {
  return coarse_standard_leads().of_dipole({-10, 0, -30}, torso_point(left_back_up) - torso_point({0, 0, 0}));
}

}  // namespace

// A linear potential in a small ball of tissue is a uniform density of dipoles. Outside, that is exactly one
// dipole at its centre.
TEST(LeadFields, ConvergeToADipoleInASphereAtSecondOrder) {
  const Point<3> centre(0.2, -0.1, 0.15), gradient(30, -20, 50);
  const auto mesh =
      mapped<Tet>(conducting_ball(8), [&](const Point<3>& x) -> Point<3> { return centre + 0.3 * x; });
  const double inside = 0.17, body = 0.25;
  const PassiveHeart heart = heart_with_slope(mesh, Membrane{}.diffusivity(inside), gradient);
  const std::vector<Point<3>> electrodes = electrodes_on_ball();
  Eigen::VectorXd exact(electrodes.size());
  for (Index k = 0; k < exact.size(); ++k)
    exact[k] = dipole_in_ball(electrodes[k], centre, -inside * mesh.measure() * gradient) / body;
  exact.array() -= exact.mean();
  std::vector<double> errors;
  for (const int cells : {6, 12, 24}) {
    const LeadFields<Tet> fields(conducting_ball(cells), body, electrodes);
    errors.push_back((leads_now(torso_ecg(heart, fields), heart) - exact).norm() / exact.norm());
  }
  EXPECT_NEAR(std::log2(errors[0] / errors[2]) / 2, 2, 0.3);
  EXPECT_LT(errors[2], 0.005);
}

TEST(LeadFields, GiveTheVoltageOfAPointDipoleInADisc) {
  const auto disc = mapped<Tri>(rectangle_mesh({-1, -1}, {1, 1}, {64, 64}), [](const Point<2>& x) {
    return Point<2>(x[0] * std::sqrt(1 - x[1] * x[1] / 2), x[1] * std::sqrt(1 - x[0] * x[0] / 2));
  });
  const Point<2> a(0.96, 0.28), b(0, -1), place(0.11, 0.21), moment(1, 2);
  const LeadFields<Tri> fields(disc, 0.5, {a, b}, {{"a - b", {1, -1}}});
  // The insulated rim doubles the potential of the unbounded plane.
  const auto exact = [&](const Point<2>& x) {
    return moment.dot(x - place) / (std::numbers::pi * 0.5 * (x - place).squaredNorm());
  };
  EXPECT_RELATIVE(fields.of_dipole(place, moment)[0], exact(a) - exact(b), 0.01);
  EXPECT_NEAR(integral(fields.field(0)), 0, 1e-12);
}

TEST(LeadFields, EqualTheFullBidomainWithABath) {
  auto data = mapped<Tet>(irregular_box(8), [](const Point<3>& x) -> Point<3> { return 16 * x; }).data();
  const Mesh<Tet> plain(data);
  data.regions = {{1, "heart"}, {2, "lung"}, {3, "body"}};
  for (int cell = 0; cell < plain.num_cells(); ++cell) {
    const Point<3> x = plain.centroid(cell);
    data.regions[(x - Point<3>(7, 8, 8)).norm() < 5 ? 0 : x[0] > 12 ? 1 : 2].members.push_back(cell);
  }
  const Mesh<Tet> torso(data);
  const auto fibre = [](const Point<3>& x) { return Point<3>(std::cos(x[2] / 4), std::sin(x[2] / 4), 0.2); };
  const Conductivity<Tet> inside = fibres(fibre, {.along = 0.12, .across = 0.014});
  Solver full(P1<Tet>(torso), NoNoise{}, Bidomain<Heat>{{.diffusion = 2}}, SemiImplicitEuler{.dt = 0.1},
              Medium<Tet>{.conductivity = inside,
                          .extracellular = by_region<Tet>({{"lung", 0.03}, {"body", 0.15}},
                                                          fibres(fibre, {.along = 0.44, .across = 0.17})),
                          .bath = {"lung", "body"}});
  const auto front = [](const Point<3>& x) { return 50 * std::tanh(x[0] + 0.5 * x[1] - 11) - 30; };
  full.set_field("u", front);
  const std::vector<Point<3>> electrodes{{0, 3.3, 7.1}, {16, 9, 2.5}, {5.2, 16, 16}, {7.3, 8.1, 9.4}};
  const LeadFields<Tet> fields(torso, bulk_conductivity(full), electrodes, {}, {.allow_inside = true});
  const auto exact = [&] {
    Eigen::VectorXd ue(4);
    for (int k = 0; k < 4; ++k) ue[k] = full.field("ue")(electrodes[k]);
    return Eigen::VectorXd(ue.array() - ue.mean());
  };

  // A monodomain run on the heart alone, with any conductivity, gives the same for the same potential.
  PassiveHeart alone(P1<Tet>(submesh(torso, {"heart"}).mesh), {}, {}, {}, {.conductivity = 7});
  alone.set_field("u", front);
  const auto in_siemens = fibres(fibre, {.along = 2 * 1.4 * 0.12, .across = 2 * 1.4 * 0.014});
  expect_same_leads(leads_now(torso_ecg(alone, fields, {.intracellular = in_siemens}), alone), exact(), 1e-8);

  auto ecg = torso_ecg(full, fields);
  for (const double time : {0.0, 1.0}) {
    full.run_until(time, ecg);
    expect_same_leads(ecg.result().at(time), exact(), 1e-8);
  }
}

TEST(TorsoEcg, TakesTheIntracellularConductivityApartFromTheSolvers) {
  const HeartInBox box;
  const Point<3> fibre(1, 2, 0.5), sheet(0, 1, 3);
  const auto exact = box.with(1, {.intracellular = fibres(fibre, sheet, {0.3, 0.06, 0.02})});
  expect_same_leads(box.with(fibres(fibre, sheet, {0.3 / 1.4, 0.06 / 1.4, 0.02 / 1.4})), exact);
  expect_same_leads(
      box.with(fibres(fibre, sheet, {0.3, 0.06, 0.02}), {.membrane = {.surface_to_volume = 100}}), exact);
  expect_same_leads(box.with(fibres(fibre, sheet, {0.5, 0.3, 0.2}),
                             {.ratio = {.along = 0.3 / 0.7, .across = 0.06 / 0.42, .normal = 0.02 / 0.28}}),
                    exact);
  expect_same_leads(box.with(2, {.ratio = {.along = 4, .across = 1}}), box.with(4));
  expect_same_leads(box.with(2, {.ratio = {.along = 3, .across = 3}}), box.with(6));
  expect_same_leads(box.with(Conductivity<Tet>(5).as_correction_of(2)), box.with(2));
  const PassiveHeart uncoupled(P1<Tet>(box.mesh), {}, {.diffusion = 0}, {});
  EXPECT_REFUSED(torso_ecg(uncoupled, box.fields), "does not diffuse", ".intracellular");
  EXPECT_REFUSED(box.with(1, {.ratio = {.along = 2}, .intracellular = 0.2}), "both", "Leave out one");
  EXPECT_REFUSED(box.with(1, {.ratio = {.across = 0}}), ".ratio", "positive");
  EXPECT_REFUSED(box.with(1, {.intracellular = -1}), "intracellular conductivity");
  EXPECT_REFUSED(box.with(1, {.thickness = 2}), "Leave out", ".thickness");
}

TEST(TorsoEcg, ServesEveryLevelAndFollowsTheFibresOfASample) {
  const HeartInBox box;
  const auto fibre_of = [](const Sample& sample) {
    return Point<3>(1, 0.3 * static_cast<double>(sample.index), 1);
  };
  const auto tissue = [&](int /*level*/, const Sample& sample) -> Conductivity<Tet> {
    return fibres(fibre_of(sample), {.along = 0.2, .across = 0.1});
  };
  const std::vector hearts{heart_with_slope(box.mesh, 1, box.gradient),
                           heart_with_slope(box_mesh({-4, -3, -2}, {4, 3, 2}, {8, 6, 4}), 1, box.gradient)};
  const auto levels_with = [&](const EcgOptions<Tet>& options) {
    return SolverLevels(
        hearts, {.end_time = 0, .conductivity = tissue},
        on_each_level([&](const auto& solver) { return torso_ecg(solver, box.fields, options); }));
  };
  const auto levels = levels_with({.ratio = {.along = 1.5, .across = 0.25}});
  std::vector<Sample> samples(16);
  for (Index k = 0; k < 16; ++k) samples[k].index = k;
  const auto in_lanes = levels.batch(0, samples);
  ASSERT_EQ(in_lanes.size(), 16);
  for (const int k : {0, 5, 15}) {
    const auto exact = box.with(fibres(fibre_of(samples[k]), {.along = 0.3, .across = 0.025}));
    expect_same_leads(in_lanes[k].at(0), exact);
    expect_same_leads(levels(0, samples[k]).at(0), exact);
    expect_same_leads(levels(1, samples[k]).at(0), exact, 0.01);
  }
  EXPECT_WARNING(levels_with({.intracellular = 0.2})(0, samples[1]), "of its own", ".ratio");
}

TEST(TorsoEcg, GivesASurfaceItsThickness) {
  const HeartInBox box;
  Solver sheet(P1<Tri>(rectangle_mesh({-4, -3}, {4, 3}, {4, 3})), NoNoise{}, Heat{}, SemiImplicitEuler{});
  sheet.set_field("u", [](const Point<2>& x) { return 3 * x[0] - 2 * x[1]; });
  const auto slab = heart_with_slope(box_mesh({-4, -3, -0.05}, {4, 3, 0.05}, {4, 3, 1}), 1, {3, -2, 0});
  expect_same_leads(leads_now(torso_ecg(sheet, box.fields, {.thickness = 0.1}), sheet),
                    leads_now(torso_ecg(slab, box.fields), slab), 1e-3);
  EXPECT_REFUSED(torso_ecg(sheet, box.fields), "no volume", ".thickness");
}

TEST(TorsoEcg, IgnoresLineElements) {
  HeartInBox box;
  const Eigen::VectorXd without = box.with(1);
  const auto with_line = [](const Mesh<Tet>& mesh) {
    auto data = mesh.data();
    data.lines = {.ends = {{0, static_cast<int>(mesh.num_nodes()) - 1}}, .cross_sections = {50}};
    return Mesh<Tet>(data);
  };
  box.mesh = with_line(box.mesh);
  box.fields = LeadFields<Tet>(with_line(box.torso), 0.2, box.electrodes);
  expect_same_leads(box.with(1), without);
}

TEST(TorsoEcg, GoesOnFromACheckpoint) {
  const HeartInBox box;
  const ScratchFolder folder;
  PassiveHeart whole = heart_with_slope(box.mesh, 1, box.gradient), resumed = whole;
  auto first = torso_ecg(whole, box.fields), second = first;
  whole.run_until(1, first, every(0.6, Checkpoints(folder / "run.ckpt")));
  load_checkpoint(resumed, folder / "run.ckpt");
  resumed.run_until(1, second, every(0.6, Checkpoints(folder / "run.ckpt")));
  EXPECT_EQ(second.result().size(), 11);
  EXPECT_EQ(second.result().values(), first.result().values());
  EXPECT_NE(first.checkpoint_label(),
            torso_ecg(whole, box.fields, {.intracellular = 0.3}).checkpoint_label());
}

TEST(LeadFields, SnapElectrodesToTheSurfaceAndRefuseWhatCannotBeMeant) {
  const HeartInBox box;
  using Fields = LeadFields<Tet>;
  const Fields snapped(box.torso, 0.2, {{21, 1, 2}, {-19.5, 0, 0}, {20.5, 20.5, 3}, {20.3, 20.3, 20.3}});
  const std::vector<Point<3>> nearest{{20, 1, 2}, {-20, 0, 0}, {20, 20, 3}, {20, 20, 20}};
  for (int k = 0; k < 4; ++k) EXPECT_NEAR((snapped.electrodes()[k] - nearest[k]).norm(), 0, 1e-12);
  const std::vector<Point<3>> far{{20, 0, 0}, {-25, 0, 0}}, deep{{20, 0, 0}, {-5, 0, 0}};
  EXPECT_REFUSED(Fields(box.torso, 0.2, far), "Electrode 1", "(-25, 0, 0)", "lies 5 from", ".snap_distance");
  EXPECT_NEAR(Fields(box.torso, 0.2, far, {}, {.snap_distance = 6}).electrodes()[1][0], -20, 1e-12);
  EXPECT_REFUSED(Fields(box.torso, 0.2, deep), ".allow_inside");
  EXPECT_REFUSED(Fields(box.torso, 0.2, {far[0]}), "two electrodes");
  EXPECT_REFUSED(Fields(box.torso, 0.2, {far[0], {NAN, 0, 0}}), "finite");
  EXPECT_REFUSED(Fields(box.torso, 0, nearest), "torso's conductivity");
  EXPECT_REFUSED(Fields(box.torso, 0.2, nearest, {{"one", {1, 0, 0, 0}}}), "\"one\"", "sum to zero");
  EXPECT_REFUSED(Fields(box.torso, 0.2, nearest, {{"short", {1, -1}}}), "2 weights for 4");
  EXPECT_REFUSED(box.fields.field(4), "no lead 4");
  const auto halves =
      submesh(box.torso, [&](Index cell) { return std::abs(box.torso.centroid(cell)[1]) > 2.9; });
  EXPECT_REFUSED(Fields(halves.mesh, 0.2, nearest), "in pieces");
  const auto outside = heart_with_slope(box_mesh({15, 0, 0}, {25, 1, 1}, {2, 1, 1}), 1, box.gradient);
  EXPECT_REFUSED(torso_ecg(outside, box.fields), "(25, 0, 0)", "no cell of the torso");
  EXPECT_REFUSED(leads_now(torso_ecg(heart_with_slope(box.mesh, 1, box.gradient), box.fields), outside),
                 "another mesh");
}

TEST(TwelveLeads, ObeyEinthovenAndGoldberger) {
  using L = StandardLead;
  const std::vector<double> v = standard_leads_of({0.7, -0.4, -0.3});
  const double tolerance = 1e-8 * std::abs(v[L::i]);
  EXPECT_GT(tolerance, 0);
  EXPECT_NEAR(v[L::i] + v[L::iii], v[L::ii], tolerance);
  EXPECT_NEAR(v[L::avr], -(v[L::i] + v[L::ii]) / 2, tolerance);
  EXPECT_NEAR(v[L::avl], (v[L::i] - v[L::iii]) / 2, tolerance);
  EXPECT_NEAR(v[L::avf], (v[L::ii] + v[L::iii]) / 2, tolerance);

  // Wilson's terminal is the mean of the limbs' potentials.
  const LeadFields<Tet>& leads = coarse_standard_leads();
  const Point<3> place(-10, 0, -30), moment(1, 2, 3);
  const auto alone = LeadFields<Tet>(leads.mesh(), 0.2, leads.electrodes()).of_dipole(place, moment);
  const auto standard = leads.of_dipole(place, moment);
  for (int k = 0; k < 6; ++k)
    EXPECT_RELATIVE(standard[L::v1 + k], alone[3 + k] - (alone[0] + alone[1] + alone[2]) / 3, 1e-7);
  EXPECT_EQ(leads.names()[L::avl], "aVL");
}

TEST(TwelveLeads, HaveTheSignsOfTheirAxes) {
  using L = StandardLead;
  const auto left = standard_leads_of({1, 0, 0}), down = standard_leads_of({0, 0, -1}),
             forward = standard_leads_of({0, -1, 0});
  for (const int lead : {L::i, L::avl, L::v4, L::v5, L::v6}) EXPECT_GT(left[lead], 0) << lead;
  for (const int lead : {L::iii, L::avr, L::v1}) EXPECT_LT(left[lead], 0) << lead;
  for (const int lead : {L::ii, L::iii, L::avf}) EXPECT_GT(down[lead], 0) << lead;
  for (const int lead : {L::avr, L::avl}) EXPECT_LT(down[lead], 0) << lead;
  for (const int lead : {L::v1, L::v2, L::v3, L::v4}) EXPECT_GT(forward[lead], 0) << lead;
  // A real trunk skews Einthoven's triangle, but no lead turns as far as the axis of its neighbour.
  const std::array axes{0, 60, 120, -150, -30, 90};
  for (int lead = 0; lead < 6; ++lead)
    EXPECT_NEAR(std::atan2(down[lead], left[lead]) * 180 / std::numbers::pi, axes[lead], 30) << lead;

  // A wave towards the apex has a normal axis, and grows from V1 to V4.
  const auto apical = coarse_standard_leads().of_dipole({-10, 0, -30}, {0, 0, -1});
  for (const int lead : {L::i, L::ii, L::avf, L::v5, L::v6}) EXPECT_GT(apical[lead], 0) << lead;
  EXPECT_LT(apical[L::avr], 0);
  EXPECT_LT(apical[L::v1], 0.3 * apical[L::v4]);
}

TEST(TorsoMesh, IsASuperellipticCylinderAroundAnObliqueHeart) {
  const TorsoShape shape;
  const Mesh<Tet>& mesh = coarse_standard_leads().mesh();
  const double section = shape.width * shape.depth * std::pow(std::tgamma(1.4), 2) / std::tgamma(1.8);
  EXPECT_RELATIVE(mesh.measure(), section * (shape.above + shape.below), 0.01);
  // Cells that did not match would leave facets inside.
  for (const auto& facet : mesh.boundary("skin").members) {
    const Point<3> middle = (mesh.nodes()[facet[0]] + mesh.nodes()[facet[1]] + mesh.nodes()[facet[2]]) / 3;
    EXPECT_FALSE(mesh.find(1.05 * middle)) << middle.transpose();
  }
  const auto along = [](const Point<3>& axis, const Point<3>& direction) {
    return direction.dot(torso_point(axis) - torso_point({0, 0, 0}));
  };
  const Point<3> apex(0, 0, -1), right_ventricle(-1, 0, 0), anterior_wall(0, -1, 0);
  EXPECT_NEAR(along({0, 0, -1}, apex) / along({1, 0, 0}, apex), std::tan(38 * std::numbers::pi / 180), 1e-12);
  EXPECT_NEAR(along({0, -1, 0}, apex) / along({1, 0, 0}, apex), 1, 1e-12);
  EXPECT_GT(along({-1, 0, 0}, right_ventricle), 0.5);
  EXPECT_GT(along({0, -1, 0}, right_ventricle), 0.5);
  EXPECT_GT(along({0, 0, 1}, anterior_wall), 0.5);
  EXPECT_NEAR(torso_point(shape.heart).norm(), 0, 1e-12);
  EXPECT_REFUSED(torso_mesh(0), "edge length");
  EXPECT_REFUSED(torso_mesh(0.01), "too many cells");
  EXPECT_REFUSED(torso_mesh(20, {.heart = {200, 0, 0}}), "outside the torso");
  EXPECT_REFUSED(twelve_leads(mesh, 0.2, {.left_arm = {1, 2, 3}}), "Two of the standard electrodes");
}
