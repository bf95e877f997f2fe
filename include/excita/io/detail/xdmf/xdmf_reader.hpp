#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/times.hpp"
#include "excita/io/detail/xdmf/xdmf_file.hpp"

namespace excita::detail {

struct XdmfType {
  std::string_view name, short_name;
  int code;  ///< In a mixed topology.
  Shape shape;
  int nodes;  ///< 0 if the file says how many.
};

inline constexpr auto xdmf_types =
    std::to_array<XdmfType>({{"polyvertex", "", 1, simplex_of(0), 0},
                             {"polyline", "", 2, simplex_of(1), 0},
                             {"polygon", "", 3, simplex_of(2), 0},
                             {"triangle", "", 4, simplex_of(2), 3},
                             {"quadrilateral", "", 5, quadrilateral, 4},
                             {"tetrahedron", "", 6, simplex_of(3), 4},
                             {"pyramid", "", 7, pyramid, 5},
                             {"wedge", "", 8, prism, 6},
                             {"hexahedron", "", 9, hexahedron, 8},
                             {"edge_3", "", 34, simplex_of(1), 3},
                             {"quadrilateral_9", "quad_9", 35, quadrilateral, 9},
                             {"triangle_6", "tri_6", 36, simplex_of(2), 6},
                             {"quadrilateral_8", "quad_8", 37, quadrilateral, 8},
                             {"tetrahedron_10", "tet_10", 38, simplex_of(3), 10},
                             {"pyramid_13", "", 39, pyramid, 13},
                             {"wedge_15", "", 40, prism, 15},
                             {"wedge_18", "", 41, prism, 18},
                             {"hexahedron_20", "hex_20", 48, hexahedron, 20},
                             {"hexahedron_24", "hex_24", 49, hexahedron, 24},
                             {"hexahedron_27", "hex_27", 50, hexahedron, 27}});

#if defined(EXCITA_HAS_PUGIXML)

/// Reads the grids of an XDMF file at one time into one mesh. FEniCS writes its tags as further grids on the
/// same points, of some cells or facets with an array of whole numbers.
template <std::same_as<MeshFile> File = MeshFile>
class XdmfReader {
 public:
  XdmfReader(const Scanner& in, const std::optional<double>& time) : xml_(in.file()), time_(time) {
    file_.format = "XDMF";
    file_.keeps_tags_in_data = file_.repeats_cells = true;
    for (const pugi::xml_node domain : xml_.children(xml_.root(), "Domain")) read_grids_in(domain, 0);
    // Older versions put the cells' tags into the mesh's own grid, under any name.
    std::erase(whole_arrays_, "cell_number");
    if (whole_arrays_.size() == 1) file_.tag_arrays.push_back(whole_arrays_[0]);
  }

  File file() && { return std::move(file_); }

 private:
  struct Range {
    Index first = 0, count = 0;
  };

  void read_grids_in(pugi::xml_node parent, int depth) {
    if (depth > 16) xml_.at(parent).fail("its grids include each other without end. Export the file again.");
    std::vector<pugi::xml_node> grids = xml_.children(parent, "Grid");
    if (xml_.kind_of(parent, "CollectionType", "") == "temporal") keep_one_time(parent, grids);
    for (const pugi::xml_node grid : grids) {
      const std::string kind = xml_.kind_of(grid, "GridType");
      if (kind == "subset") {
        file_.note("the subset \"", excerpt(xml_.attribute(grid, "Name")), "\" is left out.");
      } else if (kind == "collection" || kind == "tree") {
        read_grids_in(grid, depth + 1);
      } else {
        read_grid(grid);
      }
    }
  }

  void keep_one_time(pugi::xml_node series, std::vector<pugi::xml_node>& grids) {
    std::vector<double> times = listed_times(series.child("Time"), grids.size());
    for (std::size_t k = 0; k < grids.size(); ++k) {
      if (const pugi::xml_node own = grids[k].child("Time"); !own.attribute("Value").empty())
        times[k] = xml_.number(own, "Value");
    }
    // A field that was written once holds at all times.
    if (times.empty() ||
        (std::count(times.begin(), times.end(), times[0]) == std::ssize(times) && times[0] != time_))
      return;
    const double chosen = choose_time_among(file_, xml_.at(series), times, time_);
    std::size_t k = 0;
    std::erase_if(grids, [&](pugi::xml_node /*grid*/) { return times[k++] != chosen; });
  }

  /// A series may list its times, or give the first and the step. Otherwise they count from 0.
  std::vector<double> listed_times(pugi::xml_node time, std::size_t count) {
    const pugi::xml_node item = xml_.child(time, "DataItem");
    const std::vector<double> given = item.empty() ? std::vector<double>() : xml_.read(item).values;
    const bool is_even = xml_.kind_of(time, "TimeType") == "hyperslab" && given.size() >= 2;
    std::vector<double> times(count);
    for (std::size_t k = 0; k < count; ++k) {
      const auto step = static_cast<double>(k);
      times[k] = is_even ? given[0] + step * given[1] : k < given.size() ? given[k] : step;
    }
    return times;
  }

  void read_grid(pugi::xml_node grid) {
    const pugi::xml_node topology = xml_.child(grid, "Topology"), geometry = xml_.child(grid, "Geometry");
    if (xml_.kind_of(topology, "TopologyType").ends_with("mesh"))
      refuse_cell_kind(xml_.at(topology), "those of a structured grid");
    if (topology.empty() || (geometry.empty() && file_.points.empty()))
      xml_.at(grid).fail("a grid lacks its Topology or its Geometry. Export it with the mesh.");
    const Range points = geometry.empty() ? Range{0, file_.points.size()} : points_of(geometry);
    const Index earlier = file_.num_records();
    const Range records = records_of(topology, points);
    const bool follows_mesh = earlier > 0 && records.first == earlier && points.first == 0;
    const std::vector<pugi::xml_node> arrays = xml_.children(grid, "Attribute");
    for (const pugi::xml_node array : arrays)
      read_array(array, points, records, follows_mesh && arrays.size() == 1);
    if (!grid.child("Set").empty()) file_.note("its Sets are left out. Save them as arrays on the cells.");
  }

  pugi::xml_node item_of(pugi::xml_node parent) {
    const pugi::xml_node item = xml_.child(parent, "DataItem");
    if (item.empty()) xml_.at(parent).fail("<", parent.name(), "> has no DataItem. Export the file again.");
    return item;
  }

  Range points_of(pugi::xml_node geometry) {
    const auto [known, is_new] = ranges_.try_emplace("points " + xml_.identity(item_of(geometry)));
    if (!is_new) return known->second;
    const std::string kind = xml_.kind_of(geometry, "GeometryType");
    const bool is_by_axis = kind == "x_y_z" || kind == "x_y";
    const Scanner place = xml_.at(geometry);
    if (!is_by_axis && !kind.empty() && !std::string_view("xyz").starts_with(kind))
      place.fail("XDMF's geometry ", excerpt(kind), " is not read. Save the points as XYZ.");
    const int width = kind.empty() ? 3 : static_cast<int>(is_by_axis ? kind.size() / 2 + 1 : kind.size());
    std::vector<double> x;
    for (const pugi::xml_node item : xml_.children(geometry, "DataItem")) {
      const HeavyData part = xml_.read(item);
      x.insert(x.end(), part.values.begin(), part.values.end());
      if (part.is_single_precision) file_.precision = File::single_precision;
    }
    const Range points{file_.points.size(), std::ssize(x) / width};
    xml_.require_size(geometry, std::ssize(x), points.count * width);
    if (points.first > 0 && holds_first_points(x, width, is_by_axis))
      return known->second = {0, points.count};
    place.claim(32.0 * static_cast<double>(points.count));
    file_.piece_starts.push_back(points.first);
    for (Index point = 0; point < points.count; ++point)
      file_.add_point(place, file_.points.size(), point_in(x, point, width, is_by_axis));
    return known->second = points;
  }

  static Vector3 point_in(const std::vector<double>& x, Index point, int width, bool is_by_axis) {
    Vector3 position;
    for (int axis = 0; axis < width; ++axis)
      position[axis] = x[is_by_axis ? axis * (std::ssize(x) / width) + point : point * width + axis];
    return position;
  }

  /// FEniCS may write the mesh again with each field.
  bool holds_first_points(const std::vector<double>& x, int width, bool is_by_axis) const {
    const Index count = file_.piece_starts.size() > 1 ? file_.piece_starts[1] : file_.points.size();
    bool is_same = std::ssize(x) == count * width;
    for (Index point = 0; point < count && is_same; ++point)
      is_same = norm(point_in(x, point, width, is_by_axis) - file_.points[point]) == 0;
    return is_same;
  }

  template <class Test>
  const XdmfType& find_type(pugi::xml_node topology, const std::string& name, const Test& test) const {
    const auto* type = std::find_if(xdmf_types.begin(), xdmf_types.end(), test);
    if (type == xdmf_types.end()) refuse_cell_kind(xml_.at(topology), "XDMF's type \"", excerpt(name), '"');
    return *type;
  }

  Range records_of(pugi::xml_node topology, Range points) {
    const pugi::xml_node item = item_of(topology);
    const auto [known, is_new] =
        ranges_.try_emplace(text("cells on ", points.first, " ", xml_.identity(item)));
    if (!is_new) return known->second;
    const HeavyData data = xml_.read(item);
    const Scanner place = xml_.at(item);
    place.claim(32.0 * static_cast<double>(data.values.size()));
    const auto base = static_cast<double>(xml_.count(topology, "BaseOffset"));
    const Index first = file_.num_records();
    const std::string name = xml_.kind_of(topology, "TopologyType");
    const XdmfType* type = name == "mixed" ? nullptr : &find_type(topology, name, [&](const XdmfType& one) {
      return !name.empty() && (one.name == name || one.short_name == name);
    });
    const Index each = type == nullptr ? 0 : nodes_per_cell(topology, *type, data);
    std::span<const double> rest = data.values;
    const auto take = [&](Index count) {
      if (count < 0 || count > std::ssize(rest))
        place.fail("the last cell of a topology is cut short. The file is damaged: export it again.");
      return std::exchange(rest, rest.subspan(count)).first(count);
    };
    while (!rest.empty() && name != "mixed") add_cell(place, *type, take(each), points, base);
    while (!rest.empty()) {
      const std::int64_t code = as_index(place, take(1)[0]);
      if (type == nullptr || type->code != code)
        type = &find_type(topology, text(code), [&](const XdmfType& one) { return one.code == code; });
      add_cell(place, *type, take(type->nodes > 0 ? type->nodes : as_index(place, take(1)[0])), points, base);
    }
    return known->second = {first, file_.num_records() - first};
  }

  /// FEniCS gives cells of higher order the type of straight ones, with more nodes.
  Index nodes_per_cell(pugi::xml_node topology, const XdmfType& type, const HeavyData& data) const {
    const Index declared = xml_.count(topology, "NodesPerElement");
    const Index columns =
        data.rows > 1 || type.nodes == 0 ? std::ssize(data.values) / std::max<Index>(data.rows, 1) : 0;
    return std::max<Index>({declared > 0     ? declared
                            : type.nodes > 0 ? 0
                                             : columns,
                            type.nodes, type.shape.corners});
  }

  void add_cell(const Scanner& place, const XdmfType& type, std::span<const double> nodes, Range points,
                double base) {
    file_.begin_record(place, file_.num_records());
    const bool is_chain = type.nodes == 0 && type.shape.dim < 2;
    const Shape shape = type.name == "polygon" ? Shape{2, static_cast<int>(nodes.size())} : type.shape;
    if (std::ssize(nodes) <= shape.dim) return file_.note("cells with too few corners are left out.");
    const Index count = is_chain ? shape.corners : std::ssize(nodes);
    for (Index first = 0; first + count <= std::ssize(nodes); ++first) {
      const double* next = &nodes[first];
      file_.add_element(place, shape, count, [&] {
        return file_.point_among(place, as_index(place, *next++ - base), points.first, points.count);
      });
    }
  }

  void read_array(pugi::xml_node array, Range points, Range records, bool may_be_tags) {
    const std::string name = as_utf8(xml_.attribute(array, "Name")),
                      centre = xml_.kind_of(array, "Center", "");
    const bool is_on_cells = centre == "cell";
    const auto leave_out = [&](std::string_view why) {
      file_.note("the array \"", excerpt(name), "\" ", why, ", and is left out.");
    };
    if (!is_on_cells && centre != "node" && !centre.empty())
      return leave_out("lies neither on nodes nor on cells");
    const pugi::xml_node item = item_of(array);
    if (!xml_.is_plain(item)) return leave_out("is computed from others");
    HeavyData data = xml_.read(item);
    const Range items = is_on_cells ? records : points;
    if (items.count == 0) return;
    const Index width = std::ssize(data.values) / items.count;
    if (width == 0 || width * items.count != std::ssize(data.values) ||
        !is_whole<int>(static_cast<double>(width)))
      return leave_out("does not fit its grid");
    if (is_on_cells && data.is_integer && width == 1) take_for_tags(name, data, may_be_tags);
    const auto components = static_cast<int>(width);
    is_on_cells
        ? file_.put_data(xml_.at(array), CellData(name, components, std::move(data.values)), items.first)
        : file_.put_data(xml_.at(array), PointData(name, components, std::move(data.values)), items.first);
  }

  void take_for_tags(const std::string& name, HeavyData& data, bool has_own_grid) {
    // The largest unsigned number stands for no tag.
    for (double& value : data.values) {
      if (value == 0x1p32 - 1 || value >= 0x1p63) value = std::numeric_limits<double>::quiet_NaN();
    }
    std::vector<std::string>& names = has_own_grid ? file_.tag_arrays : whole_arrays_;
    if (names.size() < 100 && std::find(names.begin(), names.end(), name) == names.end())
      names.push_back(name);
  }

  XdmfFile<> xml_;
  std::optional<double> time_;
  File file_;
  std::map<std::string, Range> ranges_;  // of the points and records that have been read, by their arrays
  std::vector<std::string> whole_arrays_;
};

#endif

template <std::same_as<MeshFile> File = MeshFile>
File read_xdmf([[maybe_unused]] const Scanner& in, [[maybe_unused]] const std::optional<double>& time) {
  require_xml("An XDMF file");
#if defined(EXCITA_HAS_PUGIXML)
  return XdmfReader<File>(in, time).file();
#else
  return {};
#endif
}

}  // namespace excita::detail
