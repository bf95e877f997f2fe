#pragma once

#include <excita/excita.hpp>
#include <optional>

/// A strand through the ventricle's wall, after Gima and Rudy (2002). In mm and ms.
struct WallStrand {
  static constexpr double wall = 16.5;

  double dx = 0.1, dt = 0.02;
  std::optional<double> tuned{};  ///< A conductivity for this grid, in place of the tissue's.
  double period = 1000;           ///< Of the pacing,
  int beats = 10;                 ///< for which each layer's cell is paced beforehand.

  static double layer_at(const excita::Point<1>& x) {
    using excita::WallLayer;
    return x[0] < 6 ? WallLayer::endocardium : x[0] < 10.5 ? WallLayer::midwall : WallLayer::epicardium;
  }

  /// Of a beat that starts at the endocardium, seen from 20 mm beyond the epicardium, in uV for each mm^2 of
  /// the strand. The model has the field "layer".
  template <class Model>
  excita::TimeSeries ecg_of(const Model& model) const {
    using namespace excita;
    const auto inner_end = [](const Point<1>& x) { return x[0] < 1; };
    Solver strand(P1<Segment>(interval_mesh(0, wall, std::lround(wall / dx))), NoNoise{}, model,
                  Splitting{.dt = dt},
                  Medium<Segment>{.conductivity = tuned.value_or(Membrane{}.diffusivity(0.17, 0.62)),
                                  .stimuli = {{.where = inner_end, .amplitude = 80, .duration = 1}},
                                  .allow_coarse_mesh = tuned.has_value()});
    strand.set_field("layer", layer_at);
    pre_pace(strand, {.period = period, .tolerance = 0, .max_beats = beats});
    auto ecg = pseudo_ecg(strand, {{wall + 20, 0, 0}}, 1000 / Membrane{}.diffusivity(0.2));
    strand.run_until(period, every(1, ecg));
    return ecg.result();
  }
};
