#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "excita/core/detail/share.hpp"
#include "excita/io/detail/byte_order.hpp"
#include "excita/io/detail/readers/from_chars.hpp"
#include "excita/io/detail/readers/input_file.hpp"

namespace excita::detail {

constexpr bool is_space(char c) { return c == ' ' || (c >= '\t' && c <= '\r'); }

constexpr std::string_view trimmed(std::string_view words) {
  while (!words.empty() && is_space(words.front())) words.remove_prefix(1);
  while (!words.empty() && is_space(words.back())) words.remove_suffix(1);
  return words;
}

/// A number in any spelling of C or Fortran. One out of range becomes zero or infinite.
inline std::optional<double> parse_number(std::string_view word) {
  double value = 0;
  const std::from_chars_result usual = detail::from_chars(word.data(), word.data() + word.size(), value);
  if (usual.ec == std::errc() && usual.ptr == word.data() + word.size()) return value;
  std::string plain = lower_case(word.substr(word.starts_with('+') ? 1 : 0));
  std::replace(plain.begin(), plain.end(), 'd', 'e');
  const auto [stop, error] = detail::from_chars(plain.data(), plain.data() + plain.size(), value);
  if (plain.empty() || stop != plain.data() + plain.size()) return std::nullopt;
  if (error == std::errc()) return value;
  const double size = plain.find("e-") != std::string::npos ? 0 : std::numeric_limits<double>::infinity();
  return plain[0] == '-' ? -size : size;
}

/// Whether a number is whole and a T can hold it.
template <std::signed_integral T>
bool is_whole(double value) {
  return is_finite(value) && value == std::floor(value) &&
         std::abs(value) < std::ldexp(1.0, std::numeric_limits<T>::digits);
}

/// Reads words and numbers, as text or binary, from a file. Its errors say where they arose. It never
/// consults the locale.
class Scanner {
 public:
  /// Nodes and cells are counted in int, four to a cell.
  static constexpr Index most_items = (Index{1} << 29U) - 1;

  explicit Scanner(const Path& path) : Scanner(share<InputFile>(path)) {}
  explicit Scanner(const std::shared_ptr<InputFile>& file) : Scanner(file, file->bytes(), 0) {}

  /// Reads a copy of the part of the file that starts at `offset`.
  Scanner(std::shared_ptr<InputFile> file, std::string_view part, std::size_t offset)
      : file_(std::move(file)), base_(offset), begin_(part.data()), at_(begin_), end_(begin_ + part.size()) {}

  const std::shared_ptr<InputFile>& file() const { return file_; }
  std::string_view rest() const { return {at_, end_}; }
  std::size_t offset() const { return base_ + (at_ - begin_); }

  /// From '#' to the end of its line then counts as white space.
  void allow_comments() { has_comments_ = true; }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    file_->fail(offset(), parts...);
  }

  void claim(double bytes) const { file_->claim(bytes, offset()); }

  /// Whether only white space is left.
  bool at_end() {
    for (; at_ != end_; ++at_) {
      if (is_comment(*at_))
        at_ = std::find(at_, end_ - 1, '\n');
      else if (!is_space(*at_))
        return false;
    }
    return true;
  }

  /// The next word, which stays to be read. Empty at the end.
  std::string_view peek() {
    at_end();
    const char* stop = at_;
    while (!ends_word(stop)) ++stop;
    return {at_, stop};
  }

  std::string_view word() {
    if (at_end()) file_->fail_at_end();
    return take(peek().size());
  }

  void expect(std::string_view expected) {
    const std::string_view found = word();
    if (lower_case(found) == lower_case(expected)) return;
    if (at_ == end_ && expected.starts_with(found)) file_->fail_at_end();
    fail("expected ", expected, " but found \"", excerpt(found),
         "\". A count above may be wrong: export the file again.");
  }

  /// The rest of this line, without white space at its ends.
  std::string_view line() { return trimmed(take(std::min(rest().find('\n'), rest().size() - 1) + 1)); }

  /// The words from here to the end of this line.
  int words_on_line() const {
    int count = 0;
    for (const char* c = at_; c != end_ && *c != '\n' && !is_comment(*c); ++c)
      count += !is_space(*c) && ends_word(c + 1) ? 1 : 0;
    return count;
  }

  /// Goes to the next line that is not blank, and returns its number of words.
  int start_row(std::int64_t least, std::string_view holding) {
    if (at_end()) file_->fail_at_end();
    const int words = words_on_line();
    if (words >= least) return words;
    if (rest().find('\n') == std::string_view::npos) file_->fail_at_end();
    fail("expected ", least, " columns for ", holding, " but found ", words,
         ". A count above may be wrong: export the file again.");
  }

  /// After the last row that a file declares.
  void expect_no_more(std::string_view items) {
    if (!at_end())
      fail("there are more ", items, " than the file declares. Correct the count, or export it again.");
  }

  void skip_past(std::string_view marker) {
    take(std::min(rest().find(marker), rest().size()) + marker.size());
  }

  /// A whole number may be written as 4.0.
  template <Number T>
  T number() {
    while (at_ != end_ && is_space(*at_)) ++at_;
    if ((at_ == end_ || has_comments_) && at_end()) file_->fail_at_end();
    T value{};
    if constexpr (std::integral<T>) {
      // Most numbers in a mesh are short indices, on which from_chars() is slow.
      const char *digit = at_, *last = at_ + std::min<Index>(end_ - at_, 9);
      for (; digit != last && *digit >= '0' && *digit <= '9'; ++digit) value = 10 * value + (*digit - '0');
      if (ends_word(digit)) return at_ = digit, value;
    }
    const auto [stop, error] = detail::from_chars(at_, end_, value);
    if (error != std::errc() || !ends_word(stop)) return unusual_number<T>();
    at_ = stop;
    return value;
  }

  std::string_view bytes(std::size_t count) {
    file_->mark_binary();
    return take(count);
  }

  template <Number T>
  T binary(std::endian order) {
    return from_bytes<T>(bytes(sizeof(T)).data(), order);
  }

  /// A declared count, once it is clear that the rest of the file could hold so many items.
  Index checked_count(std::int64_t count, double least_bytes_each, std::string_view items) const {
    if (count < 0 || static_cast<double>(count) * least_bytes_each > static_cast<double>(end_ - at_ + 1)) {
      fail("the count of ", count, " ", items, " exceeds the data: ", end_ - at_,
           " bytes are left. Either the count is wrong or the file ends early: copy or export it again.");
    }
    return count;
  }

  /// Reads the count of rows with at least so many numbers each.
  Index count_of(std::string_view items, int numbers_each) {
    return checked_count(number<std::int64_t>(), 2.0 * numbers_each, items);
  }

 private:
  bool is_comment(char c) const { return c == '#' && has_comments_; }
  bool ends_word(const char* c) const { return c == end_ || is_space(*c) || is_comment(*c); }

  std::string_view take(std::size_t count) {
    if (count > rest().size()) file_->fail_at_end();
    return {std::exchange(at_, at_ + count), count};
  }

  template <Number T>
  [[gnu::noinline]] T unusual_number() {
    const std::string_view found = word();
    if (const std::optional<double> value = parse_number(found)) {
      if constexpr (std::floating_point<T>)
        return *value;
      else if (is_whole<T>(*value))
        return static_cast<T>(*value);
    }
    fail("expected ", std::is_integral_v<T> ? "a whole number" : "a number", " but found \"", excerpt(found),
         "\". ",
         found.find(',') != std::string_view::npos ? "Write decimal points, and spaces between numbers."
         : at_ == end_                             ? "The file ends early or is damaged: export it again."
                       : "The file is damaged or a count above is wrong: export it again.");
  }

  std::shared_ptr<InputFile> file_;
  std::size_t base_;
  const char *begin_, *at_, *end_;
  bool has_comments_ = false;
};

/// An index that was stored as a number of any type.
inline std::int64_t as_index(const Scanner& in, double value) {
  if (!is_whole<std::int64_t>(value))
    in.fail("an index of the cells is ", value, ". The file is damaged: export it again.");
  return static_cast<std::int64_t>(value);
}

}  // namespace excita::detail
