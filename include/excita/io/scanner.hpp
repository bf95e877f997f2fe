#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "excita/core/types.hpp"

namespace excita::detail {

/// Reads words and numbers, as text or binary, from a file's bytes. Its errors say where in the file
/// they arose. It never consults the locale.
class Scanner {
 public:
  Scanner(std::string file_name, std::string_view bytes)
      : name_(std::move(file_name)), begin_(bytes.data()), at_(begin_), end_(begin_ + bytes.size()) {
    if (bytes.starts_with("\xEF\xBB\xBF")) at_ += 3;
  }

  const std::string& file_name() const { return name_; }
  std::string_view rest() const { return {at_, end_}; }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    const std::string place =
        has_binary_ ? text("byte ", at_ - begin_) : text("line ", 1 + std::count(begin_, at_, '\n'));
    throw FileError(name_, ", ", place, ": ", text(parts...));
  }

  [[noreturn]] void fail_at_end() const {
    fail("the file ends early. It may have been cut short: copy or export it again.");
  }

  /// Whether only white space is left.
  bool at_end() {
    skip_space();
    return at_ == end_;
  }

  std::string_view word() {
    if (at_end()) fail_at_end();
    const char* start = at_;
    while (at_ != end_ && !is_space(*at_)) ++at_;
    return {start, at_};
  }

  void expect(std::string_view expected) {
    const std::string_view found = word();
    if (found == expected) return;
    if (at_ == end_ && expected.starts_with(found)) fail_at_end();
    fail("expected ", expected, " but found \"", excerpt(found),
         "\". A count above may be wrong: export the file again.");
  }

  /// The rest of this line, without white space at its ends.
  std::string_view line() {
    const char *start = at_, *stop = std::find(at_, end_, '\n');
    at_ = stop == end_ ? stop : stop + 1;
    while (start != stop && is_space(*start)) ++start;
    while (start != stop && is_space(stop[-1])) --stop;
    return {start, stop};
  }

  void skip_past(std::string_view marker) {
    const std::size_t found = rest().find(marker);
    at_ = found == std::string_view::npos ? end_ : at_ + found + marker.size();
    if (found == std::string_view::npos) fail_at_end();
  }

  template <Number T>
  T number() {
    if (at_end()) fail_at_end();
    T value{};
    const auto [stop, error] = std::from_chars(at_ + (*at_ == '+' ? 1 : 0), end_, value);
    if (error != std::errc() || (stop != end_ && !is_space(*stop))) {
      const std::string_view found = word();
      if (at_ == end_) fail_at_end();
      fail("expected ", std::is_integral_v<T> ? "a whole number" : "a number", " but found \"",
           excerpt(found), "\". The file is damaged or a count above is wrong: export it again.");
    }
    at_ = stop;
    return value;
  }

  template <Number T>
  T binary(std::endian order) {
    has_binary_ = true;
    if (rest().size() < sizeof(T)) fail_at_end();
    std::array<char, sizeof(T)> bytes{};
    std::memcpy(bytes.data(), at_, sizeof(T));
    at_ += sizeof(T);
    if (order != std::endian::native) std::reverse(bytes.begin(), bytes.end());
    return std::bit_cast<T>(bytes);
  }

  /// A declared count, once it is clear that the rest of the file could hold so many items.
  Index checked_count(std::int64_t count, std::int64_t least_bytes_each, std::string_view items) const {
    if (count < 0 || count > (end_ - at_ + 1) / least_bytes_each) {
      fail("the count of ", count, " ", items, " exceeds the data: ", end_ - at_,
           " bytes are left. Either the count ", "is wrong or the file ends early: copy or export it again.");
    }
    return count;
  }

  /// The start of some text from the file, fit to be shown.
  static std::string excerpt(std::string_view found) {
    std::string shown(found.substr(0, 40));
    std::replace_if(
        shown.begin(), shown.end(), [](char c) { return c < ' ' || c > '~'; }, '?');
    return shown;
  }

 private:
  static bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

  void skip_space() {
    while (at_ != end_ && is_space(*at_)) ++at_;
  }

  std::string name_;
  const char *begin_, *at_, *end_;
  bool has_binary_ = false;
};

}  // namespace excita::detail
