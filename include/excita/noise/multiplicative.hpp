#pragma once

#include <algorithm>
#include <array>
#include <memory>

#include "excita/core/detail/share.hpp"
#include "excita/core/dual.hpp"
#include "excita/linalg/detail/sparse/sparse_rows.hpp"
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
/// or gain(u, y) with all the fields too.
template <NoiseField Noise, class Gain = ProportionalGain>
struct Multiplicative {
  Noise noise{};
  Gain gain{};
  Calculus calculus = Calculus::ito;
  /// Raises the strong order from 1/2 to 1, unless the gain reads another noisy field.
  bool milstein = false;

  static constexpr bool runs_in_lanes = detail::runs_in_lanes<Noise>;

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

 public:
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  static constexpr bool has_memory = detail::may_have_memory<Additive>();
  static constexpr bool remembers_state = false;  ///< Only the gain reads it.

  Sampler(const Multiplicative& noise, const Space& space, double dt)
      : gain_(detail::share<const Gain>(noise.gain)),
        additive_(noise.noise, space, dt),
        increment_(space.num_unknowns()),
        of_square_(noise.milstein ? 0.5 : 0),
        drift_(space.num_unknowns()),
        load_(is_load() ? space.num_unknowns() : 0) {
    if (is_load()) values_from_load_ = detail::share<const Sparse>(space.values_from_load());
    const double of_variance = (noise.calculus == Calculus::stratonovich ? 0.5 : 0) - of_square_;
    for (Index i = 0; i < drift_.size() && of_variance != 0; ++i)
      drift_(i) = static_cast<Real>(of_variance * variance_at(i));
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
      }
    }
    detail::for_each_chunk(increment_.num_entries(), detail::chunk_size, [&](Index begin, Index end) {
      if (!is_load()) additive_.add_increment(begin, end, increment_.data() + begin);
      for (Index entry = begin; entry < end; entry += Block::width) {
        const Block dw = increment_.load(entry);
        const Dual<Block> g = gain_at(state, c, entry);
        increment_.store(
            entry, g.value * (dw + g.slope * (of_square_ * dw * dw + Vector::load_shared(drift_, entry))));
      }
    });
  }

  void add_increment(Index begin, Index end, Real* out) const {
    for (Index entry = begin; entry < end; entry += Block::width, out += Block::width)
      (Block::load(out) + increment_.load(entry)).store(out);
  }

  void reset() requires detail::Resettable<Additive> { additive_.reset(); }
  void save(Archive& archive) const requires Resumable<Additive> { additive_.save(archive); }
  void load(const Archive& archive) requires Resumable<Additive> { additive_.load(archive); }

 private:
  using Block = typename Vector::Block;
  static_assert(
      requires(Additive & sampler) { sampler.draw(Moment{}, 0); },
      "Multiplicative needs a noise that does not read the state. Put both factors into one gain.");

  /// A load, as of white noise, is made nodal by the space.
  bool is_load() const {
    if constexpr (LoadSampler<Additive, Vector>) return additive_.is_load();
    return false;
  }

  double variance_at(Index unknown) const {
    if constexpr (requires { additive_.load_covariance(unknown, unknown); }) {
      if (is_load()) {
        double sum = 0;
        for (Sparse::InnerIterator a(*values_from_load_, unknown); a; ++a) {
          for (Sparse::InnerIterator b(*values_from_load_, unknown); b; ++b)
            sum += a.value() * b.value() * additive_.load_covariance(a.index(), b.index());
        }
        return sum;
      }
    }
    if constexpr (requires { additive_.variance(unknown); }) {
      if (!is_load()) return additive_.variance(unknown);
    }
    throw InvalidInput("This noise's Sampler has no ",
                       is_load() ? "load_covariance(a, b)" : "variance(unknown)",
                       ", which the correction needs. ",
                       "Add it, or use Ito's calculus without Milstein's term, or Stratonovich's with it.");
  }

  template <std::size_t Fields>
  Dual<Block> gain_at(const std::array<Vector, Fields>& state, std::size_t c, Index entry) const {
    const Dual<Block> u(state[c].load(entry), 1);
    if constexpr (std::invocable<const Gain&, const Dual<Block>&>) {
      return (*gain_)(u);
    } else {
      std::array<Dual<Block>, Fields> y;
      static_assert(std::invocable<const Gain&, const Dual<Block>&, const decltype(y)&>,
                    "Write a gain over any number type: [](const auto& u) { return ...; }.");
      for (std::size_t k = 0; k < Fields; ++k) y[k] = k == c ? u : state[k].load(entry);
      return (*gain_)(u, y);
    }
  }

  std::shared_ptr<const Gain> gain_;
  Additive additive_;
  Vector increment_;
  double of_square_;
  Values<Real> drift_;  // a multiple of the variance
  Vector load_;
  std::shared_ptr<const Sparse> values_from_load_;
};

}  // namespace excita
