#pragma once

#include <algorithm>
#include <bit>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/readers/xml_file.hpp"
#include "excita/io/detail/vtk/vtk_payload.hpp"

namespace excita::detail {

#if defined(EXCITA_HAS_PUGIXML)

/// One of VTK's XML files, and its arrays in every encoding.
class VtkXmlFile : public XmlFile {
 public:
  EXCITA_LAZY
  explicit VtkXmlFile(const std::shared_ptr<InputFile>& file) : XmlFile(file, without_appendix(*file)) {
    const std::string_view bytes = file->bytes();
    if (const std::size_t appendix = bytes.find("<AppendedData"); appendix != std::string_view::npos)
      appended_ = bytes.substr(std::min(bytes.find('_', bytes.find('>', appendix)), bytes.size() - 1) + 1);
  }

  std::string_view type() const { return attribute(root(), "type"); }
  pugi::xml_node body() const { return root().child(std::string(type()).c_str()); }

  int components(pugi::xml_node array) const {
    return static_cast<int>(std::max<std::int64_t>(count(array, "NumberOfComponents"), 1));
  }

  static bool is_text(pugi::xml_node array) {
    return attribute(array, "format") != "binary" && attribute(array, "format") != "appended";
  }

  EXCITA_LAZY
  std::vector<double> values(pugi::xml_node array, Index size) const {
    if (size == 0) return {};
    if (!is_text(array)) return unpacked(array, size);
    std::vector<double> found = numbers(array);
    require_size(array, std::ssize(found), size);
    return found;
  }

 private:
  /// Appended data are no XML, so the document is closed before them.
  EXCITA_LAZY
  static std::string without_appendix(const InputFile& file) {
    const std::string_view bytes = file.bytes();
    if (bytes.rfind("</VTKFile") == std::string_view::npos) file.fail_at_end();
    const std::size_t appendix = bytes.find("<AppendedData");
    if (appendix == std::string_view::npos) return std::string(bytes);
    const std::size_t tag_end = bytes.find('>', appendix);
    if (tag_end == std::string_view::npos) file.fail_at_end();
    return std::string(bytes.substr(0, tag_end))
        .append(bytes[tag_end - 1] == '/' ? "></VTKFile>" : "/></VTKFile>");
  }

  EXCITA_LAZY
  std::vector<double> unpacked(pugi::xml_node array, Index size) const {
    const Scanner place = at(array);
    const std::string_view compressor = attribute(root(), "compressor"),
                           header = attribute(root(), "header_type");
    if (!compressor.empty() && compressor != "vtkZLibDataCompressor")
      place.fail("the compressor ", excerpt(compressor),
                 " is not supported. Save the file with ZLib or with none.");
    const std::endian order =
        attribute(root(), "byte_order") == "BigEndian" ? std::endian::big : std::endian::little;
    const ScalarType scalar = ScalarType::named(place, attribute(array, "type"));
    // DOLFIN reserves an offset for each corner of a cell, and leaves the spare ones 0.
    const double bytes = static_cast<double>(size) * scalar.size,
                 padded_bytes = attribute(array, "Name") == "offsets" ? 8 * bytes : bytes;
    place.claim(std::max(static_cast<double>(size) * 8, padded_bytes));
    const bool is_inline = attribute(array, "format") == "binary";
    VtkPayload payload(place,
                       is_inline
                           ? array.child_value()
                           : appended_.substr(count(array, "offset", static_cast<double>(appended_.size()))),
                       is_inline || attribute(root().child("AppendedData"), "encoding") != "raw");
    return scalar.decode_all(payload.unpack(ScalarType::named(place, header == "UInt64" ? header : "UInt32"),
                                            order, !compressor.empty(), bytes, padded_bytes),
                             order);
  }

  std::string_view appended_;
};

#endif

}  // namespace excita::detail
