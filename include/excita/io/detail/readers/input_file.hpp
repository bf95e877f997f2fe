#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <string>
#include <string_view>

#include "excita/io/detail/files.hpp"
#include "excita/io/detail/readers/gzip.hpp"
#include "excita/io/detail/unicode.hpp"

namespace excita::detail {

/// The bytes of a file that is being read, unpacked and without what text editors add, and its errors.
class InputFile {
 public:
  explicit InputFile(const Path& path) : name_(path.string()), bytes_(read_file(path)) {
    allow_for(static_cast<double>(bytes_.size()));
    if (is_gzipped(bytes_)) bytes_ = gunzipped(bytes_, name_, room_);
    if (starts_with_wide_text())
      bytes_ = from_utf16(bytes_, bytes_[0] == '\xFF' ? std::endian::little : std::endian::big);
    if (bytes_.starts_with("\xEF\xBB\xBF")) bytes_.erase(0, 3);
    // Text has no zero bytes.
    if (bytes_.find('\n') == std::string::npos && bytes_.find('\0') == std::string::npos)
      std::replace(bytes_.begin(), bytes_.end(), '\r', '\n');
  }

  const std::string& name() const { return name_; }
  std::string_view bytes() const { return bytes_; }

  /// From now on, errors count bytes and not lines.
  void mark_binary() { is_binary_ = true; }

  template <class... Parts>
  [[noreturn]] void fail(std::size_t offset, const Parts&... parts) const {
    fail_with(offset, text(parts...));
  }

  [[noreturn]] void fail_at_end() const {
    fail(bytes_.size(), "the file ends early. It may have been cut short: copy or export it again.");
  }

  /// Raises the limit of claim() by what a file of that size may unpack to.
  void allow_for(double size) { room_ = std::min(memory_limit() / 2, room_ + 1000 * size); }

  /// Called before allocating what may be larger than its text in the file.
  void claim(double size, std::size_t offset) {
    if ((claimed_ += size) <= room_) return;
    fail(offset, "the data unpack to more than the limit of ", room_ / 1e6,
         " MB: a thousand times the file, or half of this program's memory. Save fewer arrays, or give it "
         "more memory.");
  }

 private:
  bool starts_with_wide_text() const {
    return bytes_.starts_with("\xFF\xFE") || bytes_.starts_with("\xFE\xFF");
  }

  [[noreturn]] EXCITA_RARE void fail_with(std::size_t offset, const std::string& message) const {
    const std::string_view before = bytes().substr(0, offset);
    throw FileError(name_, is_binary_ ? ", byte " : ", line ",
                    is_binary_ ? std::ssize(before) : 1 + std::count(before.begin(), before.end(), '\n'),
                    ": ", message);
  }

  std::string name_, bytes_;
  bool is_binary_ = false;
  double room_ = 64e6, claimed_ = 0;
};

/// The start of some text from a file, fit to be shown.
inline std::string excerpt(std::string_view found) {
  std::string shown(found.substr(0, 40));
  for (char& c : shown) c = c < ' ' || c > '~' ? '?' : c;
  return shown;
}

/// Whatever the locale.
inline std::string lower_case(std::string_view word) {
  std::string lower(word);
  for (char& c : lower) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return lower;
}

}  // namespace excita::detail
