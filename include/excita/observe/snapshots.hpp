#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/archive_entries.hpp"
#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/serialiser.hpp"
#include "excita/mesh/detail/over_parts.hpp"
#include "excita/model/detail/remainder.hpp"
#include "excita/solver/detail/kinetics.hpp"
#include "excita/solver/detail/state_values.hpp"
#include "excita/space/reduced.hpp"

namespace excita {

struct ReductionOptions {
  Index modes = 0;                                  ///< For each field. 0: as many as the energy share needs.
  double energy_share = PodOptions{}.energy_share;  ///< Of the sum of the squared singular values.
  Index deim_points = 0;                            ///< For each field with nonlinear kinetics. 0: no DEIM.
  DeimMethod deim_method = DeimMethod::greedy;
  std::map<std::string, Index> modes_of{};  ///< Replaces `modes` for the fields that it names.
};

/// An observer that keeps all fields after each step, to train a reduced space on. It may watch several runs,
/// such as one for each value of a parameter. Thin it with every().
template <FiniteElementSpace Space>
class Snapshots {
 public:
  explicit Snapshots(Space space) : space_(std::move(space)) {}

  template <class Run>
  void start(const Run& run, double /*end_time*/) {
    first_time_ = run.time();
  }

  /// The state at which a run begins is left out.
  template <class Run>
  void operator()(const Run& run) {
    if (run.time() != first_time_) add(run);
  }

  /// Keeps the present state of a run.
  template <class Run>
  void add(const Run& run) {
    using Model = typename Run::Model;
    detail::require_same_mesh(space_.mesh(), run.mesh(), "Snapshots");
    const std::vector<std::string> names(Model::fields.begin(), Model::fields.end());
    if (size() > 0 && names != names_) {
      throw InvalidInput("The snapshots have the fields ", detail::listed(names_), ", and this run ",
                         detail::listed(names), ". Keep one Snapshots for each kind of model.");
    }
    std::vector<Eigen::VectorXd> state;
    state.reserve(names.size());
    for (const std::string& name : names)
      state.push_back(Field<Space>(space_, run.field(name).values()).values());
    names_ = names;
    values_.resize(names.size());
    for (std::size_t c = 0; c < names.size(); ++c) values_[c].push_back(std::move(state[c]));
    remainders_.emplace_back(
        [model = run.model(), time = run.time()](const Snapshots& self, Index number, std::size_t c) {
          return self.remainder_at(detail::Remainder<Model>(model), time, number, c);
        });
  }

  Index size() const { return std::ssize(remainders_); }
  const Space& space() const { return space_; }
  const std::vector<std::string>& field_names() const { return names_; }

  /// The values of each snapshot; without a name, of the first field.
  std::span<const Eigen::VectorXd> values(std::string_view name = {}) const {
    return size() > 0 ? std::span(values_[index_of(name)]) : std::span<const Eigen::VectorXd>();
  }

  /// A field's basis, with DEIM if that is asked for.
  FieldBasis train(const std::string& name, const ReductionOptions& options) const {
    static_assert(!detail::SpreadOverRanks<Space>,
                  "A reduced basis is trained in one process. Load the Snapshots from a checkpoint into a "
                  "solver on P1.");
    if constexpr (!detail::SpreadOverRanks<Space>) return basis_of(name, options);
    return {};
  }

  std::size_t index_of(std::string_view name) const {
    return detail::position_of_field(names_, name, "The set of snapshots");
  }

  static std::string checkpoint_label() { return "Snapshots"; }

  /// A file cannot hold the runs' models, so it gets what DEIM needs of them.
  void save(Archive& archive) const {
    std::vector<std::vector<Term>> terms(size());
    for (Index number = 0; number < size(); ++number) {
      for (std::size_t c = 0; c < names_.size(); ++c)
        terms[number].push_back(remainders_[number](*this, number, c));
    }
    // What goes by node lies apart: for each snapshot and field, its values and then its term.
    detail::Buffer<double>& blocks = archive.put_per_node("blocks", {}).numbers;
    for (Index number = 0; number < size(); ++number) {
      for (std::size_t c = 0; c < names_.size(); ++c) {
        for (const double value : values_[c][number]) blocks.push_back(value);
        for (const double value : std::exchange(terms[number][c].values, {})) blocks.push_back(value);
      }
    }
    const std::vector without_values(names_.size(), std::vector<Eigen::VectorXd>(size()));
    detail::Serialiser::save(archive, first_time_, names_, without_values, terms);
  }

  void load(const Archive& archive) {
    Snapshots loaded(space_);
    std::vector<std::vector<Term>> terms;
    detail::Serialiser::load(archive, loaded.first_time_, loaded.names_, loaded.values_, terms);
    const auto require = detail::Serialiser::require;
    require(loaded.values_.size() == loaded.names_.size());
    for (const auto& field : loaded.values_) require(field.size() == terms.size());
    for (const auto& own : terms) require(own.size() == loaded.names_.size());
    if (const Archive::Entry* blocks = archive.find("blocks")) loaded.take_blocks(blocks->numbers, terms);
    for (const std::vector<Eigen::VectorXd>& field : loaded.values_) {
      for (const Eigen::VectorXd& snapshot : field)
        require(snapshot.size() == std::ssize(space_.unknown_of()));
    }
    for (std::vector<Term>& own : terms) {
      for (const Term& term : own) require(term.values.size() == std::ssize(space_.unknown_of()));
      loaded.remainders_.emplace_back([kept = std::move(own)](const Snapshots& /*self*/, Index /*number*/,
                                                              std::size_t c) { return kept[c]; });
    }
    *this = std::move(loaded);
  }

 private:
  /// What DEIM has to stand in for, in one snapshot and field.
  struct Term {
    Eigen::VectorXd values;
    Reaction reaction;
    bool is_rounding;

    friend void serialise(detail::Serialiser& items, Term& term) {
      items(term.values, term.reaction, term.is_rounding);
    }
  };

  FieldBasis basis_of(const std::string& name, const ReductionOptions& options) const {
    const auto own = options.modes_of.find(name);
    const PodOptions wanted{own != options.modes_of.end() ? own->second : options.modes,
                            options.energy_share};
    FieldBasis basis{name, pod(space_, values(name), wanted, "snapshots of " + name)};
    if (options.deim_points == 0) return basis;
    std::vector<Eigen::VectorXd> terms;
    bool is_linear = true;
    for (Index number = 0; number < size(); ++number) {
      Term term = remainders_[number](*this, number, index_of(name));
      if (number > 0 && term.reaction != basis.reaction)
        throw InvalidInput(
            "The field ", name,
            " diffuses in some of the snapshots' runs only. Train those apart, or without DEIM.");
      basis.reaction = term.reaction;
      is_linear = is_linear && term.is_rounding;
      terms.push_back(std::move(term.values));
    }
    basis.deim = is_linear
                     ? Deim{}
                     : deim(space_, terms, options.deim_points, options.deim_method, "reactions of " + name);
    return basis;
  }

  void take_blocks(const detail::Buffer<double>& blocks, std::vector<std::vector<Term>>& terms) {
    const Index length = std::ssize(space_.unknown_of());
    if (blocks.size() != 2 * length * std::ssize(terms) * std::ssize(names_)) Archive::refuse("blocks");
    const double* next = blocks.data();
    for (std::size_t number = 0; number < terms.size(); ++number) {
      for (std::size_t c = 0; c < names_.size(); ++c) {
        for (Eigen::VectorXd* block : {&values_[c][number], &terms[number][c].values}) {
          block->resize(length);
          std::copy_n(std::exchange(next, next + length), length, block->data());
        }
      }
    }
  }

  template <class Model>
  Term remainder_at(const detail::Remainder<Model>& model, double time, Index number, std::size_t c) const {
    using Kinetics = detail::Kinetics<Space, detail::Remainder<Model>, 1>;
    typename Kinetics::State state;
    state.fill(typename Kinetics::Vector(space_.num_unknowns()));
    typename Kinetics::State terms = state;
    std::array<double, num_fields<Model>> magnitudes{};
    for (std::size_t k = 0; k < state.size(); ++k) {
      detail::write_field<Model>(space_, k, values_[k][number], state);
      magnitudes[k] = detail::max_over_parts(space_.mesh(), state[k].largest());
    }
    Kinetics kinetics(space_, model, {});
    kinetics.write_nodal_rates(time, state, terms);
    const bool is_rounding =
        terms[c].is_finite(0, terms[c].size()) &&
        terms[c].largest() <= model.template rounding<typename Space::Real>(c, magnitudes);
    Term term{{},
              kinetics.is_integrated(c) ? Reaction::quadrature : Reaction::nodal,
              !detail::holds_anywhere(space_.mesh(), !is_rounding)};
    if (kinetics.is_integrated(c)) kinetics.integrate(time, state);
    detail::read_field(space_, kinetics.is_integrated(c) ? *kinetics.load(c) : terms[c], {&term.values, 1});
    return term;
  }

  Space space_;
  std::vector<std::string> names_;
  std::vector<std::vector<Eigen::VectorXd>> values_;  // [field][snapshot]
  std::vector<std::function<Term(const Snapshots&, Index, std::size_t)>>
      remainders_;  // each with its run's model
  double first_time_ = 0;
};

/// The space that the snapshots train: a POD basis for each field and, if asked for, DEIM points for what the
/// model's linear part leaves of its rate. A field whose reactions have a lower rank gets fewer points.
template <FiniteElementSpace Space>
Reduced<Space> reduced_space(const Snapshots<Space>& snapshots, const ReductionOptions& options = {}) try {
  if (snapshots.size() == 0)
    throw InvalidInput(
        "There are no snapshots. Pass the Snapshots to run_until() of a run that takes some steps.");
  for (const auto& [name, modes] : options.modes_of) snapshots.index_of(name);
  std::vector<FieldBasis> bases;
  Index most_points = 0;
  for (const std::string& name : snapshots.field_names()) {
    // Reduced refuses a Distributed space, and one error is enough.
    if constexpr (!detail::SpreadOverRanks<Space>) bases.push_back(snapshots.train(name, options));
    if (bases.back().deim) most_points = std::max(most_points, std::ssize(bases.back().deim->points));
  }
  if (most_points > 0 && most_points < options.deim_points) {
    throw InvalidInput("DEIM is to have ", options.deim_points, " points, but the reactions in the ",
                       snapshots.size(), " snapshots have rank ", most_points,
                       ". Ask for at most that, or take more varied snapshots.");
  }
  return {snapshots.space(), std::move(bases)};
} catch (...) {
  detail::MemoryNeed{"a basis from", snapshots.size(), "snapshots",
                     8.0 * static_cast<double>(snapshots.space().num_unknowns()), "Keep fewer"}
      .rethrow();
}

}  // namespace excita
