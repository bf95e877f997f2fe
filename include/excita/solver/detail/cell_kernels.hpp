#pragma once

#include <array>

#include "excita/core/detail/threads.hpp"
#include "excita/core/dual.hpp"
#include "excita/core/values.hpp"
#include "excita/model/detail/cell_outputs.hpp"
#include "excita/model/detail/cell_step.hpp"

// The kernels into which a model is inlined. They depend on neither space nor lanes, so that a long ionic
// model is compiled once for all its solvers and their ensembles.
namespace excita::detail {

/// The rates of a model that reads neither place nor time.
template <ReactionModel Model>
struct UniformRates {
  template <class T>
  std::array<T, num_fields<Model>> operator()(Index /*entry*/,
                                              const std::array<T, num_fields<Model>>& y) const {
    return static_cast<const Model&>(model).rate(y);
  }

  KernelModel<Model> model;
};

/// The derivative of the rates at y along a direction.
template <class Rates, class Block, std::size_t Fields>
[[gnu::flatten, gnu::noinline]] std::array<Block, Fields> slopes(const Rates& rates, Index entry,
                                                                 const std::array<Block, Fields>& y,
                                                                 std::array<Block, Fields> direction) {
  std::array<Dual<Block>, Fields> duals;
  for (std::size_t c = 0; c < Fields; ++c) duals[c] = {y[c], direction[c]};
  duals = rates(entry, duals);
  for (std::size_t c = 0; c < Fields; ++c) direction[c] = duals[c].slope;
  return direction;
}

/// The most entries that a stage takes at once.
inline constexpr Index stage_length = 128;

/// Where a stage finds and leaves some entries of one field.
template <class Real>
struct StageField {
  const Real *start, *at, *current;
  Real* to;
};

/// The coordinates of the unknowns, for a model that reads them.
template <class Real>
struct Coordinates {
  std::array<const Real*, 3> axes{};  ///< Null beyond the mesh's dimension.
  int lanes = 1;

  template <class T>
  Site<T> site(Index entry, double time) const {
    Site<T> site{{0, 0, 0}, time};
    for (int axis = 0; axis < 3 && axes[axis] != nullptr; ++axis)
      site.x[axis] = lanes == 1 ? load_as<T>(axes[axis] + entry) : T(axes[axis][entry / lanes]);
    return site;
  }
};

/// One pack of a stage's entries, as rush_larsen() sees it.
template <class T, class Real>
struct StagePack {
  const StageField<Real>* each;
  Index k;
  const Coordinates<Real>& coordinates;
  Index entry;
  double time;

  T at(std::size_t c) const { return load_as<T>(each[c].at + k); }
  T start(std::size_t c) const { return load_as<T>(each[c].start + k); }
  T forcing(std::size_t c) const { return load_as<T>(each[c].current + k); }
  Site<T> site() const { return coordinates.template site<T>(entry, time); }

  void put(std::size_t c, const T& value) const {
    store_as(each[c].to + k, value);
    // The processor cannot follow so many streams by itself.
    constexpr std::size_t ahead = stage_length * sizeof(Real);
    EXCITA_UNROLL
    for (std::size_t byte = ahead; byte < ahead + T::width * sizeof(Real); byte += 64)
      prefetch(each[c].start + k, byte), prefetch(each[c].to + k, byte);
  }
};

/// One stage of the kinetics on `count` entries from `first` on. An IonicCell computes in double precision
/// however it is stored.
template <ReactionModel Model, class Real>
EXCITA_SCHEDULED void take_stage(const Model& model, const CellStage stage, const CellTables* tables,
                                 const StageField<Real>* each, const Coordinates<Real>& coordinates,
                                 Index first, Index count) {
  const auto for_each_pack = [&]<class T>(const T& h, const auto& visit) {
    for (Index k = 0; k < count; k += T::width)
      visit(StagePack<T, Real>{each, k, coordinates, first + k, stage.time}, h);
  };
  if constexpr (HasIonicCell<Model>) {
    alignas(64) std::array<double, stage_length> potentials;
    EquationStep<Model, Pack<double>> equations(model, stage, tables);
    for_each_pack(Pack<double>(stage.h), [&](const auto& cells, const auto& h) {
      cells.at(0).store(&potentials[cells.k]);
      equations(cells, h);
    });
    GateStep<Model, TissueGatePack> gates(model, stage, tables);
    for_each_pack(TissueGatePack(stage.h), [&](const auto& cells, const auto& h) {
      gates(cells, TissueGatePack::load(&potentials[cells.k]), h);
    });
  } else {
    const KernelModel<Model> own = model;
    for_each_pack(typename Values<Real>::Block(stage.h),
                  [&](const auto& cells, const auto& h) { step_pack<Model>(own, stage, tables, cells, h); });
  }
}

/// The output that has position c among the readable names, at all unknowns.
template <ReactionModel Model, class Real, int Lanes>
EXCITA_RARE Values<Real, Lanes> output_of(const Model& model, std::size_t c,
                                          const std::array<Values<Real, Lanes>, num_fields<Model>>& state,
                                          double time) {
  using T = Pack<double>;
  Values<Real, Lanes> output(state[0].size());
  for_each_chunk(output.num_entries(), chunk_size, [&](Index begin, Index end) {
    std::array<T, num_fields<Model>> y;
    for (Index entry = begin; entry < end; entry += T::width) {
      for (std::size_t field = 0; field < y.size(); ++field)
        y[field] = load_as<T>(state[field].data() + entry);
      store_as(output.data() + entry, output_at(model, c, y, time));
    }
  });
  return output;
}

}  // namespace excita::detail
