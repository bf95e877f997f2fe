// Says what a mesh file holds: its cells, regions, boundaries and data. It can also draw it, and convert it
// for ParaView.
#include <excita/excita.hpp>
#include <iostream>

#include "support/command_line.hpp"

using namespace excita;

namespace {

/// Each node shows the mean tag of its cells.
template <class Cell>
void draw_regions(const Mesh<Cell>& mesh, const std::string& path) {
  CellData tags{"region", 1, std::vector<double>(mesh.num_cells())};
  for (const auto& region : mesh.regions()) {
    for (const int cell : region.members) tags.values[cell] = region.tag;
  }
  // The darkest colour would hide the shading.
  const auto [low, high] = std::minmax_element(tags.values.begin(), tags.values.end());
  write_png(path, interpolate(P1(mesh), tags), "regions", {.range = {*low - (*high - *low) / 2 - 1, *high}});
}

}  // namespace

int main(int argc, char** argv) {
  std::string file, companion, picture, vtu;
  ReadMeshOptions options;
  CommandLine line("What a mesh file holds.");
  line.option("--mesh", file, "The file");
  line.option("--scale", options.scale, "Multiplies its coordinates");
  line.option("--tags", options.tags, "The cell data that hold its regions");
  line.flag("--merge-nodes", options.merge_nodes, "Join nodes that lie at one place");
  line.flag("--keep-doubled-nodes", options.keep_doubled_nodes, "Leave them apart, as a cut that is meant");
  line.flag("--drop-flat-cells", options.drop_flat_cells, "Leave out cells without length, area or volume");
  line.option("--companion", companion, "A .vtx, .surf or .dat file, or a mesh of facets, that adds to it");
  line.option("--png", picture, "Also draw its regions to this file");
  line.option("--vtu", vtu, "Also write it to this file");
  return line.run(argc, argv, [&] {
    if (file.empty()) throw InvalidInput("There is no mesh to look at. Name one with --mesh FILE.");
    if (!companion.empty()) options.companions = {companion};
    std::cout << inspect_mesh(file, options).describe();
    if (!picture.empty())
      visit_mesh(
          file, [&](const auto& mesh) { draw_regions(mesh, picture); }, options);
    if (!vtu.empty())
      visit_mesh(
          file, [&](const auto& mesh) { write_vtu(vtu, mesh); }, options);
  });
}
