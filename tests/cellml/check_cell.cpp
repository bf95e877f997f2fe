// Checks one generated header against its entry in a corpus; see check_corpus beside this file.
#include <array>
#include <cstdio>
#include <excita/core/detail/denormals.hpp>
#include <excita/core/dual.hpp>
#include <excita/model/detail/cell_step.hpp>
#include <set>

#include "Imported.hpp"
#include "cellml/corpus.hpp"

namespace {

using namespace excita;
constexpr std::size_t size = num_fields<Imported>;
using Lanes = Pack<double>;

std::vector<double> rates_at(const std::vector<double>& state) {
  std::array<double, size> y{};
  std::copy(state.begin(), state.end(), y.begin());
  const std::array<double, size> rates = Imported{}.rate(y);
  return {rates.begin(), rates.end()};
}

/// Each hundredth of a mV, and each number in the file, as mV and as V.
std::set<double> suspect_potentials(const std::string& source) {
  std::set<double> potentials;
  for (int k = -12000; k <= 8000; ++k) potentials.insert(k / 100.0);
  for (std::size_t at = 0; (at = source.find_first_of(">\"", at)) != std::string::npos;) {
    const double x = std::strtod(&source[++at], nullptr);
    for (const double v : {x, -x, 1000 * x, -1000 * x}) {
      if (v >= -120 && v <= 80) potentials.insert(v);
    }
  }
  return potentials;
}

/// Near each potential, a rate must be about what it is 0.001 mV to either side.
std::string spikes(std::vector<double> state, const std::set<double>& potentials) {
  const auto at = [&](double v) { return state[0] = v, rates_at(state); };
  for (const double v : potentials) {
    const std::vector<double> left = at(v - 1e-3), right = at(v + 1e-3), further = at(v + 2e-3);
    for (const double offset : {0.0, 1e-12, -1e-12, 1e-10, -1e-9, 1e-8, -1e-7, 1e-6, -1e-5, 1e-4, -1e-4}) {
      const std::vector<double> rates = at(v + offset);
      for (std::size_t k = 0; k < size; ++k) {
        const double room = 2 * std::abs(right[k] - left[k]) + std::abs(further[k] - right[k]) +
                            1e-9 * std::abs(left[k]) + 1e-17;
        if (!(std::abs(rates[k] - left[k]) <= room))
          return detail::text("  the rate of ", Imported::fields[k], " is ", rates[k], " at ", v, " + ",
                              offset, " mV, between ", left[k], " and ", right[k], "\n");
      }
    }
  }
  return "";
}

/// One pack of cells as the kernel of Splitting sees it.
struct Cells {
  const std::array<Lanes, size>&read, &from;
  std::array<Lanes, size>& to;

  Lanes at(std::size_t c) const { return read[c]; }
  Lanes start(std::size_t c) const { return from[c]; }
  static Lanes forcing(std::size_t /*c*/) { return 0; }
  static Site<Lanes> site() { return {}; }
  void put(std::size_t c, const Lanes& value) const { to[c] = value; }
};

struct Beat {
  double peak = -1e3, recovery = 0;
  bool is_finite = true, keeps_chains = true;
};

/// No state of a chain is negative. A complete chain has its first sum, and another at most 1.
bool are_probabilities(const std::array<Lanes, size>& y) {
  for (const MarkovChain& chain : detail::chains_of<Imported>()) {
    double sum = 0, first_sum = 0;
    std::istringstream names{std::string(chain.states)};
    for (std::string name; names >> name;) {
      const auto k = std::ranges::find(Imported::fields, name) - Imported::fields.begin();
      if (y[k][0] < 0) return false;
      sum += y[k][0];
      first_sum += Imported::rest_state()[k];
    }
    if (chain.is_complete ? std::abs(sum / first_sum - 1) > 1e-6 : sum > 1 + 1e-6) return false;
  }
  return true;
}

/// Steps of one length.
struct Stepper {
  double dt;
  int order;
  bool tabulate = true;
  Imported cell{};
  detail::CellTables tables = detail::tables_of<Lanes>(cell, dt, order);

  void operator()(std::array<Lanes, size>& y, double time) const {
    std::array<Lanes, size> middle, next;
    for (int k = 0; k < order; ++k) {
      const detail::CellStage stage = detail::stage_of({time, dt, 1, order}, k);
      const Cells cells{stage.reads_middle ? middle : y, y, stage.writes_middle ? middle : next};
      detail::step_pack(cell, stage, tabulate ? &tables : nullptr, cells, Lanes(stage.h));
    }
    y = next;
  }
};

/// From a jump to -8.37 mV. Any further beats follow after 1000 ms each, with higher jumps. The first 3 ms
/// have a step of their own, as some cells time their calcium release by a window of 0.00025 ms in the
/// upstroke.
Beat run(const Stepper& early, const Stepper& late, int beats) {
  const detail::FlushDenormals flush;
  std::array<Lanes, size> y;
  std::copy_n(Imported::rest_state().begin(), size, y.begin());
  const double rest = y[0][0];
  Beat beat;
  for (int number = 0; number < beats; ++number) {
    y[0] = -8.37 + 20 * number;
    for (double time = 0; time < 1000 && (beats > 1 || beat.recovery == 0);) {
      const Stepper& step = time < 3 ? early : late;
      const double before = y[0][0];
      step(y, time);
      time += step.dt;
      const double after = y[0][0];
      if (beats > 1 && time < 20) beat.keeps_chains = beat.keeps_chains && are_probabilities(y);
      beat.is_finite = beat.is_finite && std::abs(after) < 200;
      if (number > 0 || beat.recovery > 0) continue;
      beat.peak = std::max({beat.peak, before, after});
      const double level = beat.peak - 0.9 * (beat.peak - rest);
      if (after < level) beat.recovery = time - step.dt * (level - after) / (before - after);
    }
  }
  return beat;
}

/// The most by which tables move the potential, over a beat that starts as those do.
double error_of_tables(const Stepper& tabulated) {
  const detail::FlushDenormals flush;
  const Stepper exact{tabulated.dt, tabulated.order, false};
  std::array<Lanes, size> y;
  std::copy_n(Imported::rest_state().begin(), size, y.begin());
  y[0] = -8.37;
  std::array<Lanes, size> truth = y;
  double error = 0;
  for (int step = 0; step * exact.dt < 1000; ++step) {
    tabulated(y, step * exact.dt);
    exact(truth, step * exact.dt);
    error = std::max(std::abs(y[0][0] - truth[0][0]), error);  // in this order, a NaN stays
  }
  return error;
}

}  // namespace

/// This only has to compile.
auto rate_of_duals(const std::array<Dual<Lanes>, size>& y) { return Imported{}.rate(y); }

int main(int /*count*/, char** words) {
  const corpus::Expected expected(words[1]);
  const std::vector<std::string> variables(Imported::variables.begin(), Imported::variables.end());
  std::string faults = corpus::wrong_rates(expected, variables, rates_at);
  const std::set<double> potentials = suspect_potentials(corpus::contents_of(words[1]));
  for (const char* state : {"initial", "state_at_20"})
    faults += spikes(expected.in_order(state, variables), potentials);

  const double peak = expected.numbers("peak").at(0);
  const std::vector<double> recovery = expected.numbers("recovery");
  const auto percent_late = [&](const Beat& beat) {
    return recovery.empty() ? beat.recovery : 100 * (beat.recovery / recovery[0] - 1);
  };
  detail::prepare_cell_steps(Imported{});
  const Stepper godunov{0.02, 1}, strang{0.01, 2};
  const Beat fine = run({1e-5, 2}, {1e-3, 2}, 1), coarse = run(godunov, godunov, 4),
             second_order = run(strang, strang, 4);
  if (!(std::abs(fine.peak - peak) <= 0.5 && std::abs(percent_late(fine)) <= 0.3))
    faults += "  the converged beat is wrong\n";
  if (!coarse.keeps_chains || !second_order.keeps_chains) faults += "  a chain loses its sum or a sign\n";
  if (!coarse.is_finite || !second_order.is_finite) faults += "  it is unstable at 0.02 ms\n";
  if (!(std::abs(percent_late(second_order)) <= 1))
    faults += "  Strang's recovery at 0.02 ms is off by more than 1 %\n";
  const double of_tables = error_of_tables(godunov);
  if (!(of_tables <= 1e-4)) faults += "  tables move the potential by more than 1e-4 mV\n";
  std::printf("%-30.30s", std::filesystem::path(words[1]).stem().c_str());
  for (const Beat& beat : {fine, coarse, second_order})
    std::printf(" %7.3f mV %7.3f %%", beat.peak - peak, percent_late(beat));
  std::printf(" %8.1e mV\n%s", of_tables, faults.c_str());
  return faults.empty() ? 0 : 1;
}
