#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <string_view>
#include <vector>

#include "excita/core/detail/borrowed.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita::detail {

/// Tries a model's rates on some states, to see whether its gates are what the method of Rush and Larsen
/// takes them for.
class GateCheck {
 public:
  using Numbers = std::vector<double>;

  /// `rates` replaces a state by its rates.
  GateCheck(std::span<const std::string_view> names, std::span<const bool> is_gate,
            std::span<const double> rest, Borrowed<void(Numbers&)> rates)
      : names_(names), is_gate_(is_gate), rest_(rest), rates_(rates) {}

  EXCITA_RARE void run() {
    // Rates may vanish on one side of a threshold, so the first field rises from rest through a spike's
    // range.
    for (int level = 0; level < levels; ++level) look_for_conserved_sum(level);
    std::vector<bool> reads(size() * size());
    for (int level = 0; level < levels; ++level) note_readings(level, reads);
    // This is only a warning: some published cells have such gates, and the method still converges for them.
    for (std::size_t c = 0; c < size(); ++c) {
      for (std::size_t k = 0; k < size(); ++k) {
        if (!reads[c * size() + k]) continue;
        warn("The rate of the gate ", names_[c], c == k ? " is not linear in " : " reads the gate ",
             names_[k], ", so the method of Rush and Larsen is right for it only at small steps. Leave ",
             names_[c], " out of `gates`.");
      }
    }
  }

 private:
  static constexpr int levels = 6;

  std::size_t size() const { return names_.size(); }

  /// Irregular but fixed numbers between 0.1 and 0.9.
  double next_share() {
    seed_ = seed_ * 16807 % 2147483647;
    return 0.1 + 0.8 * static_cast<double>(seed_) / 2147483647;
  }

  Numbers next_state(int level) {
    Numbers y(size());
    for (std::size_t c = 0; c < size(); ++c) {
      const double share = next_share();
      y[c] = is_gate_[c] || rest_[c] == 0 ? share : rest_[c] * (1 - share / 2);
    }
    if (!is_gate_[0]) y[0] = rest_[0] + std::max(std::abs(rest_[0]), 1.0) * (level + next_share() / 4) / 4;
    return y;
  }

  Numbers rates_at(Numbers y) const { return rates_(y), y; }

  /// Sets reads[c * size + k] if gate c's rate depends on gate k or, for k = c, is not linear in it.
  void note_readings(int level, std::vector<bool>& reads) {
    const Numbers y = next_state(level);
    for (std::size_t k = 0; k < size(); ++k) {
      if (!is_gate_[k]) continue;
      const auto with = [&](double value) {
        Numbers changed = y;
        changed[k] = value;
        return rates_at(changed);
      };
      const Numbers low = with(0.1), middle = with(0.4), high = with(0.9);
      for (std::size_t c = 0; c < size(); ++c) {
        const double defect = c == k ? 0.625 * low[c] + 0.375 * high[c] - middle[c] : high[c] - low[c];
        if (is_gate_[c] && is_finite(defect) &&
            std::abs(defect) > 1e-9 * (std::abs(low[c]) + std::abs(high[c])))
          reads[c * size() + k] = true;
      }
    }
  }

  /// A weighted sum of fields is conserved if their rates, as vectors over many states, are linearly
  /// dependent. Gram and Schmidt's method finds that, and takes the gates last.
  void look_for_conserved_sum(int level) {
    std::vector<Numbers> columns(size()), basis;
    for (std::size_t trial = 0; trial < size() + 8; ++trial) {
      const Numbers rates = rates_at(next_state(level));
      for (std::size_t c = 0; c < size(); ++c) columns[c].push_back(rates[c]);
    }
    for (const bool gates : {false, true}) {
      for (std::size_t c = 0; c < size(); ++c) {
        Numbers& column = columns[c];
        if (is_gate_[c] != gates || normalise(column) == 0) continue;
        for (int pass = 0; pass < 2; ++pass) {
          for (const Numbers& other : basis) {
            const double share = dot(column, other);
            for (std::size_t k = 0; k < column.size(); ++k) column[k] -= share * other[k];
          }
        }
        if (normalise(column) > 1e-12) {
          basis.push_back(column);
        } else if (gates) {
          throw InvalidInput("The gate ", names_[c],
                             " and other fields have a constant sum, as do the states of a ",
                             "Markov chain. The method of Rush and Larsen steps each gate by itself, and ",
                             "would lose probability. Leave all such states out of `gates`; if they are ",
                             "fast, take smaller steps or an implicit integrator.");
        }
      }
    }
  }

  static double dot(const Numbers& a, const Numbers& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  }

  /// Returns the length that it had, or 0 if that is not finite.
  static double normalise(Numbers& column) {
    const double length = std::sqrt(dot(column, column));
    if (!is_finite(length) || length == 0) return 0;
    for (double& entry : column) entry /= length;
    return length;
  }

  std::span<const std::string_view> names_;
  std::span<const bool> is_gate_;
  std::span<const double> rest_;
  Borrowed<void(Numbers&)> rates_;
  long long seed_ = 12345;
};

/// For the methods that treat gates apart. It reads the rates at the origin of space and time.
template <ReactionModel Model>
EXCITA_RARE void check_gates([[maybe_unused]] const Model& model) {
  if constexpr (!gate_names<Model>().empty()) {
    using T = Pack<double, 2>;
    constexpr std::size_t size = num_fields<Model>;
    const auto rates = [&](GateCheck::Numbers& values) {
      std::array<T, size> y;
      std::copy(values.begin(), values.end(), y.begin());
      y = rate_of(model, y, [] { return Site<T>{{0, 0, 0}, 0}; });
      for (std::size_t c = 0; c < size; ++c) values[c] = y[c][0];
    };
    GateCheck(std::span<const std::string_view>(field_names<Model>().data(), size), gate_flags<Model>(),
              rest_state(model), rates)
        .run();
  }
}

}  // namespace excita::detail
