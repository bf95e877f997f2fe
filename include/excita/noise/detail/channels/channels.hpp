#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <mutex>
#include <string_view>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/model/detail/gate_check.hpp"
#include "excita/model/detail/inner_cell.hpp"
#include "excita/model/detail/stiff_fields.hpp"
#include "excita/noise/detail/channels/chain_step.hpp"
#include "excita/noise/detail/field_sources.hpp"

namespace excita::detail {

template <ReactionModel Model>
constexpr std::array<bool, num_fields<Model>> chain_flags() {
  std::array<bool, num_fields<Model>> flags{};
  for (const MarkovChain& chain : chains_of<CellOf<Model>>())
    for_each_state(chain, [&](std::string_view name) { flags[place_of<Model>(name)] = true; });
  return flags;
}

/// The stream of a field's normals, or of their partners.
inline std::uint64_t channel_stream(std::size_t c, bool is_second) { return c + (is_second ? 1U << 16U : 0); }
inline constexpr std::int32_t channel_row = 0x7ffffffe;  // beyond the reach of any lattice

/// The kinds of channel that a ChannelNoise names in a model, and their step at a pack of places.
template <ReactionModel Model>
class Channels {
 public:
  using T = Pack<double>;
  static constexpr std::size_t fields = num_fields<Model>;
  using Numbers = std::array<T, fields>;

  /// Where and how a step is taken.
  struct Setting {
    double dt;
    StepAccuracy scheme;
    Site<T> site;           ///< At the time at which the rates are read.
    T inverse_measure;      ///< 0 for padding.
    const Numbers& forced;  ///< What stimuli and other noises have added.
    const std::array<NormalPair<T>, fields>& normals;
  };

  /// `least_measure` is that of the smallest place.
  template <class Noise>
  EXCITA_RARE Channels(const Model& model, const Noise& noise, double least_measure) : model_(model) {
    check_model(model);
    if constexpr (!HasIonicCell<Model>) check_gates(model);
    if (noise.densities.empty())
      throw InvalidInput("The ChannelNoise has no .densities. Give them for any of: ", listed(choices()),
                         ".");
    for (const auto& [name, density] : noise.densities) {
      require_positive(text("The density of the channels of \"", name, "\""), density,
                       "Leave out those that have no noise.");
      add(name, density);
      if (density * least_measure >= fewest) continue;
      warn("Some nodes or cells have fewer than ", fewest, " channels of \"", name,
           "\". That is too few for it ",
           "both to stay within [0, 1] and to have the binomial variance, so it may fluctuate too little. "
           "Raise ",
           "the density, or use a coarser mesh.");
    }
  }

  /// The fields that fluctuate.
  const std::vector<std::size_t>& noisy() const { return noisy_; }
  bool is_noisy(std::size_t c) const { return std::find(noisy_.begin(), noisy_.end(), c) != noisy_.end(); }

  /// The scheme has taken `before` to `after`. Where it is not exact for constant rates it would not keep the
  /// variance, so its result is replaced by the exact mean, with the rates of the start or of the middle.
  void fluctuate(const Setting& at, const Numbers& before, Numbers& after) const {
    Numbers y = before;
    for (std::size_t c = 0; c < fields && at.scheme.order > 1; ++c) y[c] = 0.5 * (before[c] + after[c]);
    if (!gates_.empty()) fluctuate_gates(at, y, before, after);
    if constexpr (most_states > 1) {
      for (std::size_t k = 0; k < chains_.size(); ++k) fluctuate_chain(k, at, y, before, after);
    }
  }

 private:
  static constexpr double fewest = 20;
  static constexpr std::array<bool, fields> is_gate = gate_flags<Model>(), is_in_chain = chain_flags<Model>();
  static constexpr std::size_t most_states = [] {
    std::size_t most = 0;
    for (const MarkovChain& chain : chains_of<CellOf<Model>>()) {
      std::size_t count = 0;
      for_each_state(chain, [&](std::string_view /*name*/) { ++count; });
      most = std::max(most, count);
    }
    return most + 1;  // the one that an incomplete chain leaves out
  }();
  using Step = ChainStep<most_states>;
  using Variances = std::array<typename Step::Variance, most_states>;

  struct Gate {
    std::size_t field;
    double density;
  };

  /// Of all steps and copies so far.
  struct Record {
    std::mutex mutex;
    Variances variances{};
    bool has_warned = false;
  };

  struct Chain {
    std::vector<std::size_t> states;
    bool is_complete;
    double density;
    std::shared_ptr<Record> record = share<Record>();
  };

  static std::vector<std::string_view> choices() {
    std::vector<std::string_view> names;
    for (std::size_t c = 0; c < fields; ++c) {
      if (is_gate[c] || is_in_chain[c]) names.push_back(Model::fields[c]);
    }
    if (names.empty())
      throw InvalidInput("ChannelNoise needs a model that lists `gates` or `chains`. Use another noise.");
    return names;
  }

  void add(std::string_view name, double density) {
    const std::vector<std::string_view> names = choices();
    if (std::find(names.begin(), names.end(), name) == names.end())
      throw InvalidInput("\"", name,
                         "\" is no gate and no state of a Markov chain. Use one of: ", listed(names), ".");
    const std::size_t c = field_index<Model>(name);
    if (is_noisy(c))
      throw InvalidInput("The channels of \"", name,
                         "\" have two densities. Name each gate once, and one state of each chain.");
    for (const MarkovChain& chain : chains_of<CellOf<Model>>()) {
      const std::vector<std::size_t> states = states_of<Model>(chain);
      if (std::find(states.begin(), states.end(), c) == states.end()) continue;
      chains_.push_back({states, chain.is_complete, density});
      noisy_.insert(noisy_.end(), states.begin(), states.end());
      return;
    }
    gates_.push_back({c, density});
    noisy_.push_back(c);
  }

  /// The rates of the gates with all of them closed, and with all open. The compiler drops the others.
  [[gnu::flatten, gnu::noinline]] std::array<Numbers, 2> gate_rates(Numbers y, const Site<T>& site) const {
    std::array<Numbers, 2> rates;
    EXCITA_UNROLL
    for (int open = 0; open < 2; ++open) {
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) y[c] = is_gate[c] ? T(open) : y[c];
      const Numbers all = rate_of(model_, y, [&] { return site; });
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) rates[open][c] = is_gate[c] ? all[c] : T(0);
    }
    return rates;
  }

  void fluctuate_gates(const Setting& at, const Numbers& y, const Numbers& before, Numbers& after) const {
    const auto [of_closed, of_open] = gate_rates(y, at.site);
    for (const auto& [c, density] : gates_) {
      const T speed = of_closed[c] - of_open[c] + 1e-20, reach = -expm1(-at.dt * speed) / speed;
      const T opens = clamp(reach * of_closed[c], 0, 1), closes = clamp(-reach * of_open[c], 0, 1);
      const T open = clamp(before[c], 0, 1), exact = open + (1 - open) * opens - open * closes;
      const T mean = clamp(at.scheme.has_exact_gates ? after[c] : exact + at.forced[c], 0, 1);
      const T of_one =
          min((1 - open) * opens * (1 - opens) + open * closes * (1 - closes), mean * (1 - mean));
      after[c] = clamp(bounded_draw(mean, of_one * at.inverse_measure * (1 / density), at.normals[c]), 0, 1);
    }
  }

  [[gnu::flatten, gnu::noinline]] Numbers chain_rates(const Numbers& y, const Site<T>& site) const {
    Numbers rates = rate_of(model_, y, [&] { return site; });
    EXCITA_UNROLL
    for (std::size_t c = 0; c < fields; ++c) rates[c] = is_in_chain[c] ? rates[c] : T(0);
    return rates;
  }

  /// The rates are linear in the chain, so those with all channels in one state are its transitions.
  typename Step::Matrix flows_of(const Chain& chain, const Setting& at, Numbers y) const {
    const std::size_t listed = chain.states.size();
    typename Step::Matrix flows{};
    for (std::size_t i = 0; i < listed + (chain.is_complete ? 0 : 1); ++i) {
      for (std::size_t j = 0; j < listed; ++j) y[chain.states[j]] = i == j ? 1 : 0;
      const Numbers rates = chain_rates(y, at.site);
      for (std::size_t j = 0; j < listed; ++j)
        flows[i][listed] -= flows[i][j] = at.dt * rates[chain.states[j]];
    }
    return flows;
  }

  void fluctuate_chain(std::size_t k, const Setting& at, const Numbers& y, const Numbers& before,
                       Numbers& after) const {
    const Chain& chain = chains_[k];
    const std::size_t listed = chain.states.size();
    const Step step(listed + (chain.is_complete ? 0 : 1), flows_of(chain, at, y));
    const auto shares_from = [&](const auto& share_of) {
      typename Step::Shares shares{};
      shares[listed] = 1;
      for (std::size_t j = 0; j < listed; ++j) shares[listed] -= shares[j] = clamp(share_of(j), 0, 1);
      shares[listed] = max(shares[listed], 0);
      return shares;
    };
    const auto start = shares_from([&](std::size_t j) { return before[chain.states[j]]; });
    const auto exact = step.mean_from(start);
    const auto mean = shares_from([&](std::size_t j) {
      return at.scheme.has_exact_chains ? after[chain.states[j]] : exact[j] + at.forced[chain.states[j]];
    });
    std::array<NormalPair<T>, most_states> normals;
    for (std::size_t j = 0; j < listed; ++j) normals[j] = at.normals[chain.states[j]];
    normals[listed] = {0, 0};
    Variances variances{};
    const auto drawn = step.draw(start, mean, at.inverse_measure * (1 / chain.density), normals, variances);
    for (std::size_t j = 0; j < listed; ++j) after[chain.states[j]] = drawn[j];
    note(chain, variances);
  }

  /// Rare states that trade with each other may hold less than the one channel that would move between them.
  static void note(const Chain& chain, const Variances& variances) {
    Record& record = *chain.record;
    const std::lock_guard lock(record.mutex);
    for (std::size_t j = 0; j < chain.states.size() && !record.has_warned; ++j) {
      auto& [wanted, changed] = record.variances[j];
      wanted += variances[j].wanted, changed += variances[j].changed;
      if (changed < 100 || changed < 0.05 * wanted) continue;
      record.has_warned = true;
      warn("The state \"", Model::fields[chain.states[j]],
           "\" of a Markov chain has too few channels both to stay ",
           "within [0, 1] and to have the multinomial variance, which is off by more than 5 %. Raise the "
           "density, ",
           "or use a coarser mesh.");
    }
  }

  Model model_;
  std::vector<Gate> gates_;
  std::vector<Chain> chains_;
  std::vector<std::size_t> noisy_;
};

}  // namespace excita::detail
