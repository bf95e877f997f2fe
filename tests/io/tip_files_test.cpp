#include <excita/excita.hpp>

#include "support/checks.hpp"
#include "support/files.hpp"
#include "support/posed_run.hpp"

using namespace excita;

namespace {

const std::vector<Tip<2>> two_tips{{{0.1, 2}, 1}, {{3, 4}, -1}};
/// The first crosses a seam at x = 10, and the second was seen once.
const std::vector<TipTrack<2>> two_tracks{{1, {0, 1, 2, 3}, {{9, 1}, {9.5, 2}, {0.5, 3}, {1, 4}}},
                                          {-1, {2.5}, {{5, 5}}}};
const std::vector<Filament> line_and_ring{{{{0, 0, 0}, {0, 0, 2}}},
                                          {{{1, 0, 0}, {4, 0, 0}, {1, 4, 0}, {1, 0, 0}}, true}};

TEST(TipFiles, AreTablesWithARowForEachPoint) {
  const ScratchFolder folder;
  const auto table_of = [&](const auto& items) {
    write_csv(folder / "table.csv", items);
    std::string table = contents(folder / "table.csv");
    std::erase(table, '"');
    return table;
  };
  EXPECT_EQ(table_of(two_tips), "x,y,sign\n0.1,2,1\n3,4,-1\n");
  EXPECT_EQ(table_of(std::vector<Tip<3>>()), "x,y,z,sign\n");
  EXPECT_EQ(table_of(two_tracks),
            "x,y,t,track,sign\n9,1,0,0,1\n9.5,2,1,0,1\n0.5,3,2,0,1\n1,4,3,0,1\n5,5,2.5,1,-1\n");
  EXPECT_EQ(table_of(line_and_ring),
            "x,y,z,filament,is_ring\n0,0,0,0,0\n0,0,2,0,0\n1,0,0,1,1\n4,0,0,1,1\n1,4,0,1,1\n1,0,0,1,1\n");
  EXPECT_REFUSED(table_of(std::vector<TipTrack<2>>{{1, {0, 1}, {}}}), "Track 0 has 2 times, but 0 positions");
}

/// Both fields are zero at x = 0.5 t - 0.2, y = 0.3, which lies in the mesh from t = 0.5 on.
template <int Dim>
double drifting_core(std::string_view name, const Point<Dim>& x, double t) {
  return name == "u" ? x[0] - (0.5 * t - 0.2) : x[1] - 0.3;
}

TEST(TipFiles, AreReadByVtkAndMeshioAloneAndAsSeries) {
  const ScratchFolder folder;
  write_vtu(folder / "tips.vtu", two_tips);
  write_vtu(folder / "tracks.vtu", two_tracks);
  write_vtu(folder / "periodic.vtu", two_tracks, {10, 0});
  write_vtu(folder / "filaments.vtu", line_and_ring);

  PosedRun<P1<Tri>> sheet{P1(rectangle_mesh({0, 0}, {1, 1}, {2, 2})), drifting_core<2>};
  PosedRun<P1<Tet>> slab{P1(box_mesh({0, 0, 0}, {1, 1, 1}, {2, 2, 2})), drifting_core<3>};
  for (const int last : {2, 3}) {
    sheet.show_until(last, VtuSeries(folder.path()),
                     TipSeries(folder.path(), sheet.space(), {.thresholds = {0, 0}}));
    slab.show_until(last, FilamentSeries(folder.path(), {"u", "v"}, {0, 0}));
  }
  EXPECT_EQ(run_python("io/check_tip_files.py", folder.path()), 0);
}

TEST(TipFiles, SeriesRefuseWrongFieldsAndThresholdsBeforeTheRun) {
  const ScratchFolder folder;
  const PosedRun<P1<Tri>> sheet{P1(rectangle_mesh({0, 0}, {1, 1}, {2, 2})), drifting_core<2>};
  EXPECT_REFUSED(TipSeries(folder.path(), sheet.space(), {.fields = {"u", "w"}}).start(sheet, 1),
                 "no field \"w\"", "u, v");
  EXPECT_REFUSED(FilamentSeries(folder.path(), {"w", "v"}, {0, 0}).start(sheet, 1), "no field \"w\"");
  EXPECT_REFUSED(FilamentSeries(folder.path(), {"u", "v"}, {0, std::nan("")}), "threshold");
}

}  // namespace
