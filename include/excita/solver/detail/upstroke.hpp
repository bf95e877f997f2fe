#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <exception>
#include <new>
#include <optional>
#include <vector>

#include "excita/core/detail/borrowed.hpp"
#include "excita/mesh/detail/vector3.hpp"
#include "excita/solver/detail/mixed_stage.hpp"

// The scales of an excitable cell's upstroke, found without knowing its units or its threshold.
namespace excita::detail {

struct Upstroke {
  double rest, amplitude;  ///< Of the first field.
  double duration;         ///< The amplitude over the fastest rise. A front is about sqrt(D duration) thick.
};

/// Follows the first field of a cell that was kicked from rest.
class KickedCell {
 public:
  KickedCell(double rest, double kick) : rest_(rest), kick_(kick), last_(kick) {}

  void observe(double value, double h) {
    const double height = value - rest_, rate = (height - last_) / h;
    is_lost_ = is_lost_ || !is_finite(height) || height < 0.8 * kick_;
    fastest_ = std::max(fastest_, rate);
    has_peaked_ = !is_lost_ && height > 1.5 * kick_ && rate < 0.05 * fastest_;
    last_ = height;
  }

  bool is_lost() const { return is_lost_; }        ///< It fell back, or the steps became too long for it.
  bool has_peaked() const { return has_peaked_; }  ///< It rose by itself, and has all but stopped.
  Upstroke upstroke() const { return {rest_, last_, last_ / fastest_}; }

 private:
  double rest_, kick_, last_, fastest_ = 0;
  bool is_lost_ = false, has_peaked_ = false;
};

inline constexpr int num_kicks = 32;

/// step(h) takes all the cells through a step, and `potentials` are their first fields. Cell 0 is left at
/// rest, and the others are kicked by 0.02 to 80. The steps grow with the time, so all time scales are
/// passed.
template <std::floating_point Real>
EXCITA_RARE std::optional<Upstroke> find_upstroke(Real* potentials, Borrowed<void(double)> step) {
  const double rest = potentials[0];
  std::vector<KickedCell> cells;
  for (int k = 1; k < num_kicks; ++k) {
    const double kick = 0.02 * std::pow(4000, (k - 1.0) / (num_kicks - 2));
    potentials[k] += static_cast<Real>(kick);
    cells.emplace_back(rest, kick);
  }
  for (double h = 1e-6; h < 1e3 && !std::ranges::all_of(cells, &KickedCell::is_lost);
       h *= h < 1e-4 ? 1.3 : 1.04) {
    step(h);
    for (int k = 1; k < num_kicks; ++k) cells[k - 1].observe(potentials[k], h);
    const auto fired = std::ranges::find_if(cells, &KickedCell::has_peaked);
    if (fired == cells.end()) continue;
    // What rises without a kick as well is driven, and not excited.
    if (std::abs(potentials[0] - rest) < 0.1 * fired->upstroke().amplitude) return fired->upstroke();
    break;
  }
  return std::nullopt;
}

/// Nothing, if no kick makes the cell fire. A model that reads the place is asked at x.
template <std::floating_point Real, ReactionModel Model>
EXCITA_RARE std::optional<Upstroke> upstroke_of(const Model& model,
                                                const std::array<double, num_fields<Model>>& state,
                                                const Vector3& x = {}) try {
  constexpr std::size_t fields = num_fields<Model>;
  alignas(64) std::array<std::array<Real, num_kicks>, fields + 4> rows{};  // then no current, and the place
  std::array<StageField<Real>, fields> each;
  for (std::size_t c = 0; c < fields; ++c) {
    rows[c].fill(static_cast<Real>(state[c]));
    each[c] = {rows[c].data(), rows[c].data(), rows[fields].data(), rows[c].data()};
  }
  Coordinates<Real> coordinates;
  for (int axis = 0; axis < 3; ++axis) {
    rows[fields + 1 + axis].fill(static_cast<Real>(x[axis]));
    coordinates.axes[axis] = rows[fields + 1 + axis].data();
  }
  return find_upstroke(rows[0].data(), [&](double h) {
    take_stage(model, {0, h, false, false}, nullptr, each.data(), coordinates, 0, num_kicks);
  });
} catch (const std::bad_alloc&) {
  throw;
} catch (const std::exception&) {
  return std::nullopt;  // the model is not defined for some kick
}

}  // namespace excita::detail
