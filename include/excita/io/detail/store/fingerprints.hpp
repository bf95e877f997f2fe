#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <string_view>
#include <vector>

#include "excita/core/detail/archive_entries.hpp"
#include "excita/io/detail/store/archive_file.hpp"
#include "excita/io/detail/store/space_shape.hpp"
#include "excita/model/reaction_model.hpp"
#include "excita/space/reduced.hpp"

// What a file says of the space and model that it was made with. Numbers are compared up to rounding, so that
// another compiler or machine agrees.
namespace excita::detail {

/// Between -1 and 1, and without a pattern.
inline double irregular(Index k) {
  return std::sin(static_cast<double>(k % 65537 * (k % 65537) % 65537) + 1);
}

template <FiniteElementSpace Space>
std::span<const double> coordinates_of(const Space& space) {
  return {space.mesh().nodes()[0].data(), space.mesh().nodes().size() * Space::Cell::space_dim};
}

inline constexpr std::string_view former_reading_advice =
    " It is from release 0.1.0, which read some mesh files differently: it kept doubled points, left out "
    "line elements and took the last of several times. To read one that way, use "
    "read_mesh(path, {.as_in_0_1 = true}).";

template <FiniteElementSpace Space>
void put_space(Archive& archive, const Space& space) {
  archive.put("space/shape", shape_of(space), Archive::Type::uint32);
  archive.put_per_node("space/nodes", coordinates_of(space),
                       SpreadOverRanks<Space> ? Space::Cell::space_dim : 0);
  archive.put("space/lines", shape_of_lines(space), Archive::Type::uint32);
}

template <FiniteElementSpace Space>
void check_space(const Archive& archive, const Space& space) {
  const std::array<double, 6> own = shape_of(space);
  std::array<double, 6> saved{};
  if (!archive.get("space/shape", saved[0], saved[1], saved[2], saved[3], saved[4], saved[5]))
    Archive::refuse("space/shape");
  std::array<double, 2> lines{};
  const bool is_of_first_release = !archive.get("space/lines", lines[0], lines[1]);
  const bool has_own_lines = lines == shape_of_lines(space);
  const bool may_be_read_anew =
      is_of_first_release && saved[1] == own[1] && (saved[0] != own[0] || !has_own_lines);
  const auto refuse = [&](const std::string& how) {
    throw InvalidInput("It belongs to another mesh or space: ", how,
                       ". Use the mesh and space that it was saved from.",
                       may_be_read_anew ? former_reading_advice : "");
  };
  if (saved[0] != own[0] || saved[1] != own[1]) {
    refuse(text("it has ", saved[0], " nodes and ", saved[1], " cells, not ", own[0], " and ", own[1]));
  }
  const Buffer<double>& nodes = required(archive, "space/nodes");
  const std::span<const double> x = coordinates_of(space);
  if (saved[4] != own[4] || nodes.size() != std::ssize(x)) refuse("its cells differ");
  const double extent = space.mesh().bounds().longest_extent();
  for (Index k = 0; k < nodes.size(); ++k) {
    if (is_finite(nodes[k]) && std::abs(nodes[k] - x[k]) <= 1e-12 * (extent + std::abs(x[k]))) continue;
    refuse(text("node ", space.mesh().node_number(k / Space::Cell::space_dim), " lies elsewhere"));
  }
  if (!has_own_lines) refuse("its line elements differ");
  if (saved != own) refuse("its elements or periodic sides differ");
}

/// What tells apart spaces with the same unknowns: the trace of the mass matrix, the number of points at
/// which a cell's reaction is evaluated (0 if it is nodal), and a penalty that the user has set.
template <FiniteElementSpace Space>
std::array<double, 3> method_of(const Space& space) {
  std::array<double, 3> method{};
  const Sparse& mass = mass_by_unknown(space);
  for (Index i = 0; i < mass.rows(); ++i) method[0] += mass.coeff(i, i);
  if constexpr (SpreadOverRanks<Space>)
    method[0] = space.reductions().over_ranks(Combination::sum, method[0]);
  if (const CellQuadrature* rule = space.reaction_quadrature())
    method[1] = static_cast<double>(rule->weights.size());
  if constexpr (requires { space.options().penalty.value_or(0); })
    method[2] = space.options().penalty.value_or(0);
  return method;
}

/// What differs from the saved space's method; empty if nothing does, or if the file does not say.
template <FiniteElementSpace Space>
std::string_view other_method(const Archive& archive, const Space& space) {
  std::array<double, 3> saved{};
  if (!archive.get("space/method", saved[0], saved[1], saved[2])) return {};
  const std::array<double, 3> own = method_of(space);
  const std::array<std::string_view, 3> names{"mass matrix, as with Mass::lumped", ".reaction", ".penalty"};
  for (std::size_t k = 0; k < own.size(); ++k) {
    if (std::abs(own[k] - saved[k]) > 1e-6 * std::abs(own[k])) return names[k];
  }
  return {};
}

/// For each mode of a reduced space, a sum of its values with irregular weights, and the sum of their
/// magnitudes.
template <FiniteElementSpace Space>
std::vector<double> mode_sums(const Space& space) {
  std::vector<double> sums;
  if constexpr (ReducedSpace<Space>) {
    for (const FieldBasis& basis : space.bases()) {
      for (Index j = 0; j < basis.pod.modes.cols(); ++j) {
        double sum = 0, magnitudes = 0;
        for (Index k = 0; k < basis.pod.modes.rows(); ++k) {
          sum += basis.pod.modes(k, j) * irregular(k);
          magnitudes += std::abs(basis.pod.modes(k, j));
        }
        sums.insert(sums.end(), {sum, magnitudes});
      }
    }
  }
  return sums;
}

template <FiniteElementSpace Space>
void put_modes(Archive& archive, const Space& space) {
  if constexpr (ReducedSpace<Space>) archive.put("space/modes", mode_sums(space));
}

template <FiniteElementSpace Space>
void check_modes(const Archive& archive, const Space& space) {
  const Archive::Entry* saved = archive.find("space/modes");
  if ((saved != nullptr) != ReducedSpace<Space>) {
    throw InvalidInput("It was saved on a ", saved != nullptr ? "reduced" : "full", " space. ",
                       "Load it into a solver on that space, and move its fields over with set_field().");
  }
  const std::vector<double> own = mode_sums(space);
  bool same = saved == nullptr || saved->numbers.size() == std::ssize(own);
  for (Index k = 0; same && k < std::ssize(own); ++k)
    same = is_finite(saved->numbers[k]) && std::abs(saved->numbers[k] - own[k]) <= 1e-9 * own[k | 1];
  if (!same)
    throw InvalidInput(
        "It belongs to another reduced basis. Keep that with save_basis(), and load it first.");
}

/// A model is known by what it does: its diffusivities, and its rates at some probes. A probe is a time,
/// three coordinates and a state.
template <ReactionModel Model>
std::vector<double> behaviour_of(const Model& model, std::span<const double> probes) {
  const std::array<double, num_fields<Model>> diffusivities = model.diffusivities();
  std::vector<double> behaviour(diffusivities.begin(), diffusivities.end());
  for (; probes.size() >= 4 + num_fields<Model>; probes = probes.subspan(4 + num_fields<Model>)) {
    ProbeState<Model> y;
    std::copy_n(&probes[4], y.size(), y.begin());
    const auto site = [&] { return Site<Pack<double>>{{probes[1], probes[2], probes[3]}, probes[0]}; };
    for (const Pack<double>& rate : rate_of(model, y, site)) behaviour.push_back(rate[0]);
  }
  return behaviour;
}

/// The unknown at the k-th of `count` evenly spaced values, or -1 if another rank owns that.
template <FiniteElementSpace Space>
Index probed_unknown(const Space& space, int k, int count) {
  if constexpr (SpreadOverRanks<Space>) {
    const MeshPart& part = *space.mesh().part();
    const Index whole = k * part.total_nodes / count;
    for (auto at = std::lower_bound(part.whole_nodes.begin(), part.whole_nodes.end(), whole);
         at != part.whole_nodes.end() && *at == whole; ++at) {
      if (const Index node = at - part.whole_nodes.begin(); part.owns_node[node])
        return space.unknown_of()[node];
    }
    return -1;
  } else {
    return space.unknown_of()[k * std::ssize(space.unknown_of()) / count];
  }
}

/// The probes are states of the run, every other one moved by up to 1.25, since at rest all models agree.
/// Some move the first field by its own size, which for a potential opens the channels.
template <ReactionModel Model, FiniteElementSpace Space, class State>
void put_model(Archive& archive, const Model& model, const Space& space, const State& state, double time) {
  constexpr int count = 128;
  std::vector<double> probes;
  std::uint32_t random = 0;
  for (int k = 0; k < count; ++k) {
    const Index probed = probed_unknown(space, k, count), unknown = std::max<Index>(probed, 0);
    const Vector3 x = padded(space.position(space.value_of(unknown)));
    probes.insert(probes.end(), {time, x.x, x.y, x.z});
    for (std::size_t c = 0; c < num_fields<Model>; ++c) {
      const double uniform = std::ldexp(random = 1664525 * random + 1013904223, -32);
      const double reach = c == 0 && k % 4 == 3 ? std::max<double>(std::abs(state[c](unknown)), 1) : k % 2;
      probes.push_back(state[c](unknown) + reach * (1.5 * uniform - 0.25));
    }
    if (probed < 0) std::fill(probes.end() - Index{4 + num_fields<Model>}, probes.end(), 0.0);
  }
  if constexpr (SpreadOverRanks<Space>) space.reductions().over_ranks(Combination::sum, std::span(probes));
  put_text(archive, "model/fields", listed(field_names<Model>()));
  archive.put("model/probes", probes);
  archive.put("model/behaviour", behaviour_of(model, probes));
}

template <ReactionModel Model>
bool behaves_alike(const Archive& archive, const Model& model) {
  const Buffer<double>&saved = required(archive, "model/behaviour"),
        &probes = required(archive, "model/probes");
  const std::vector<double> own = behaviour_of(model, {probes.begin(), probes.end()});
  if (std::ssize(own) != saved.size()) return false;
  // Terms may cancel in a rate, so its rounding is measured by the field's upper quartile too.
  for (std::size_t c = 0; c < num_fields<Model>; ++c) {
    std::vector<double> sizes{0};
    for (std::size_t k = c + num_fields<Model>; k < own.size(); k += num_fields<Model>) {
      if (is_finite(own[k]) && own[k] != 0) sizes.push_back(std::abs(own[k]));
    }
    std::sort(sizes.begin(), sizes.end());
    for (Index k = c; k < saved.size(); k += num_fields<Model>) {
      if (is_finite(own[k]) != is_finite(saved[k])) return false;
      const double size =
          std::abs(own[k]) + (k < std::ssize(Model::fields) ? 0 : sizes[sizes.size() * 3 / 4]);
      if (is_finite(own[k]) && std::abs(own[k] - saved[k]) > 1e-9 * size) return false;
    }
  }
  return true;
}

}  // namespace excita::detail
