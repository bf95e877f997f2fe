#include <excita/io/csv.hpp>
#include <excita/io/ecg_picture.hpp>
#include <set>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/picture.hpp"

using namespace excita;

namespace {

/// Twelve leads at rest, but for a plateau in one of them.
TimeSeries ecg_with_plateau(int duration, int lead, int from, int to, double height) {
  TimeSeries ecg;
  for (int t = 0; t <= duration; t += 2) {
    std::array<double, 12> leads{};
    leads[lead] = t >= from && t <= to ? height : 0;
    ecg.append(t, leads);
  }
  return ecg;
}

/// Reads a picture of an ECG as one would the paper.
class EcgSheet {
 public:
  explicit EcgSheet(const std::filesystem::path& path) : picture_(path) {
    int next_bold = 1;
    while (pixel(next_bold, 1) != pixel(0, 1)) ++next_bold;
    scale_ = next_bold / 5;
  }

  int width() const { return static_cast<int>(picture_.image.width); }
  int height() const { return static_cast<int>(picture_.image.height); }
  int pixels_per_mm() const { return scale_; }
  Picture::Colour pixel(int x, int y) const { return picture_.pixels.at(y * width() + x); }

  /// How many mm below the top the pen crosses a vertical line, to the nearest. The ruling is all red.
  std::vector<int> crossings(double mm) const {
    std::set<int> found;
    for (int y = 0; y < height(); ++y) {
      if (pixel(static_cast<int>(mm * scale_), y)[0] < 100) found.insert((2 * y + scale_) / (2 * scale_));
    }
    return {found.begin(), found.end()};
  }

 private:
  Picture picture_;
  int scale_;
};

}  // namespace

TEST(EcgPicture, HasTheStandardScalesAndLayoutForOneBeat) {
  const ScratchFolder folder;
  write_ecg_png(folder / "beat.png", ecg_with_plateau(500, StandardLead::avl, 320, 440, -0.3));
  const EcgSheet sheet(folder / "beat.png");
  const int mm = sheet.pixels_per_mm();
  EXPECT_GT(sheet.pixel(1, 1)[1], sheet.pixel(mm, 1)[1]);
  EXPECT_GT(sheet.pixel(mm, 1)[1], sheet.pixel(5 * mm, 1)[1]);
  const std::vector<int> rows = sheet.crossings(4);
  ASSERT_EQ(rows.size(), 3);
  for (const double x : {5.5, 9.5})
    EXPECT_THAT(sheet.crossings(x), testing::ElementsAre(rows[0] - 10, rows[1] - 10, rows[2] - 10));
  // The second column starts at 40 mm, so the plateau lies between 48 and 51 mm.
  for (const double x : {11.0, 24.5, 47.5, 51.5}) EXPECT_EQ(sheet.crossings(x), rows) << x;
  for (const double x : {48.5, 50.5})
    EXPECT_THAT(sheet.crossings(x), testing::ElementsAre(rows[0], rows[1] + 3, rows[2]));
  std::set<int> shades;
  for (int x = 47 * mm; x < 49 * mm; ++x) {
    for (int y = rows[1] * mm; y < (rows[1] + 3) * mm; ++y) shades.insert(sheet.pixel(x, y)[0]);
  }
  EXPECT_GT(shades.size(), 12);  // it is anti-aliased
}

TEST(EcgPicture, ShowsTenSecondsInSuccessiveColumnsAboveARhythmStrip) {
  const ScratchFolder folder;
  const TimeSeries ecg = ecg_with_plateau(10000, StandardLead::ii, 1000, 4000, 2.7);
  write_ecg_png(folder / "long.png", ecg);
  const EcgSheet sheet(folder / "long.png");
  const std::vector<int> rows = sheet.crossings(4);
  ASSERT_EQ(rows.size(), 4);
  EXPECT_THAT(sheet.crossings(15 + 50), testing::ElementsAre(rows[0], rows[1] - 27, rows[2], rows[3] - 27));
  EXPECT_THAT(sheet.crossings(15 + 90), testing::ElementsAre(rows[0], rows[1], rows[2], rows[3] - 27));
  EXPECT_EQ(sheet.crossings(15 + 110), rows);
  EXPECT_GT(rows[1] - 27, rows[0]);
  write_ecg_png(folder / "small.png", ecg, "Ten seconds", {.width = 560, .height = 480});
  EXPECT_LE(EcgSheet(folder / "small.png").width(), 560);
  EXPECT_LE(EcgSheet(folder / "small.png").height(), 480);
}

TEST(EcgPicture, DrawsOtherChannelsInRowsWithAReferenceBehind) {
  const ScratchFolder folder;
  TimeSeries ecg, reference;
  for (int t = 0; t <= 600; ++t) {
    ecg.append(t, std::array{t > 100 ? 7.2 : 7.0, 0.0});
    reference.append(t, std::array{t > 100 ? 0.4 : 0.0, 0.0});
  }
  write_ecg_png(folder / "two.png", ecg, "",
                {.speed = 50, .gain = 20, .names = {"a", "b"}, .reference = reference});
  const EcgSheet sheet(folder / "two.png");
  const std::vector<int> rows = sheet.crossings(1);
  ASSERT_EQ(rows.size(), 2);
  EXPECT_EQ(sheet.crossings(19.5), rows);
  EXPECT_THAT(sheet.crossings(20.5), testing::ElementsAre(rows[0] - 8, rows[0] - 4, rows[1]));
  const Picture::Colour behind =
      sheet.pixel(30 * sheet.pixels_per_mm(), (rows[0] - 8) * sheet.pixels_per_mm());
  EXPECT_GT(behind[2], 2 * behind[0]);
}

TEST(EcgPicture, RefusesWhatCannotBeDrawn) {
  const ScratchFolder folder;
  const auto path = folder / "bad.png";
  const TimeSeries ecg = ecg_with_plateau(500, 0, 100, 200, 1);
  EXPECT_REFUSED(write_ecg_png(path, {}), "no curve");
  EXPECT_REFUSED(write_ecg_png(path, ecg, "", {.speed = 0}), ".speed");
  EXPECT_REFUSED(write_ecg_png(path, ecg, "", {.speed = 1e5}), "mm of paper");
  EXPECT_REFUSED(write_ecg_png(path, ecg, "", {.width = 10}), ".width");
  EXPECT_REFUSED(write_ecg_png(path, ecg, "", {.names = {"I"}}), "12 channels, but 1 names");
  EXPECT_REFUSED(write_ecg_png(path, ecg_with_plateau(500, 0, 100, 200, NAN)), "finite");
  EXPECT_REFUSED(write_ecg_png(path, ecg_with_plateau(500, 0, 100, 200, 1000)), "1000 mV", ".gain");
  EXPECT_WARNING(write_ecg_png(path, ecg_with_plateau(500, 0, 100, 200, 0.001)), "flat line");
}

TEST(EcgTable, HasTheLeadsUnderTheirNames) {
  const ScratchFolder folder;
  write_csv(folder / "ecg.csv", ecg_with_plateau(2, StandardLead::avr, 2, 2, 0.5), standard_lead_names());
  EXPECT_THAT(contents(folder / "ecg.csv"),
              testing::StartsWith(R"("t","I","II","III","aVR","aVL","aVF","V1",)"));
  EXPECT_THAT(contents(folder / "ecg.csv"), testing::EndsWith("\n2,0,0,0,0.5,0,0,0,0,0,0,0,0\n"));
}
