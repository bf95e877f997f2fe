#pragma once

#include <algorithm>
#include <charconv>
#include <excita/io/detail/byte_order.hpp>
#include <excita/mesh/mesh.hpp>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include "support/files.hpp"

/// Writes a mesh as a careless program might: with unused nodes, cells in any orientation, gaps in the
/// numbers where a format allows them, and any white space. Each cell has one region. The point data are "w"
/// and the cell data "fibre".
template <class Cell>
class MeshWriter {
 public:
  MeshWriter(const excita::Mesh<Cell>& mesh, unsigned seed) : mesh_(mesh), random_(seed) {
    space_ = std::array{" ", "\t", "   "}[random_() % 3];
    newline_ = std::array{"\n", "\r\n", " \n"}[random_() % 3];
    for (int node = 0; node < mesh.num_nodes(); ++node) {
      while (random_() % 5 == 0) points_.push_back(-1);
      position_.push_back(static_cast<int>(points_.size()));
      points_.push_back(node);
    }
    for (const auto& cell : mesh.cells()) cells_.push_back({shuffled(cell), 0});
    for (const auto& region : mesh.regions()) {
      for (const int cell : region.members) cells_[cell].tag = region.tag;
    }
    for (const auto& boundary : mesh.boundaries()) {
      for (const auto& facet : boundary.members) facets_.push_back({shuffled(facet), boundary.tag});
    }
  }

  /// The number that the last file gives to a node.
  std::int64_t number_of(int node) const { return numbers_[position_[node]]; }

  std::filesystem::path gmsh(const ScratchFolder& folder, int version, bool binary) {
    number_from(random_() % 1000 + 1, 1 + random_() % 30);
    std::shuffle(numbers_.begin(), numbers_.end(), random_);
    order_ = random_() % 2 == 0 ? std::endian::little : std::endian::big;
    if (binary) newline_ = "\n";
    row("$MeshFormat"), row(version == 2 ? "2.2" : "4.1", binary ? 1 : 0, 8);
    binary_ = binary;
    if (binary) values(1), row();
    row("$EndMeshFormat");
    version == 2 ? gmsh_2() : gmsh_4();
    row("$NodeData"), row(1), row("\"w\""), row(0), row(3), row(0), row(1), row(mesh_.num_nodes());
    for (int node = 0; node < mesh_.num_nodes(); ++node)
      values(static_cast<int>(number_of(node)), mesh_.point_data("w")(node));
    row(), row("$EndNodeData"), row("$ElementData"), row(1), row("\"fibre\""), row(0), row(3), row(0), row(3),
        row(cells_.size());
    for (int cell = mesh_.num_cells() - 1; cell >= 0; --cell)
      values(cell + 1, fibre(cell, 0), fibre(cell, 1), fibre(cell, 2));
    row(), row("$EndElementData");
    return save(folder, "mesh.txt");
  }

  std::filesystem::path freefem(const ScratchFolder& folder) {
    number_from(1);
    row(points_.size(), cells_.size(), facets_.size());
    for (const int node : points_) place(node, std::max(2, Cell::space_dim)), row(0);
    for (const auto* list : {&cells_, &facets_}) {
      for (const Element& element : *list) nodes(element), row(element.tag);
    }
    return save(folder, "mesh.msh");
  }

  std::filesystem::path medit(const ScratchFolder& folder) {
    number_from(1);
    row("MeshVersionFormatted", 2), row("Dimension", 3), row("Vertices"), row(points_.size());
    for (const int node : points_) place(node, 3), row(0);
    for (const auto* list : {&facets_, &cells_}) {
      row(std::array{"", "", "Edges", "Triangles", "Tetrahedra"}[list->front().nodes.size()], list->size());
      for (const Element& element : *list) nodes(element), row(element.tag);
    }
    return save(folder, "mesh.vtk");
  }

  std::filesystem::path triangle(const ScratchFolder& folder) {
    number_from(random_() % 2);
    for (const auto* list : {&facets_, &cells_}) {
      list == &cells_ ? row(list->size(), Cell::dim + 1, 1) : row(list->size(), 1);
      for (std::int64_t k = numbers_[0]; const Element& element : *list)
        put(k++), nodes(element), row(element.tag);
      save(folder, list == &cells_ ? "cœur.1.ele" : Cell::dim == 3 ? "cœur.1.face" : "cœur.1.edge");
    }
    row(points_.size(), Cell::space_dim, 0, 0, "# a remark");
    for (int k = 0; const int node : points_) put(numbers_[k++]), place(node, Cell::space_dim), row();
    return save(folder, "cœur.1.node");
  }

  std::filesystem::path opencarp(const ScratchFolder& folder) {
    number_from(0);
    row(cells_.size() + facets_.size());
    for (const auto* list : {&facets_, &cells_}) {
      for (const Element& element : *list)
        put(std::array{"", "", "Ln", "Tr", "Tt"}[element.nodes.size()]), nodes(element), row(element.tag);
    }
    save(folder, "MESH.ELEM");
    if (random_() % 2 == 0) row(1);
    for (std::size_t k = 0; k < facets_.size(); ++k) row(0, 0, 0);
    for (int cell = 0; cell < mesh_.num_cells(); ++cell) row(fibre(cell, 0), fibre(cell, 1), fibre(cell, 2));
    save(folder, "MESH.LON");
    row(points_.size());
    for (const int node : points_) place(node, 3), row();
    return save(folder, "MESH.PTS");
  }

 private:
  struct Element {
    std::vector<int> nodes;
    int tag;
    int gmsh_type() const { return std::array{0, 15, 1, 2, 4}[nodes.size()]; }
  };

  template <std::size_t Count>
  std::vector<int> shuffled(std::array<int, Count> vertices) {
    std::shuffle(vertices.begin(), vertices.end(), random_);
    return {vertices.begin(), vertices.end()};
  }

  void number_from(std::int64_t first, std::int64_t step = 1) {
    numbers_.clear();
    for (std::size_t k = 0; k < points_.size(); ++k)
      numbers_.push_back(first + step * static_cast<std::int64_t>(k));
    binary_ = false;
  }

  double fibre(int cell, int axis) const { return mesh_.cell_data("fibre")(cell, axis); }

  template <class T>
  void put(const T& word) {
    if constexpr (excita::detail::Number<T>) {
      std::array<char, 32> digits{};
      out_.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), word).ptr);
    } else {
      out_ += word;
    }
    out_ += space_;
  }

  template <class... Words>
  void row(const Words&... words) {
    (put(words), ...);
    if (sizeof...(words) > 0) out_.resize(out_.size() - space_.size());
    out_ += newline_;
  }

  template <class... Numbers>
  void values(Numbers... numbers) {
    ((binary_ ? excita::detail::append_bytes(out_, numbers, order_) : put(numbers)), ...);
  }

  void place(int node, int coordinates) {
    for (int axis = 0; axis < coordinates; ++axis)
      values(node < 0 ? 99.5 : excita::detail::padded(mesh_.nodes()[node])[axis]);
  }

  template <class Whole = int>
  void nodes(const Element& element) {
    for (const int node : element.nodes) values(static_cast<Whole>(number_of(node)));
  }

  void gmsh_2() {
    row("$Nodes"), row(points_.size());
    for (int k = 0; const int node : points_) values(static_cast<int>(numbers_[k++])), place(node, 3);
    row(), row("$EndNodes"), row("$Elements"), row(cells_.size() + facets_.size());
    for (int k = 0; const auto* list : {&cells_, &facets_}) {
      for (const Element& element : *list) {
        binary_ ? values(element.gmsh_type(), 1, 2, ++k) : values(++k, element.gmsh_type(), 2);
        values(element.tag, 77), nodes(element);
      }
    }
    row(), row("$EndElements");
  }

  /// Each element is an entity of its own.
  void gmsh_4() {
    using Size = std::uint64_t;
    row("$Entities");
    for (int dim = 0; dim < 4; ++dim)
      values(Size{dim == Cell::dim ? cells_.size() : dim + 1 == Cell::dim ? facets_.size() : 0});
    for (const auto* list : {&facets_, &cells_}) {
      for (int k = 0; const Element& element : *list) {
        values(++k, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, Size{1}, random_() % 2 == 0 ? element.tag : -element.tag,
               Size{0});
      }
    }
    row(), row("$EndEntities"), row("$Nodes");
    values(Size{1}, Size{points_.size()}, Size{1}, Size{99999}, Cell::dim, 1, 0, Size{points_.size()});
    for (const std::int64_t number : numbers_) values(number);
    for (const int node : points_) place(node, 3);
    row(), row("$EndNodes"), row("$Elements");
    const Size count = cells_.size() + facets_.size();
    values(count, count, Size{1}, count);
    for (Size number = 0; const auto* list : {&cells_, &facets_}) {
      for (int k = 0; const Element& element : *list)
        values(static_cast<int>(element.nodes.size()) - 1, ++k, element.gmsh_type(), Size{1}, ++number),
            nodes<Size>(element);
    }
    row(), row("$EndElements");
  }

  /// Text may get a byte-order mark, or become UTF-16.
  std::filesystem::path save(const ScratchFolder& folder, const std::string& name) {
    const unsigned encoding = binary_ ? 0 : random_() % 3;
    std::string bytes = std::array{"", "\xEF\xBB\xBF", "\xFF\xFE"}[encoding];
    for (const char c : std::exchange(out_, {})) bytes.append(1, c).append(encoding == 2 ? 1 : 0, '\0');
    return folder.write(name, bytes);
  }

  excita::Mesh<Cell> mesh_;
  std::mt19937 random_;
  std::string space_, newline_, out_;
  bool binary_ = false;
  std::endian order_ = std::endian::little;
  std::vector<int> points_, position_;  // the node of each point, or -1; the point of each node
  std::vector<std::int64_t> numbers_;
  std::vector<Element> cells_, facets_;
};
