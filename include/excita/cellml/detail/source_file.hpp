#pragma once

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <fstream>
#include <map>
#include <optional>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "excita/cellml/detail/operations.hpp"
#include "excita/io/detail/readers/from_chars.hpp"

// One CellML file as XML: its elements, their namespaces and their lines.
namespace excita::cellml::detail {

using Element = pugi::xml_node;

inline std::string_view without_prefix(std::string_view name) { return name.substr(name.find(':') + 1); }
inline std::string_view tag_of(Element element) { return without_prefix(element.name()); }

inline std::string_view trimmed(std::string_view words) {
  words.remove_prefix(std::min(words.find_first_not_of(" \t\r\n"), words.size()));
  return words.substr(0, words.find_last_not_of(" \t\r\n") + 1);
}

/// The value of an attribute with any prefix, or nothing.
inline std::string_view prefixed_attribute(Element element, std::string_view name) {
  for (const pugi::xml_attribute attribute : element.attributes()) {
    if (without_prefix(attribute.name()) == name) return attribute.value();
  }
  return {};
}

inline std::string_view namespace_of(Element element) {
  const std::string name = element.name();
  const std::size_t colon = name.find(':');
  const std::string declaration = colon == std::string::npos ? "xmlns" : "xmlns:" + name.substr(0, colon);
  for (; element; element = element.parent()) {
    if (const pugi::xml_attribute found = element.attribute(declaration.c_str())) return found.value();
  }
  return {};
}

inline bool is_cellml(Element element) {
  return namespace_of(element).starts_with("http://www.cellml.org/cellml/");
}

inline std::vector<Element> elements_in(Element parent) {
  std::vector<Element> elements;
  for (const Element child : parent.children()) {
    if (child.type() == pugi::node_element) elements.push_back(child);
  }
  return elements;
}

/// The children with this tag, but not those of extensions, such as the documentation.
inline std::vector<Element> cellml_in(Element parent, std::string_view tag) {
  std::vector<Element> elements = elements_in(parent);
  std::erase_if(elements, [&](Element child) { return tag_of(child) != tag || !is_cellml(child); });
  return elements;
}

/// Nothing unless all of the words are one finite number.
inline std::optional<double> parsed_number(std::string_view words) {
  words = trimmed(words);
  if (words.starts_with('+') && !words.starts_with("+-")) words.remove_prefix(1);
  double value = 0;
  const char* const end = words.data() + words.size();
  const auto result = excita::detail::from_chars(words.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end || !is_finite(value)) return std::nullopt;
  return value;
}

class SourceFile {
 public:
  explicit SourceFile(const std::filesystem::path& path) : path_(path) {
    const std::string bytes = contents();
    for (std::size_t at = 0; at < bytes.size(); ++at) {
      const bool is_lone_return = bytes[at] == '\r' && bytes[at + 1] != '\n';
      if (bytes[at] == '\n' || is_lone_return) line_ends_.push_back(static_cast<std::ptrdiff_t>(at));
    }
    const pugi::xml_parse_result result = document_.load_buffer(bytes.data(), bytes.size());
    if (!result) {
      throw FileError(place(result.offset), ": the XML is damaged (", result.description(),
                      "). Repair it, or get the file anew.");
    }
    if (tag_of(model()) != "model" || !is_cellml(model())) {
      fail(model(), "the root element <", model().name(),
           "> is not a <model> in a CellML namespace. Give a file in CellML 1.0, 1.1 or 2.0.");
    }
    const std::string_view space = namespace_of(model());
    if (!space.ends_with("/1.0#") && !space.ends_with("/1.1#") && !space.ends_with("/2.0#"))
      fail(model(), "the namespace ", space, " is of an unknown version. Use CellML 1.0, 1.1 or 2.0.");
    allow_only(model(), " import units component connection group encapsulation ");
  }

  const std::filesystem::path& path() const { return path_; }
  Element model() const { return document_.document_element(); }
  bool is_version_2() const { return namespace_of(model()).ends_with("/2.0#"); }

  /// "file, line 12"
  std::string place(Element element) const { return place(element.offset_debug()); }

  template <class... Parts>
  [[noreturn, gnu::always_inline]] void fail(Element element, const Parts&... parts) const {
    fail_with(element, {parts...});
  }

  std::string required(Element element, const char* attribute) const {
    const std::string_view value = trimmed(element.attribute(attribute).value());
    if (value.empty())
      fail(element, "<", tag_of(element), "> lacks the attribute \"", attribute, "\". Add it.");
    return std::string(value);
  }

  double number(Element element, const char* attribute, double otherwise) const {
    const pugi::xml_attribute found = element.attribute(attribute);
    const std::optional<double> value = found ? parsed_number(found.value()) : otherwise;
    if (!value)
      fail(element, "the ", attribute, " \"", found.value(), "\" is not a finite number. Correct it.");
    return *value;
  }

  /// To skip a misspelt element would change the model. Each of the tags stands between spaces.
  void allow_only(Element parent, std::string_view tags) const {
    for (const Element child : elements_in(parent)) {
      const bool is_extension =
          !is_cellml(child) && !namespace_of(child).empty() && !namespace_of(child).ends_with("/MathML");
      if (is_extension || tags.find(text(" ", tag_of(child), " ")) != std::string_view::npos) continue;
      if (tag_of(child) == "reset" || tag_of(child) == "reaction")
        fail(child, "a <", tag_of(child), "> cannot be translated. Write it as differential equations.");
      if (tag_of(child) != "RDF" && tag_of(child) != "documentation")
        fail(child, "<", child.name(), "> has no place in <", tag_of(parent), ">. Use one of:", tags,
             "there.");
    }
  }

  /// The file that each <import> names.
  std::map<Element, const SourceFile*> imports;

 private:
  static constexpr std::uintmax_t most_bytes = 64 << 20;

  std::string contents() const {
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path_, error);  // fails for a pipe or a device
    if (!error && size > most_bytes)
      throw FileError(path_.string(), " has more than 64 MiB, which no cell needs. Check the path.");
    std::string bytes(error ? 0 : size, ' ');
    if (error ||
        !std::ifstream(path_, std::ios::binary).read(bytes.data(), static_cast<std::streamsize>(size)))
      throw FileError(path_.string(), " cannot be read as a file. Check the path and the permissions.");
    return bytes;
  }

  std::string place(std::ptrdiff_t offset) const {
    const auto lines = std::lower_bound(line_ends_.begin(), line_ends_.end(), offset) - line_ends_.begin();
    return text(path_.string(), ", line ", lines + 1);
  }

  [[noreturn]] void fail_with(Element element, std::initializer_list<excita::detail::Piece> pieces) const {
    throw FileError(place(element), ": ", excita::detail::joined(pieces));
  }

  std::filesystem::path path_;
  std::vector<std::ptrdiff_t> line_ends_;
  pugi::xml_document document_;
};

}  // namespace excita::cellml::detail
