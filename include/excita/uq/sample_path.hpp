#pragma once

#include <cstdint>
#include <functional>
#include <string_view>

#include "excita/solver/detail/evolution.hpp"
#include "excita/space/field.hpp"

namespace excita {

/// One sample of an ensemble, as its observers and its quantity see it. It reads like a Solver, and is
/// valid only during the call that it is passed to.
template <FiniteElementSpace SpaceType, NoiseField Noise, ReactionModel ModelType, TimeIntegrator Integrator>
class SamplePath {
 public:
  using Space = SpaceType;
  using Model = ModelType;
  using Policies = detail::Policies<Space, Noise, Model, Integrator>;
  using Cell = typename Space::Cell;
  /// The values of a field in a lane.
  using Read = std::function<const Eigen::VectorXd&(std::size_t, int)>;

  SamplePath(const Policies& policies, const Moment& now, int lane, const Read& read)
      : policies_(policies), now_(now.of_lane(lane)), lane_(lane), read_(read) {}

  double time() const { return now_.time(); }
  double dt() const { return now_.dt; }
  std::int64_t step_count() const { return now_.step; }
  std::uint64_t sample() const { return now_.sample; }

  /// A copy of a field; without a name, of the first.
  Field<Space> field(std::string_view name = {}) const {
    return {space(), read_(detail::readable_index<Model>(name), lane_)};
  }

  const Space& space() const { return policies_.space; }
  const Mesh<Cell>& mesh() const { return space().mesh(); }
  const Noise& noise() const { return policies_.noise; }
  const Model& model() const { return policies_.model; }
  const Integrator& integrator() const { return policies_.integrator; }
  const Medium<Cell>& medium() const { return policies_.medium; }

 private:
  const Policies& policies_;
  Moment now_;
  int lane_;
  const Read& read_;
};

}  // namespace excita
