#pragma once

#include <excita/io/csv.hpp>
#include <excita/uq/convergence_result.hpp>
#include <iostream>
#include <string>
#include <utility>
#include <vector>

#include "output.hpp"

/// Prints studies on the same resolutions, and draws their strong errors beside a line of some slope.
inline void plot_errors(const std::filesystem::path& folder, const std::string& name, const std::string& axis,
                        double slope,
                        const std::vector<std::pair<std::string, excita::Convergence>>& studies) {
  const excita::Convergence& first = studies[0].second;
  std::vector<excita::Column> columns{{axis, first.resolutions}};
  for (const auto& [label, study] : studies) {
    std::cout << '\n' << label << '\n' << study.describe();
    columns.push_back(
        {text_of(label, " (order ", std::round(100 * study.strong.order) / 100, ")"), study.strong.errors});
    columns.push_back({label + " standard error", study.strong.standard_errors});
  }
  excita::write_csv(folder / (name + ".csv"), columns);
  plot(
      folder, name,
      text_of("set logscale xy 2; set format xy '%.3g'; set key top left Left reverse; set xlabel '", axis,
              "'; set ylabel 'strong error'\n", "plot for [k = 1:", studies.size(),
              "] data using 1:(column(2 * k)):(column(2 * k + 1)) with yerrorlines title columnhead(2 * k), ",
              "data using 1:(", 0.5 * first.strong.errors.back() / std::pow(first.resolutions.back(), slope),
              " * $1**", slope, ") with lines dashtype 2 linecolor 'grey' title 'slope ", slope, "'"));
}
