#pragma once

#include <algorithm>

#include "excita/cellml/detail/cell.hpp"

// A file may hold a protocol in time, such as a voltage clamp, that a constant switches off.
namespace excita::cellml::detail {

/// Tells whether some formulas would still read the time once certain parameters were fixed.
class TimeWatch {
 public:
  TimeWatch(const Cell& cell, const Exprs& roots) : roots_(roots), nodes_(nodes_of(roots)), values_(roots) {
    values_.run(cell.start());
  }

  const Exprs& nodes() const { return nodes_; }

  bool reads_time(const Exprs& fixed) const {
    ByNode<Kind> kinds(*roots_[0]->graph, Kind::free);
    for (const Expr parameter : fixed) kinds[parameter] = Kind::known;
    for (const Expr e : nodes_) {
      if (!e.is(Op::parameter)) kinds[e] = kind_of(e, kinds);
    }
    return std::any_of(roots_.begin(), roots_.end(), [&](Expr root) { return kinds[root] == Kind::timed; });
  }

 private:
  enum class Kind { known, free, timed };

  /// Follows the rules by which the graph folds numbers.
  Kind kind_of(Expr e, const ByNode<Kind>& kinds) const {
    if (e.is_leaf()) return e.is(Op::number) ? Kind::known : e.is(Op::time) ? Kind::timed : Kind::free;
    if (e.is(Op::select) && kinds[e[0]] == Kind::known) return kinds[e[values_[e[0]] != 0 ? 1 : 2]];
    Kind kind = Kind::known;
    for (const Expr operand : e) {
      const bool zero_decides = e.is(Op::multiply) || e.is(Op::both) || (e.is(Op::divide) && operand == e[0]);
      const bool decides = values_[operand] == 0 ? zero_decides : e.is(Op::either);
      if (kinds[operand] == Kind::known && decides) return Kind::known;
      kind = std::max(kind, kinds[operand]);
    }
    return kind;
  }

  Exprs roots_, nodes_;
  Tape values_;
};

/// Drops the names from the formulas, and keeps each as a label of its value.
inline void turn_names_into_labels(Cell& cell) {
  cell.rewrite([&](Expr old, Expr fresh) {
    if (!fresh.is(Op::variable)) return fresh;
    if (!fresh[0].is_leaf() && fresh[0]->label == none) fresh[0]->label = old->index;
    return fresh[0];
  });
}

/// Fixes as few parameters as it takes to free the rates of the time, if that can be done.
inline void drop_idle_protocols(Cell& cell) {
  const TimeWatch watch(cell, cell.rates());
  if (!watch.reads_time({})) return;
  Exprs fixed = watch.nodes();
  std::erase_if(fixed, [](Expr e) { return !e.is(Op::parameter); });
  if (watch.reads_time(fixed)) return;
  // Switches are whole numbers, so the others are let go first.
  std::stable_partition(fixed.begin(), fixed.end(),
                        [&](Expr e) { return is_whole(cell.constants[e->index].value, 9); });
  for (std::size_t k = fixed.size(); k-- > 0;) {
    Exprs fewer = fixed;
    fewer.erase(fewer.begin() + static_cast<std::ptrdiff_t>(k));
    if (!watch.reads_time(fewer)) fixed = fewer;
  }
  for (const Expr parameter : fixed) {
    const Constant& constant = cell.constants[parameter->index];
    cell.notes.push_back(text(cell.variables[constant.variable].full_name(), " is fixed at ", constant.value,
                              ", which switches a protocol in time off."));
  }
  cell.freeze(fixed);
}

}  // namespace excita::cellml::detail
