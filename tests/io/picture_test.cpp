#include "support/picture.hpp"

#include <cstdlib>
#include <excita/excita.hpp>
#include <numbers>
#include <optional>
#include <set>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/meshes.hpp"

using namespace excita;

namespace {
namespace pictures {

using detail::ink_colour;
using detail::paper_colour;
using std::numbers::pi;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::IsEmpty;

/// Unless the options have a size, the domain is 200 pixels across and the colour bar is in column 220.
template <class Space>
Picture drawn(const Field<Space>& field, PictureOptions options = {}, std::string_view title = {}) {
  const ScratchFolder folder;
  if (options.size == PictureOptions{}.size) options.size = 200;
  write_png(folder / "field.png", field, title, options);
  return Picture(folder / "field.png");
}

Mesh<Tri> square(Index cells) { return rectangle_mesh({0, 0}, {1, 1}, {cells, cells}); }
Mesh<Tet> cube(Index cells) { return box_mesh({0, 0, 0}, {1, 1, 1}, {cells, cells, cells}); }
constexpr auto abscissa = [](const auto& x) { return x[0]; };

/// The centres of the stretches of a row in which two pictures differ.
std::vector<double> marks_in_row(const Picture& one, const Picture& other, int row, int width = 200) {
  std::vector<double> centres;
  for (int x = 0; x < width; ++x) {
    const int first = x;
    while (x < width && one.at(x, row) != other.at(x, row)) ++x;
    if (x > first) centres.push_back((first + x) / 2.0);
  }
  return centres;
}

bool has_upper_arrow(const Picture& picture) { return picture.at(223, -3) != paper_colour; }
bool has_lower_arrow(const Picture& picture) { return picture.at(223, 202) != paper_colour; }

template <class Space>
Field<Space> with_value(const Field<Space>& field, Index which, double value) {
  Eigen::VectorXd values = field.values();
  values[which] = value;
  return field.with_values(values);
}

template <class Space>
void expect_outliers_left_out(const Space& space) {
  const auto ramp = interpolate(space, abscissa);
  const Picture plain = drawn(ramp), high = drawn(with_value(ramp, 20, 4.6e6)),
                low = drawn(with_value(ramp, 20, -300));
  for (const Picture* picture : {&high, &low}) EXPECT_THAT(marks_in_row(*picture, plain, 50), IsEmpty());
  EXPECT_FALSE(has_upper_arrow(plain) || has_lower_arrow(plain));
  EXPECT_TRUE(has_upper_arrow(high) && !has_lower_arrow(high));
  EXPECT_TRUE(has_lower_arrow(low) && !has_upper_arrow(low));
}

TEST(AutomaticRange, LeavesOutAStrayValueAndShowsAnArrow) {
  expect_outliers_left_out(P1(square(40)));
  expect_outliers_left_out(FiniteVolume(square(40)));
  expect_outliers_left_out(DG<Tri, 2>(square(20)));
}

TEST(AutomaticRange, LeavesOutThePoleOfAQuotient) {
  // Nine tenths of the square have values below 1 + 0.1 / 0.178, and the greatest is 1 + 1e5.
  const auto speed = interpolate(P1(square(100)), [](const Point<2>& x) {
    return 1 + 0.1 / (1e-6 + std::hypot(x[0] - 0.5, x[1] - 0.5));
  });
  const ValueRange range = detail::robust_range(speed);
  EXPECT_GT(range.upper, 1 + 0.1 / 0.178);
  EXPECT_LT(range.upper, 4);
  const auto with_plateau =
      interpolate(speed.space(), [](const Point<2>& x) { return x.norm() < 0.05 ? 30 : 1 + x[0]; });
  EXPECT_EQ(detail::robust_range(with_plateau).upper, 30);
}

TEST(AutomaticRange, KeepsAFreshStimulusAndAThinFront) {
  const P1 space(square(100));
  for (const double ripple : {0.0, 1e-6, 0.5}) {
    const auto over_rest = [&](const std::function<bool(const Point<2>&)>& is_excited) {
      return interpolate(space, [&](const Point<2>& x) {
        return is_excited(x) ? 20 : -85 + ripple * std::sin(40 * x[0] + 23 * x[1]);
      });
    };
    const auto stimulus = over_rest([](const Point<2>& x) { return x.norm() < 0.025; });
    const auto front = over_rest([](const Point<2>& x) { return std::abs(x[0] - 0.5) < 0.001; });
    EXPECT_EQ(detail::robust_range(stimulus).upper, 20) << ripple;
    EXPECT_EQ(detail::robust_range(front).upper, 20) << ripple;
    EXPECT_EQ(detail::robust_range(with_value(stimulus, 5000, 4.6e6)).upper, 20) << ripple;
  }
  const auto one_node = with_value(interpolate(space, [](const Point<2>&) { return -85.0; }), 5000, 20);
  EXPECT_EQ(detail::robust_range(one_node).upper, 20);
}

TEST(AutomaticRange, KeepsASmoothBumpOverRipples) {
  const auto bump = interpolate(P1(square(100)), [](const Point<2>& x) {
    return std::exp(-(x - Point<2>(0.5, 0.5)).squaredNorm() / 1e-3) + 0.01 * std::sin(40 * x[0] + 23 * x[1]);
  });
  EXPECT_EQ(detail::robust_range(bump).upper, bump.values().maxCoeff());
}

TEST(AutomaticRange, KeepsANarrowPulseOnALine) {
  const P1 space(interval_mesh(0, 1, 1000));
  for (const double width : {0.0005, 0.002, 0.01}) {
    const auto pulse =
        interpolate(space, [&](const Point<1>& x) { return std::exp(-std::pow((x[0] - 0.5) / width, 2)); });
    EXPECT_NEAR(detail::robust_range(pulse).upper, 1, 1e-12) << width;
  }
}

TEST(ColourMaps, DivergingHasZeroInTheMiddle) {
  const auto field = interpolate(P1(square(4)), [](const Point<2>& x) { return 4 * x[0] - 1; });
  const Picture picture = drawn(field, {.colours = ColourMap::diverging});
  for (int x = 0; x < 200; x += 7)
    expect_colour(picture.at(x, 90), (4 * (x + 0.5) / 200 - 1 + 3) / 6, ColourMap::diverging);
}

template <class Space>
void expect_phase_without_seam(const Space& space) {
  const auto phase = interpolate(space, [](const Point<2>& x) { return std::remainder(9 * x[0], 2 * pi); });
  const Picture plain = drawn(phase, {.colours = ColourMap::cyclic});
  for (int x = 0; x < 200; ++x)
    expect_colour(plain.at(x, 90), std::fmod(9 * (x + 0.5) / 200 / (2 * pi) + 0.5, 1), ColourMap::cyclic);
  EXPECT_THAT(marks_in_row(drawn(phase, {.colours = ColourMap::cyclic, .isochrones = pi}), plain, 90),
              ElementsAre(DoubleNear(200 * pi / 9, 0.5), DoubleNear(400 * pi / 9, 0.5)));
}

TEST(ColourMaps, CyclicGoesTheShortWayRound) {
  expect_phase_without_seam(P1(square(7)));
  expect_phase_without_seam(DG<Tri, 2>(square(7)));
}

template <class Space>
void expect_isochrones_of_a_ramp(const Space& space, int row) {
  const auto time = interpolate(space, [](const auto& x) { return 1 + 10 * x[0]; });
  PictureOptions options{.range = {0, 12}, .camera = {0, 0}};
  const Picture plain = drawn(time, options);
  options.isochrones = 3;
  EXPECT_THAT(marks_in_row(drawn(time, options), plain, row),
              ElementsAre(DoubleNear(40, 0.5), DoubleNear(100, 0.5), DoubleNear(160, 0.5)));
}

TEST(Isochrones, LieAtTheMultiplesOfTheIntervalInEverySpace) {
  expect_isochrones_of_a_ramp(P1(irregular_rectangle(1, 7)), 77);
  expect_isochrones_of_a_ramp(DG<Tri, 2>(square(3)), 77);
  expect_isochrones_of_a_ramp(FiniteVolume(square(9)), 77);
  expect_isochrones_of_a_ramp(FiniteVolume(rectangle_mesh<Quad>({0, 0}, {1, 1}, {9, 9})), 77);
  expect_isochrones_of_a_ramp(P1(cube(3)), 77);
  expect_isochrones_of_a_ramp(
      P1(mapped<SurfaceTri>(square(7), [](const Point<2>& x) { return Point<3>(x[0], x[0] * x[0], x[1]); })),
      77);
}

TEST(Isochrones, OfTheFarSideAreHidden) {
  const auto time = interpolate(P1(cube(4)), [](const Point<3>& x) { return x[0] + 0.25 * x[1]; });
  EXPECT_THAT(
      marks_in_row(drawn(time, {.camera = {0, 0}, .isochrones = 0.7}), drawn(time, {.camera = {0, 0}}), 77),
      ElementsAre(DoubleNear(140, 0.5)));
}

TEST(Isochrones, DoNotTraceRipplesAtTheEndOfTheBar) {
  const auto rest = interpolate(P1(square(20)), [](const Point<2>& x) { return 1e-5 * std::sin(30 * x[0]); });
  EXPECT_THAT(
      marks_in_row(drawn(rest, {.range = {0, 1}, .isochrones = 0.5}), drawn(rest, {.range = {0, 1}}), 50),
      IsEmpty());
  EXPECT_WARNING(drawn(rest, {.range = {0, 1}, .isochrones = 1e-4}), "more than 200", "longer interval");
}

template <class Space>
void expect_values_on_cuts(const Space& space) {
  const auto field = interpolate(space, [](const Point<3>& x) { return x[0] + 2 * x[1] + x[2]; });
  // The planes are y = depth + slope (x - 1/2). The first runs along faces of the cells.
  for (const auto& [depth, slope, sign] : {std::array{0.5, 0.0, 1.0}, {0.3, 0.0, -2.0}, {0.6, 0.4, 1.0}}) {
    const CutPlane cut{.normal = {-sign * slope, sign, 0}, .point = {0.5, depth, 0.5}};
    const Picture front = drawn(field, {.range = {0, 4}, .camera = {0, 0}, .cut = cut});
    const Picture back = drawn(field, {.range = {0, 4}, .camera = {180, 0}, .cut = cut});
    for (int k = 3; k < 200; k += 13) {
      const int row = 7 * k % 200;
      const double x = (k + 0.5) / 200, z = 1 - (row + 0.5) / 200,
                   value = x + 2 * (depth + slope * (x - 0.5)) + z;
      expect_colour(front.at(k, row), value / 4);
      expect_colour(back.at(199 - k, row), value / 4);
    }
  }
}

TEST(CutPlane, ShowsTheValuesOnThePlaneFromEitherSide) {
  expect_values_on_cuts(P1(irregular_box(4)));
  expect_values_on_cuts(DG<Tet, 1>(cube(2)));
}

TEST(CutPlane, PassesThroughTheCentreByDefaultAndHasIsochrones) {
  const auto field = interpolate(P1(cube(3)), [](const Point<3>& x) { return x[0] + x[1]; });
  PictureOptions options{.range = {0, 2}, .camera = {0, 0}, .cut = {.normal = Point<3>(0, 1, 0)}};
  const Picture plain = drawn(field, options);
  options.isochrones = 0.8;
  EXPECT_THAT(marks_in_row(drawn(field, options), plain, 77), ElementsAre(DoubleNear(60, 0.5)));
}

TEST(TipMarks, ShowPlaceAndSignUnlessHidden) {
  const auto field = interpolate(P1(square(2)), abscissa);
  const Picture marked = drawn(field, {.tips = std::vector<Tip<2>>{{{0.3, 0.8}, 1}, {{0.7, 0.8}, -1}}});
  EXPECT_THAT(marks_in_row(marked, drawn(field), 40), ElementsAre(DoubleNear(60, 0.5), DoubleNear(140, 0.5)));
  EXPECT_EQ(marked.at(60, 40), paper_colour);
  EXPECT_EQ(marked.at(140, 40), ink_colour);

  const auto solid = interpolate(P1(cube(2)), abscissa);
  const std::vector<Tip<3>> near_and_far{{{0.3, 0, 0.8}, 1}, {{0.7, 1, 0.8}, 1}};
  EXPECT_THAT(marks_in_row(drawn(solid, {.camera = {0, 0}, .tips = near_and_far}),
                           drawn(solid, {.camera = {0, 0}}), 40),
              ElementsAre(DoubleNear(60, 0.5)));
}

TEST(TipMarks, AreFoundForEachFrame) {
  const ScratchFolder folder;
  Solver solver(P1(square(3)), NoNoise{}, Barkley{}, SemiImplicitEuler{.dt = 0.01});
  solver.set_state([](const Point<2>& x) { return x; });
  solver.run_until(0, PngFrames(folder.path(), {.size = 200, .tips = TipOptions{.thresholds = {0.3, 0.8}}}));
  const Picture frame(folder / "u_00000000.png");
  EXPECT_THAT(marks_in_row(frame, drawn(solver.field()), 40), ElementsAre(DoubleNear(60, 0.5)));
  EXPECT_EQ(frame.at(60, 40), paper_colour);
}

/// The centres of the stretches of a row that are not white.
std::vector<double> ink_in_row(const Picture& picture, int row, int width) {
  Picture blank = picture;
  std::fill(blank.pixels.begin(), blank.pixels.end(), paper_colour);
  return marks_in_row(picture, blank, row, width);
}

// A graph of size 400 is 200 pixels high, and has a border of 2.
TEST(GraphPicture, HasTicksAtRoundCoordinates) {
  const Picture graph = drawn(interpolate(P1(interval_mesh(-3, 37, 5)), abscissa), {.size = 400});
  EXPECT_THAT(ink_in_row(graph, 207, 410), ElementsAre(DoubleNear(32, 0.5), DoubleNear(132, 0.5),
                                                       DoubleNear(232, 0.5), DoubleNear(332, 0.5)));
  EXPECT_THAT(ink_in_row(graph, 222, 410), testing::Not(IsEmpty()));
}

TEST(GraphPicture, KeepsItsSlopeWhereItLeavesTheRange) {
  const auto ramp = interpolate(P1(interval_mesh(0, 1, 1)), [](const Point<1>& x) { return 4 * x[0] - 1; });
  EXPECT_THAT(ink_in_row(drawn(ramp, {.range = {0, 1}, .size = 400}), 51, 410),
              ElementsAre(DoubleNear(2 + 400 * 1.7525 / 4, 1)));
}

TEST(GraphPicture, OfAPhaseComesBackFromTheOtherSide) {
  const auto turns =
      interpolate(P1(interval_mesh(0, 2, 7)), [](const Point<1>& x) { return std::fmod(x[0], 1); });
  EXPECT_THAT(ink_in_row(drawn(turns, {.range = {0, 1}, .size = 400, .colours = ColourMap::cyclic}), 51, 410),
              ElementsAre(DoubleNear(152.5, 1), DoubleNear(352.5, 1)));
}

TEST(CablePicture, HasTheColoursOfItsValues) {
  const auto cable =
      mapped<Cable>(interval_mesh(0, 1, 5), [](const Point<1>& x) { return Point<3>(x[0], 0, x[0]); });
  const auto field = interpolate(P1(cable), abscissa);
  const Picture picture = drawn(field, {.camera = {0, 0}});
  for (int k = 10; k < 200; k += 20) expect_colour(picture.at(2 + k, 201 - k), (k + 0.5) / 200);
  EXPECT_REFUSED(drawn(field, {.isochrones = 1}), "is a line", "Leave out .isochrones");
}

TEST(PictureEdges, AreBlendedWithThePaper) {
  const auto slanted =
      mapped<Tri>(square(1), [](const Point<2>& x) { return Point<2>(0.7 * x[0] + 0.3 * x[1], x[1]); });
  const Picture picture = drawn(interpolate(P1(slanted), [](const Point<2>&) { return 0.0; }));
  const double dark = detail::colour_at(0)[0];
  std::set<int> shades;
  double area = 0;
  for (int k = 0; k < 200 * 200; ++k) {
    const int red = picture.at(k % 200, k / 200)[0];
    shades.insert(red);
    area += (255 - red) / (255 - dark);
  }
  EXPECT_GT(shades.size(), 3);
  EXPECT_NEAR(area, 0.7 * 200 * 200, 10);
}

TEST(PictureTicks, HaveShortLabelsThatDiffer) {
  const auto labels = [](const ValueRange& range, double step) {
    std::string all;
    for (const detail::Tick& tick : detail::ticks_in(range, step)) all += tick.label + ' ';
    return all;
  };
  EXPECT_EQ(labels({-0.1, 0.35}, 0.1), "-0.1 0 0.1 0.2 0.3 ");
  EXPECT_EQ(labels({0, pi}, pi / 2), "0 1.57 3.14 ");
  EXPECT_EQ(labels({1000, 1000.002}, 0.001), "1000 1000.001 1000.002 ");
}

/// Sets EXCITA_FONT for as long as it lasts.
class ChosenFont {
 public:
  explicit ChosenFont(const char* font) {
    if (const char* former = std::getenv("EXCITA_FONT")) former_ = former;
    setenv("EXCITA_FONT", font, 1);
  }
  ChosenFont(const ChosenFont&) = delete;
  ChosenFont& operator=(const ChosenFont&) = delete;
  ~ChosenFont() { former_ ? setenv("EXCITA_FONT", former_->c_str(), 1) : unsetenv("EXCITA_FONT"); }

 private:
  std::optional<std::string> former_;
};

TEST(PictureText, IsSmoothWithAFontAndMovesNothing) {
  const auto field = interpolate(P1(square(2)), abscissa);
  const auto in_font = [&](const char* font) {
    const ChosenFont chosen(font);
    return drawn(field, {}, "phase φ \xFF");
  };
  const auto shades = [](const Picture& picture) {
    const auto title = picture.title();
    return std::set(title.begin(), title.end()).size();
  };
  const Picture pixels = in_font("pixels"), usual = in_font("");
  EXPECT_EQ(shades(pixels), 2);
  EXPECT_EQ(pixels.pixels.size(), usual.pixels.size());
  EXPECT_THAT(marks_in_row(pixels, usual, 100, 232), IsEmpty());
#if defined(EXCITA_HAS_FREETYPE)
  const ChosenFont unset("");
  EXPECT_EQ(shades(usual) > 20, detail::SmoothFont().is_open());
  EXPECT_WARNING(in_font("no-such-font.ttf"), "no-such-font.ttf", ".otf");
#endif
}

TEST(SpaceTimePlot, HasIsochronesAndARangeThatSurvivesOutliersAndCheckpoints) {
  const ScratchFolder folder;
  // The run is so short that v, which does not diffuse, stays as it is.
  Solver solver(P1(interval_mesh(0, 1, 100)), NoNoise{}, Barkley{}, SemiImplicitEuler{.dt = 1e-6});
  solver.set_field("v", with_value(interpolate(solver.space(), abscissa), 90, 1e6));
  FrameOptions options{.field = "v", .size = 240};
  auto resumed = solver;
  solver.run_until(2e-6, SpaceTimePlot(folder / "plain.png", options), Checkpoints(folder / "run.ckpt"));
  options.isochrones = 0.6;
  load_checkpoint(resumed, folder / "run.ckpt");
  resumed.run_until(4e-6, SpaceTimePlot(folder / "lines.png", options));
  const Picture plain(folder / "plain.png"), lines(folder / "lines.png");
  for (int x = 0; x < 200; x += 11) expect_colour(plain.at(72 + x, 90), (x + 0.5) / 240);
  EXPECT_THAT(marks_in_row(lines, plain, 157, 72 + 200), testing::Contains(DoubleNear(72 + 144, 0.5)));
}

TEST(SpaceTimePlot, TakesItsRangeFromTheRowsIfACheckpointHasNone) {
  const ScratchFolder folder;
  Solver solver(P1(interval_mesh(0, 1, 4)), NoNoise{}, Barkley{}, SemiImplicitEuler{.dt = 0.01});
  solver.set_field("v", [](const Point<1>& x) { return 5 * x[0]; });
  SpaceTimePlot fixed(folder / "fixed.png", {.field = "v", .range = {0, 9}, .size = 240});
  solver.run_until(0, fixed);
  Archive archive;
  fixed.save(archive);
  SpaceTimePlot automatic(folder / "automatic.png", {.field = "v", .size = 240});
  automatic.load(archive);
  automatic.finish(solver);
  expect_colour(Picture(folder / "automatic.png").at(72 + 60, 90), 60.0 / 239);
}

TEST(PictureOptions, ThatDoNotFitAreRefused) {
  const auto flat = interpolate(P1(square(2)), abscissa);
  const auto solid = interpolate(P1(cube(2)), abscissa);
  EXPECT_REFUSED(drawn(flat, {.cut = {.normal = {0, 1, 0}}}), "needs a solid", "Leave out .cut");
  EXPECT_REFUSED(drawn(flat, {.isochrones = -1}), "isochrones", "0 for none");
  EXPECT_REFUSED(drawn(flat, {.tips = std::vector<Tip<3>>{{{0, 0, 0}, 1}}}), "3 coordinates", "this mesh");
  EXPECT_REFUSED(drawn(solid, {.cut = {.normal = {0, 0, 0}}}), "normal", "Give a direction");
  EXPECT_REFUSED(drawn(solid, {.cut = {.point = {0, 0, 0}}}), "no normal");
  for (const double y : {-1.0, 2.0})
    EXPECT_REFUSED(drawn(solid, {.cut = {.normal = {0, 1, 0}, .point = {0, y, 0}}}), "misses the solid",
                   ".point");
  EXPECT_WARNING(drawn(solid, {.camera = {0, 0}, .cut = {.normal = {1, 0, 0}}}), "edge-on", ".camera");

  const ScratchFolder folder;
  Solver line(P1(interval_mesh(0, 1, 4)), NoNoise{}, Barkley{}, SemiImplicitEuler{.dt = 0.01});
  EXPECT_REFUSED(line.run_until(1, PngFrames(folder.path(), {.tips = TipOptions{}})), "Leave out .tips");
  EXPECT_REFUSED(SpaceTimePlot(folder / "plot.png", {.tips = TipOptions{}}), "no tips");
}

}  // namespace pictures
}  // namespace
