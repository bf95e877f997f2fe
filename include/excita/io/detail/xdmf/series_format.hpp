#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/series_index.hpp"
#include "excita/io/detail/vtk/vtk_xml_writer.hpp"
#include "excita/io/detail/xdmf/hdf5.hpp"

namespace excita::detail {

/// XDMF's temporal collection, as the format of a SeriesIndex. Each frame is a grid with the name of its
/// file, and an entry's contents are the grid's elements after its time.
struct XdmfCollection {
  static constexpr std::string_view extension = ".h5";
  static constexpr std::string_view opening =
      "<?xml version=\"1.0\"?>\n<Xdmf Version=\"3.0\">\n <Domain>\n"
      "  <Grid Name=\"excita\" GridType=\"Collection\" CollectionType=\"Temporal\">\n";
  static constexpr std::string_view closing = "\n  </Grid>\n </Domain>\n</Xdmf>\n";

  /// No entries if there is no such file.
  EXCITA_LAZY
  static std::vector<SeriesEntry> read([[maybe_unused]] const Path& path) {
    require_hdf5("An XDMF series");
    std::vector<SeriesEntry> entries;
#if defined(EXCITA_HAS_PUGIXML)
    if (std::error_code absent; !std::filesystem::is_regular_file(path, absent)) return {};
    const std::string bytes = read_file(path);
    pugi::xml_document document;
    // Text stays escaped, so that it is written again as it was.
    if (!document.load_buffer(bytes.data(), bytes.size(), pugi::parse_minimal)) refuse_series(path);
    const pugi::xml_node collection = document.child("Xdmf").child("Domain").child("Grid");
    if (std::string_view(collection.attribute("Name").value()) != "excita") refuse_series(path);
    for (const pugi::xml_node grid : collection.children("Grid")) {
      const pugi::xml_node time = grid.child("Time");
      if (!time) refuse_series(path);
      XmlText contents;
      for (const pugi::xml_node element : grid.children()) {
        if (element != time) element.print(contents, "", pugi::format_raw | pugi::format_no_escapes);
      }
      entries.push_back({parse_series_time(time.attribute("Value").value()), grid.attribute("Name").value(),
                         contents.bytes});
    }
#else
    throw MissingPackage("An XDMF series", "pugixml (libpugixml-dev)", "-DEXCITA_HAS_PUGIXML -lpugixml");
#endif
    return entries;
  }

  static std::string line_of(const SeriesEntry& entry) {
    return text("   <Grid Name=\"", xml_attribute(entry.file), "\" GridType=\"Uniform\"><Time Value=\"",
                series_time(entry.time), "\"/>", entry.contents, "</Grid>\n");
  }
};

}  // namespace excita::detail
