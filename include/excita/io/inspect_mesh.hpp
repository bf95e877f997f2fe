#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <vector>

#include "excita/io/read_mesh.hpp"
#include "excita/mesh/detail/connected_nodes.hpp"

namespace excita {

/// What a mesh file holds.
struct MeshSummary {
  struct GroupSummary {
    int tag;
    std::string name;
    Index size;
  };
  struct Array {
    std::string name;
    int components;
  };

  std::string format;
  std::string cell;  ///< The name of the Cell that fits best, such as "SurfaceTri".
  Index num_nodes = 0, num_cells = 0, num_periodic_links = 0;
  Index num_parts = 0;  ///< That no cell or line element joins to each other.
  double measure = 0;
  BoundingBox<3> bounds;
  std::vector<GroupSummary> regions, boundaries;
  std::vector<Array> point_data, cell_data;
  Index num_lines = 0;  ///< The line elements that conduct.
  std::vector<GroupSummary> line_regions, node_sets;

  /// A line for each thing that is there.
  std::string describe() const {
    using detail::text;
    std::string lines = text(format, ": ", num_nodes, " nodes and ", num_cells, " cells (", cell,
                             ") of measure ", measure, ", from ", bounds.describe(), "\n");
    if (num_parts > 1)
      lines += text(num_parts, " separate parts; if they should touch, read with {.merge_nodes = true}\n");
    for (const GroupSummary& part : regions)
      lines += text("region ", part.tag, " \"", part.name, "\": ", part.size, " cells\n");
    for (const GroupSummary& part : boundaries)
      lines += text("boundary ", part.tag, " \"", part.name, "\": ", part.size, " facets\n");
    if (num_lines > 0) lines += text(num_lines, " line elements\n");
    for (const GroupSummary& part : line_regions)
      lines += text("region ", part.tag, " \"", part.name, "\": ", part.size, " line elements\n");
    for (const GroupSummary& part : node_sets)
      lines += text("node set ", part.tag, " \"", part.name, "\": ", part.size, " nodes\n");
    for (const Array& array : point_data)
      lines += text("point data \"", array.name, "\" [", array.components, "]\n");
    for (const Array& array : cell_data)
      lines += text("cell data \"", array.name, "\" [", array.components, "]\n");
    return num_periodic_links > 0 ? text(lines, num_periodic_links, " periodic links\n") : lines;
  }
};

/// Reads a file to say what it holds, before a Cell is chosen.
template <std::same_as<MeshSummary> Summary = MeshSummary>
Summary inspect_mesh(const std::filesystem::path& path, const ReadMeshOptions& options = {}) {
  auto file = detail::open_mesh_file<detail::FileOf<Summary>>(path, options);
  Summary summary;
  summary.format = file.format;
  detail::visit_mesh_file(std::move(file), options, [&]<class Cell>(const Mesh<Cell>& mesh) {
    summary.cell = Cell::name;
    summary.num_nodes = mesh.num_nodes();
    summary.num_cells = mesh.num_cells();
    summary.num_periodic_links = std::ssize(mesh.data().periodic_links);
    std::vector<std::array<int, 2>> joins = mesh.lines().ends;
    for (int node = 0; const int lowest : detail::lowest_connected(mesh.num_nodes(), mesh.cells()))
      joins.push_back({node++, lowest});
    for (int node = 0; const int lowest : detail::lowest_connected(mesh.num_nodes(), joins))
      summary.num_parts += lowest == node++ ? 1 : 0;
    summary.measure = mesh.measure();
    for (const auto& x : {mesh.bounds().lower, mesh.bounds().upper})
      summary.bounds.include(detail::unpadded<3>(detail::padded(x)));
    const auto list = [](const auto& groups, std::vector<MeshSummary::GroupSummary>& entries) {
      for (const auto& group : groups) entries.push_back({group.tag, group.name, std::ssize(group.members)});
    };
    list(mesh.regions(), summary.regions);
    list(mesh.boundaries(), summary.boundaries);
    list(mesh.lines().regions, summary.line_regions);
    list(mesh.node_sets(), summary.node_sets);
    summary.num_lines = mesh.lines().size();
    for (const auto& array : mesh.data().point_data)
      summary.point_data.push_back({array.name, array.components});
    for (const auto& array : mesh.data().cell_data)
      summary.cell_data.push_back({array.name, array.components});
  });
  return summary;
}

}  // namespace excita
