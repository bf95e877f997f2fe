#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <type_traits>

#include "excita/core/detail/share.hpp"
#include "excita/core/dual.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"
#include "excita/noise/detail/site_table.hpp"
#include "excita/noise/noise_field.hpp"

namespace excita {

/// How the integral of gain(u) dW is meant.
enum class Calculus {
  ito,           ///< With u at the start of each instant, so the noise has mean zero.
  stratonovich,  ///< With u at its middle: the limit of noises that are smooth in time.
};

/// The gain of du = u dW.
struct ProportionalGain {
  template <class T>
  T operator()(const T& u) const {
    return u;
  }
};

/// The noise gain(u) dW, for any additive noise dW. At each unknown a step adds, with g the gain, g' its
/// derivative in u and q dt the variance of dW there,
///
///     g dW + g g' / 2 (q dt, for Stratonovich) + g g' / 2 (dW^2 - q dt, for Milstein).
///
/// The gain is written like a model's rate, over the number type: gain(u) of the field that the noise drives,
/// gain(u, y) with all the fields too, or gain(u, y, site) with the place and the time.
template <NoiseField Noise, class Gain = ProportionalGain>
struct Multiplicative {
  Noise noise{};
  Gain gain{};
  Calculus calculus = Calculus::ito;
  /// Raises the strong order from 1/2 to 1, unless the gain reads another noisy field.
  bool milstein = false;

  static constexpr bool runs_in_lanes = detail::runs_in_lanes<Noise>;

  /// The same around another noise.
  template <NoiseField Other>
  Multiplicative<Other, Gain> around(const Other& other) const {
    return {other, gain, calculus, milstein};
  }

  template <class Space, int Lanes>
  class Sampler;
};

template <NoiseField Noise>
Multiplicative(Noise) -> Multiplicative<Noise>;
template <NoiseField Noise, class Gain, class... Options>
Multiplicative(Noise, Gain, Options...) -> Multiplicative<Noise, Gain>;

template <NoiseField Noise, class Gain>
template <class Space, int Lanes>
class Multiplicative<Noise, Gain>::Sampler {
  using Additive = typename Noise::template Sampler<Space, Lanes>;
  using Block = typename Values<typename Space::Real, Lanes>::Block;
  using Number = Dual<Block>;
  static constexpr bool reads_own_field_only = std::invocable<const Gain&, const Number&>;

 public:
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  static constexpr bool has_memory = detail::may_have_memory<Additive>();
  static constexpr bool remembers_state = false;  ///< Only the gain reads it.
  using independent_lanes = std::conditional_t<detail::HasIndependentLanes<Additive>, Sampler, void>;

  Sampler(const Multiplicative& noise, const Space& space, double dt)
      : gain_(detail::share<const Gain>(noise.gain)),
        additive_(noise.noise, space, dt),
        increment_(space.num_unknowns()),
        of_square_(noise.milstein ? 0.5 : 0),
        of_variance_((noise.calculus == Calculus::stratonovich ? 0.5 : 0) - of_square_),
        drift_(space.num_unknowns()),
        load_(is_load() ? space.num_unknowns() : 0),
        ranks_(detail::reductions_of(space)) {
    if (is_load()) values_from_load_ = detail::share<const Sparse>(space.values_from_load());
    if constexpr (!reads_own_field_only) sites_ = detail::SiteTable(space);
    tabulate_drift();
  }

  /// In a state of so many fields.
  template <std::size_t Fields>
  static constexpr bool reads_site =
      !reads_own_field_only && !std::invocable<const Gain&, const Number&, const std::array<Number, Fields>&>;

  void drive(std::span<const std::size_t> fields, std::size_t k) requires detail::TellsFieldsApart<Additive> {
    additive_.drive(fields, k);
    if (!reads_own_field_only && of_variance_ + of_square_ != 0 && additive_.is_correlated()) {
      throw InvalidInput(
          "Stratonovich's drift is not available for a gain that may read other fields whose noise is "
          "correlated with its own. Use Ito's calculus, or a gain of u alone.");
    }
    tabulate_drift();
  }

  NoiseAccuracy accuracy() const { return additive_.accuracy(); }

  /// For field c of the state at the start of the step.
  template <std::size_t Fields>
  void draw(const Moment& moment, std::uint64_t c, const std::array<Vector, Fields>& state) {
    additive_.draw(moment, c);
    increment_.fill(0);
    if constexpr (LoadSampler<Additive, Vector>) {
      if (is_load()) {
        load_.fill(0);
        additive_.add_load(1, load_);
        detail::multiply(*values_from_load_, load_, increment_);
        ranks_.update_ghosts(increment_.data());
      }
    }
    detail::for_each_chunk(increment_.num_entries(), detail::chunk_size, [&](Index begin, Index end) {
      if (!is_load()) additive_.add_increment(begin, end, increment_.data() + begin);
      for (Index entry = begin; entry < end; entry += Block::width) {
        const Block dw = increment_.load(entry);
        const Dual<Block> g = gain_at(state, c, entry, moment.time());
        increment_.store(
            entry, g.value * (dw + g.slope * (of_square_ * dw * dw + Vector::load_shared(drift_, entry))));
      }
    });
  }

  void add_increment(Index begin, Index end, Real* out) const {
    detail::add_entries(increment_, begin, end, out);
  }

  void reset() requires detail::Resettable<Additive> { additive_.reset(); }
  void save(Archive& archive) const requires Resumable<Additive> { additive_.save(archive); }
  void load(const Archive& archive) requires Resumable<Additive> { additive_.load(archive); }

 private:
  static_assert(detail::IgnoresState<Additive>,
                "Multiplicative needs a noise that does not read the state. Put both factors into one gain.");

  /// A load, as of white noise, is made nodal by the space.
  bool is_load() const { return detail::gives_load<Vector>(additive_); }

  void tabulate_drift() {
    for (Index i = 0; i < drift_.size() && of_variance_ != 0; ++i)
      drift_(i) = static_cast<Real>(of_variance_ * variance_at(i));
    if (of_variance_ != 0 && is_load()) ranks_.update_ghosts(drift_.data());
  }

  double variance_at(Index unknown) const {
    if constexpr (detail::HasLoadCovariance<Additive>) {
      if (is_load()) {
        double sum = 0;
        for (Sparse::InnerIterator a(*values_from_load_, unknown); a; ++a) {
          for (Sparse::InnerIterator b(*values_from_load_, unknown); b; ++b)
            sum += a.value() * b.value() * additive_.load_covariance(a.index(), b.index());
        }
        return sum;
      }
    }
    if constexpr (detail::HasVariance<Additive>) {
      if (!is_load()) return additive_.variance(unknown);
    }
    throw InvalidInput("This noise's Sampler has no ",
                       is_load() ? "load_covariance(a, b)" : "variance(unknown)",
                       ", which the correction needs. ",
                       "Add it, or use Ito's calculus without Milstein's term, or Stratonovich's with it.");
  }

  template <std::size_t Fields>
  Number gain_at(const std::array<Vector, Fields>& state, std::size_t c, Index entry,
                 [[maybe_unused]] double time) const {
    const Number u(state[c].load(entry), 1);
    if constexpr (reads_own_field_only) {
      return (*gain_)(u);
    } else {
      std::array<Number, Fields> y;
      static_assert(!reads_site<Fields> ||
                        std::invocable<const Gain&, const Number&, const decltype(y)&, const Site<Number>&>,
                    "Write a gain over any number type: [](const auto& u) { return ...; }.");
      for (std::size_t k = 0; k < Fields; ++k) y[k] = k == c ? u : state[k].load(entry);
      if constexpr (reads_site<Fields>)
        return (*gain_)(u, y, sites_.template at<Number, Block, Lanes>(entry, time));
      else
        return (*gain_)(u, y);
    }
  }

  std::shared_ptr<const Gain> gain_;
  Additive additive_;
  Vector increment_;
  double of_square_, of_variance_;
  Values<Real> drift_;  // a multiple of the variance
  Vector load_;
  Reductions ranks_;  // a load is empty at ghosts
  detail::SiteTable sites_;
  std::shared_ptr<const Sparse> values_from_load_;
};

}  // namespace excita
