#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <deque>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include "excita/cellml/detail/operations.hpp"

// Formulas as one graph in which equal subexpressions are the same node.
namespace excita::cellml::detail {

/// Stands for no position in a list.
inline constexpr std::size_t none = static_cast<std::size_t>(-1);

/// The kinds of input on which a formula depends, as bits.
struct Reads {
  static constexpr unsigned parameter = 1, potential = 2, state = 4, time = 8, stimulus = 16, drive = 32;
  static constexpr unsigned scale = 64;  ///< A parameter to which a current is proportional.
  static constexpr unsigned constants = parameter | scale, fields = potential | state | drive;
};

class Graph;
struct Node;

/// A handle of a node, or of nothing. e[k] is its operand k.
class Expr {
 public:
  Expr() = default;
  explicit Expr(Node* node) : node_(node) {}

  Node* operator->() const { return node_; }
  explicit operator bool() const { return node_ != nullptr; }
  bool operator==(const Expr&) const = default;

  Expr operator[](std::size_t k) const;
  const Expr* begin() const;
  const Expr* end() const;

  bool is(Op op) const;
  bool is(Function function) const;
  bool is_number(double value) const;
  bool is_leaf() const;
  bool is_condition() const;
  bool reads(unsigned kinds) const;
  bool reads_only(unsigned kinds) const { return !reads(~kinds); }
  bool is_constant() const { return reads_only(Reads::constants); }

 private:
  Node* node_ = nullptr;
};

using Exprs = std::vector<Expr>;
using Operands = std::array<Expr, 3>;

struct Node {
  Op op = Op::number;
  Operands operands{};
  std::size_t index = 0;  ///< Of a parameter, a state, a variable or a Function.
  double value = 0;       ///< Of a number.
  Graph* graph = nullptr;
  std::size_t id = 0;  ///< Greater than those of its operands.
  std::size_t arity = 0, depth = 0;
  unsigned reads = 0;
  std::size_t label = none;  ///< The variable of the file that has this value.
};

inline Expr Expr::operator[](std::size_t k) const { return node_->operands[k]; }
inline const Expr* Expr::begin() const { return node_->operands.data(); }
inline const Expr* Expr::end() const { return begin() + node_->arity; }
inline bool Expr::is(Op op) const { return node_->op == op; }
inline bool Expr::is(Function function) const {
  return is(Op::call) && node_->index == static_cast<std::size_t>(function);
}
inline bool Expr::is_number(double value) const { return is(Op::number) && node_->value == value; }
inline bool Expr::is_leaf() const { return node_->arity == 0; }
inline bool Expr::is_condition() const { return node_->op >= Op::less; }
inline bool Expr::reads(unsigned kinds) const { return (node_->reads & kinds) != 0; }

/// Owns the nodes. It folds numbers, drops zeros and ones, and moves minus signs outwards.
class Graph {
 public:
  explicit Graph(std::string file) : file_(std::move(file)) {}
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  std::size_t size() const { return nodes_.size(); }

  Expr number(double value) { return stored({.value = value == 0 ? 0 : value}); }
  Expr leaf(Op op, std::size_t index = 0) { return stored({.op = op, .index = index}); }

  Expr make(Op op, const Operands& operands, std::size_t index = 0) {
    std::array<double, 3> values{};
    bool has_only_numbers = op != Op::variable;
    for (std::size_t k = 0; k < 3 && operands[k]; ++k) {
      has_only_numbers = has_only_numbers && operands[k].is(Op::number);
      values[k] = operands[k]->value;
    }
    if (has_only_numbers) return number(value_of(op, index, values[0], values[1], values[2]));
    const Expr simpler = simplified(op, operands[0], operands[1], operands[2]);
    return simpler ? simpler : stored({.op = op, .operands = operands, .index = index});
  }

  void mark_as_scales(const Exprs& parameters) {
    for (const Expr parameter : parameters) parameter->reads |= Reads::scale;
    for (Node& node : nodes_) {
      for (const Expr operand : Expr(&node)) node.reads |= operand->reads & Reads::scale;
    }
  }

 private:
  static constexpr std::size_t most_nodes = 1'000'000, greatest_depth = 1500;

  using Key = std::array<std::uint64_t, 5>;
  struct Hash {
    std::size_t operator()(const Key& key) const {
      std::uint64_t hash = 0;
      for (const std::uint64_t word : key) hash = (std::rotl(hash, 29) ^ word) * 0x9e3779b97f4a7c15;
      return hash;
    }
  };

  Expr minus(Expr a) { return make(Op::negate, {a}); }

  /// Nothing if no rule applies.
  Expr simplified(Op op, Expr a, Expr b, Expr c) {
    switch (op) {
      case Op::add:
      case Op::subtract: return simplified_sum(op, a, b);
      case Op::multiply:
      case Op::divide: return simplified_product(op, a, b);
      case Op::negate:
      case Op::opposite: return a.is(op) ? a[0] : Expr();
      case Op::power: return b.is_number(1) ? a : b.is_number(0) ? number(1) : Expr();
      case Op::select: return a.is_number(0) ? c : a.is(Op::number) || b == c ? b : Expr();
      case Op::both:
      case Op::either:
        if (b.is(Op::number)) std::swap(a, b);
        return !a.is(Op::number) ? Expr() : a.is_number(0) == (op == Op::both) ? a : b;
      default: return {};
    }
  }

  Expr simplified_sum(Op op, Expr a, Expr b) {
    const Op other = op == Op::add ? Op::subtract : Op::add;
    if (b.is_number(0)) return a;
    if (a.is_number(0)) return op == Op::add ? b : minus(b);
    if (b.is(Op::negate) || (b.is(Op::number) && b->value < 0)) return make(other, {a, minus(b)});
    if (a.is(Op::negate)) return op == Op::add ? make(other, {b, a[0]}) : minus(make(other, {a[0], b}));
    return op == Op::subtract && a == b ? number(0) : Expr();
  }

  Expr simplified_product(Op op, Expr a, Expr b) {
    if (a.is_number(0) || b.is_number(1)) return a;
    if (op == Op::multiply && (a.is_number(1) || b.is_number(0))) return b;
    if (a.is(Op::negate) || a.is_number(-1)) return minus(make(op, {minus(a), b}));
    if (b.is(Op::negate) || b.is_number(-1)) return minus(make(op, {a, minus(b)}));
    return {};
  }

  static unsigned own_reads(Op op) {
    switch (op) {
      case Op::parameter: return Reads::parameter;
      case Op::state: return Reads::state;
      case Op::potential: return Reads::potential;
      case Op::time: return Reads::time;
      case Op::stimulus: return Reads::stimulus;
      case Op::drive: return Reads::drive;
      default: return 0;
    }
  }

  Expr stored(Node node) {
    Key key{node.index << 8 | static_cast<std::uint64_t>(node.op), std::bit_cast<std::uint64_t>(node.value)};
    node.reads = own_reads(node.op);
    for (; node.arity < 3 && node.operands[node.arity]; ++node.arity) {
      const Expr operand = node.operands[node.arity];
      key[2 + node.arity] = operand->id + 1;
      node.depth = std::max(node.depth, operand->depth + 1);
      if (node.op != Op::drive) node.reads |= operand->reads;
    }
    if (const auto found = known_.find(key); found != known_.end()) return found->second;
    if (size() >= most_nodes || node.depth > greatest_depth) {
      throw FileError(file_, ": the equations need more than ", most_nodes, " operations, or more than ",
                      greatest_depth, " in a row. Simplify the model.");
    }
    node.graph = this;
    node.id = size();
    return known_[key] = Expr(&nodes_.emplace_back(node));
  }

  std::string file_;
  std::deque<Node> nodes_;
  std::unordered_map<Key, Expr, Hash> known_;
};

inline Expr make(Op op, Expr a, Expr b = {}, Expr c = {}) { return a->graph->make(op, {a, b, c}); }

/// A number in the graph of another expression.
inline Expr number_like(Expr other, double value) { return other->graph->number(value); }

inline Expr operator+(Expr a, Expr b) { return make(Op::add, a, b); }
inline Expr operator-(Expr a, Expr b) { return make(Op::subtract, a, b); }
inline Expr operator*(Expr a, Expr b) { return make(Op::multiply, a, b); }
inline Expr operator/(Expr a, Expr b) { return make(Op::divide, a, b); }
inline Expr operator-(Expr a) { return make(Op::negate, a); }
inline Expr operator+(Expr a, double b) { return a + number_like(a, b); }
inline Expr operator-(Expr a, double b) { return a - number_like(a, b); }
inline Expr operator-(double a, Expr b) { return number_like(b, a) - b; }
inline Expr operator*(double a, Expr b) { return number_like(b, a) * b; }
inline Expr operator/(double a, Expr b) { return number_like(b, a) / b; }

inline Expr call(Function function, Expr x) {
  return x->graph->make(Op::call, {x}, static_cast<std::size_t>(function));
}
inline Expr choice(Expr condition, Expr yes, Expr no) { return make(Op::select, condition, yes, no); }
inline Expr is_below(Expr x, double limit) { return make(Op::less, x, number_like(x, limit)); }

}  // namespace excita::cellml::detail
