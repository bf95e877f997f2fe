#pragma once

#include <algorithm>
#include <functional>
#include <vector>

#include "excita/cellml/detail/graph.hpp"

// Walks over the graph: listing, evaluating and rewriting. None of them recurses.
namespace excita::cellml::detail {

/// A value for each node that exists when the table is made.
template <class T>
class ByNode {
 public:
  explicit ByNode(const Graph& graph, const T& initial = {}) : values_(graph.size(), initial) {}
  T& operator[](Expr e) { return values_[e->id]; }
  const T& operator[](Expr e) const { return values_[e->id]; }

 private:
  std::vector<T> values_;
};

inline bool contains(const Exprs& list, Expr e) {
  return std::find(list.begin(), list.end(), e) != list.end();
}

/// The roots and all that they read, each after its operands. The walk does not go below any of `ends`.
inline Exprs nodes_of(Exprs roots, const Exprs& ends = {}) {
  Exprs nodes;
  if (roots.empty()) return nodes;
  std::vector<bool> is_seen(roots[0]->graph->size()), is_end(is_seen);
  for (const Expr end : ends) is_end[end->id] = true;
  while (!roots.empty()) {
    const Expr e = roots.back();
    roots.pop_back();
    if (is_seen[e->id]) continue;
    is_seen[e->id] = true;
    nodes.push_back(e);
    if (is_end[e->id]) continue;
    for (const Expr operand : e) roots.push_back(operand);
  }
  std::sort(nodes.begin(), nodes.end(), [](Expr a, Expr b) { return a->id < b->id; });
  return nodes;
}

inline bool depends_on(Expr e, Expr part) { return contains(nodes_of({e}), part); }

/// How often each node is a root or an operand.
inline ByNode<int> count_uses(const Graph& graph, const Exprs& roots, const Exprs& ends = {}) {
  ByNode<int> uses(graph);
  for (const Expr root : roots) ++uses[root];
  for (const Expr e : nodes_of(roots, ends)) {
    if (contains(ends, e)) continue;
    for (const Expr operand : e) ++uses[operand];
  }
  return uses;
}

/// The values of the leaves. The potential is the first state, and the stimulus is 0.
struct Inputs {
  std::vector<double> states, parameters;
  double time = 0;

  Inputs at_potential(double v) const {
    Inputs moved = *this;
    moved.states[0] = v;
    return moved;
  }
};

/// Evaluates some formulas, and with them all their parts.
class Tape {
 public:
  explicit Tape(const Exprs& roots) {
    for (const Expr e : nodes_of(roots)) {
      const auto id = [&](std::size_t k) { return e[k] ? e[k]->id : 0; };
      values_.resize(e->id + 1);
      values_[e->id] = e->value;
      const Step step{e->op, e->index, e->id, id(0), id(1), id(2)};
      if (!e.is(Op::number)) (e.is_leaf() ? leaves_ : steps_).push_back(step);
    }
  }

  const Tape& run(const Inputs& inputs) {
    double* const x = values_.data();
    for (const Step& leaf : leaves_) {
      if (leaf.op == Op::parameter) x[leaf.to] = inputs.parameters[leaf.index];
      if (leaf.op == Op::state || leaf.op == Op::potential) x[leaf.to] = inputs.states[leaf.index];
      if (leaf.op == Op::time) x[leaf.to] = inputs.time;
    }
    for (const Step *step = steps_.data(), *end = step + steps_.size(); step != end; ++step)
      x[step->to] = value_of(step->op, step->index, x[step->a], x[step->b], x[step->c]);
    return *this;
  }

  double operator[](Expr e) const { return values_[e->id]; }

 private:
  struct Step {
    Op op;
    std::size_t index, to, a, b, c;
  };
  std::vector<Step> leaves_, steps_;
  std::vector<double> values_;
};

inline double evaluate(Expr e, const Inputs& inputs) { return Tape({e}).run(inputs)[e]; }

/// Gets a node, and that node with its operands rewritten. Returns what takes its place.
using Rule = std::function<Expr(Expr old, Expr fresh)>;

enum class Labels { kept, dropped };

/// Applies a rule from the leaves up. Labels may be kept only if the rule keeps the values.
inline Exprs rewritten(Exprs roots, const Rule& rule, Labels labels) {
  if (roots.empty()) return roots;
  Graph& graph = *roots[0]->graph;
  ByNode<Expr> images(graph);
  for (const Expr old : nodes_of(roots)) {
    Operands operands{};
    for (std::size_t k = 0; k < old->arity; ++k) operands[k] = images[old[k]];
    const Expr image = rule(old, operands == old->operands ? old : graph.make(old->op, operands, old->index));
    if (labels == Labels::kept && image->label == none && !image.is_leaf()) image->label = old->label;
    images[old] = image;
  }
  for (Expr& root : roots) root = images[root];
  return roots;
}

inline Expr substituted(Expr e, Expr from, Expr to) {
  return rewritten(
      {e}, [&](Expr old, Expr fresh) { return old == from ? to : fresh; }, Labels::dropped)[0];
}

}  // namespace excita::cellml::detail
