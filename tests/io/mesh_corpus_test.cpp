// Reads a folder of other people's meshes, if EXCITA_MESH_CORPUS names one, against its expected.tsv.
#include <cstdlib>
#include <excita/io/inspect_mesh.hpp>
#include <fstream>
#include <numbers>
#include <sstream>

#include "support/checks.hpp"
#include "support/files.hpp"

using namespace excita;

namespace {

enum Column { path, kind, nodes, cells, measure, regions, boundaries, fields, outcome, tolerance };

std::vector<std::string> split(const std::string& line, char separator) {
  std::vector<std::string> words;
  std::istringstream in(line);
  for (std::string word; std::getline(in, word, separator);) words.push_back(word);
  return words;
}

template <class Member>
std::string summary(const std::vector<Group<Member>>& groups) {
  std::string all;
  for (const auto& group : groups) {
    all += detail::text(all.empty() ? "" : ";", group.tag, group.name.empty() ? "" : "=", group.name, ":",
                        group.members.size());
  }
  return all.empty() ? "-" : all;
}

template <class Cell>
void expect_row(const Mesh<Cell>& mesh, const std::vector<std::string>& row) {
  constexpr std::array kinds{"", "segment", Cell::space_dim == 3 ? "surface-triangle" : "triangle",
                             "tetrahedron"};
  EXPECT_EQ(kinds[Cell::dim], row[kind]);
  EXPECT_EQ(mesh.num_nodes(), std::stol(row[nodes]));
  EXPECT_EQ(mesh.num_cells(), std::stol(row[cells]));
  EXPECT_RELATIVE(mesh.measure(), std::stod(row[measure]), std::stod(row[tolerance]));
  EXPECT_EQ(summary(mesh.regions()), row[regions]);
  EXPECT_EQ(summary(mesh.boundaries()), row[boundaries]);
  std::vector<std::string> arrays;
  for (const auto& array : mesh.data().point_data)
    arrays.push_back(detail::text("point:", array.name, "[", array.components, "]"));
  for (const auto& array : mesh.data().cell_data)
    arrays.push_back(detail::text("cell:", array.name, "[", array.components, "]"));
  EXPECT_THAT(arrays, testing::UnorderedElementsAreArray(split(row[fields] == "-" ? "" : row[fields], ';')));
  // The values that the notes give.
  for (const auto& array : mesh.data().point_data) {
    for (Index node = 0; node < mesh.num_nodes() && (array.name == "Vm" || array.name == "initial voltage");
         ++node)
      ASSERT_NEAR(array(node), -85 + mesh.nodes()[node][0], 1e-4);
  }
  for (const auto& array : mesh.data().cell_data) {
    for (Index cell = 0; cell < mesh.num_cells() && array.name == "fibres"; ++cell) {
      const double angle = Cell::dim == 3
                               ? (detail::padded(mesh.centroid(cell)).z / 1.5 - 1) * std::numbers::pi / 3
                               : std::asin(0.8);
      ASSERT_NEAR(array(cell, 1), std::sin(angle), 1e-5);
    }
  }
}

/// The words that a message must hold for a cause in the table.
std::string phrase_for(const std::string& cause) {
  if (cause.starts_with("no ")) return cause.substr(0, cause.find(" saved"));
  if (cause.starts_with("fibre")) return "fibre count differs";
  for (const char* phrase : {"exceeds the data", "zero measure", "HTML"}) {
    if (cause.find(phrase) != std::string::npos) return phrase;
  }
  return cause;
}

TEST(MeshCorpus, EveryFileIsReadOrRefusedAsListed) {
  const char* folder = std::getenv("EXCITA_MESH_CORPUS");
  if (folder == nullptr) GTEST_SKIP() << "EXCITA_MESH_CORPUS is not set";
  const std::vector<std::string> lines =
      split(contents(std::filesystem::path(folder) / "expected.tsv"), '\n');
  ASSERT_GT(lines.size(), 1U);
  for (const std::string& line : std::span(lines).subspan(1)) {
    const std::vector<std::string> row = split(line, '\t');
    const std::filesystem::path file = std::filesystem::path(folder) / row[path];
    SCOPED_TRACE(row[path]);
    if (row[outcome] == "read") {
      EXPECT_NO_THROW(visit_mesh(file, [&](const auto& mesh) { expect_row(mesh, row); }));
    } else if (row[outcome].find("unsupported cell kind") != std::string::npos) {
      // The table is of a reader that splits no cells, and has no figures for these.
      EXPECT_EQ(inspect_mesh(file).num_parts, 1);
    } else {
      EXPECT_REFUSED(visit_mesh(file, [](const auto& /*mesh*/) {}), row[path],
                     phrase_for(row[outcome].substr(8)));
    }
  }
}

}  // namespace
