#pragma once

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "excita/io/detail/files.hpp"
#include "excita/io/detail/picture/ecg_paper.hpp"
#include "excita/observe/detail/ecg/recording.hpp"
#include "excita/observe/standard_leads.hpp"
#include "excita/observe/time_series.hpp"

namespace excita {

struct EcgPictureOptions {
  double speed = 25;  ///< Of the paper, in mm/s.
  double gain = 10;   ///< In mm/mV.
  int width = 1600;   ///< The most pixels that the picture may have across,
  int height = 1000;  ///< and down.
  /// Of the channels. By default 12 channels are the standard leads, and others are numbered.
  std::vector<std::string> names{};
  TimeSeries reference{};  ///< The same leads of another run, which are drawn in blue behind.
};

namespace detail {

/// Where each lead goes on the paper, in mm.
class EcgLayout {
 public:
  /// A stretch of one lead.
  struct Strip {
    int lead, row;
    double left, from, to;  ///< The last two are times.
  };

  EXCITA_RARE EcgLayout(const TimeSeries& ecg, const EcgPictureOptions& options, bool has_title)
      : ecg_(ecg), options_(options), is_long_(ecg.times().back() - ecg.times()[0] >= 5000) {
    const double from = ecg.times()[0], to = ecg.times().back(), length = mm_of(to - from);
    if (length > 5000) {
      throw InvalidInput("An ECG of ", to - from, " ms needs ", length,
                         " mm of paper. Draw a shorter one, or lower the .speed.");
    }
    const bool is_standard =
        ecg.num_channels() == 12 && (options.names.empty() || options.names == standard_lead_names());
    const double column = is_long_ ? length / 4 : std::max(squares(length + 5), 25);
    for (int lead = 0; lead < ecg.num_channels(); ++lead) {
      const int place = is_standard ? lead / 3 : 0;
      Strip strip{lead, is_standard ? lead % 3 : lead, margin + place * column, from, to};
      if (is_standard && is_long_)
        strip.from = std::lerp(from, to, place / 4.0), strip.to = std::lerp(from, to, (place + 1) / 4.0);
      strips.push_back(strip);
    }
    if (is_standard && is_long_) strips.push_back({StandardLead::ii, 3, margin, from, to});
    width = std::max(squares(strips.back().left + length + 5), 70);
    if (is_standard && !is_long_) width = squares(margin + 4 * column);
    names = !options.names.empty() ? options.names
            : is_standard          ? standard_lead_names()
                                   : std::vector<std::string>();
    for (Index lead = std::ssize(names); lead < ecg.num_channels(); ++lead)
      names.push_back(text("channel ", lead));
    // The pulse is 1 mV high, or as many tenths or tens as suit an unusual gain.
    pulse = std::pow(10, std::floor(std::log10(20.001 / options.gain)));
    stack_rows(has_title ? 5 : 0);
  }

  /// The curve of a strip, from the height of its baseline. The baseline of a short trace is its first value.
  EXCITA_RARE std::vector<EcgPaper::Spot> curve(const TimeSeries& series, const Strip& strip,
                                                double baseline = 0) const {
    std::vector<EcgPaper::Spot> spots;
    if (series.size() == 0) return spots;
    const double level = is_long_ ? quantile_of(series.channel(strip.lead)) : series(0, strip.lead);
    for (Index k = 0; k < series.size(); ++k) {
      const double t = series.times()[k];
      if (t < strip.from || t > strip.to) continue;
      spots.push_back(
          {strip.left + mm_of(t - strip.from), baseline - options_.gain * (series(k, strip.lead) - level)});
    }
    return spots;
  }

  double mm_of(double duration) const { return options_.speed * duration / 1000; }
  /// Whether a strip takes over from another lead in its row.
  bool continues_row(const Strip& strip) const { return strip.from > ecg_.times()[0]; }

  static constexpr double margin = 15;  ///< It holds the calibration pulse.

  std::vector<Strip> strips;
  std::vector<std::string> names;
  std::vector<int> tops, baselines;  ///< Of each row.
  int width = 0, height = 0;
  double pulse = 1;       ///< In mV.
  double deflection = 0;  ///< The largest.

 private:
  /// Rounded up to bold lines.
  static int squares(double mm) { return 5 * static_cast<int>(std::ceil(mm / 5 - 1e-9)); }

  /// Each row is as high as its leads need, so that none is clipped or runs into another.
  void stack_rows(int top) {
    height = top;
    for (int row = 0; row <= strips.back().row; ++row) {
      double above = options_.gain * pulse, below = 4;
      for (const Strip& strip : strips) {
        if (strip.row != row) continue;
        for (const TimeSeries* series : {&ecg_, &options_.reference}) {
          for (const auto& [x, y] : curve(*series, strip))
            above = std::max(above, -y), below = std::max(below, y),
            deflection = std::max(deflection, std::abs(y));
        }
      }
      if (deflection > 500) {
        throw InvalidInput("The ECG reaches ", deflection / options_.gain, " mV, or ", deflection,
                           " mm on paper. Check that it is in mV, or lower the .gain.");
      }
      tops.push_back(height);
      baselines.push_back(height + squares(above + 5));
      height = baselines.back() + squares(below);
    }
    height += 5;
  }

  const TimeSeries& ecg_;
  const EcgPictureOptions& options_;
  bool is_long_;
};

inline void check(const EcgPictureOptions& options, const TimeSeries& ecg) {
  require_positive("The paper's .speed", options.speed, "The usual one is 25 mm/s.");
  require_positive("The ECG's .gain", options.gain, "The usual one is 10 mm/mV.");
  if (std::min(options.width, options.height) < 100 || std::max(options.width, options.height) > 10000) {
    throw InvalidInput("An ECG's picture of ", options.width, " by ", options.height,
                       " pixels cannot be drawn. Give a .width and a .height from 100 to 10000.");
  }
  if (ecg.size() < 2 || ecg.num_channels() == 0)
    throw InvalidInput("The ECG has no curve to draw. Pass its observer to run_until() first.");
  if (!options.names.empty() && std::ssize(options.names) != ecg.num_channels()) {
    throw InvalidInput("The ECG has ", ecg.num_channels(), " channels, but ", options.names.size(),
                       " names. Give one for each, or none.");
  }
  if (options.reference.size() > 0 && options.reference.num_channels() != ecg.num_channels()) {
    throw InvalidInput("The ECG has ", ecg.num_channels(), " channels, but its .reference has ",
                       options.reference.num_channels(), ". Record both with the same leads.");
  }
  for (const TimeSeries* series : {&ecg, &options.reference}) {
    for (const double value : series->values()) require_finite("A value of the ECG", value);
  }
}

}  // namespace detail

/// Draws an ECG in ms and mV on millimetre paper, with a calibration pulse before each row. The 12 standard
/// leads stand in three rows and four columns. From 5 s on, the columns show successive quarters of the time,
/// above a rhythm strip of lead II. Any other channels have a row each.
EXCITA_LAZY
void write_ecg_png(const std::filesystem::path& path, const TimeSeries& ecg, std::string_view title = {},
                   const EcgPictureOptions& options = {}) {
  detail::check(options, ecg);
  const detail::EcgLayout layout(ecg, options, !title.empty());
  if (layout.deflection < 0.2) {
    detail::warn("The ECG in ", path.string(), " is a flat line at ", options.gain,
                 " mm/mV. Check that it is in mV, or raise the .gain.");
  }
  detail::EcgPaper paper(layout.width, layout.height, options.width, options.height);
  const double pulse_width = std::min(layout.mm_of(200), 10.0), pulse_start = pulse_width > 5 ? 2.5 : 5;
  for (const double y : layout.baselines) {
    const double top = y - options.gain * layout.pulse, end = pulse_start + pulse_width;
    paper.draw(
        {{pulse_start - 2, y}, {pulse_start, y}, {pulse_start, top}, {end, top}, {end, y}, {end + 2, y}});
  }
  for (const auto& strip : layout.strips) {
    const double y = layout.baselines[strip.row];
    paper.draw(layout.curve(options.reference, strip, y), {64, 120, 214});
    paper.draw(layout.curve(ecg, strip, y));
    if (layout.continues_row(strip)) paper.draw({{strip.left, y - 3}, {strip.left, y + 3}});
    paper.write(layout.names[strip.lead], {strip.left + 0.5, layout.tops[strip.row] + 2.5}, 50);
  }
  paper.write(title, {2, 2.5}, layout.width - 4);
  const std::string pulse = layout.pulse == 1 ? "" : detail::text("   pulse ", layout.pulse, " mV");
  paper.write(detail::text(options.speed, " mm/s   ", options.gain, " mm/mV", pulse),
              {layout.width - 2.0, layout.height - 2.5}, layout.width - 4, 1);
  detail::write_file(path, paper.png());
}

}  // namespace excita
