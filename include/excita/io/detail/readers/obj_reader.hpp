#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/readers/named_tags.hpp"

namespace excita::detail {

constexpr bool is_obj_keyword(std::string_view word) {
  for (const std::string_view known : {"v", "vn", "vt", "f", "o", "g", "s", "mtllib", "usemtl"}) {
    if (word == known) return true;
  }
  return false;
}

/// Reads the faces and lines of Wavefront's OBJ. Its objects, groups and materials become regions.
template <std::same_as<MeshFile> File = MeshFile>
class ObjReader {
 public:
  explicit ObjReader(Scanner& in) : in_(in) {
    file_.format = "OBJ";
    in.allow_comments();
    // A face may name points that come after it.
    for (Scanner ahead = in; !ahead.at_end(); ahead.line()) {
      if (ahead.word() != "v") continue;
      const int coordinates = std::min(ahead.words_on_line(), 3);
      file_.read_point(ahead, file_.points.size() + 1, std::max(coordinates, 2));
    }
    file_.index_points(in);
    for (; !in.at_end(); in.line()) read_statement(in.word());
    groups_.name_groups(file_);
  }

  File file() && { return std::move(file_); }

 private:
  void read_statement(std::string_view keyword) {
    if (keyword == "v") ++points_so_far_;
    if (keyword == "vn") file_.has_normals = true;
    if (keyword == "f") read_cell(2);
    if (keyword == "l") read_cell(1);
    if (keyword == "p") read_cell(0);
    if (keyword == "g" || keyword == "o" || keyword == "usemtl") {
      std::vector<int>& tags = tags_[keyword == "g" ? 0 : keyword == "o" ? 1 : 2];
      tags.clear();
      const std::vector<std::string_view>& words = read_words();
      if (words.empty()) return;
      // Only `g` takes several names.
      if (keyword != "g")
        return tags.push_back(groups_.of({words[0].data(), words.back().data() + words.back().size()}));
      for (const std::string_view name : words) tags.push_back(groups_.of(name));
    }
    if (keyword == "curv" || keyword == "surf") file_.note("its free-form curves and surfaces are left out.");
  }

  /// Up to the end of the line, which a backslash continues.
  const std::vector<std::string_view>& read_words() {
    words_.clear();
    for (int left = in_.words_on_line(); left > 0;) {
      words_.push_back(in_.word());
      if (--left > 0 || !words_.back().ends_with('\\')) continue;
      words_.back().remove_suffix(1);
      if (words_.back().empty()) words_.pop_back();
      in_.line();
      left = in_.words_on_line();
    }
    return words_;
  }

  /// A word such as 7/2/5 gives a point, its texture and its normal. A negative number counts back.
  int point_in(std::string_view word) const {
    Scanner digits(in_.file(), word.substr(0, word.find('/')), word.data() - in_.file()->bytes().data());
    const auto number = digits.number<std::int64_t>();
    return file_.point_of(digits, number < 0 ? points_so_far_ + 1 + number : number);
  }

  void read_cell(int dim) {
    file_.begin_record(in_, file_.num_records() + 1);
    corners_.clear();
    for (const std::string_view word : read_words()) corners_.push_back(point_in(word));
    if (std::ssize(corners_) <= dim) {
      if (in_.rest().empty()) in_.file()->fail_at_end();
      return file_.note("faces with fewer than three corners, or lines with one, are left out.");
    }
    const std::size_t count = dim == 2 ? corners_.size() : dim + 1;
    for (std::size_t first = 0; first + count <= corners_.size(); ++first) {
      file_.add_element(in_, dim, std::span(corners_).subspan(first, count));
      for (const std::vector<int>& tags : tags_) {
        in_.claim(4.0 * static_cast<double>(tags.size()));
        for (const int tag : tags) file_.tag(dim, tag);
      }
    }
  }

  Scanner& in_;
  File file_;
  NamedTags groups_;
  std::array<std::vector<int>, 3> tags_;  // of the present groups, object and material
  Index points_so_far_ = 0;
  std::vector<std::string_view> words_;
  std::vector<int> corners_;
};

}  // namespace excita::detail
