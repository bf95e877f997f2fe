#pragma once

#include <array>
#include <memory>
#include <string_view>
#include <vector>

#include "excita/core/dual.hpp"
#include "excita/model/detail/inner_cell.hpp"
#include "excita/noise/detail/field_sources.hpp"
#include "excita/noise/detail/site_table.hpp"
#include "excita/noise/multiplicative.hpp"

namespace excita::detail {

/// The one field that the noise in a parameter drives. It holds the parameter's own value.
struct NoisyParameter {
  static constexpr std::array fields{"the parameter"};
  static std::array<double, 1> diffusivities() { return {}; }

  template <class T>
  std::array<T, 1> rate(const std::array<T, 1>& /*y*/) const {
    return {T(0)};
  }
};

/// The rates of the cell inside a model, with `shift` added to one of its parameters.
template <ReactionModel Model, class T, class MakeSite, class Cell = CellOf<Model>>
std::array<T, num_fields<Cell>> shifted_rates(const Model& model, const std::array<T, num_fields<Model>>& y,
                                              double Cell::*parameter, const T& shift, const MakeSite& site) {
  const Cell& cell = InnerCell<Model>::of(model);
  const VaryingValues<Model, T> varying = varying_values<Model>(y);
  const auto local = [&](const double& member) -> T {
    const T value = ParametersAt<Model, T>{cell, varying}(member);
    return &member == &(cell.*parameter) ? value + shift : value;
  };
  std::array<T, num_fields<Cell>> rates;
  if constexpr (HasLocalRate<Cell>)
    rates = cell.rate(state_of_cell<Model>(y), site(), local);
  else
    rates = cell.rate(state_of_cell<Model>(y), local);
  rates[0] = InnerCell<Model>::first_rate(model, rates[0], site);
  return rates;
}

/// Those of a ParameterNoise. For the members, see FieldSources.
template <class Space, NoiseField Noise, ReactionModel Model, int Lanes>
class ParameterSources {
  using Cell = CellOf<Model>;
  using Inner = NoiseSources<Space, Noise, NoisyParameter, Lanes>;
  static_assert(
      requires { Cell::parameters; },
      "ParameterNoise takes a name from the model's `parameters`. List them there, and read each as "
      "local(member) in rate(y, local).");

 public:
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  using State = std::array<Vector, num_fields<Model>>;
  static constexpr SourceTraits traits{true, Inner::traits.reads_time, Inner::traits.has_memory,
                                       Inner::traits.saves_all_memory, Inner::traits.has_independent_lanes};

  template <class Options>
  EXCITA_RARE ParameterSources(const Space& space, const Options& options, const Model& model, double dt)
      : model_((check_model(model), model)),
        parameter_(member_named(options.parameter)),
        is_stratonovich_(options.calculus == Calculus::stratonovich || is_smooth_in_time<Noise>()),
        inner_(space, without_fields(options.noise), {}, dt),
        value_{Vector(space.num_unknowns())},
        dw_(value_[0]),
 ranks_(reductions_of(space)) {
    value_[0].fill(static_cast<Real>(InnerCell<Model>::of(model).*parameter_));
    increments_.fill(dw_);
    if (HasLocalRate<Model>) sites_ = SiteTable(space);
    if (!inner_.is_load(0)) return;
    load_ = dw_;
    values_from_load_ = share<const Sparse>(space.values_from_load());
  }

  void draw(const Moment& now, const State& state) {
    inner_.draw(now, value_);
    dw_.fill(0);
    if (inner_.is_load(0)) {
      load_.fill(0);
      inner_.add_load(0, 1, load_);
      multiply(*values_from_load_, load_, dw_);
      ranks_.update_ghosts(dw_.data());
    }
    for_each_chunk(dw_.num_entries(), chunk_size, [&](Index begin, Index end) {
      if (inner_.is_nodal(0)) inner_.add_increment(0, begin, end, dw_.data() + begin);
      for (Index entry = begin; entry < end; entry += T::width) {
        Numbers y;
        for (std::size_t c = 0; c < y.size(); ++c) y[c] = load_as<T>(state[c].data() + entry);
        const Rates increments = increments_at(y, load_as<T>(dw_.data() + entry), entry, now);
        for (std::size_t c = 0; c < driven; ++c) store_as(increments_[c].data() + entry, increments[c]);
      }
    });
  }

  void reset() { inner_.reset(); }
  void branch(const Moment& former) { inner_.branch(former); }
  void drop_anchor(const Moment& now) { inner_.drop_anchor(now); }
  void save(Archive& archive, const Moment& now) const { inner_.save(archive, now); }
  void load(const Archive& archive, const Moment& now, const State& /*state*/) {
    inner_.load(archive, now, value_);
  }
  void load_lane(const Archive& archive) { inner_.load_lane(archive); }

  static bool is_nodal(std::size_t c) { return c < driven; }
  static bool is_load(std::size_t /*c*/) { return false; }
  void add_increment(std::size_t c, Index begin, Index end, Real* out) const {
    add_entries(increments_[c], begin, end, out);
  }
  static void add_load(std::size_t /*c*/, double /*factor*/, Vector& /*load*/) {}

 private:
  static constexpr std::size_t driven = num_fields<Cell>;
  using T = Pack<double>;
  using Numbers = std::array<T, num_fields<Model>>;
  using Rates = std::array<T, driven>;

  static double Cell::*member_named(std::string_view name) {
    const Parameter<Cell> found = parameter_named<Cell>(name);
    if (found.member != nullptr && found.choices == 0) return found.member;
    std::vector<std::string_view> names;
    for (const auto& parameter : Cell::parameters) {
      if (parameter_named<Cell>(parameter.name).choices == 0) names.push_back(parameter.name);
    }
    throw InvalidInput("The model has no parameter \"", name,
                       "\" that can take noise. Use one of: ", listed(names), ".");
  }

  static const Noise& without_fields(const Noise& noise) {
    for_each_term(noise, [](const auto& term) {
      if (!term.fields.empty())
        throw InvalidInput(
            "The noise in a parameter reaches every field whose rate reads it. Leave out its .fields.");
    });
    return noise;
  }

  /// Stratonovich's is the mean of the changes before and after the increment, by Heun's method. It is also
  /// the limit of a coloured noise over steps that are longer than its memory.
  Rates increments_at(Numbers y, const T& dw, Index entry, const Moment& now) const {
    Rates increments = change_at(y, dw, entry, now);
    if (!is_stratonovich_) return increments;
    for (std::size_t c = 0; c < driven; ++c) y[c] += increments[c];
    const Rates after = change_at(y, dw, entry, now);
    for (std::size_t c = 0; c < driven; ++c) increments[c] = 0.5 * (increments[c] + after[c]);
    return increments;
  }

  /// Of dt times the rates.
  Rates change_at(const Numbers& y, const T& dw, Index entry, const Moment& now) const {
    Rates change;
    if constexpr (is_smooth_in_time<Noise>()) {
      const Rates own = rates_at(y, T(0), entry, now), shifted = rates_at(y, dw * (1 / now.dt), entry, now);
      for (std::size_t c = 0; c < driven; ++c) change[c] = now.dt * (shifted[c] - own[c]);
    } else {
      std::array<Dual<T>, num_fields<Model>> duals;
      for (std::size_t c = 0; c < y.size(); ++c) duals[c] = y[c];
      const auto rates = rates_at(duals, Dual<T>(0, dw), entry, now);
      for (std::size_t c = 0; c < driven; ++c) change[c] = rates[c].slope;
    }
    return change;
  }

  template <class Number>
  [[gnu::flatten, gnu::noinline]] std::array<Number, driven> rates_at(
      const std::array<Number, num_fields<Model>>& y, const Number& shift, Index entry,
      const Moment& now) const {
    return shifted_rates(model_, y, parameter_, shift,
                         [&] { return sites_.template at<Number, T, Lanes>(entry, now.time()); });
  }

  Model model_;
  double Cell::*parameter_;
  bool is_stratonovich_;
  Inner inner_;
  SiteTable sites_;
  std::array<Vector, 1> value_;
  Vector dw_, load_;
  Reductions ranks_;  // a load is empty at ghosts
  std::shared_ptr<const Sparse> values_from_load_;
  std::array<Vector, driven> increments_;
};

}  // namespace excita::detail
