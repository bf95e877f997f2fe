#pragma once

#include <excita/excita.hpp>

#include "output.hpp"

/// Draws sobol.png: a pair of bars for each input, with their 95 % intervals. The names must be plain words.
inline void plot_indices(const std::filesystem::path& folder, const excita::SobolIndices<double>& indices) {
  std::vector<excita::Column> columns{{"first order"}, {"its margin"}, {"total"}, {"the total's margin"}};
  std::string names;
  for (std::size_t k = 0; k < indices.names.size(); ++k) {
    const auto &alone = indices.first_order[k], &total = indices.total[k];
    for (int column = 0; const double value : {alone.value, alone.margin, total.value, total.margin})
      columns[column++].values.push_back(value);
    names += text_of(k > 0 ? ", '" : "'", indices.names[k], "' ", k);
  }
  excita::write_csv(folder / "sobol.csv", columns);
  plot(folder, "sobol",
       "set xtics (" + names +
           ") noenhanced; set ylabel 'share of the variance'; set yrange [0:*]\n"
           "set style histogram errorbars gap 2 lw 1; set style fill solid 0.5\n"
           "plot data using 1:2 with histograms title 'alone', '' using 3:4 with histograms title 'in all'");
}
