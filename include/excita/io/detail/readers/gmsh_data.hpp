#pragma once

#include <algorithm>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "excita/io/detail/readers/times.hpp"

namespace excita::detail {

inline std::string gmsh_name(std::string_view line) {
  if (line.size() >= 2 && line.front() == '"' && line.back() == '"') line = line.substr(1, line.size() - 2);
  return as_utf8(line);
}

/// The $NodeData or $ElementData of a Gmsh file. Sections of one name fill one array, so the partitions
/// join, and of several times the wanted one stays, or else the last.
template <DataOn on>
class GmshData {
 public:
  explicit GmshData(const std::optional<double>& wanted_time) : wanted_time_(wanted_time) {}

  /// `numbers` are those of the nodes or elements. next(T{}) reads a T, as text or binary.
  template <class Next>
  void read(Scanner& in, const std::vector<std::int64_t>& numbers, std::vector<DataArray<on>>& arrays,
            const Next& next) {
    std::string name;
    for (Index k = 0, strings = in.count_of("strings", 1); k < strings; ++k) {
      in.at_end();
      if (const std::string_view line = in.line(); k == 0) name = gmsh_name(line);
    }
    std::vector<double> times(in.count_of("times", 1));
    for (double& time : times) time = in.number<double>();
    std::vector<int> header(in.count_of("counts", 1));  // the time step, the components and the items
    for (int& count : header) count = in.number<int>();
    if (header.size() < 3 || header[1] < 1)
      in.fail("the data \"", excerpt(name), "\" have no size. Export the file again.");
    const int components = header[1];
    const Index items = in.checked_count(header[2], 2.0 * components + 2, "values");
    in.line();

    if (indexed_ != numbers.size()) in.claim(32.0 * static_cast<double>(numbers.size()));
    if (std::exchange(indexed_, numbers.size()) != numbers.size()) index_ = NumberIndex(numbers);
    const double time = times.empty() || !is_finite(times[0]) ? header[0] : times[0];
    const Rank rank{wanted_time_ ? -std::abs(time - *wanted_time_) : 0, header[0]};
    Known& known = known_.try_emplace({name, components}, Known{arrays.size(), rank}).first->second;
    known.time_of_step[header[0]] = time;
    if (known.array == arrays.size()) arrays.push_back({name, components});
    std::vector<double>& values = arrays[known.array].values;
    if (rank > known.best) std::fill(values.begin(), values.end(), missing);
    known.best = std::max(known.best, rank);
    in.claim(8.0 * static_cast<double>(numbers.size() * components - values.size()));
    values.resize(numbers.size() * components, missing);
    for (Index item = 0; item < items; ++item) {
      const Index position = index_.find(next(std::int32_t{}));
      for (int k = 0; k < components; ++k) {
        if (const double value = next(0.0); position != NumberIndex::absent && rank == known.best)
          values[position * components + k] = value;
      }
    }
  }

  /// After the last section. An array with one time holds at all times.
  void check_times(MeshFile& file, const Scanner& in) const {
    for (const auto& [name, known] : known_) {
      std::vector<double> times;
      for (const auto& [step, time] : known.time_of_step) times.push_back(time);
      if (times.size() > 1 || times[0] == wanted_time_)
        choose_time(file, in, times, wanted_time_, std::ssize(times) - 1);
    }
  }

 private:
  static constexpr double missing = std::numeric_limits<double>::quiet_NaN();

  using Rank = std::pair<double, int>;  // the nearness to the wanted time, and the step

  struct Known {
    std::size_t array;
    Rank best;
    std::map<int, double> time_of_step{};
  };

  std::optional<double> wanted_time_;
  NumberIndex index_;
  std::size_t indexed_ = 0;
  std::map<std::pair<std::string, int>, Known> known_;
};

}  // namespace excita::detail
