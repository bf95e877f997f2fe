#pragma once

#include <algorithm>
#include <bit>
#include <filesystem>
#include <map>
#include <memory>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/scalar_type.hpp"
#include "excita/io/detail/readers/xml_file.hpp"
#include "excita/io/detail/xdmf/hdf5_reader.hpp"

namespace excita::detail {

#if defined(EXCITA_HAS_PUGIXML)

/// An XDMF document, with the links between its elements, and its arrays in text, HDF5 or raw files.
template <class = void>
class XdmfFile : public XmlFile {
 public:
  explicit XdmfFile(const std::shared_ptr<InputFile>& file) : XmlFile(file, std::string(file->bytes())) {}

  /// In lower case. Either name may be used, such as TopologyType or Type.
  static std::string kind_of(pugi::xml_node node, const char* name, const char* other = "Type") {
    return lower_case(attribute(node, attribute(node, name).empty() ? other : name));
  }

  /// The children of that name, be they written out, included from elsewhere or given by a reference.
  std::vector<pugi::xml_node> children(pugi::xml_node parent, std::string_view name) {
    std::vector<pugi::xml_node> found;
    const auto take = [&](pugi::xml_node node) {
      at(node).claim(sizeof node);
      if (node.name() == name) found.push_back(referred(node));
    };
    for (const pugi::xml_node child : parent) {
      if (!std::string_view(child.name()).ends_with(":include")) {
        take(child);
      } else if (!attribute(child, "href").empty()) {
        at(child).fail("it includes the file \"", excerpt(attribute(child, "href")),
                       "\", which is not followed. Read that file, or join both with xmllint --xinclude.");
      } else {
        for (const pugi::xml_node node : pointed_at(child, attribute(child, "xpointer"))) take(node);
      }
    }
    return found;
  }

  /// The first, or an empty node.
  pugi::xml_node child(pugi::xml_node parent, std::string_view name) {
    const std::vector<pugi::xml_node> all = children(parent, name);
    return all.empty() ? pugi::xml_node() : all[0];
  }

  /// Whether the item lists its numbers, and does not compute them from others.
  static bool is_plain(pugi::xml_node item) {
    const std::string kind = kind_of(item, "ItemType");
    return kind != "hyperslab" && kind != "function" && kind != "coordinates" && kind != "coordinate" &&
           kind != "collection" && kind != "tree";
  }

  /// Equal for items that name one array.
  std::string identity(pugi::xml_node item) const {
    const bool is_inline = kind_of(item, "Format", "") != "hdf";
    return is_inline ? std::to_string(item.offset_debug()) : std::string(trimmed(item.child_value()));
  }

  HeavyData read(pugi::xml_node item) {
    if (!is_plain(item)) {
      at(item).fail("XDMF's items of the type ", kind_of(item, "ItemType"),
                    " are not read. Save the mesh with plain arrays, for instance as .vtu in ParaView.");
    }
    const std::string format = kind_of(item, "Format", "");
    if (format == "hdf") return read_dataset(item);
    const std::vector<double> extents = numbers(item, "Dimensions");
    double size = 1;
    for (const double extent : extents) size *= extent >= 0 && is_whole<int>(extent) ? extent : 1e300;
    if (!is_whole<std::int64_t>(size) || size > 16.0 * Scanner::most_items)
      at(item).fail("an array's Dimensions exceed the data or are no counts. Export the file again.");
    const std::string type = kind_of(item, "NumberType", "DataType");
    HeavyData data{.is_integer = !type.empty() && type != "float"};
    data.is_single_precision = !data.is_integer && count(item, "Precision") == 4;
    data.values = format == "binary" ? read_raw(item, type, size) : numbers(item);
    at(item).claim(8.0 * static_cast<double>(data.values.size()));
    // FEniCS does not say which of its texts hold whole numbers.
    if (type.empty())
      data.is_integer = std::all_of(data.values.begin(), data.values.end(), is_whole<std::int64_t>);
    if (!extents.empty()) require_size(item, std::ssize(data.values), static_cast<Index>(size));
    data.rows = extents.empty() ? std::ssize(data.values) : static_cast<Index>(extents[0]);
    return data;
  }

 private:
  pugi::xml_node referred(pugi::xml_node node) {
    const std::string_view reference = attribute(node, "Reference");
    if (reference.empty()) return node;
    return pointed_at(node, reference == "XML" ? trimmed(node.child_value()) : reference)[0];
  }

  /// The elements at a path as XDMF's writers spell them: /Xdmf/Domain/Grid[@Name="mesh"]/Geometry,
  /// //Grid[@Name="series"]/Grid[1]/*[self::Topology or self::Geometry] or element(/1/1/2). Unlike all of
  /// XPath, these take linear time.
  const std::vector<pugi::xml_node>& pointed_at(pugi::xml_node link, std::string_view pointer) {
    const auto [known, is_new] = targets_.try_emplace(std::string(pointer));
    if (!is_new) return known->second;
    std::string_view path = pointer;
    if (path.ends_with(')')) path = path.substr(path.find('(') + 1), path.remove_suffix(1);
    std::vector<pugi::xml_node> nodes{root().parent()};
    while (path.starts_with('/') && !nodes.empty()) {
      const bool at_any_depth = path.starts_with("//");
      path.remove_prefix(at_any_depth ? 2 : 1);
      std::size_t end = 0;
      for (bool in_test = false; end < path.size() && (in_test || path[end] != '/'); ++end)
        in_test = path[end] == '[' || (in_test && path[end] != ']');
      std::vector<pugi::xml_node> next;
      for (const pugi::xml_node parent : nodes) select(parent, path.substr(0, end), at_any_depth, next);
      nodes = std::move(next);
      path.remove_prefix(end);
    }
    if (nodes.empty() || !path.empty() || nodes[0] == root().parent())
      at(link).fail("the link \"", excerpt(pointer), "\" leads nowhere. Export the file again, or as .vtu.");
    return known->second = std::move(nodes);
  }

  void select(pugi::xml_node parent, std::string_view step, bool at_any_depth,
              std::vector<pugi::xml_node>& found) {
    const std::string_view name = step.substr(0, step.find('['));
    const bool is_position = parse_number(name).has_value();
    const std::string_view test = is_position ? name : step.substr(name.size());
    const std::size_t last_test = test.rfind('[') + 1;
    const double position = parse_number(test.substr(last_test, test.rfind(']') - last_test)).value_or(0);
    double seen = 0;
    for (const pugi::xml_node node : parent) {
      if (node.type() != pugi::node_element) continue;
      at(node).claim(static_cast<double>(sizeof node + step.size()));
      const bool has_name = is_position || name == "*" || name == node.name();
      if (has_name && passes(node, test) && (++seen == position || position == 0)) found.push_back(node);
      if (at_any_depth) select(node, step, true, found);
    }
  }

  /// Tests are [@key="value"] and [self::A or self::B].
  static bool passes(pugi::xml_node node, std::string_view test) {
    if (test.find("self::") != std::string_view::npos)
      return test.find(text("self::", node.name())) != std::string_view::npos;
    const std::size_t key = test.find('@'), equals = test.find('='), open = test.find_first_of("\"'");
    if (key > equals || equals > open || open == std::string_view::npos) return true;
    const std::string name(trimmed(test.substr(key + 1, equals - key - 1)));
    return node.attribute(name.c_str()).value() ==
           test.substr(open + 1, test.find(test[open], open + 1) - open - 1);
  }

  Path heavy_file(pugi::xml_node item, std::string_view name) {
    Path path = referenced_file(at(item), std::string(trimmed(name)));
    std::error_code unknown;
    const auto size = static_cast<double>(std::filesystem::file_size(path, unknown));
    if (heavy_files_.insert(path.string()).second && !unknown) input()->allow_for(size);
    return path;
  }

  HeavyData read_dataset(pugi::xml_node item) {
    const std::string_view place = trimmed(item.child_value());
    const std::size_t rooted = place.rfind(":/"),
                      colon = rooted == std::string_view::npos ? place.rfind(':') : rooted;
    if (colon == std::string_view::npos)
      at(item).fail("expected FILE:/DATASET but found \"", excerpt(place), "\". Export the file again.");
    return read_hdf5(at(item), heavy_file(item, place.substr(0, colon)),
                     std::string(place.substr(colon + 1)));
  }

  std::vector<double> read_raw(pugi::xml_node item, const std::string& type, double size) {
    const std::int64_t width = count(item, "Precision");
    const ScalarType scalar =
        ScalarType::named(at(item), type.ends_with("char") || type.ends_with("short")
                                        ? type
                                        : text(type.empty() ? "float" : type, 8 * (width == 0 ? 4 : width)));
    const std::string bytes = read_file(heavy_file(item, item.child_value()));
    at(item).claim(static_cast<double>(bytes.size()));
    const std::string_view rest =
        std::string_view(bytes).substr(count(item, "Seek", static_cast<double>(bytes.size())));
    if (size * scalar.size > static_cast<double>(rest.size()))
      at(item).fail("the file ", excerpt(trimmed(item.child_value())),
                    " ends early. Copy or export it again.");
    return scalar.decode_all(rest.substr(0, static_cast<std::size_t>(size) * scalar.size),
                             kind_of(item, "Endian", "") == "big" ? std::endian::big : std::endian::little);
  }

  std::map<std::string, std::vector<pugi::xml_node>> targets_;
  std::set<std::string> heavy_files_;
};

#endif

}  // namespace excita::detail
