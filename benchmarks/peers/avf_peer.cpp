#include "avf_peer.hpp"

#include <Eigen/SparseLU>
#include <memory>
#include <vector>

namespace {

using Matrix = Eigen::SparseMatrix<double>;
using Triplets = std::vector<Eigen::Triplet<double>>;

void add_block(Triplets& to, const Matrix& block, Eigen::Index row, Eigen::Index column) {
  for (Eigen::Index j = 0; j < block.outerSize(); ++j) {
    for (Matrix::InnerIterator it(block, j); it; ++it)
      to.emplace_back(row + it.row(), column + j, it.value());
  }
}

class Peer {
 public:
  explicit Peer(const AvfProblem& given) : problem_(given), linear_(2 * size(), 2 * size()), mass_(linear_) {
    Triplets linear, mass;
    add_block(linear, given.d1 * given.stiffness, 0, 0);
    add_block(linear, given.mass, 0, size());
    add_block(linear, -given.mass, size(), 0);
    add_block(linear, given.d2 * given.stiffness + given.mass, size(), size());
    for (const Eigen::Index first : {Eigen::Index{0}, size()}) add_block(mass, given.mass, first, first);
    linear_.setFromTriplets(linear.begin(), linear.end());
    mass_.setFromTriplets(mass.begin(), mass.end());
    fixed_part_ = mass_ + given.dt / 2 * linear_;
    factors_.analyzePattern(fixed_part_);
  }

  int step(Eigen::VectorXd& y) {
    const Eigen::VectorXd known = mass_ * y - problem_.dt / 2 * (linear_ * y);
    Eigen::VectorXd next = change_.size() > 0 ? y + change_ : y;
    int iterations = 0;
    for (; iterations < 50; ++iterations) {
      Eigen::VectorXd residual = fixed_part_ * next - known;
      Matrix jacobian = fixed_part_;
      subtract_cubic(y, next, residual, jacobian);
      if (residual.lpNorm<Eigen::Infinity>() <= 1e-10 * known.lpNorm<Eigen::Infinity>()) break;
      factors_.factorize(jacobian);
      next -= factors_.solve(residual);
    }
    change_ = next - y;
    y = next;
    return iterations;
  }

 private:
  Eigen::Index size() const { return problem_.mass.rows(); }

  void subtract_cubic(const Eigen::VectorXd& old, const Eigen::VectorXd& next, Eigen::VectorXd& residual,
                      Matrix& jacobian) const {
    const Eigen::MatrixXd& basis = problem_.basis;
    const Eigen::Index count = basis.rows(), cells = problem_.measures.size();
    const Eigen::ArrayXXd a = basis.transpose() * Eigen::MatrixXd::Map(old.data(), count, cells);
    const Eigen::ArrayXXd b = basis.transpose() * Eigen::MatrixXd::Map(next.data(), count, cells);
    const Eigen::ArrayXXd weights = problem_.dt * problem_.weights * problem_.measures.transpose();
    const Eigen::MatrixXd rates = weights * (a + b) * (0.5 - (a * a + b * b) / 4);
    const Eigen::MatrixXd slopes = weights * (0.5 - (a * a + 2 * a * b + 3 * b * b) / 4);
    Eigen::MatrixXd::Map(residual.data(), count, cells) -= basis * rates;
    for (Eigen::Index cell = 0; cell < cells; ++cell) {
      for (Eigen::Index k = 0; k < count * count; ++k) {
        jacobian.coeffRef(cell * count + k % count, cell * count + k / count) -=
            basis.row(k % count).cwiseProduct(basis.row(k / count)).dot(slopes.col(cell));
      }
    }
  }

  AvfProblem problem_;
  Matrix linear_, mass_, fixed_part_;
  Eigen::SparseLU<Matrix> factors_;
  Eigen::VectorXd change_;
};

}  // namespace

std::function<int(Eigen::VectorXd&)> avf_peer(const AvfProblem& problem) {
  return [peer = std::make_shared<Peer>(problem)](Eigen::VectorXd& y) { return peer->step(y); };
}
