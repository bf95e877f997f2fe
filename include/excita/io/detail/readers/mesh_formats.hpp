#pragma once

#include <array>
#include <filesystem>
#include <string>
#include <string_view>

#include "excita/io/detail/readers/freefem_reader.hpp"
#include "excita/io/detail/readers/gmsh_reader.hpp"
#include "excita/io/detail/readers/medit_reader.hpp"
#include "excita/io/detail/readers/opencarp_reader.hpp"
#include "excita/io/detail/readers/triangle_reader.hpp"
#include "excita/io/detail/vtk/legacy_vtk_reader.hpp"
#include "excita/io/detail/vtk/vtk_xml_reader.hpp"

// Telling a file's format from its content.
namespace excita::detail {

/// `start` is the file's, in lower case.
EXCITA_LAZY
[[noreturn]] void refuse_format(const Scanner& in, std::string_view start) {
  constexpr auto advice = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"version https://git-lfs",
       "this is a Git LFS pointer, not the mesh itself. Fetch it with: git lfs pull."},
      {"\x1F\x8B", "this is a gzip archive. Unpack it first."},
      {"pk\x03\x04", "this is a zip archive. Unpack it first."},
      {"\x89hdf", "this is an HDF5 file. Convert it to VTU, for instance with meshio."},
      {"solid", "this is an STL file. Convert it to VTU, for instance with meshio, or mesh it with Gmsh."},
      {"\x01", "this may be a binary Medit file. Save it as text, with the extension .mesh."},
  });
  if (start.empty()) in.fail("empty file. Export the mesh again.");
  if (start.find("<html") != std::string_view::npos || start.starts_with("<!doctype html"))
    in.fail("not a mesh file but a web page (HTML). Download the raw file.");
  for (const auto& [mark, message] : advice) {
    if (start.starts_with(mark)) in.fail(message);
  }
  in.fail("not a mesh file of a known format: it starts \"", excerpt(in.rest()),
          "\". Save it for Gmsh, FreeFem++, Medit, VTK, Triangle, TetGen or openCARP.");
}

/// Formats that start with bare numbers. Any file of a set stands for the set.
template <std::same_as<MeshFile> File>
File read_numbered_format(Scanner& in, int counts) {
  const Path path = in.file()->name();
  const std::string extension = lower_case(path.extension().string());
  if (extension == ".elem" || extension == ".lon") in = require_companion(path, ".pts", "nodes");
  if (extension == ".ele" || extension == ".face" || extension == ".edge")
    in = require_companion(path, ".node", "nodes");
  const std::string nodes = lower_case(Path(in.file()->name()).extension().string());
  if (nodes == ".pts" || (nodes != ".node" && counts == 1)) return read_opencarp<File>(in);
  if (nodes == ".node" || counts == 4) return TriangleReader<File>(in).file();
  if (counts != 3) refuse_format(in, in.rest());
  return read_freefem<File>(in);
}

/// A set of files may also be named without its extensions.
EXCITA_LAZY
Path main_file(const Path& path) {
  std::error_code absent;
  for (const char* extension : {"", ".pts", ".node"}) {
    Path file = path.string() + extension;
    if (std::filesystem::exists(file, absent) && !std::filesystem::is_directory(file, absent)) return file;
  }
  return path;
}

template <std::same_as<MeshFile> File = MeshFile>
File parse_mesh_file(const Path& path) {
  Scanner in(main_file(path));
  in.at_end();
  const std::string start = lower_case(in.rest().substr(0, 4096));
  Scanner past_comments = in;
  past_comments.allow_comments();
  const std::string first = lower_case(past_comments.peek().substr(0, 64));
  File file;
  if (first == "$meshformat" || first == "$comments") {
    file = GmshReader<File>(in).file();
  } else if (start.starts_with("# vtk datafile")) {
    file = LegacyVtkReader<File>(in).file();
  } else if (start.starts_with('<') && start.find("<vtkfile") != std::string::npos) {
    file = read_vtk_xml<File>(in);
  } else if (first == "meshversionformatted" || first == "dimension") {
    file = read_medit<File>(in);
  } else if (parse_number(first)) {
    try {
      file = read_numbered_format<File>(past_comments, past_comments.words_on_line());
    } catch (const FileError& cause) {
      if (std::string_view(cause.what()).starts_with(in.file()->name())) throw;
      throw FileError(in.file()->name(), " cannot be read with its companion ", cause.what());
    }
  } else {
    refuse_format(in, start);
  }
  if (!file.source) file.source = in.file();
  return file;
}

}  // namespace excita::detail
