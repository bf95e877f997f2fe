#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "excita/core/time.hpp"
#include "excita/core/types.hpp"
#include "excita/io/detail/files.hpp"
#include "excita/io/detail/readers/from_chars.hpp"

namespace excita::detail {

struct SeriesEntry {
  double time;
  std::string file;
  std::string contents{};  ///< XML that describes the file, if the list's format needs any.
};

/// All series print a time alike, so that ParaView shows their frames together.
EXCITA_RARE inline std::string series_time(double time) {
  std::array<char, 32> digits{};
  std::to_chars(digits.data(), digits.data() + digits.size(), time, std::chars_format::general, 15);
  return digits.data();
}

/// Zero if it is no number.
EXCITA_LAZY
double parse_series_time(std::string_view digits) {
  double time = 0;
  detail::from_chars(digits.data(), digits.data() + digits.size(), time);
  return time;
}

[[noreturn]] EXCITA_RARE inline void refuse_series(const Path& path) {
  throw FileError(
      path.string(),
      " is damaged or no series of frames, and would be lost. Move it away, or choose another folder.");
}

/// The XML file that lists a series of frames. It has blank room before its closing tags, and a new entry is
/// written into that in such a way that a kill cannot cut it. When the room is used up, the file is replaced
/// by one of twice the size. Its bytes depend on the entries alone.
///
/// The `Format` gives the file's `opening` and `closing`, the frames' `extension`, `read(path)`, and
/// `line_of(entry)`, which ends in a line break and holds no "?>".
template <class Format>
class SeriesIndex {
 public:
  /// The frames' names begin with `stem`.
  EXCITA_RARE explicit SeriesIndex(Path path, std::string stem = "frame")
      : path_(std::move(path)), stem_(std::move(stem)), entries_(Format::read(path_)) {
    lay_out();
  }

  /// The name for a frame: that of its number, unless an earlier frame has that number or a later one.
  std::string name_for(const Moment& now, std::int64_t number) const {
    const std::string stem = stem_ + "_";
    if (const Index earlier = count_before(now);
        earlier > 0 && entries_[earlier - 1].file.starts_with(stem)) {
      const std::string& last = entries_[earlier - 1].file;
      std::int64_t taken = -1;
      std::from_chars(last.data() + stem.size(), last.data() + last.size(), taken);
      if (taken < std::int64_t{1} << 62U) number = std::max(number, taken + 1);
    }
    return frame_name(stem_, number, Format::extension);
  }

  /// Entries from this time on are dropped. A run that was killed or begun again has left them.
  void add(const Moment& now, const std::string& file, const std::string& contents = {}) {
    const SeriesEntry entry{now.time(), file, contents};
    const Index earlier = count_before(now);
    const std::string line = line_of(entry);
    if (earlier + 1 == std::ssize(entries_) && line_of(entries_.back()) == line) {
      if (!patch(listing_.size(), {})) rewrite();
      return;
    }
    const bool drops = earlier < std::ssize(entries_);
    entries_.resize(earlier);
    entries_.push_back(entry);
    drops ? lay_out() : append(line);
    if (drops || !patch(listing_.size() - line.size(), line)) rewrite();
  }

 private:
  static constexpr std::size_t page = 4096;
  // What lies between these is a processing instruction, which readers skip.
  static constexpr std::string_view hide = "<?unfinished ", unhide = "?>";

  Index count_before(const Moment& now) const {
    const double limit = now.time() - 1e-6 * now.dt - 1e-14 * now.time();
    Index count = std::ssize(entries_);
    while (count > 0 && entries_[count - 1].time > limit) --count;
    return count;
  }

  /// A line that is longer than a page has blanks at its ends, for the marks that hide it.
  EXCITA_RARE static std::string line_of(const SeriesEntry& entry) {
    std::string line = Format::line_of(entry);
    if (line.size() > page) line.insert(line.size() - 1, 1, ' ').insert(0, hide.size(), ' ');
    return line;
  }

  /// A kill cannot cut a write that stays within one page of memory.
  void append(const std::string& line) {
    const std::size_t at_once = line.size() > page ? hide.size() : line.size();
    if (const std::size_t room = page - listing_.size() % page; at_once > room) listing_.append(room, ' ');
    listing_ += line;
  }

  EXCITA_RARE void lay_out() {
    listing_ = Format::opening;
    for (const SeriesEntry& entry : entries_) append(line_of(entry));
  }

  std::size_t file_size() const { return std::bit_ceil(listing_.size() + Format::closing.size()); }

  EXCITA_RARE void rewrite() const {
    std::string bytes = listing_;
    bytes.resize(file_size() - Format::closing.size(), ' ');
    write_file(path_, bytes.append(Format::closing));
  }

  /// Writes the listing's last line into the file. False unless that has the listing up to there, and room.
  EXCITA_RARE bool patch(std::size_t at, std::string_view line) const {
    const Descriptor file(::open(path_.c_str(), O_RDWR | O_CLOEXEC | O_NONBLOCK));
    if (!file.is_open() || ::lseek(file.number(), 0, SEEK_END) != static_cast<off_t>(file_size()))
      return false;
    const std::size_t from = at - std::min<std::size_t>(at, 256);
    const std::string expected =
        listing_.substr(from, at - from).append(std::max<std::size_t>(line.size(), 3), ' ');
    std::string found(expected.size(), '\0');
    return ::pread(file.number(), found.data(), found.size(), static_cast<off_t>(from)) ==
               std::ssize(found) &&
           found == expected && fill(file, at, line);
  }

  /// A long line is hidden until it is whole, so that the file is valid XML between any two writes.
  EXCITA_RARE static bool fill(const Descriptor& file, std::size_t at, std::string_view line) {
    const auto put = [&](std::size_t offset, std::string_view bytes) {
      return ::pwrite(file.number(), bytes.data(), bytes.size(), static_cast<off_t>(at + offset)) ==
             std::ssize(bytes);
    };
    if (line.size() <= page) return put(0, line);
    const std::size_t first = hide.size(), last = line.size() - unhide.size();
    return put(last, unhide) && put(0, hide) && put(first, line.substr(first, last - first)) &&
           put(0, line.substr(0, first)) && put(last, line.substr(last));
  }

  Path path_;
  std::string stem_;
  std::vector<SeriesEntry> entries_;
  std::string listing_;  // the file up to its blank room
};

}  // namespace excita::detail
