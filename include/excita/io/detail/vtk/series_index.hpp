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
#include "excita/io/detail/files.hpp"
#include "excita/io/detail/readers/from_chars.hpp"
#include "excita/io/detail/vtk/xml.hpp"

namespace excita::detail {

struct SeriesEntry {
  double time;
  std::string file;
};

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
    throw FileError(
        path.string(),
        " is damaged or no series of frames, and would be lost. Move it away, or choose another folder.");
  for (const pugi::xml_node node : document.child("VTKFile").child("Collection").children("DataSet")) {
    const std::string_view digits = node.attribute("timestep").value();
    entries.push_back({0, node.attribute("file").value()});
    detail::from_chars(digits.data(), digits.data() + digits.size(), entries.back().time);
  }
#endif
  return entries;
}

/// The .pvd file that lists a series of frames. It has blank room before its closing tags, and a new entry is
/// written into that, within one page of memory, so that a kill cannot cut it. When the room is used up, the
/// file is replaced by one of twice the size. Its bytes depend on the entries alone.
class SeriesIndex {
 public:
  EXCITA_RARE explicit SeriesIndex(Path path) : path_(std::move(path)), entries_(read_series(path_)) {
    lay_out();
  }

  /// The name for a frame: that of its number, unless an earlier frame has that number or a later one.
  EXCITA_LAZY
  std::string name_for(const Moment& now, std::int64_t number) const {
    constexpr std::string_view stem = "frame_";
    if (const Index earlier = count_before(now);
        earlier > 0 && entries_[earlier - 1].file.starts_with(stem)) {
      const std::string& last = entries_[earlier - 1].file;
      std::int64_t taken = -1;
      std::from_chars(last.data() + stem.size(), last.data() + last.size(), taken);
      if (taken < std::int64_t{1} << 62U) number = std::max(number, taken + 1);
    }
    return frame_name("frame", number, ".vtu");
  }

  /// Entries from this time on are dropped. A run that was killed or begun again has left them.
  EXCITA_LAZY
  void add(const Moment& now, const std::string& file) {
    const SeriesEntry entry{now.time(), file};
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
  static constexpr std::string_view opening =
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n <Collection>\n";
  static constexpr std::string_view closing = "\n </Collection>\n</VTKFile>\n";

  Index count_before(const Moment& now) const {
    const double limit = now.time() - 1e-6 * now.dt - 1e-14 * now.time();
    Index count = std::ssize(entries_);
    while (count > 0 && entries_[count - 1].time > limit) --count;
    return count;
  }

  EXCITA_RARE static std::string line_of(const SeriesEntry& entry) {
    std::array<char, 32> digits{};
    std::to_chars(digits.data(), digits.data() + digits.size(), entry.time, std::chars_format::general, 15);
    return text("  <DataSet timestep=\"", digits.data(), "\" file=\"", xml_attribute(entry.file), "\" />\n");
  }

  void append(const std::string& line) {
    if (const std::size_t room = page - listing_.size() % page; line.size() > room)
      listing_.append(room, ' ');
    listing_ += line;
  }

  EXCITA_RARE void lay_out() {
    listing_ = opening;
    for (const SeriesEntry& entry : entries_) append(line_of(entry));
  }

  std::size_t file_size() const { return std::bit_ceil(listing_.size() + closing.size()); }

  EXCITA_RARE void rewrite() const {
    std::string bytes = listing_;
    bytes.resize(file_size() - closing.size(), ' ');
    write_file(path_, bytes.append(closing));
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
           found == expected &&
           ::pwrite(file.number(), line.data(), line.size(), static_cast<off_t>(at)) == std::ssize(line);
  }

  Path path_;
  std::vector<SeriesEntry> entries_;
  std::string listing_;  // the file up to its blank room
};

}  // namespace excita::detail
