#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/series_index.hpp"
#include "excita/io/detail/vtk/xml.hpp"

namespace excita::detail {

/// The entries of a .pvd file, or none if there is no such file.
EXCITA_LAZY
std::vector<SeriesEntry> read_series([[maybe_unused]] const Path& path) {
  require_xml();
  std::vector<SeriesEntry> entries;
#if defined(EXCITA_HAS_PUGIXML)
  pugi::xml_document document;
  if (std::error_code absent; !std::filesystem::is_regular_file(path, absent)) return {};
  const std::string bytes = read_file(path);
  if (!document.load_buffer(bytes.data(), bytes.size()) || !document.child("VTKFile").child("Collection"))
    refuse_series(path);
  for (const pugi::xml_node node : document.child("VTKFile").child("Collection").children("DataSet"))
    entries.push_back(
        {parse_series_time(node.attribute("timestep").value()), node.attribute("file").value()});
#endif
  return entries;
}

/// ParaView's list of VTU files, as the format of a SeriesIndex.
struct Pvd {
  static constexpr std::string_view extension = ".vtu";
  static constexpr std::string_view opening =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n <Collection>\n";
  static constexpr std::string_view closing = "\n </Collection>\n</VTKFile>\n";

  static std::vector<SeriesEntry> read(const Path& path) { return read_series(path); }

  static std::string line_of(const SeriesEntry& entry) {
    return text("  <DataSet timestep=\"", series_time(entry.time), "\" file=\"", xml_attribute(entry.file),
                "\" />\n");
  }
};

}  // namespace excita::detail
