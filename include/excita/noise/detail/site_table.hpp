#pragma once

#include <algorithm>
#include <array>
#include <memory>

#include "excita/core/detail/share.hpp"
#include "excita/core/values.hpp"
#include "excita/model/reaction_model.hpp"

namespace excita::detail {

/// A pack of data that all samples share, for the entries of a vector of Lanes samples from `entry` on.
template <class T, int Lanes>
EXCITA_INLINE T shared_at(const Values<double>& data, Index entry) {
  if constexpr (Lanes == 1)
    return load_as<T>(data.data() + entry);
  else
    return T(data(entry / Lanes));
}

/// The places of a space's unknowns, for a gain or a model that reads them. Copies share them.
class SiteTable {
 public:
  SiteTable() = default;

  template <class Space>
  EXCITA_RARE explicit SiteTable(const Space& space) {
    Axes axes;
    axes.fill(Values<double>(space.num_unknowns()));
    for (Index i = 0; i < axes[0].num_entries(); ++i) {
      const auto x = space.position(space.value_of(std::min(i, space.num_unknowns() - 1)));
      for (int axis = 0; axis < x.size(); ++axis) axes[axis](i) = x[axis];
    }
    axes_ = share<const Axes>(axes);
  }

  /// For numbers of type T, which are packs of type Block or their Duals.
  template <class T, class Block, int Lanes>
  Site<T> at(Index entry, double time) const {
    Site<T> site{{0, 0, 0}, time};
    for (int axis = 0; axis < 3; ++axis) site.x[axis] = shared_at<Block, Lanes>((*axes_)[axis], entry);
    return site;
  }

 private:
  using Axes = std::array<Values<double>, 3>;

  std::shared_ptr<const Axes> axes_;
};

}  // namespace excita::detail
