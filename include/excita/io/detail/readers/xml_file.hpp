#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <new>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/scanner.hpp"
#include "excita/io/detail/vtk/xml.hpp"

namespace excita::detail {

/// The name of the first element in lower case, or nothing if the text is no XML. It needs no parser.
EXCITA_LAZY
std::string xml_root_name(std::string_view rest) {
  while ((rest = trimmed(rest)).starts_with("<?") || rest.starts_with("<!")) {
    const bool has_subset =
        rest.starts_with("<!DOCTYPE") && rest[std::min(rest.find_first_of("[>"), rest.size() - 1)] == '[';
    const std::size_t close = rest.starts_with("<!--") ? rest.find("-->") : has_subset ? rest.find(']') : 0;
    const std::size_t end = rest.find('>', close);
    if (end == std::string_view::npos) return {};
    rest.remove_prefix(end + 1);
  }
  if (!rest.starts_with('<')) return {};
  return lower_case(rest.substr(1, std::min<std::size_t>(rest.find_first_of(" \t\r\n/>"), 65) - 1));
}

#if defined(EXCITA_HAS_PUGIXML)

/// A parsed document, whose errors name the line of a node.
class XmlFile {
 public:
  /// `text` is that of the file, or of its start.
  EXCITA_LAZY
  XmlFile(std::shared_ptr<InputFile> input, std::string text)
      : input_(std::move(input)), text_(std::move(text)) {
    // With line ends left alone, offsets into the text are those in the file.
    const pugi::xml_parse_result result = document_.load_buffer_inplace(
        text_.data(), text_.size(), pugi::parse_default & ~pugi::parse_eol, pugi::encoding_utf8);
    if (result.status == pugi::status_out_of_memory) throw std::bad_alloc();
    if (!result && result.offset + 2 >= std::ssize(input_->bytes())) input_->fail_at_end();
    if (!result)
      input_->fail(result.offset, "the XML is damaged: ", result.description(), ". Export the file again.");
    if (DepthCheck check; !document_.traverse(check))
      at(check.last)
          .fail("the XML is nested deeper than the limit of ", most_depth, ". Export the file again.");
  }

  const std::shared_ptr<InputFile>& input() const { return input_; }
  pugi::xml_node root() const { return document_.document_element(); }

  /// Reads a node of text, and serves the errors of any node.
  Scanner at(pugi::xml_node node) const { return at(node, node.value()); }

  /// Reads an attribute's value.
  Scanner at(pugi::xml_node node, std::string_view words) const {
    return {input_, words, static_cast<std::size_t>(std::max<std::ptrdiff_t>(node.offset_debug(), 0))};
  }

  static std::string_view attribute(pugi::xml_node node, const char* name) {
    return trimmed(node.attribute(name).value());
  }

  /// 0 if the attribute is absent.
  EXCITA_LAZY
  std::int64_t count(pugi::xml_node node, const char* name, double most = Scanner::most_items) const {
    const std::string_view word = attribute(node, name);
    const double value = word.empty() ? 0 : parse_number(word).value_or(-1);
    if (is_whole<std::int64_t>(value) && value >= 0 && value <= most) return static_cast<std::int64_t>(value);
    at(node).fail(name, " is \"", excerpt(word),
                  "\", which is no whole number or exceeds the data or the limit of ", most,
                  ". Export the file again.");
  }

  /// Of an attribute that must be there.
  EXCITA_LAZY
  double number(pugi::xml_node node, const char* name) const {
    if (const std::optional<double> value = parse_number(attribute(node, name))) return *value;
    at(node).fail("expected a number for ", name, " of <", excerpt(node.name()), "> but found \"",
                  excerpt(attribute(node, name)), "\". Export the file again.");
  }

  /// Those of an attribute.
  EXCITA_LAZY
  std::vector<double> numbers(pugi::xml_node node, const char* name) const {
    std::vector<double> values;
    for (Scanner in = at(node, attribute(node, name)); !in.at_end();) values.push_back(in.number<double>());
    return values;
  }

  /// Those of an element's text.
  EXCITA_LAZY
  std::vector<double> numbers(pugi::xml_node element) const {
    std::vector<double> values;
    for (const pugi::xml_node child : element) {
      for (Scanner in = at(child); !in.at_end();) values.push_back(in.number<double>());
    }
    return values;
  }

  EXCITA_LAZY
  void require_size(pugi::xml_node array, Index found, Index size) const {
    if (found == size) return;
    at(array).fail("an array holds ", found, " numbers where its counts need ", size,
                   ". Either a count exceeds the data or the file is damaged: export it again.");
  }

 private:
  static constexpr int most_depth = 64;

  struct DepthCheck : pugi::xml_tree_walker {
    bool for_each(pugi::xml_node& node) override { return (last = node, depth() < most_depth); }
    pugi::xml_node last;
  };

  std::shared_ptr<InputFile> input_;
  std::string text_;
  pugi::xml_document document_;
};

#endif

}  // namespace excita::detail
