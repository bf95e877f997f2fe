#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "excita/solver/detail/kinetics.hpp"
#include "excita/space/detail/patch.hpp"

namespace excita::detail {

/// The reaction F on a patch, and the entries of dF/dy. Unknowns that no term reads together share a colour,
/// and one derivative by dual numbers gives all their columns (Curtis, Powell and Reid 1974).
template <FiniteElementSpace Space, ReactionModel Model>
class PatchReaction {
 public:
  static constexpr Index fields = num_fields<Model>;

  PatchReaction(const Patch<Space>& patch, const Model& model)
      : kinetics_(patch, model, {}), size_(patch.num_unknowns()), neighbours_(size_), colours_(size_) {
    for (int unknown = 0; unknown < size_; ++unknown) neighbours_[unknown] = {unknown};
    if (const CellQuadrature* rule = patch.reaction_quadrature()) connect(*rule);
    colour();
    y_.fill(Values<typename Space::Real>(size_));
    direction_ = out_ = y_;
    terms_.resize(fields * size_);
    slopes_.resize(num_colours_ * fields * fields * size_);
  }

  /// Whether a field's terms are loads, rather than nodal rates.
  bool is_integrated(Index c) const { return kinetics_.is_integrated(c); }

  /// The unknowns on which field c's term at an unknown depends.
  std::span<const int> reads(Index c, int unknown) const {
    return std::span(neighbours_[unknown]).first(is_integrated(c) ? neighbours_[unknown].size() : 1);
  }

  /// Field d at unknown i is y[i * stride + d].
  void evaluate(double time, const double* y, Index stride) {
    for (Index d = 0; d < fields; ++d) {
      for (Index i = 0; i < size_; ++i) y_[d](i) = static_cast<typename Space::Real>(y[i * stride + d]);
    }
    kinetics_.write_terms(time, y_, out_);
    write_out(terms_.data());
    for (Index pass = 0; pass < num_colours_ * fields; ++pass) {
      auto& direction = direction_[pass % fields];
      for (Index i = 0; i < size_; ++i) direction(i) = colours_[i] == pass / fields ? 1 : 0;
      kinetics_.write_terms(time, y_, out_, direction_);
      write_out(&slopes_[pass * fields * size_]);
      direction.fill(0);
    }
  }

  // The results of evaluate(), and where in them field c's term at an unknown and its derivatives stand.

  const Buffer<double>& terms() const { return terms_; }
  const Buffer<double>& slopes() const { return slopes_; }
  Index term_place(Index c, int unknown) const { return c * size_ + unknown; }
  Index slope_place(Index c, int unknown, Index by_field, int by_unknown) const {
    return (colours_[by_unknown] * fields + by_field) * fields * size_ + term_place(c, unknown);
  }

 private:
  using OnPatch = Kinetics<Patch<Space>, Model, 1>;

  void connect(const CellQuadrature& rule) {
    for (std::size_t first = 0; first < rule.unknowns.size(); first += rule.per_cell) {
      const std::span cell(&rule.unknowns[first], rule.per_cell);
      for (const int unknown : cell) {
        std::vector<int>& known = neighbours_[unknown];
        for (const int other : cell) {
          if (std::find(known.begin(), known.end(), other) == known.end()) known.push_back(other);
        }
      }
    }
  }

  void colour() {
    std::vector<int> barred_for;  // the last unknown that could not have each colour
    for (int unknown = 0; unknown < size_; ++unknown) {
      for (const int reader : neighbours_[unknown]) {
        for (const int other : neighbours_[reader]) {
          if (other < unknown) barred_for[colours_[other]] = unknown;
        }
      }
      const auto free =
          std::find_if(barred_for.begin(), barred_for.end(), [&](int last) { return last != unknown; });
      colours_[unknown] = static_cast<int>(free - barred_for.begin());
      if (free == barred_for.end()) barred_for.push_back(-1);
    }
    num_colours_ = std::ssize(barred_for);
  }

  void write_out(double* to) const {
    for (Index c = 0; c < fields; ++c) std::copy_n(out_[c].data(), size_, to + c * size_);
  }

  OnPatch kinetics_;
  Index size_, num_colours_ = 0;
  std::vector<std::vector<int>> neighbours_;  // each unknown first, then the others of its cells
  std::vector<int> colours_;
  typename OnPatch::State y_, direction_, out_;
  Buffer<double> terms_, slopes_;
};

}  // namespace excita::detail
