#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "excita/io/detail/readers/abaqus_reader.hpp"
#include "excita/io/detail/readers/dolfin_reader.hpp"
#include "excita/io/detail/readers/freefem_reader.hpp"
#include "excita/io/detail/readers/gmsh_reader.hpp"
#include "excita/io/detail/readers/medit_reader.hpp"
#include "excita/io/detail/readers/obj_reader.hpp"
#include "excita/io/detail/readers/opencarp_reader.hpp"
#include "excita/io/detail/readers/ply_reader.hpp"
#include "excita/io/detail/readers/stl_reader.hpp"
#include "excita/io/detail/readers/triangle_reader.hpp"
#include "excita/io/detail/readers/unread_formats.hpp"
#include "excita/io/detail/vtk/legacy_vtk_reader.hpp"
#include "excita/io/detail/vtk/vtk_xml_reader.hpp"
#include "excita/io/detail/xdmf/xdmf_reader.hpp"

// Telling a file's format from its content.
namespace excita::detail {

/// Formats that start with bare numbers. Any file of a set stands for the set.
template <std::same_as<MeshFile> File>
File read_numbered_format(Scanner in, std::string_view start) {
  const Path path = in.file()->name();
  const std::string extension = extension_of(path);
  const int counts = in.words_on_line();
  const auto is_among = [&](std::string_view list) {
    return any_between_bars(list, [&](std::string_view one) { return one == extension; });
  };
  if (is_among(".pts|.elem|.lon|.bpts|.belem|.blon")) return OpenCarpReader<File>(path, in).file();
  if (is_among(".ele|.face|.edge|.cable"))
    return TriangleReader<File>(require_companion(path, ".node", "nodes")).file();
  if (extension == ".node") return TriangleReader<File>(in).file();
  // Whatever its name, a file is one of nodes if they follow its counts, and FreeFem++'s if it has three.
  Scanner rows = in;
  rows.line();
  const bool has_nodes = !rows.at_end() && parse_number(rows.peek()) && rows.words_on_line() >= 3 &&
                         is_whole<int>(parse_number(in.peek()).value_or(0.5));
  if (!has_nodes || is_among(".vec|.poly|.smesh|.surf|.vtx|.unv") ||
      (counts != 1 && counts != 3 && counts != 4))
    refuse_if_unread(in, start);
  if (counts == 5) in.fail("this may be an AVS UCD file. ", by_meshio);
  if (counts == 1) return OpenCarpReader<File>(path, in).file();
  if (counts == 4) return TriangleReader<File>(in).file();
  if (counts != 3) refuse_format(in, start);
  return read_freefem<File>(in);
}

/// A set of files may also be named without its extensions, and a gzipped file without its ".gz".
EXCITA_LAZY
Path main_file(const Path& path) {
  std::error_code absent;
  for (const char* extension : {"", ".pts", ".node", ".bpts", ".gz", ".pts.gz", ".node.gz"}) {
    Path file = path.string() + extension;
    if (std::filesystem::exists(file, absent) && !std::filesystem::is_directory(file, absent)) return file;
  }
  return path;
}

template <std::same_as<MeshFile> File>
File read_any_format(Scanner in, const ReadMeshOptions& options) {
  const std::string_view bytes = in.rest();
  const std::string extension = extension_of(in.file()->name());
  if (has_size_of_binary_stl(bytes)) return read_binary_stl<File>(in);
  if (is_binary_medit(bytes)) return read_binary_medit<File>(in);
  if (extension == ".stl" && bytes.substr(0, 4096).find('\0') != std::string_view::npos &&
      bytes.substr(0, 512).find("vertex") == std::string_view::npos)
    return read_binary_stl<File>(in);
  in.at_end();
  const std::string start = lower_case(in.rest().substr(0, 4096)), root = xml_root_name(in.rest());
  Scanner past_comments = in;
  past_comments.allow_comments();
  const std::string first = lower_case(past_comments.peek().substr(0, 64));
  if (first == "$meshformat" || first == "$comments") return GmshReader<File>(in, options.time).file();
  if (start.starts_with("# vtk datafile")) return LegacyVtkReader<File>(in).file();
  if (root == "vtkfile") return read_vtk_xml<File>(in, options);
  if (root == "xdmf") return read_xdmf<File>(in, options.time);
  if (root == "dolfin") return read_dolfin<File>(in);
  if (first == "meshversionformatted" || first == "dimension") return read_medit<File>(in);
  if (first == "ply") return PlyReader<File>(in).file();
  if (first == "solid") return read_text_stl<File>(in);
  if (is_obj_keyword(first)) return ObjReader<File>(in).file();
  if (parse_number(first) || OpenCarpReader<File>::is_binary_name(extension))
    return read_numbered_format<File>(past_comments, start);
  refuse_if_unread(in, start);
  if (first.starts_with('*') || (extension == ".inp" && start.find("\n*") != std::string::npos))
    return AbaqusReader<File>(in).file();
  refuse_format(in, start);
}

template <std::same_as<MeshFile> File = MeshFile>
File parse_mesh_file(const Scanner& in, const ReadMeshOptions& options) {
  try {
    File file = read_any_format<File>(in, options);
    file.source = in.file();
    for (const typename File::Source& part : file.sources) {
      if (part.file != in.file()) in.file()->allow_for(static_cast<double>(part.file->bytes().size()));
    }
    return file;
  } catch (const FileError& cause) {
    if (std::string_view(cause.what()).starts_with(in.file()->name())) throw;
    throw FileError(in.file()->name(), " cannot be read with its companion ", cause.what());
  }
}

}  // namespace excita::detail
