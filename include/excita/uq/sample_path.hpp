#pragma once

#include <Eigen/Core>
#include <cstdint>
#include <functional>
#include <string_view>

#include "excita/core/time.hpp"
#include "excita/model/reaction_model.hpp"
#include "excita/space/field.hpp"

namespace excita {

/// One sample of an ensemble, as its observers and its quantity see it. It reads like a Solver, and is
/// valid only during the call that it is passed to.
template <FiniteElementSpace SpaceType, ReactionModel ModelType>
class SamplePath {
 public:
  using Space = SpaceType;
  using Model = ModelType;
  using Cell = typename Space::Cell;
  /// The values of a field in a lane.
  using Read = std::function<const Eigen::VectorXd&(std::size_t, int)>;

  SamplePath(const Space& space, const Model& model, const Moment& now, int lane, const Read& read)
      : space_(space), model_(model), now_(now), lane_(lane), read_(read) {}

  double time() const { return now_.time(); }
  double dt() const { return now_.dt; }
  std::int64_t step_count() const { return now_.step; }
  std::uint64_t sample() const { return now_.sample + lane_; }

  /// A copy of a field; without a name, of the first.
  Field<Space> field(std::string_view name = {}) const {
    return {space_, read_(field_index<Model>(name), lane_)};
  }

  const Space& space() const { return space_; }
  const Mesh<Cell>& mesh() const { return space_.mesh(); }
  const Model& model() const { return model_; }

 private:
  const Space& space_;
  const Model& model_;
  const Moment& now_;
  int lane_;
  const Read& read_;
};

}  // namespace excita
