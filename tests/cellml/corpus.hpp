#pragma once

#include <algorithm>
#include <cfenv>
#include <cmath>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

// The published cells of a corpus, and the values that its expected.json gives for each.
namespace corpus {

inline std::string contents_of(const std::filesystem::path& path) {
  std::ostringstream contents;
  contents << std::ifstream(path).rdbuf();
  return contents.str();
}

/// One file's entry. Its values are numbers, strings, null, or flat lists of those.
class Expected {
 public:
  explicit Expected(const std::filesystem::path& file) {
    const std::string all = contents_of(file.parent_path() / "expected.json");
    const std::size_t start = all.find('"' + file.filename().string() + '"');
    if (start == std::string::npos) throw std::runtime_error("expected.json lacks " + file.string());
    entry_ = all.substr(start);
  }

  /// None for null.
  std::vector<std::string> words(const std::string& key) const {
    const std::size_t name = entry_.find('"' + key + '"');
    if (name == std::string::npos) throw std::runtime_error("expected.json lacks " + key);
    const std::size_t start = entry_.find_first_not_of(": \n", name + key.size() + 2);
    std::string list =
        entry_.substr(start, entry_.find_first_of(entry_[start] == '[' ? "]" : ",}", start) - start);
    std::replace_if(
        list.begin(), list.end(), [](char c) { return c == '[' || c == ',' || c == '"'; }, ' ');
    std::vector<std::string> all;
    std::istringstream stream(list);
    for (std::string word; stream >> word && word != "null";) all.push_back(word);
    return all;
  }

  std::vector<double> numbers(const std::string& key) const {
    std::vector<double> all;
    for (const std::string& word : words(key)) all.push_back(std::strtod(word.c_str(), nullptr));
    return all;
  }

  /// A state or its rates in the order of a cell's variables, with the potential in mV.
  std::vector<double> in_order(const std::string& key, const std::vector<std::string>& variables) const {
    const std::vector<std::string> states = words("states");
    const std::vector<double> given = numbers(key);
    if (states.size() != variables.size() || variables[0] != words("potential").at(0))
      throw std::runtime_error("the potential or the number of states is wrong");
    const auto place = [&](const std::string& name) {
      return std::find(states.begin(), states.end(), name) - states.begin();
    };
    std::vector<double> values;
    values.reserve(variables.size());
    for (const std::string& variable : variables) values.push_back(given.at(place(variable)));
    values[0] *= numbers("rest").at(0) / numbers("initial").at(place(variables[0]));
    return values;
  }

 private:
  std::string entry_;
};

/// What rounding leaves in each rate where its terms cancel: its change as each state moves by 32 ulps,
/// and as all operations round up or down.
template <class Rates>
std::vector<double> rounding_in(const Rates& rates_at, const std::vector<double>& state) {
  constexpr double nudge = 1e-9, ulps = 32 * 2.2e-16;
  const std::vector<double> rates = rates_at(state);
  std::vector<double> rounding(rates.size());
  for (std::size_t by = 0; by < state.size(); ++by) {
    std::vector<double> up = state, down = state;
    up[by] *= 1 + nudge;
    down[by] *= 1 - nudge;
    const std::vector<double> above = rates_at(up), below = rates_at(down);
    for (std::size_t k = 0; k < rates.size(); ++k)  // the lesser side, as one may cross a jump
      rounding[k] += std::min(std::abs(above[k] - rates[k]), std::abs(below[k] - rates[k])) * (ulps / nudge);
  }
  for (const int direction : {FE_UPWARD, FE_DOWNWARD}) {
    std::fesetround(direction);
    const std::vector<double> directed = rates_at(state);
    std::fesetround(FE_TONEAREST);
    for (std::size_t k = 0; k < rates.size(); ++k) rounding[k] += std::abs(directed[k] - rates[k]);
  }
  return rounding;
}

/// A line for each rate, at the start and after 20 ms, that is off by more than 1e-8 and rounding.
template <class Rates>
std::string wrong_rates(const Expected& expected, const std::vector<std::string>& variables,
                        const Rates& rates_at) {
  std::ostringstream report;
  report.precision(12);
  for (const bool at_start : {true, false}) {
    const std::vector<double> state = expected.in_order(at_start ? "initial" : "state_at_20", variables);
    const std::vector<double> wanted =
        expected.in_order(at_start ? "initial_rates" : "rates_at_20", variables);
    const std::vector<double> found = rates_at(state), rounding = rounding_in(rates_at, state);
    for (std::size_t k = 0; k < wanted.size(); ++k) {
      if (!(std::abs(found[k] - wanted[k]) <= 1e-8 * std::abs(wanted[k]) + rounding[k]))
        report << "  the rate of " << variables[k] << " is " << found[k] << ", not " << wanted[k] << "\n";
    }
  }
  return report.str();
}

}  // namespace corpus
