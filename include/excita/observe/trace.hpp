#pragma once

#include <string>
#include <utility>
#include <vector>

#include "excita/observe/detail/parts/probes.hpp"
#include "excita/core/detail/numbers_of.hpp"
#include "excita/observe/time_series.hpp"
#include "excita/solver/detail/run_record.hpp"
#include "excita/space/field.hpp"

namespace excita {

namespace detail {

inline bool exceeds(const Eigen::VectorXd& values, double threshold) {
  using Block = Pack<double>;
  Block most = threshold;
  Index k = 0;
  for (; k + Block::width <= values.size(); k += Block::width)
    most = max(most, Block::load(values.data() + k));
  for (; k < values.size(); ++k) most = max(most, values[k]);
  return max_of_lanes(most) > threshold;
}

}  // namespace detail

/// The measure of the part of the domain where a field is above a threshold. Each vertex stands for an
/// equal share of its cell, which for P1 weighs the nodes by the row sums of the mass matrix.
template <FiniteElementSpace Space>
double excited_area(const Field<Space>& field, double threshold = 0.5) {
  // Most looks of a search for rare waves find the medium at rest.
  const auto& mesh = field.space().mesh();
  if (!detail::exceeds(field.values(), threshold)) return detail::sum_over_parts(mesh, 0) / Space::Cell::num_vertices;
  double area = 0;
  for (Index cell = 0; cell < mesh.num_cells(); ++cell) {
    int above = 0;
    for (const double value : field.at_vertices(cell)) above += value > threshold ? 1 : 0;
    if (above > 0 && mesh.owns_cell(cell)) area += above * mesh.cell_measure(cell);
  }
  return detail::sum_over_parts(mesh, area) / Space::Cell::num_vertices;
}

/// An observer that records measure(run), a number or a vector, against time.
template <class Measure>
class Trace {
 public:
  explicit Trace(Measure measure) : measure_(std::move(measure)) {}

  template <class Run>
  void operator()(const Run& run) {
    if (series_.size() == 0) detail::note_first_look(run);
    if constexpr (requires { measure_.prepare_for(run); }) measure_.prepare_for(run);
    series_.append(run.time(), detail::numbers_of(measure_(run)));
  }

  const TimeSeries& result() const { return series_; }

  std::string checkpoint_label() const {
    if constexpr (requires { measure_.checkpoint_label(); })
      return "Trace of " + measure_.checkpoint_label();
    else
      return "Trace";
  }

  void save(Archive& archive) const {
    detail::Serialiser::save(archive, series_);
    if constexpr (Resumable<Measure>) {
      Archive own;
      measure_.save(own);
      detail::put_part(archive, "measure/", std::move(own));
    }
  }

  void load(const Archive& archive) {
    detail::Serialiser::load(archive, series_);
    if constexpr (Resumable<Measure>) measure_.load(detail::get_part(archive, "measure/"));
  }

 private:
  Measure measure_;
  TimeSeries series_;
};

namespace detail {

template <MeshCell Cell>
struct ValuesAtPoints {
  Probes<Cell> probes;
  std::string name;

  template <class Run>
  std::vector<double> operator()(const Run& run) const {
    require_same_mesh(probes.mesh(), run.mesh(), "A point trace");
    return probes.values_of(run.field(name));
  }

  std::string checkpoint_label() const {
    std::string label = name + " at";
    for (const auto& x : probes.positions()) label += " " + coordinates(x);
    return label;
  }
};

struct NormOfField {
  std::string name;

  template <class Run>
  double operator()(const Run& run) const {
    return l2_norm(run.field(name));
  }

  std::string checkpoint_label() const { return "the norm of " + name; }
};

struct AreaAbove {
  double threshold;
  std::string name;

  template <class Run>
  double operator()(const Run& run) const {
    return excited_area(run.field(name), threshold);
  }

  std::string checkpoint_label() const { return text("the area of ", name, " above ", threshold); }
};

}  // namespace detail

template <MeshCell Cell>
using PointTrace = Trace<detail::ValuesAtPoints<Cell>>;
using NormTrace = Trace<detail::NormOfField>;
using ExcitedAreaTrace = Trace<detail::AreaAbove>;

// In these, an empty name means the first field.

/// A channel for each point.
template <MeshCell Cell>
PointTrace<Cell> point_trace(const Mesh<Cell>& mesh, const std::vector<Point<Cell::space_dim>>& points,
                             std::string field = {}) {
  return Trace(detail::ValuesAtPoints<Cell>{{mesh, points}, std::move(field)});
}

template <std::same_as<Segment> Cell>
PointTrace<Cell> point_trace(const Mesh<Cell>& mesh, std::initializer_list<double> points,
                             std::string field = {}) {
  return point_trace(mesh, std::vector<Point<1>>(points.begin(), points.end()), std::move(field));
}

inline NormTrace norm_trace(std::string field = {}) { return Trace(detail::NormOfField{std::move(field)}); }

inline ExcitedAreaTrace excited_area_trace(double threshold = 0.5, std::string field = {}) {
  return Trace(detail::AreaAbove{threshold, std::move(field)});
}

}  // namespace excita
