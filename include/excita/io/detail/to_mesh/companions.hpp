#pragma once

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "excita/io/detail/readers/mesh_formats.hpp"
#include "excita/io/detail/to_mesh/places.hpp"
#include "excita/io/detail/to_mesh/sides.hpp"
#include "excita/io/detail/to_mesh/tag_arrays.hpp"

namespace excita::detail {

/// A file that adds groups or data to a mesh, under its own name without the extension.
template <std::same_as<MeshFile> File = MeshFile>
class Companion {
 public:
  /// A relative path that leads nowhere starts from the mesh's folder.
  Companion(File& file, const Path& path)
      : file_(file),
        in_(located(file, path)),
        extension_(extension_of(path)),
        name_(as_utf8(unzipped_name(path).stem().string())) {
    file.source->allow_for(static_cast<double>(in_.rest().size()));
    in_.allow_comments();
  }

  static bool holds_data(const Path& path) {
    return extension_of(path) == ".dat" || extension_of(path) == ".vec";
  }

  void add_data() {
    std::vector<double> values;
    int columns = 0;
    for (; !in_.at_end(); in_.line()) {
      columns = in_.words_on_line();
      for (int k = 0; k < columns; ++k) values.push_back(in_.number<double>());
    }
    if (columns == std::ssize(values)) columns = extension_ == ".vec" ? 3 : 1;  // all on one line
    const Index points = file_.points.size(), records = std::min(file_.num_records(), file_.first_mark);
    const auto fits = [&](Index items) { return std::ssize(values) == items * columns; };
    // The rows may follow their count.
    for (const Index items : {points, records}) {
      if (!fits(points) && !fits(records) && std::ssize(values) == items * columns + 1 &&
          values[0] == static_cast<double>(items))
        values.erase(values.begin());
    }
    if (!fits(points) && !fits(records)) {
      in_.fail("it has ", values.size(), " numbers in rows of ", columns, ", but the mesh has ", points,
               " nodes and ", records, " elements. Give a row for each node or for each element.");
    }
    bool is_repeated = fits(points) && file_.put_data(in_, PointData(name_, columns, values), 0);
    is_repeated = (fits(records) && file_.put_data(in_, CellData(name_, columns, values), 0)) || is_repeated;
    if (is_repeated)
      file_.note("of several arrays with the name \"", excerpt(name_), "\", the last is read.");
  }

  void add_groups() {
    if (extension_ == ".vtx") return add_nodes();
    if (extension_ == ".surf") return add_faces();
    const std::string_view bytes = in_.file()->bytes();
    if (xml_root_name(bytes) == "dolfin" && bytes.find("<vertices") == std::string_view::npos)
      return add_dolfin_markers(file_, in_, name_);
    add_other_mesh();
  }

 private:
  static Path located(const File& file, const Path& path) {
    const Path beside = Path(file.source->name()).parent_path() / path;
    return !is_file(path) && is_file(beside) ? beside : path;
  }

  /// A tag that the file does not use.
  int new_group(int dim) {
    int tag = 1;
    for (const Elements& elements : file_.elements) {
      if (!elements.tagged.empty())
        tag = std::max(tag, std::min(elements.tagged.rbegin()->first, 1 << 30) + 1);
    }
    while (file_.elements[dim].tagged.contains(tag)) ++tag;
    file_.elements[dim].tag_names[tag] = name_;
    if (dim == 0) file_.patch_tags.insert(tag);
    return tag;
  }

  int read_node() {
    const auto number = in_.number<std::int64_t>();
    if (number >= 0 && number < file_.points.size()) return static_cast<int>(number);
    in_.fail("it names node ", number, ", but the mesh's ", file_.points.size(),
             " nodes count from 0. Use it with the mesh that it was made for.");
  }

  Index rows_left() const {
    Index rows = 0;
    for (Scanner ahead = in_; !ahead.at_end(); ahead.line()) ++rows;
    return rows;
  }

  void require_rows(std::int64_t declared) const {
    if (declared != rows_left() || declared == 0)
      in_.fail("it declares ", declared, " rows and has ", rows_left(),
               ". It ends early or is empty: export it again.");
  }

  /// A count and the word "intra" or "extra", which some programs leave out, and then a node on each line.
  void add_nodes() {
    Scanner ahead = in_;
    const auto count = ahead.number<std::int64_t>();
    const bool has_domain = !ahead.at_end() && !parse_number(ahead.peek());
    if (has_domain || count + 1 == rows_left()) {
      in_ = ahead;
      if (has_domain) in_.word();
      require_rows(count);
    } else {
      file_.note(name_, extension_,
                 " does not start with the count of its rows, so its first number is taken for a node.");
    }
    for (const int tag = new_group(0); !in_.at_end(); in_.line()) {
      const int node = read_node();
      file_.add_mark(in_, 0, {&node, 1}, tag);
      if (in_.words_on_line() > 0)
        file_.note("the values beside the nodes of ", name_, extension_, " are left out.");
    }
  }

  /// A count, and rows as in an .elem file. Faces of a surface are its cells, and stand for their nodes.
  void add_faces() {
    const auto count = in_.number<std::int64_t>();
    in_.line();
    require_rows(count);
    const int top = file_.dim();
    std::array<int, 4> tags{};
    for (std::vector<int> corners; !in_.at_end(); in_.line(), corners.clear()) {
      const Shape shape = read_carp_shape(in_);
      in_.start_row(shape.corners, "a face's nodes");
      for (int k = 0; k < shape.corners; ++k) corners.push_back(read_node());
      const int dim = shape.dim < top ? shape.dim : 0;
      if (tags[dim] == 0) tags[dim] = new_group(dim);
      const std::size_t each = dim == 0 ? 1 : corners.size();
      for (std::size_t k = 0; k < corners.size(); k += each)
        file_.add_mark(in_, dim, std::span(corners).subspan(k, each), tags[dim]);
    }
  }

  /// Its tagged elements, on the points of the mesh that lie where theirs do.
  void add_other_mesh() {
    File other = parse_mesh_file<File>(Scanner(in_.file()), {});
    take_tags(other, "");
    const Index own = file_.points.size();
    Buffer<Vector3> both = file_.points;
    for (const Vector3& x : other.points) both.push_back(x);
    const double precision = std::max({file_.precision, other.precision, 3e-7});
    const std::vector<int> first = first_at_place(both, precision * bounds_of(file_.points).longest_extent());
    const Index records = file_.num_records();
    std::vector<int> corners;
    for (const Elements& elements : other.elements) {
      for (const auto& [tag, name] : elements.tag_names) file_.elements[elements.dim].tag_names[tag] = name;
      for (const auto& [tag, members] : elements.tagged) {
        for (const int element : members) {
          corners.clear();
          for (const int point : elements.corners_of(element)) {
            // Of doubled points, the one with the same number is meant.
            corners.push_back(point < own && first[point] == first[own + point] ? point : first[own + point]);
            if (corners.back() >= own || elements.dim > file_.dim())
              other.fail_at_record(elements.records[element], "this element lies off the mesh ",
                                   file_.source->name(), ". Use it with the mesh that it was made for.");
          }
          file_.add_mark(in_, elements.dim, corners, tag);
        }
      }
    }
    if (records == file_.num_records())
      in_.fail("it has no tags to add to the mesh. Keep them in cell data named \"region\".");
    for (const std::string& note : other.notes)
      file_.note("of its companion ", name_, extension_, ", ", note);
  }

  File& file_;
  Scanner in_;
  std::string extension_, name_;
};

/// Of a file that has been split into simplices.
EXCITA_LAZY
void require_marks_on_cells(const MeshFile& file) {
  for (int dim = 1; dim <= file.dim() && file.first_mark < file.num_records(); ++dim) {
    const std::vector<std::uint8_t> cells_at = cells_at_each(file, dim, file.first_mark);
    for (int mark = 0; mark < std::ssize(cells_at); ++mark) {
      if (const int record = file.elements[dim].records[mark];
          record >= file.first_mark && cells_at[mark] == 0)
        file.fail_at_record(record, "this face is a side of no cell of ", file.source->name(),
                            ". Use it with the mesh that it was made for.");
    }
  }
}

}  // namespace excita::detail
