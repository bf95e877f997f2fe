#pragma once

#include <bit>
#include <cstdint>
#include <string>
#include <vector>

#include "excita/io/detail/readers/named_tags.hpp"

// STL lists each triangle with its own three points.
namespace excita::detail {

inline constexpr std::size_t stl_header_size = 80, stl_triangle_size = 50;

/// The header is free text and may start with "solid" too, so only the length tells.
inline bool has_size_of_binary_stl(std::string_view bytes) {
  return bytes.size() > stl_header_size + 4 &&
         bytes.size() - stl_header_size - 4 ==
             std::uint64_t{from_bytes<std::uint32_t>(&bytes[stl_header_size])} * stl_triangle_size;
}

/// After the header and a count, each triangle has a normal, three points and two spare bytes.
template <std::same_as<MeshFile> File = MeshFile>
File read_binary_stl(Scanner& in) {
  File file;
  file.format = "STL";
  file.shares_no_points = true;
  file.precision = File::single_precision;
  in.bytes(stl_header_size);
  const auto next = [&] { return in.binary<float>(std::endian::little); };
  std::int64_t count = in.binary<std::uint32_t>(std::endian::little);
  // A program that streams its triangles may leave the count at zero.
  if (count == 0) count = static_cast<std::int64_t>(in.rest().size() / stl_triangle_size);
  for (Index left = in.checked_count(count, stl_triangle_size, "triangles"); left > 0; --left, in.bytes(2)) {
    file.begin_record(in, file.num_records());
    in.bytes(12);
    file.add_element(in, simplex_of(2), 3, [&] {
      file.add_point(in, file.points.size(), {next(), next(), next()});
      return static_cast<int>(file.points.size()) - 1;
    });
  }
  if (in.rest().size() >= stl_triangle_size && in.rest().find_first_not_of('\0') != std::string_view::npos)
    in.fail("there are more triangles than the file declares. Export it again.");
  return file;
}

/// If the file has several solids, each is a region.
template <std::same_as<MeshFile> File = MeshFile>
File read_text_stl(Scanner& in) {
  File file;
  file.format = "STL";
  file.shares_no_points = true;
  file.precision = File::six_digits;
  NamedTags solids;
  std::vector<int> corners;
  while (!in.at_end()) {
    in.expect("solid");
    // Some programs write the whole file on one line.
    const bool has_name = in.words_on_line() > 0 && lower_case(Scanner(in).peek()) != "facet";
    const int tag = solids.of(has_name ? in.line() : "");
    for (; !lower_case(in.peek()).starts_with("end"); file.tag(2, tag)) {
      in.expect("facet");
      file.begin_record(in, file.num_records());
      while (lower_case(in.word()) != "loop") continue;  // past the normal, which may be no number
      for (corners.clear(); corners.size() < 3 || lower_case(in.peek()) == "vertex";) {
        in.expect("vertex");
        corners.push_back(static_cast<int>(file.points.size()));
        file.read_point(in, file.points.size(), 3);
      }
      in.expect("endloop");
      in.expect("endfacet");
      file.add_element(in, 2, corners);
    }
    in.line();
  }
  if (solids.size() == 1) file.elements[2].tagged.clear();
  solids.name_groups(file);
  return file;
}

}  // namespace excita::detail
