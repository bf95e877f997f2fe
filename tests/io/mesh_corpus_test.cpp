// Reads a folder of other people's meshes, if EXCITA_MESH_CORPUS names one, against its expected.tsv.
#include <cstdlib>
#include <excita/io/read_mesh.hpp>
#include <fstream>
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
}

TEST(MeshCorpus, EveryGmshFileIsReadOrRefusedAsListed) {
  const char* folder = std::getenv("EXCITA_MESH_CORPUS");
  if (folder == nullptr) GTEST_SKIP() << "EXCITA_MESH_CORPUS is not set";
  int checked = 0;
  for (const std::string& line : split(contents(std::filesystem::path(folder) / "expected.tsv"), '\n')) {
    const std::vector<std::string> row = split(line, '\t');
    const std::filesystem::path file = std::filesystem::path(folder) / row[path];
    if (contents(file).substr(0, 20).find("$MeshFormat") == std::string::npos) continue;
    SCOPED_TRACE(row[path]);
    ++checked;
    if (row[outcome] == "read") {
      visit_mesh(file, [&](const auto& mesh) { expect_row(mesh, row); });
    } else {
      const std::string cause = row[outcome].substr(8, row[outcome].find(" (") - 8);
      const bool solid = row[path].find("faces") != std::string::npos;
      const std::string phrase = cause.starts_with("no ")     ? cause.substr(0, cause.rfind(' '))
                                 : cause.starts_with("count") ? "exceeds the data"
                                                              : cause;
      EXPECT_REFUSED(solid ? void(read_mesh<Tet>(file)) : void(read_mesh<Tri>(file)), row[path], phrase);
    }
  }
  EXPECT_GT(checked, 50);
}

}  // namespace
