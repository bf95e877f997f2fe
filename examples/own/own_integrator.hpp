// An integrator of your own. docs/extending.md explains it.
#pragma once

#include <array>
#include <cstddef>
#include <excita/excita.hpp>
#include <string>

/// The midpoint rule, with the reaction read at an extrapolated state. It solves for the middle z of a step:
///
///     (M + dt/2 A) z = M y + dt/2 (b + F(3/2 y - 1/2 y_before)) + 1/2 dI,    y' = 2 z - y.
struct Midpoint {
  double dt = 0.01;
  double tolerance = 1e-10;

  static constexpr const char* name = "Midpoint";
  static constexpr int order() { return 2; }

  template <class System>
  class Stepper;
};

template <class System>
class Midpoint::Stepper {
 public:
  using State = typename System::State;
  using Blocks = typename System::Blocks;
  static constexpr std::size_t fields = System::num_fields;

  Stepper(const Midpoint& scheme, const System& system)
      : resolvents_(system, scheme.dt / 2, {.tolerance = scheme.tolerance}),
        before_(system.make_state()),
        load_(system.size()) {}

  void advance(System& system, const excita::Moment& now, const State& state, State& next) {
    next = state;
    for (std::size_t c = 0; c < fields && has_before_; ++c) {
      next[c].scale(1.5);
      next[c].add(-0.5, before_[c]);
    }
    system.draw(now, state);
    system.react(now, now.time() + now.dt / 2, next, next,
                 [&](excita::Index entry, const Blocks& /*y*/, const Blocks& rate, const Blocks& increment) {
                   Blocks g;
                   for (std::size_t c = 0; c < fields; ++c)
                     g[c] = state[c].load(entry) + 0.5 * (now.dt * rate[c] + increment[c]);
                   return g;
                 });
    const std::array<excita::Instant, 2> ends{{{now.next_time(), 0.5}, {now.time(), 0.5}}};
    for (std::size_t c = 0; c < fields; ++c) {
      if (!resolvents_[c]) continue;
      load_.fill(0);
      system.add_loads(c, {.rate = now.dt / 2, .increment = 0.5}, load_);
      resolvents_[c]->solve(next[c], &load_, ends);
    }
    system.for_each_chunk(now, next, [&](excita::Index begin, excita::Index end) {
      for (std::size_t c = 0; c < fields; ++c) {
        for (excita::Index entry = begin; entry < end; entry += System::Block::width)
          next[c].store(entry, 2 * next[c].load(entry) - state[c].load(entry));
      }
    });
    // Last, so that a step that throws leaves the history alone.
    before_ = state;
    has_before_ = true;
  }

  void reset() {
    has_before_ = false;
    resolvents_.reset();
  }

  // Only checkpoints need these two.

  void save(excita::Archive& archive) const {
    resolvents_.save(archive);
    for (std::size_t c = 0; c < fields && has_before_; ++c) archive.put(name_of(c), before_[c]);
  }

  void load(const excita::Archive& archive) {
    resolvents_.load(archive);
    has_before_ = true;
    for (std::size_t c = 0; c < fields; ++c) has_before_ = archive.get(name_of(c), before_[c]) && has_before_;
  }

 private:
  static std::string name_of(std::size_t c) { return "midpoint/before/" + std::to_string(c); }

  excita::Resolvents<System> resolvents_;
  State before_;
  typename System::Vector load_;
  bool has_before_ = false;
};

static_assert(excita::TimeIntegrator<Midpoint>);
