#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <mutex>
#include <span>
#include <string_view>
#include <vector>

#include "excita/core/detail/share.hpp"
#include "excita/model/detail/cell_step.hpp"
#include "excita/model/detail/inner_cell.hpp"
#include "excita/noise/detail/channels/chain_step.hpp"
#include "excita/noise/detail/field_sources.hpp"

namespace excita::detail {

/// The positions among a model's fields of the states that its chain k lists.
template <ReactionModel Model, std::size_t k>
constexpr auto states_of_chain() {
  constexpr Places<num_fields<Model>> found = [] {
    Places<num_fields<Model>> places;
    for_each_state(chains_of<CellOf<Model>>()[k],
                   [&](std::string_view name) { places.add(place_of<Model>(name)); });
    return places;
  }();
  std::array<std::size_t, found.size> states{};
  std::copy_n(found.places.begin(), found.size, states.begin());
  return states;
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
    Moment now;
    StepAccuracy scheme;
    Site<T> site;           ///< At the time at which the rates are read.
    T inverse_measure;      ///< 0 for padding.
    const Numbers& forced;  ///< What stimuli and other noises have added.
    const std::array<NormalPair<T>, fields>& normals;
  };

  /// `least_measure` is that of the smallest place.
  template <class Noise>
  EXCITA_RARE Channels(const Model& model, const Noise& noise, double dt, double least_measure)
      : model_(model) {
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
           "\". That is too few for it both to stay within [0, 1] and to have the binomial variance. Raise "
           "the "
           "density, or use a coarser mesh.");
    }
    if constexpr (HasIonicCell<Model>) {
      constexpr auto places = places_of_rates<CellOf<Model>>().gates;
      const auto is_tabulated = [&](const Gate& gate) { return std::ranges::count(places, gate.field) > 0; };
      if (gates_.empty() || !std::ranges::all_of(gates_, is_tabulated)) return;
      const TermTable table = table_of<GateTerms<Model, T>, T>(model, dt);
      if (table.step > 0) table_ = share<const TermTable>(table);
    }
  }

  /// The fields that fluctuate.
  const std::vector<std::size_t>& noisy() const { return noisy_; }
  bool is_noisy(std::size_t c) const { return std::find(noisy_.begin(), noisy_.end(), c) != noisy_.end(); }

  /// The scheme has taken `before` to `after`. Where it is not exact for constant rates it would not keep the
  /// variance, so its result is replaced by the exact mean, with the rates of the start or of the middle.
  void fluctuate(const Setting& at, const Numbers& before, Numbers& after) const {
    Numbers middle;
    for (std::size_t c = 0; c < fields && at.scheme.order > 1; ++c) middle[c] = 0.5 * (before[c] + after[c]);
    const Numbers& y = at.scheme.order > 1 ? middle : before;
    if (!gates_.empty()) fluctuate_gates(at, y, before, after);
    for_each_constant<chains.size()>([&](auto k) {
      if (chain_densities_[k] > 0) fluctuate_chain<decltype(k)::value>(at, y, before, after);
    });
  }

 private:
  static constexpr double fewest = 20;
  static constexpr std::array<bool, fields> is_gate = gate_flags<Model>();
  static constexpr auto chains = chains_of<CellOf<Model>>();

  /// An incomplete chain has one more state than it lists.
  template <std::size_t k>
  using StepOf = ChainStep<states_of_chain<Model, k>().size() + (chains[k].is_complete ? 0 : 1)>;

  struct Gate {
    std::size_t field;
    double density;
  };

  /// Of all steps and copies so far.
  struct Record {
    std::mutex mutex;
    std::array<DrawnVariance, fields> variances{};
    bool has_warned = false;
  };

  static std::vector<std::string_view> choices() {
    std::vector<std::string_view> names;
    for (const std::string_view gate : gate_names<Model>()) names.push_back(gate);
    for (const MarkovChain& chain : chains)
      for_each_state(chain, [&](std::string_view name) { names.push_back(name); });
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
    for (Index k = 0; k < std::ssize(chains); ++k) {
      const std::vector<std::size_t> states = states_of<Model>(chains[k]);
      if (std::find(states.begin(), states.end(), c) == states.end()) continue;
      chain_densities_[k] = density;
      noisy_.insert(noisy_.end(), states.begin(), states.end());
      return;
    }
    gates_.push_back({c, density});
    noisy_.push_back(c);
  }

  /// The rates of the gates with all of them closed, and with all open. The compiler drops the others.
  [[gnu::flatten, gnu::noinline]] void write_gate_rates(const Numbers& state, const Site<T>& site,
                                                        std::array<Numbers, 2>& rates) const {
    EXCITA_UNROLL
    for (int open = 0; open < 2; ++open) {
      Numbers y;
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) y[c] = is_gate[c] ? T(open) : state[c];
      const Numbers all = rate_of(model_, y, [&] { return site; });
      EXCITA_UNROLL
      for (std::size_t c = 0; c < fields; ++c) {
        if (is_gate[c]) rates[open][c] = all[c];
      }
    }
  }

  /// For each noisy gate, the chance that a step opens a closed channel, and that it closes an open one.
  void write_chances(const Setting& at, const Numbers& y, std::array<Numbers, 2>& chances) const {
    if constexpr (HasIonicCell<Model>) {
      // The mean is then the scheme's, and the tables are exact enough for a variance.
      if (table_ && at.scheme.has_exact_gates) {
        constexpr auto places = places_of_rates<CellOf<Model>>().gates;
        const auto factors =
            TermReader<GateTerms<Model, T>, Model, T>(model_, *table_).all_at(y[0], varying_values<Model>(y));
        for (std::size_t k = 0; k < places.size(); ++k)
          chances[0][places[k]] = factors[k], chances[1][places[k]] = factors[places.size() + k] - factors[k];
        return;
      }
    }
    write_gate_rates(y, at.site, chances);
    for (const Gate& gate : gates_) {
      T &opening = chances[0][gate.field], &closing = chances[1][gate.field];
      const T speed = opening - closing + 1e-20, reach = -expm1(-at.now.dt * speed) / speed;
      opening *= reach, closing *= -reach;
    }
  }

  void fluctuate_gates(const Setting& at, const Numbers& y, const Numbers& before, Numbers& after) const {
    std::array<Numbers, 2> chances;
    write_chances(at, y, chances);
    for (const auto& [c, density] : gates_) {
      const T opens = clamp(chances[0][c], 0, 1), closes = clamp(chances[1][c], 0, 1);
      const T open = clamp(before[c], 0, 1), exact = open + (1 - open) * opens - open * closes;
      const T mean = clamp(at.scheme.has_exact_gates ? after[c] : exact + at.forced[c], 0, 1);
      const T of_one =
          min((1 - open) * opens * (1 - opens) + open * closes * (1 - closes), mean * (1 - mean));
      after[c] = clamp(bounded_draw(mean, of_one * at.inverse_measure * (1 / density), at.normals[c]), 0, 1);
    }
  }

  /// The rates are linear in a chain, so those with all channels in one state are its transitions.
  template <std::size_t k>
  [[gnu::flatten, gnu::noinline]] typename StepOf<k>::Matrix flows_of(const Setting& at,
                                                                      const Numbers& state) const {
    constexpr auto states = states_of_chain<Model, k>();
    typename StepOf<k>::Matrix flows;
    const KernelModel<Model> model = model_;
    Numbers y;
    EXCITA_UNROLL
    for (std::size_t c = 0; c < fields; ++c) y[c] = copy_of(state[c]);
    _Pragma("GCC unroll 1") for (std::size_t i = 0; i < flows.size(); ++i) {
      EXCITA_UNROLL
      for (std::size_t j = 0; j < states.size(); ++j) y[states[j]] = i == j ? 1 : 0;
      const Numbers rates = rate_of<Model>(model, y, [&] { return at.site; });
      T total = 0;
      EXCITA_UNROLL
      for (std::size_t j = 0; j < states.size(); ++j) total += flows[i][j] = at.now.dt * rates[states[j]];
      if constexpr (!chains[k].is_complete) flows[i].back() = -total;
    }
    return flows;
  }

  template <std::size_t k>
  void fluctuate_chain(const Setting& at, const Numbers& y, const Numbers& before, Numbers& after) const {
    static constexpr auto states = states_of_chain<Model, k>();
    const StepOf<k> step(flows_of<k>(at, y));
    const auto shares_from = [](const auto& share_of) {
      typename StepOf<k>::Shares shares;
      T total = 0;
      for (std::size_t j = 0; j < states.size(); ++j) total += shares[j] = clamp(share_of(j), 0, 1);
      if constexpr (!chains[k].is_complete) shares.back() = max(1 - total, 0);
      return shares;
    };
    const auto start = shares_from([&](std::size_t j) { return before[states[j]]; });
    const auto exact = step.mean_from(start);
    const auto mean = shares_from([&](std::size_t j) {
      return at.scheme.has_exact_chains ? after[states[j]] : exact[j] + at.forced[states[j]];
    });
    std::array<NormalPair<T>, states.size()> normals;
    for (std::size_t j = 0; j < states.size(); ++j) normals[j] = at.normals[states[j]];
    std::array<DrawnVariance, states.size() + 1> variances;
    const auto drawn = step.draw(start, mean, at.inverse_measure * (1 / chain_densities_[k]), normals.data(),
                                 variances.data());
    for (std::size_t j = 0; j < states.size(); ++j) after[states[j]] = drawn[j];
    // A few of the steps tell enough, and the first would only show how the run was started.
    if (at.now.step % 8 == 7) note(states, variances.data());
  }

  /// Rare states that trade with each other may hold less than the one channel that would move between them.
  void note(std::span<const std::size_t> states, const DrawnVariance* variances) const {
    const std::lock_guard lock(record_->mutex);
    for (std::size_t j = 0; j < states.size() && !record_->has_warned; ++j) {
      auto& [wanted, lost] = record_->variances[states[j]];
      wanted += variances[j].wanted, lost += variances[j].lost;
      if (lost < 20 || lost < 0.02 * wanted) continue;
      record_->has_warned = true;
      warn("The state \"", Model::fields[states[j]],
           "\" of a Markov chain has too few channels both to stay within [0, 1] and to have the multinomial "
           "variance. Raise the density, or use a coarser mesh.");
    }
  }

  Model model_;
  std::vector<Gate> gates_;
  std::shared_ptr<const TermTable>
      table_;  // of the voltage gates over a step, if they are all that is needed
  std::array<double, chains.size()> chain_densities_{};  // 0 for a chain without noise
  std::vector<std::size_t> noisy_;
  std::shared_ptr<Record> record_ = share<Record>();
};

}  // namespace excita::detail
