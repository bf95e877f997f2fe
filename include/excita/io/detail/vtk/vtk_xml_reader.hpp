#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/companion_files.hpp"
#include "excita/io/detail/readers/times.hpp"
#include "excita/io/detail/vtk/vtk_cells.hpp"
#include "excita/io/detail/vtk/vtk_xml_file.hpp"
#include "excita/io/read_mesh_options.hpp"

namespace excita::detail {

#if defined(EXCITA_HAS_PUGIXML)

/// Reads VTK's XML files of an unstructured grid (.vtu) or polydata (.vtp), and the lists of such files that
/// give their pieces (.pvtu, .pvtp) or their times (.pvd).
template <std::same_as<MeshFile> File = MeshFile>
class VtkXmlReader {
 public:
  VtkXmlReader(const Scanner& in, const ReadMeshOptions& options) : options_(options) {
    file_.format = "VTK XML";
    file_.keeps_tags_in_data = true;
    read_document(in.file(), 0);
  }

  File file() && { return std::move(file_); }

 private:
  static constexpr std::array<std::pair<const char*, int>, 5> cell_sections{{{"Cells", -1},
                                                                             {"Verts", vtk_poly_vertex},
                                                                             {"Lines", vtk_poly_line},
                                                                             {"Polys", vtk_polygon},
                                                                             {"Strips", vtk_strip}}};

  static std::string_view attribute(pugi::xml_node node, const char* name) {
    return XmlFile::attribute(node, name);
  }

  /// `depth` counts the lists that led here.
  void read_document(const std::shared_ptr<InputFile>& input, int depth) {
    const VtkXmlFile xml(input);
    const std::string_view type = xml.type();
    if (type == "UnstructuredGrid" || type == "PolyData") {
      choose_step(xml);
      for (const pugi::xml_node piece : xml.body().children("Piece")) read_piece(xml, piece);
    } else if (type == "Collection" && depth == 0) {
      read_collection(xml);
    } else if ((type == "PUnstructuredGrid" || type == "PPolyData") && depth <= 1) {
      for (const pugi::xml_node piece : xml.body().children("Piece")) read_listed(xml, piece, "Source", 2);
    } else if (type == "Collection" || type.starts_with("vtk") || type == "PUnstructuredGrid" ||
               type == "PPolyData") {
      xml.at(xml.root())
          .fail(
              "this is a list of other files in blocks, not a mesh. Read one of those, or save "
              "them as one .vtu in ParaView, after Merge Blocks.");
    } else {
      refuse_cell_kind(xml.at(xml.root()), "those of a data set of type \"", excerpt(type), '"');
    }
  }

  void read_collection(const VtkXmlFile& xml) {
    const auto time_of = [&](pugi::xml_node entry) {
      return attribute(entry, "timestep").empty() ? 0 : xml.number(entry, "timestep");
    };
    std::vector<double> times;
    for (const pugi::xml_node entry : xml.body().children("DataSet")) times.push_back(time_of(entry));
    const double time = choose_time_among(file_, xml.at(xml.body()), std::move(times), options_.time);
    for (const pugi::xml_node entry : xml.body().children("DataSet")) {
      if (time_of(entry) == time) read_listed(xml, entry, "file", 1);
    }
  }

  void read_listed(const VtkXmlFile& list, pugi::xml_node entry, const char* key, int depth) {
    if (attribute(entry, key).empty()) return;  // a process without cells
    const Path path = referenced_file(list.at(entry), std::string(attribute(entry, key)));
    if (!listed_.insert(path.string()).second) return;
    const auto input = share<InputFile>(path);
    if (xml_root_name(input->bytes()) != "vtkfile")
      input->fail(0, "this is none of VTK's XML files. Read it by itself, or copy it again.");
    read_document(input, depth);
  }

  void choose_step(const VtkXmlFile& xml) {
    const std::vector<double> times = xml.numbers(xml.body(), "TimeValues");
    const Index usual = options_.as_in_0_1 && !times.empty() ? std::ssize(times) - 1 : 0;
    step_ = times.empty() ? -1 : choose_time(file_, xml.at(xml.body()), times, options_.time, usual);
  }

  /// An array that names no steps holds at all.
  bool holds_now(const VtkXmlFile& xml, pugi::xml_node array) const {
    const std::vector<double> steps = xml.numbers(array, "TimeStep");
    return step_ < 0 || steps.empty() ||
           std::count(steps.begin(), steps.end(), static_cast<double>(step_)) > 0;
  }

  /// With no name, the first.
  pugi::xml_node array_in(const VtkXmlFile& xml, pugi::xml_node piece, const char* section,
                          const std::string& name = {}) const {
    pugi::xml_node first;
    for (const pugi::xml_node array : piece.child(section).children("DataArray")) {
      if (!name.empty() && lower_case(attribute(array, "Name")) != name) continue;
      if (options_.as_in_0_1 || holds_now(xml, array)) return array;
      if (first.empty()) first = array;
    }
    if (!first.empty()) return first;
    xml.at(piece).fail("the array ", name, name.empty() ? "" : " ", "of <", section,
                       "> is missing. Export the file again.");
  }

  void read_piece(const VtkXmlFile& xml, pugi::xml_node piece) {
    const Index first_point = file_.points.size(), first_record = file_.num_records();
    file_.piece_starts.push_back(first_point);
    file_.repeats_cells = file_.piece_starts.size() > 1;
    read_points(xml, piece);
    for (const auto& [name, cell_type] : cell_sections) read_cells(xml, piece, name, cell_type);
    for (const pugi::xml_node data : piece.children("PointData")) {
      file_.has_normals = file_.has_normals || !attribute(data, "Normals").empty();
      read_data<DataOn::nodes>(xml, data, first_point, file_.points.size() - first_point);
    }
    for (const pugi::xml_node data : piece.children("CellData"))
      read_data<DataOn::cells>(xml, data, first_record, file_.num_records() - first_record);
  }

  void read_points(const VtkXmlFile& xml, pugi::xml_node piece) {
    const Index points = xml.count(piece, "NumberOfPoints");
    if (points == 0) return;
    const pugi::xml_node array = array_in(xml, piece, "Points");
    const Scanner place = xml.at(array);
    const int width = xml.components(array) == 2 ? 2 : 3;
    const std::vector<double> x = xml.values(array, width * points);
    if (attribute(array, "type") == "Float32")
      file_.precision = VtkXmlFile::is_text(array) ? File::six_digits : File::single_precision;
    place.claim(32.0 * static_cast<double>(points));
    for (Index k = 0; k < width * points; k += width)
      file_.add_point(place, file_.points.size(), {x[k], x[k + 1], width == 3 ? x[k + 2] : 0});
  }

  void read_cells(const VtkXmlFile& xml, pugi::xml_node piece, const char* section, int type) {
    const Index cells = xml.count(piece, text("NumberOf", section).c_str());
    if (cells == 0) return;
    const pugi::xml_node array = array_in(xml, piece, section, "connectivity");
    const Scanner place = xml.at(array);
    const std::vector<double> ends = xml.values(array_in(xml, piece, section, "offsets"), cells);
    const std::vector<double> types = type < 0 ? xml.values(array_in(xml, piece, section, "types"), cells)
                                               : std::vector<double>(cells, type);
    const std::vector<double> connectivity =
        xml.values(array, std::max<Index>(as_index(place, ends.back()), 0));
    place.claim(24.0 * static_cast<double>(cells) + 4.0 * static_cast<double>(connectivity.size()));
    const Index first_point = file_.piece_starts.back();
    for (Index cell = 0; cell < cells; ++cell) {
      add_vtk_cell(file_, place, as_index(place, types[cell]),
                   vtk_cell_nodes(place, connectivity, cell > 0 ? ends[cell - 1] : 0, ends[cell]),
                   first_point, file_.points.size() - first_point);
    }
  }

  /// A piece's share of each array.
  template <DataOn on>
  void read_data(const VtkXmlFile& xml, pugi::xml_node section, Index first, Index items) {
    for (const pugi::xml_node node : section.children()) {
      const std::string name = as_utf8(node.attribute("Name").value());
      const std::string_view type = attribute(node, "type");
      if (type == "String" || type == "Bit") {
        file_.note("the array \"", excerpt(name), "\" holds ", type == "Bit" ? "bits" : "text",
                   ", and is left out.");
      } else if (std::string_view(node.name()) == "DataArray" &&
                 (options_.as_in_0_1 || holds_now(xml, node))) {
        const int width = xml.components(node);
        if (file_.put_data(xml.at(node), DataArray<on>(name, width, xml.values(node, items * width)),
                           first) &&
            !options_.as_in_0_1)
          file_.note("of several arrays with the name \"", excerpt(name), "\", the last is read.");
      }
    }
  }

  const ReadMeshOptions& options_;
  File file_;
  std::set<std::string> listed_;
  Index step_ = -1;  // among the times of the present document, if it has any
};

#endif

template <std::same_as<MeshFile> File = MeshFile>
File read_vtk_xml([[maybe_unused]] const Scanner& in, [[maybe_unused]] const ReadMeshOptions& options) {
  require_xml();
#if defined(EXCITA_HAS_PUGIXML)
  return VtkXmlReader<File>(in, options).file();
#else
  return {};
#endif
}

}  // namespace excita::detail
