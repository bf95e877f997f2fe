#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numbers>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/abaqus_deck.hpp"
#include "excita/io/detail/readers/named_tags.hpp"

namespace excita::detail {

/// Reads Abaqus's .inp, flat or as an assembly of parts. Its sets of elements become regions or boundaries,
/// its surfaces boundaries, and its sets of nodes node sets.
template <std::same_as<MeshFile> File = MeshFile>
class AbaqusReader {
 public:
  explicit AbaqusReader(const Scanner& in) : root_(in), deck_(in) {
    file_.format = "Abaqus";
    sort_blocks();
    for (auto& [name, scope] : scopes_) read_nodes_and_elements(scope);
    for (auto& [name, scope] : scopes_) {
      if (!name.empty()) read_sets(scope);
    }
    read_sets(scopes_[""]);
    for (const auto& [name, scope] : scopes_) tag_sets(scope);
    tags_.name_groups(file_);
  }

  File file() && { return std::move(file_); }

 private:
  using Blocks = std::vector<const AbaqusBlock*>;
  enum Kind : std::uint8_t { of_nodes, of_elements };

  struct Set {
    std::string_view name;
    std::vector<int> members;  ///< Points or records.
  };

  /// An instance, or what lies outside all. Each has its own numbers and names.
  struct Scope {
    const AbaqusBlock* instance = nullptr;
    Blocks blocks;
    std::array<int, 2> first{};
    std::array<NumberIndex, 2> index{};
    std::array<std::map<std::string, Set>, 2> sets{};
  };

  void sort_blocks() {
    std::map<std::string, Blocks> parts;
    Blocks* target = &scopes_[""].blocks;
    for (const AbaqusBlock& block : deck_.blocks) {
      refuse_generators(block);
      const std::string name = lower_case(block.parameter("name"));
      if (block.keyword == "part") {
        target = &parts[name];
      } else if (block.keyword == "instance") {
        const auto part = parts.find(lower_case(block.parameter("part")));
        if (part == parts.end() || name.empty() || scopes_.contains(name))
          block.place.fail(
              "an instance has no name of its own, or its part is missing. Write the input file again.");
        root_.claim(400.0 * static_cast<double>(part->second.size()));
        scopes_[name] = {.instance = &block, .blocks = part->second};
        target = &scopes_[name].blocks;
      } else if (block.keyword == "endpart" || block.keyword == "endinstance") {
        target = &scopes_[""].blocks;
      } else {
        target->push_back(&block);
      }
    }
    if (scopes_.size() > 1) return;
    for (auto& [name, blocks] : parts) scopes_[name.empty() ? "part" : name].blocks = std::move(blocks);
  }

  static void refuse_generators(const AbaqusBlock& block) {
    bool is_generator = block.keyword == "node" && !block.parameter("system").empty() &&
                        lower_case(block.parameter("system")) != "r";
    for (const std::string_view keyword : {"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy"})
      is_generator = is_generator || block.keyword == keyword;
    if (block.keyword == "system")
      block.for_each_row([&](const Scanner&, std::string_view) { is_generator = true; });
    if (is_generator) {
      block.place.fail("Abaqus's *", block.keyword,
                       " makes or moves nodes by a rule, which is not followed. ",
                       "Import the file into Abaqus/CAE, and write it again with every node.");
    }
  }

  /// A block of a part is read once for each instance.
  template <class Visit>
  void for_each_row(const AbaqusBlock& block, const Visit& visit) const {
    for (const Scanner& rows : block.data) root_.claim(8.0 * static_cast<double>(rows.rest().size()));
    block.for_each_row(visit);
  }

  template <Number T>
  static T number(const Scanner& place, std::string_view field) {
    return field.empty() ? 0 : Scanner(place.file(), field, place.offset()).template number<T>();
  }

  static Vector3 take_point(const Scanner& place, std::string_view& row) {
    return {number<double>(place, take_field(row)), number<double>(place, take_field(row)),
            number<double>(place, take_field(row))};
  }

  Set& set_named(Scope& scope, Kind kind, std::string_view name) const {
    return scope.sets[kind].try_emplace(lower_case(name), Set{name, {}}).first->second;
  }

  void read_nodes_and_elements(Scope& scope) {
    for (const Kind kind : {of_nodes, of_elements}) {
      const std::vector<std::int64_t>& numbers =
          kind == of_nodes ? file_.point_numbers : file_.record_numbers;
      scope.first[kind] = static_cast<int>(numbers.size());
      for (const AbaqusBlock* block : scope.blocks) {
        if (block->keyword != (kind == of_nodes ? "node" : "element")) continue;
        auto item = static_cast<int>(numbers.size());
        kind == of_nodes ? read_nodes(*block) : read_elements(*block, scope);
        const std::string_view name = block->parameter(kind == of_nodes ? "nset" : "elset");
        if (name.empty()) continue;
        for (Set& set = set_named(scope, kind, name); item < std::ssize(numbers); ++item)
          set.members.push_back(item);
      }
      scope.index[kind] = NumberIndex({numbers.begin() + scope.first[kind], numbers.end()});
      if (kind == of_nodes && scope.index[kind].repeated() != NumberIndex::absent)
        root_.fail("two nodes have the number ", numbers[scope.first[kind] + scope.index[kind].repeated()],
                   ". Renumber them in the mesher.");
    }
    if (scope.instance != nullptr) place_instance(*scope.instance, scope.first[of_nodes]);
  }

  void read_nodes(const AbaqusBlock& block) {
    for_each_row(block, [&](const Scanner& place, std::string_view row) {
      const auto node = number<std::int64_t>(place, take_field(row));
      file_.add_point(place, node, take_point(place, row));
    });
  }

  /// Its rows give a translation, and then a rotation by two points on the axis and an angle in degrees.
  void place_instance(const AbaqusBlock& instance, Index first) {
    const std::span<Vector3> points(file_.points.begin() + first, file_.points.end());
    int rows = 0;
    instance.for_each_row([&](const Scanner& place, std::string_view row) {
      const Vector3 origin = take_point(place, row), along = take_point(place, row) - origin;
      const double angle = number<double>(place, take_field(row)) * std::numbers::pi / 180;
      if (++rows > 2 || !is_finite(norm(along) + angle) || (angle != 0 && norm(along) == 0))
        place.fail("this is no translation or rotation of an instance. Write the input file again.");
      const Vector3 axis = angle == 0 ? Vector3{} : 1 / norm(along) * along;
      for (Vector3& x : points) {
        const Vector3 turned = cross(axis, x - origin);  // Rodrigues's formula
        x = rows == 1 ? x + origin
                      : x + std::sin(angle) * turned + (1 - std::cos(angle)) * cross(axis, turned);
      }
    });
  }

  void read_elements(const AbaqusBlock& block, const Scope& scope) {
    const std::optional<AbaqusType> type = abaqus_type(block.place, block.parameter("type"));
    if (!type)
      return file_.note("its elements of the type ", excerpt(block.parameter("type")), " are left out.");
    std::vector<int> nodes;
    bool is_open = false;
    for_each_row(block, [&](const Scanner& place, std::string_view row) {
      if (!std::exchange(is_open, true))
        file_.begin_record(place, number<std::int64_t>(place, take_field(row)));
      // A beam may name one more node, for its orientation.
      while (!row.empty() && std::ssize(nodes) < type->nodes)
        nodes.push_back(node_of(place, scope, take_field(row)));
      if (std::ssize(nodes) < type->nodes) return;
      // Abaqus puts the middle of a line between its ends, and meshio after them.
      if (type->shape.dim == 1 && type->nodes == 3 &&
          distance(nodes[0], nodes[2]) > distance(nodes[0], nodes[1]))
        std::swap(nodes[1], nodes[2]);
      elements_.push_back({type->shape.dim, file_.elements[type->shape.dim].size()});
      const int* next = nodes.data();
      file_.add_element(place, type->shape, type->nodes, [&] { return *next++; });
      nodes.clear();
      is_open = false;
    });
    if (is_open)
      block.place.fail("the last of these elements lacks nodes. The file ends early: export it again.");
  }

  double distance(int a, int b) const { return norm(file_.points[a] - file_.points[b]); }

  int node_of(const Scanner& place, const Scope& scope, std::string_view field) const {
    const auto node = number<std::int64_t>(place, field);
    const int position = scope.index[of_nodes].find(node);
    if (position != NumberIndex::absent) return scope.first[of_nodes] + position;
    file_.refuse_node(place, node, file_.points.size(), file_.points.empty() ? 0 : file_.point_numbers[0]);
  }

  /// A field is a number or the name of a set, perhaps after an instance's name and a dot.
  void append_members(const Scanner& place, const Scope* scope, Kind kind, std::string_view field,
                      std::vector<int>& members) {
    if (const auto other = scopes_.find(lower_case(field.substr(0, field.find('.'))));
        field.find('.') != std::string_view::npos && other != scopes_.end()) {
      scope = &other->second;
      field.remove_prefix(field.find('.') + 1);
    }
    if (const auto set = scope->sets[kind].find(lower_case(field)); set != scope->sets[kind].end()) {
      const std::vector<int> named = set->second.members;  // it may be the set that grows
      root_.claim(40.0 * static_cast<double>(named.size()));
      members.insert(members.end(), named.begin(), named.end());
    } else if (!field.empty() &&
               !(parse_number(field) &&
                 append_member(*scope, kind, number<std::int64_t>(place, field), members))) {
      file_.note("some members of its sets are not in the file, and are left out.");
    }
  }

  static bool append_member(const Scope& scope, Kind kind, std::int64_t number, std::vector<int>& members) {
    const int position = scope.index[kind].find(number);
    if (position != NumberIndex::absent) members.push_back(scope.first[kind] + position);
    return position != NumberIndex::absent;
  }

  void read_sets(Scope& scope) {
    for (const AbaqusBlock* block : scope.blocks) {
      if (block->keyword == "nset" || block->keyword == "elset") read_set(*block, scope);
      if (block->keyword == "surface") read_surface(*block, scope);
    }
  }

  void read_set(const AbaqusBlock& block, Scope& scope) {
    const Kind kind = block.keyword == "nset" ? of_nodes : of_elements;
    const auto instance = scopes_.find(lower_case(block.parameter("instance")));
    const Scope& source = instance == scopes_.end() || instance->first.empty() ? scope : instance->second;
    std::vector<int>& members = set_named(scope, kind, block.parameter(block.keyword)).members;
    if (kind == of_nodes && block.parameters.contains("elset")) {
      std::vector<int> records;
      append_members(block.place, &source, of_elements, block.parameter("elset"), records);
      for (const int record : records) {
        for (const int node : corners_of(record)) members.push_back(node);
      }
    }
    for_each_row(block, [&](const Scanner& place, std::string_view row) {
      while (!row.empty() && !block.parameters.contains("generate"))
        append_members(place, &source, kind, take_field(row), members);
      if (row.empty()) return;
      const std::int64_t first = number<int>(place, take_field(row)),
                         last = number<int>(place, take_field(row));
      const std::int64_t step = std::max(number<int>(place, take_field(row)), 1);
      root_.claim(4.0 * static_cast<double>(std::max<std::int64_t>(last - first, 0)) /
                  static_cast<double>(step));
      for (std::int64_t item = first; item <= last; item += step) append_member(source, kind, item, members);
    });
  }

  std::span<const int> corners_of(int record) const {
    return file_.elements[elements_[record][0]].corners_of(elements_[record][1]);
  }

  void read_surface(const AbaqusBlock& block, Scope& scope) {
    const std::string type = lower_case(block.parameter("type"));
    const std::string_view name = block.parameter("name");
    const auto leave_out = [&] {
      file_.note("the surface \"", excerpt(name), "\" does not list its faces, and is left out.");
    };
    if (type != "element" && type != "node" && !type.empty()) return leave_out();
    const int tag = type == "node" ? 0 : tag_of(scope, name);
    for_each_row(block, [&](const Scanner& place, std::string_view row) {
      if (type == "node")
        return append_members(place, &scope, of_nodes, take_field(row),
                              set_named(scope, of_nodes, name).members);
      std::vector<int> records;
      append_members(place, &scope, of_elements, take_field(row), records);
      const std::string side = lower_case(take_field(row));
      for (const int record : records) {
        const auto [dim, element] = elements_[record];
        if (side == "spos" || side == "sneg") {
          file_.elements[dim].tagged[tag].push_back(element);
        } else if (const std::vector<int> face = face_of(dim, corners_of(record), side); !face.empty()) {
          file_.add_mark(place, dim - 1, face, tag);
        } else {
          leave_out();
        }
      }
    });
  }

  /// The corners of a face such as "s3", or none.
  static std::vector<int> face_of(int dim, std::span<const int> corners, const std::string& side) {
    static const std::map<std::size_t, std::vector<std::string_view>> solids{
        {4, {"012", "031", "132", "230"}},
        {5, {"0123", "041", "142", "243", "340"}},
        {6, {"012", "354", "0341", "1452", "2530"}},
        {8, {"0123", "4765", "0451", "1562", "2673", "3740"}}};
    const std::size_t k = side.size() == 2 ? side[1] - '1' : corners.size();
    if (dim == 2 && k < corners.size()) return {corners[k], corners[(k + 1) % corners.size()]};
    std::vector<int> face;
    if (dim < 3 || k >= solids.at(corners.size()).size()) return face;
    for (const char corner : solids.at(corners.size())[k]) face.push_back(corners[corner - '0']);
    return face;
  }

  /// Where there are several instances, the names in each start with its own.
  int tag_of(const Scope& scope, std::string_view name) {
    const bool is_one_of_several = scope.instance != nullptr && scopes_.size() > 2;
    return tags_.of(is_one_of_several ? text(scope.instance->parameter("name"), ".", name)
                                      : std::string(name));
  }

  void tag_sets(const Scope& scope) {
    for (const auto& [key, set] : scope.sets[of_elements]) {
      const int tag = tag_of(scope, set.name);
      for (const int record : set.members)
        file_.elements[elements_[record][0]].tagged[tag].push_back(elements_[record][1]);
    }
    for (const auto& [key, set] : scope.sets[of_nodes]) {
      const int tag = *file_.patch_tags.insert(tag_of(scope, set.name)).first;
      for (const int& point : set.members) file_.add_mark(root_, 0, {&point, 1}, tag);
    }
  }

  Scanner root_;
  AbaqusDeck<> deck_;
  File file_;
  std::map<std::string, Scope> scopes_;
  Buffer<std::array<int, 2>> elements_;  // of each record: the dimension, and the position among those of it
  NamedTags tags_;
};

}  // namespace excita::detail
