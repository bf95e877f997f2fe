#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <span>
#include <type_traits>

#include "excita/noise/noise_field.hpp"
#include "excita/noise/path_steps.hpp"

namespace excita {

/// Gives a noise dW, which is white in time, a memory. The Ornstein-Uhlenbeck process
///
///     d eta = (-eta dt + dW) / correlation_time
///
/// is stationary from the start, and its exact integral over a step replaces dW. As the correlation time
/// falls to 0 the increments become those of the noise itself, on the same path.
template <NoiseField Noise>
struct Coloured {
  Noise noise{};
  double correlation_time = 1;

  static constexpr bool runs_in_lanes = detail::runs_in_lanes<Noise>;
  static constexpr bool is_coloured = true;

  /// The same around another noise.
  template <NoiseField Other>
  Coloured<Other> around(const Other& other) const {
    return {other, correlation_time};
  }

  template <class Space, int Lanes>
  class Sampler;
};

template <NoiseField Noise, class... Options>
Coloured(Noise, Options...) -> Coloured<Noise>;

namespace detail {

/// A step of length h, in terms of eta at its start, the noise's increment dW, and an independent increment
/// dV for what dW leaves open (Gillespie 1996).
struct OrnsteinUhlenbeckStep {
  struct Weights {
    double of_eta, of_dw, of_dv;
  };

  OrnsteinUhlenbeckStep(double h, double tau) {
    const double x = h / tau, loss = -std::expm1(-x);
    // 1 - loss / x, and that less loss / 2. For short steps both would be lost to rounding.
    double lag = 1 - loss / x, open = lag - loss / 2;
    if (x < 0.5) {
      lag = open = 0;
      double term = x / 2;
      for (int k = 1; k < 20; term *= -x / (++k + 1)) lag += term, open += term * (1 - k) / 2;
    }
    const double of_dv = std::sqrt(loss * open / (h * tau));
    next = {1 - loss, loss / h, of_dv};
    integral = {tau * loss, lag, -tau * of_dv};
  }

  Weights next{}, integral{};
};

}  // namespace detail

template <NoiseField Noise>
template <class Space, int Lanes>
class Coloured<Noise>::Sampler {
  using White = typename Noise::template Sampler<Space, Lanes>;
  static_assert(detail::IgnoresState<White> && !detail::is_smooth_in_time<Noise>(),
                "Coloured takes a noise that is white in time and does not read the state. For a gain write "
                "Multiplicative<Coloured<Noise>>, and for two correlation times a NoiseSum.");

 public:
  using Real = typename Space::Real;
  using Vector = Values<Real, Lanes>;
  using independent_lanes = std::conditional_t<detail::HasIndependentLanes<White>, Sampler, void>;
  static constexpr bool has_memory = true;

  EXCITA_RARE Sampler(const Coloured& noise, const Space& space, double dt)
      : tau_(checked(noise.correlation_time)),
        steps_(dt, path_dt_of(noise, dt)),
        white_(noise.noise, space, steps_.length()),
        step_(steps_.length(), tau_),
        eta_(space.num_unknowns()),
        dw_(space.num_unknowns()),
        dv_(dw_),
        increment_(dw_),
        variance_ratio_(dt * detail::OrnsteinUhlenbeckStep(dt, tau_).integral.of_dw / steps_.length()),
 ranks_(detail::reductions_of(space)) {
    if constexpr (detail::may_have_memory<White>()) require_no_memory();
  }

  void draw(const Moment& now, std::uint64_t stream) {
    if (is_silent()) return;
    for (std::int64_t k = 0; k < steps_.count(); ++k) {
      const auto draw_white = [&](std::uint64_t shift, Vector& out) {
        std::array<LanePosition, Lanes> lanes;
        for (int lane = 0; lane < Lanes; ++lane)
          lanes[lane] = {now.of_lane(lane).step * steps_.count() + k, now.of_lane(lane).sample + shift};
        white_.draw(
            {lanes[0].step, steps_.length(), lanes[0].sample, now.lanes != nullptr ? lanes.data() : nullptr},
            stream);
        detail::write_increment(white_, out);
      };
      if (std::ranges::find(has_started_, false) != has_started_.end()) {
        draw_white(to_start, dw_);
        start_from(dw_);
      }
      draw_white(0, dw_);
      draw_white(to_dv, dv_);
      advance(k > 0);
    }
  }

  // Where the noise gives a load, so does its integral.
  bool is_load() const { return detail::gives_load<Vector>(white_); }
  bool is_silent() const { return detail::is_silent(white_); }
  void add_increment(Index begin, Index end, Real* out) const {
    detail::add_entries(increment_, begin, end, out);
  }
  void add_load(double factor, Vector& load) const { load.add(factor, increment_); }

  NoiseAccuracy accuracy() const { return white_.accuracy(); }

  double variance(Index unknown) const requires detail::HasVariance<White> {
    return variance_ratio_ * white_.variance(unknown);
  }

  double load_covariance(Index a, Index b) const requires detail::HasLoadCovariance<White> {
    return variance_ratio_ * white_.load_covariance(a, b);
  }

  void drive(std::span<const std::size_t> fields, std::size_t k) requires detail::TellsFieldsApart<White> {
    white_.drive(fields, k);
  }

  bool is_correlated() const requires detail::TellsFieldsApart<White> { return white_.is_correlated(); }

  void reset() { has_started_ = {}; }

  void save(Archive& archive) const {
    if (has_started_[archive.lane]) archive.put("eta", eta_);
  }

  void load(const Archive& archive) {
    has_started_[archive.lane] = archive.get("eta", eta_);
    if (!is_load()) return;
    for (const int ghost : ranks_.ghosts()) eta_(ghost) = 0;  // a checkpoint has the owners' loads there
  }

 private:
  using Block = Pack<double>;
  /// The further increments are those of samples that lie so far on, where no study goes.
  static constexpr std::uint64_t to_dv = 0x9E3779B97F4A7C15U, to_start = 2 * to_dv;

  static double checked(double tau) {
    require_positive("The noise's correlation_time", tau, "For none, leave out Coloured.");
    return tau;
  }

  static double path_dt_of(const Coloured& noise, [[maybe_unused]] double dt) {
    if constexpr (requires { detail::additive_part(noise).path_dt; })
      return detail::additive_part(noise).path_dt;
    return dt;
  }

  /// A user's sampler need not say whether it has any.
  void require_no_memory() {
    White in_a_row = white_, alone = white_;
    constexpr std::int64_t last = 8;
    for (std::int64_t step = 0; step <= last; ++step) in_a_row.draw({step, steps_.length()}, 0);
    alone.draw({last, steps_.length()}, 0);
    detail::write_increment(in_a_row, dw_), detail::write_increment(alone, dv_);
    if (std::equal(dw_.data(), dw_.data() + dw_.size() * Lanes, dv_.data())) return;
    throw InvalidInput(
        "Coloured takes a noise that is white in time, but this one remembers earlier steps. Leave out "
        "Coloured.");
  }

  /// The stationary covariance of eta is that of dW per unit time, over 2 tau.
  void start_from(const Vector& increment) {
    const double scale = 1 / std::sqrt(2 * tau_ * steps_.length());
    for (int lane = 0; lane < Lanes; ++lane) {
      for (Index i = 0; i < eta_.size() && !has_started_[lane]; ++i)
        eta_(i, lane) = scale * increment(i, lane);
    }
    has_started_.fill(true);
  }

  void advance(bool adds_up) {
    detail::for_each_chunk(eta_.num_entries(), detail::chunk_size, [&](Index begin, Index end) {
      const detail::OrnsteinUhlenbeckStep step = step_;
      for (Index entry = begin; entry < end; entry += Block::width) {
        const Block eta = Block::load(eta_.data() + entry), dw = detail::load_as<Block>(dw_.data() + entry),
                    dv = detail::load_as<Block>(dv_.data() + entry);
        const auto weighted = [&](const auto& w) { return w.of_eta * eta + w.of_dw * dw + w.of_dv * dv; };
        const Block before = adds_up ? detail::load_as<Block>(increment_.data() + entry) : Block(0);
        detail::store_as(increment_.data() + entry, before + weighted(step.integral));
        weighted(step.next).store(eta_.data() + entry);
      }
    });
  }

  double tau_;
  PathSteps steps_;
  White white_;
  detail::OrnsteinUhlenbeckStep step_;
  Values<double, Lanes> eta_;  // a short step changes it by less than single precision resolves
  Vector dw_, dv_, increment_;
  double variance_ratio_;  // of the integral over dt, to dW over one step of the path
  Reductions ranks_;
  std::array<bool, Lanes> has_started_{};
};

}  // namespace excita
