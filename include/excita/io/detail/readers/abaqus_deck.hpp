#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/readers/companion_files.hpp"

// The syntax of Abaqus's input: a keyword with parameters, and then rows of fields between commas.
namespace excita::detail {

/// Takes the next field off a row, without its quotes.
inline std::string_view take_field(std::string_view& row) {
  std::size_t end = 0;
  for (bool is_quoted = false; end < row.size() && (is_quoted || row[end] != ','); ++end)
    is_quoted = is_quoted != (row[end] == '"');
  std::string_view field = trimmed(row.substr(0, end));
  row.remove_prefix(std::min(end + 1, row.size()));
  if (field.size() > 1 && field.front() == '"' && field.back() == '"')
    field = field.substr(1, field.size() - 2);
  return field;
}

struct AbaqusBlock {
  /// Empty if it is absent. `key` is in lower case.
  std::string_view parameter(const std::string& key) const {
    const auto found = parameters.find(key);
    return found == parameters.end() ? "" : found->second;
  }

  /// Calls visit(place, row) for each row of data.
  template <class Visit>
  void for_each_row(const Visit& visit) const {
    for (Scanner rows : data) {
      while (!rows.at_end()) {
        const std::size_t offset = rows.offset();
        if (const std::string_view row = rows.line(); !row.starts_with("**"))
          visit(Scanner(rows.file(), row, offset), row);
      }
    }
  }

  Scanner place;
  std::string keyword;  ///< In lower case.
  std::map<std::string, std::string_view> parameters{};
  std::vector<Scanner> data{};
};

/// A file and those that it includes, as one list of blocks.
template <class = void>
class AbaqusDeck {
 public:
  explicit AbaqusDeck(const Scanner& in) : root_(in) { read(in, 0); }

  std::vector<AbaqusBlock> blocks;

 private:
  void read(Scanner in, int depth) {
    if (depth > 8) in.fail("the files include each other without end. Remove an *INCLUDE.");
    while (!in.at_end()) {
      const Scanner start = in;
      while (!in.at_end() && (!in.rest().starts_with('*') || in.rest().starts_with("**"))) in.line();
      if (!blocks.empty() && in.offset() > start.offset())
        blocks.back().data.emplace_back(in.file(), start.rest().substr(0, in.offset() - start.offset()),
                                        start.offset());
      if (in.at_end()) break;
      AbaqusBlock block = read_keyword(in);
      const std::string input(block.parameter("input"));
      const Scanner place = block.place;
      const bool has_input =
          block.keyword == "include" || block.keyword == "node" || block.keyword == "element";
      if (block.keyword != "include") blocks.push_back(std::move(block));
      if (has_input && !input.empty()) read(included(place, input), depth + 1);
    }
  }

  AbaqusBlock read_keyword(Scanner& in) const {
    AbaqusBlock block{in, {}};
    std::string_view row = in.line().substr(1);
    root_.claim(400.0 + 50.0 * static_cast<double>(row.size()));
    bool is_continued = row.ends_with(',');
    for (const char c : lower_case(take_field(row))) block.keyword.append(is_space(c) ? 0 : 1, c);
    for (;; row = in.line(), is_continued = row.ends_with(',')) {
      while (!row.empty()) {
        const std::string_view field = take_field(row);
        std::string_view value = field.substr(std::min(field.find('='), field.size() - 1) + 1);
        block.parameters[lower_case(trimmed(field.substr(0, field.find('='))))] = take_field(value);
      }
      // Some programs end the line with a comma though data follow.
      if (!is_continued || in.at_end() || in.rest().starts_with('*') || is_digit(in.rest()[0])) return block;
    }
  }

  Scanner included(const Scanner& place, const std::string& name) {
    const Path path = referenced_file(place, name);
    const auto [known, is_new] = files_.try_emplace(path.string());
    if (is_new) {
      known->second = share<InputFile>(path);
      root_.file()->allow_for(static_cast<double>(known->second->bytes().size()));
    }
    root_.claim(8.0 * static_cast<double>(known->second->bytes().size()));
    return Scanner(known->second);
  }

  Scanner root_;
  std::map<std::string, std::shared_ptr<InputFile>> files_;
};

struct AbaqusType {
  Shape shape;
  int nodes;
};

/// From a name such as C3D10M, CPS4R, S3 or B31. Springs, masses and the like have no shape.
EXCITA_LAZY
std::optional<AbaqusType> abaqus_type(const Scanner& place, std::string_view spelled) {
  const std::string name = lower_case(spelled);
  int number = 0;  // that follows the family's letters
  const auto is_among = [&](std::initializer_list<std::string_view> families) {
    return std::any_of(families.begin(), families.end(), [&](std::string_view family) {
      number = 0;
      for (std::size_t k = family.size(); k < std::min(name.size(), family.size() + 2) && is_digit(name[k]);
           ++k)
        number = 10 * number + (name[k] - '0');
      return name.starts_with(family) && number > 0;
    });
  };
  if (is_among(
          {"c3d", "dc3d", "dcc3d", "ac3d", "ec3d", "emc3d", "fc3d", "f3d", "q3d", "coh3d", "sc", "css"})) {
    if (number == 4 || number == 10) return {{simplex_of(3), number}};
    if (number == 5 || number == 13) return {{pyramid, number}};
    if (number == 6 || number == 15) return {{prism, number}};
    if (number == 8 || number == 20 || number == 27) return {{hexahedron, number}};
  } else if (is_among({"cps", "cpe", "cpeg", "cax", "cgax", "dc2d", "dcc2d", "dcax", "ac2d", "acax", "c2d",
                       "coh2d", "m3d", "r3d", "sfm3d", "s", "ds", "stri"})) {
    if (number == 3 || number == 6 || number == 65) return {{simplex_of(2), std::min(number, 6)}};
    if (number == 4 || number == 8 || number == 9) return {{quadrilateral, number}};
  } else if (is_among({"t2d", "t3d", "c1d", "dc1d", "dcc1d", "ac1d", "r2d", "rb2d", "rb3d"})) {
    if (number == 2 || number == 3) return {{simplex_of(1), number}};
  } else if (is_among({"b", "pipe"})) {
    return {{simplex_of(1), number % 10 == 2 ? 3 : 2}};
  }
  for (const std::string_view family :
       {"mass", "rotaryi", "heatcap", "spring", "dashpot", "conn", "dcoup", "gap"}) {
    if (name.starts_with(family)) return std::nullopt;
  }
  refuse_cell_kind(place, "Abaqus's type \"", excerpt(spelled), '"');
}

}  // namespace excita::detail
