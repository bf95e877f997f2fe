#pragma once

#include <algorithm>
#include <charconv>
#include <deque>
#include <filesystem>
#include <string>
#include <vector>

#include "excita/cellml/detail/source_file.hpp"

namespace excita::cellml::detail {

/// A file and all that it imports, each read once and from disk only.
class SourceFiles {
 public:
  explicit SourceFiles(const std::filesystem::path& path) { load(path); }

  const std::deque<SourceFile>& all() const { return files_; }

 private:
  static constexpr std::size_t deepest = 16, most_files = 256;

  const SourceFile* load(const std::filesystem::path& path) {
    SourceFile& file = files_.emplace_back(path);
    open_.push_back(&file);
    for (const Element import : cellml_in(file.model(), "import")) {
      file.allow_only(import, " component units ");
      file.imports[import] = imported(file, import);
    }
    open_.pop_back();
    return &file;
  }

  const SourceFile* imported(const SourceFile& from, Element import) {
    const std::string_view address = trimmed(prefixed_attribute(import, "href"));
    if (address.empty()) from.fail(import, "<import> lacks the attribute \"xlink:href\". Add it.");
    const std::string relative = decoded(address);
    if (relative.find(':') < relative.find('/') || relative.starts_with("//")) {
      from.fail(import, "\"", address, "\" is no path, and imports are read from disk only. ",
                "Save that file beside this one, and give its name.");
    }
    const std::filesystem::path path = from.path().parent_path() / relative;
    std::error_code error;
    if (!std::filesystem::is_regular_file(path, error))
      from.fail(import, "the import ", path.string(), " is not a file. Put it there, or correct the path.");
    for (const SourceFile& known : files_) {
      if (!std::filesystem::equivalent(known.path(), path, error)) continue;
      if (std::find(open_.begin(), open_.end(), &known) == open_.end()) return &known;
      from.fail(import, "the import of \"", address,
                "\" closes a cycle. Move what they share to another file.");
    }
    if (open_.size() > deepest || files_.size() >= most_files) {
      from.fail(import, "imports nest more than ", deepest, " deep, or name more than ", most_files,
                " files. Merge some of them.");
    }
    return load(path);
  }

  /// An address may spell a space as %20.
  static std::string decoded(std::string_view address) {
    std::string path;
    for (std::size_t at = 0; at < address.size(); ++at) {
      unsigned char code = 0;
      const char* const digits = address.data() + at + 1;
      const bool is_escape = address[at] == '%' && at + 2 < address.size() &&
                             std::from_chars(digits, digits + 2, code, 16).ptr == digits + 2 && code != 0;
      path += is_escape ? static_cast<char>(code) : address[at];
      if (is_escape) at += 2;
    }
    return path;
  }

  std::deque<SourceFile> files_;
  std::vector<const SourceFile*> open_;
};

}  // namespace excita::cellml::detail
