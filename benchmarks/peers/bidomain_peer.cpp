#include "bidomain_peer.hpp"

#include <Eigen/SparseCholesky>
#include <memory>
#if defined(CHOLMOD)
#include <Eigen/CholmodSupport>
#endif

namespace {

using Columns = Eigen::SparseMatrix<double>;

template <class Factor>
auto solve_with(const Columns& matrix) {
  const auto factor = std::make_shared<Factor>();
  // Of its orderings, CHOLMOD then takes the best.
  if constexpr (requires { factor->cholmod(); }) factor->cholmod().nmethods = 4;
  factor->compute(matrix);
  return [factor](const Eigen::VectorXd& side) -> Eigen::VectorXd { return factor->solve(side); };
}

}  // namespace

void BidomainPeer::step() {
  constexpr double epsilon = 0.1, beta = 1, gamma = 0.5;
  const auto f = [&](const auto& p, const auto& q) { return (p - p.cube() / 3 - q) / epsilon; };
  const auto g = [&](const auto& p, const auto& q) { return epsilon * (p + beta - gamma * q); };
  Eigen::VectorXd side = Eigen::VectorXd::Zero(2 * u.size() - 1);
  const Eigen::VectorXd nodal = (2 * u - last_u / 2) / dt + 2 * f(u, v) - f(last_u, last_v);
  side.head(u.size()).noalias() = mass * nodal;
  last_v = (2 * v - last_v / 2 + dt * (2 * g(u, v) - g(last_u, last_v))) / 1.5;
  last_u = solve(side).head(u.size());
  u.swap(last_u);
  v.swap(last_v);
}

std::vector<BidomainPeer> bidomain_peers(const BidomainPeer::Matrix& mass, const BidomainPeer::Matrix& inside,
                                         const BidomainPeer::Matrix& outside, double dt) {
  const Eigen::Index n = mass.rows();
  std::vector<Eigen::Triplet<double>> entries;
  // The last node's ue is grounded.
  const auto put = [&](const BidomainPeer::Matrix& block, Eigen::Index top, Eigen::Index left) {
    for (Eigen::Index row = 0; row < n; ++row) {
      for (BidomainPeer::Matrix::InnerIterator it(block, row); it; ++it) {
        if (std::max(top + row, left + it.col()) < 2 * n - 1)
          entries.emplace_back(top + row, left + it.col(), it.value());
      }
    }
  };
  put(1.5 / dt * mass + inside, 0, 0);
  put(inside, 0, n);
  put(inside, n, 0);
  put(inside + outside, n, n);
  Columns coupled(2 * n - 1, 2 * n - 1);
  coupled.setFromTriplets(entries.begin(), entries.end());
  std::vector<BidomainPeer> peers{
      {"Eigen LDLT", solve_with<Eigen::SimplicialLDLT<Columns>>(coupled), mass, dt}};
#if defined(CHOLMOD)
  peers.push_back(
      {"CHOLMOD supernodal", solve_with<Eigen::CholmodSupernodalLLT<Columns>>(coupled), mass, dt});
  peers.push_back(
      {"CHOLMOD simplicial", solve_with<Eigen::CholmodSimplicialLDLT<Columns>>(coupled), mass, dt});
#endif
  return peers;
}
