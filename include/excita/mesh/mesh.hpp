#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/mesh/bounding_box.hpp"
#include "excita/mesh/detail/connectivity_check.hpp"
#include "excita/mesh/detail/simplex.hpp"
#include "excita/mesh/detail/whole_and_part.hpp"
#include "excita/mesh/locator.hpp"
#include "excita/mesh/mesh_data.hpp"

namespace excita {

namespace detail {

/// Says which cell, so that a reader can add its place in the file.
class UnusableCell : public InvalidInput {
 public:
  UnusableCell(Index position, std::string_view message) : InvalidInput(message), cell(position) {}
  Index cell;
};

/// The vertices and the measure of each cell, and its share of the nodes.
template <MeshCell Cell>
MemoryNeed need_of_mesh(Index cells) {
  constexpr double nodes_per_cell = Cell::dim == 3 ? 1.0 / 7 : Cell::num_vertices == 3 ? 0.5 : 1;
  return {"a mesh of", cells, "cells",
          sizeof(int) * Cell::num_vertices + sizeof(double) * (1 + nodes_per_cell * Cell::space_dim),
          "Ask for fewer cells"};
}

}  // namespace detail

/// Nodes, cells, regions, tagged boundaries and data. Immutable, and cheap to copy.
///
/// A mesh that was made with an Mpi is one rank's *part*: its own nodes, and all cells at them. Its measure()
/// and bounds() are those of the whole, and all its lists are the part's.
template <MeshCell CellType>
class Mesh {
 public:
  using Cell = CellType;
  using Position = Point<Cell::space_dim>;
  using Vertices = typename MeshData<Cell>::Vertices;
  using Facet = typename MeshData<Cell>::Facet;

  EXCITA_ENTRY explicit Mesh(MeshData<Cell> data);

  Index num_nodes() const { return std::ssize(nodes()); }
  Index num_cells() const { return std::ssize(cells()); }
  /// The total length, area or volume.
  double measure() const { return shared_->measure; }
  const BoundingBox<Cell::space_dim>& bounds() const { return shared_->bounds; }

  const MeshData<Cell>& data() const { return shared_->data; }
  const std::vector<Position>& nodes() const { return data().nodes; }
  const std::vector<Vertices>& cells() const { return data().cells; }
  const std::vector<Group<int>>& regions() const { return data().regions; }
  const std::vector<Group<Facet>>& boundaries() const { return data().boundaries; }
  const std::vector<NodeSet>& node_sets() const { return data().node_sets; }
  const LineElements& lines() const { return data().lines; }
  const Group<int>& region(const GroupId& id) const {
    return id.find(regions(), "region", besides("Its line elements have the regions", lines().regions));
  }
  const Group<Facet>& boundary(const GroupId& id) const {
    return id.find(
        boundaries(), "boundary",
        besides("on_boundary() and the boundary conditions also take its node_sets()", node_sets()));
  }
  const PointData& point_data(std::string_view name) const {
    return detail::find_array(data().point_data, name);
  }
  const CellData& cell_data(std::string_view name) const {
    return detail::find_array(data().cell_data, name);
  }

  bool is_part() const { return part() != nullptr; }
  const detail::MeshPart* part() const { return data().part.get(); }
  /// The counts of the whole mesh.
  Index total_nodes() const { return is_part() ? part()->total_nodes : num_nodes(); }
  Index total_cells() const { return is_part() ? part()->total_cells : num_cells(); }
  /// The position of a node or cell in the whole mesh.
  Index whole_node(Index node) const { return is_part() ? part()->whole_nodes[node] : node; }
  Index whole_cell(Index cell) const { return is_part() ? part()->whole_cells[cell] : cell; }
  /// Each node and each cell has one owner among the ranks that hold it.
  bool owns_node(Index node) const { return !is_part() || part()->owns_node[node]; }
  bool owns_cell(Index cell) const { return owns_node(cells()[cell][0]); }

  /// Whether the nodes and cells are the same, as for a copy or a second reading of one file.
  bool is_same_as(const Mesh& other) const {
    return shared_ == other.shared_ ||
           (total_cells() == other.total_cells() && num_nodes() == other.num_nodes() &&
            cells() == other.cells() &&
            std::memcmp(nodes().data(), other.nodes().data(), nodes().size() * sizeof(Position)) == 0);
  }

  /// The number of a node or cell in the file that it came from.
  std::int64_t node_number(Index node) const {
    return data().node_numbers.empty() ? whole_node(node) : data().node_numbers[node];
  }
  std::int64_t cell_number(Index cell) const {
    return data().cell_numbers.empty() ? whole_cell(cell) : data().cell_numbers[cell];
  }

  double cell_measure(Index cell) const { return shared_->cell_measures[cell]; }

  Position position(const Location<Cell>& location) const {
    detail::Vector3 sum;
    for (int k = 0; k < Cell::num_vertices; ++k) {
      sum = sum + location.barycentric[k] * detail::padded(nodes()[cells()[location.cell][k]]);
    }
    return detail::unpadded<Cell::space_dim>(sum);
  }

  Position centroid(Index cell) const {
    Location<Cell> middle{cell};
    middle.barycentric.fill(1.0 / Cell::num_vertices);
    return position(middle);
  }

  /// The vertices of a cell or facet.
  template <std::size_t Count>
  detail::Corners<Count> corners(const std::array<int, Count>& vertices) const {
    return detail::corners_of(nodes(), vertices);
  }

  /// Where x lies, if it lies in the mesh. On a curve or surface: the nearest place within a quarter
  /// of a cell's size.
  EXCITA_ENTRY std::optional<Location<Cell>> find(const Position& x) const;

  /// As find(), but a point outside is an error.
  Location<Cell> locate(const Position& x) const {
    if (const auto location = find(x)) return *location;
    if (is_part() && total_cells() > num_cells() && bounds().contains(x)) {
      throw InvalidInput("The point ", detail::coordinates(x), " lies outside this rank's part of the mesh. ",
                         "Test it first with mesh.find(x), or let all ranks ask a field for u(x).");
    }
    throw InvalidInput("The point ", detail::coordinates(x), " lies outside the mesh, which spans ",
                       bounds().describe(), ". Check its units, or test it first with mesh.find(x).");
  }

  /// As locate(), but a point outside by up to a tenth of the mesh's extent, such as a node on another mesh's
  /// curved boundary, gets the nearest cell.
  Location<Cell> locate_near(const Position& x) const {
    // Another rank may have a nearer one.
    const auto near = total_cells() > num_cells() ? find(x) : find_near(x);
    return near ? *near : locate(x);
  }

  /// As locate_near(), but without an error. On a part it is the nearest of this rank's cells.
  std::optional<Location<Cell>> find_near(const Position& x) const {
    if (const auto inside = find(x)) return inside;
    const double reach = std::max(0.1 * bounds().longest_extent(), detail::longest_edge(corners(cells()[0])));
    return detail::has_finite_entries(x) ? shared_->locator->find_near(data(), x, reach) : std::nullopt;
  }

 private:
  struct Shared {
    MeshData<Cell> data;
    std::vector<double> cell_measures;
    double measure = 0;
    BoundingBox<Cell::space_dim> bounds;
    std::once_flag locator_built;
    std::optional<detail::Locator<Cell>> locator;
  };

  template <class Groups>
  EXCITA_RARE static std::string besides(std::string_view what, const Groups& groups) {
    return groups.empty() ? "" : detail::text(" ", what, ": ", detail::listed_groups(groups), ".");
  }

  double measure_of([[maybe_unused]] Index cell, const detail::Corners<Cell::num_vertices>& p) const {
    if constexpr (SimplexCell<Cell>) {
      return detail::simplex_measure(p);
    } else {
      const double diagonal = norm(p[2] - p[0]);
      if (norm(p[0] + p[2] - p[1] - p[3]) + std::abs(norm(p[3] - p[1]) - diagonal) <=
          1e-8 * diagonal + 1e-14 * norm(p[0]))
        return norm(cross(p[1] - p[0], p[3] - p[0]));
      throw InvalidInput("Cell ", cell_number(cell),
                         " is no rectangle with its vertices in order. Use triangles for other shapes.");
    }
  }

  void measure_geometry() {
    for (Index node = 0; node < num_nodes(); ++node) {
      if (!detail::has_finite_entries(nodes()[node])) {
        throw InvalidInput("Node ", node_number(node), " lies at ", detail::coordinates(nodes()[node]),
                           ". Give it finite coordinates.");
      }
      shared_->bounds.include(nodes()[node]);
    }
    shared_->cell_measures.resize(cells().size());
    long double total = 0;
    for (Index cell = 0; cell < num_cells(); ++cell) {
      // A mesher's cells jump all over its nodes.
      for (const int node : cells()[std::min(cell + 16, num_cells() - 1)]) __builtin_prefetch(&nodes()[node]);
      const auto vertices = corners(cells()[cell]);
      const double size = measure_of(cell, vertices), edge = detail::longest_edge(vertices);
      const double flat = detail::flat_measure(Cell::dim, edge, vertices[0]);
      if (size <= flat || !detail::is_finite(size)) {
        throw detail::UnusableCell(
            cell,
            detail::text(
                "Cell ", cell_number(cell), " at ", detail::coordinates(centroid(cell)),
                detail::is_finite(size + flat)
                    ? " has zero measure: its vertices coincide or lie flat. Remove it, as read_mesh() does "
                      "with {.drop_flat_cells = true}, or remesh there."
                    : " is too large to measure. Check its coordinates."));
      }
      shared_->cell_measures[cell] = size;
      if (owns_cell(cell)) total += size;
    }
    shared_->measure = static_cast<double>(total);
  }

  EXCITA_RARE void measure_whole() {
    auto& [lower, upper] = shared_->bounds;
    std::array<double, 6> extremes{};
    for (int axis = 0; axis < Cell::space_dim; ++axis)
      extremes[axis] = upper[axis], extremes[3 + axis] = -lower[axis];
    part()->ranks->combine(detail::Combination::max, extremes);
    for (int axis = 0; axis < Cell::space_dim; ++axis)
      upper[axis] = extremes[axis], lower[axis] = -extremes[3 + axis];
    part()->ranks->combine(detail::Combination::sum, {&shared_->measure, 1});
  }

  std::shared_ptr<Shared> shared_;
};

template <MeshCell CellType>
Mesh<CellType>::Mesh(MeshData<Cell> data) : shared_(detail::share<Shared>()) {
  shared_->data = std::move(data);
  const auto check_and_measure = [&] {
    try {
      detail::check_connectivity(*this);
      measure_geometry();
    } catch (...) {
      detail::need_of_mesh<Cell>(num_cells()).rethrow();
    }
  };
  if (!is_part()) {
    check_and_measure();
    return;
  }
  part()->ranks->guard(check_and_measure);
  measure_whole();
}

template <MeshCell CellType>
std::optional<Location<CellType>> Mesh<CellType>::find(const Position& x) const try {
  if (!detail::has_finite_entries(x)) return std::nullopt;
  std::call_once(shared_->locator_built, [&] { shared_->locator.emplace(data()); });
  return shared_->locator->find(data(), x);
} catch (...) {
  detail::MemoryNeed{"the search for points in", num_cells(), "cells", sizeof(int)}.rethrow();
}

namespace detail {

template <MeshCell Cell>
void require_same_mesh(const Mesh<Cell>& own, const Mesh<Cell>& other, std::string_view what) {
  if (own.is_same_as(other)) return;
  throw InvalidInput(what,
                     " belongs to another mesh than the run. Build it from the solver's mesh() or space().");
}

}  // namespace detail

}  // namespace excita
