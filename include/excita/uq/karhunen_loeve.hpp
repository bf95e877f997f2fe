#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "excita/core/detail/memory.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/random/sample.hpp"
#include "excita/space/field.hpp"
#include "excita/uq/detail/covariance_modes.hpp"

namespace excita {

struct KarhunenLoeveOptions {
  double tolerance = 1e-2;  ///< The share of the nodal variances' sum that may be lost.
  /// If positive, exactly so many, each to rounding, whatever the tolerance. Those past the kernel's rank are
  /// zero.
  Index modes = 0;
  /// Then keep only the fewest modes that hold more than 1 - cut of the sum of the eigenvalues' roots.
  double cut = 0;
  /// A factor that needs more is an error. 0: what takes a few minutes.
  Index max_rank = 0;
};

/// The law of the coefficients y_k of an expansion.
enum class Coefficients {
  uniform,     ///< On [-1, 1], so that the covariance is a third of the kernel.
  normal,      ///< Standard.
  log_normal,  ///< Normal, and the field is the exponential of the sum.
};

namespace detail {

/// From a sample's coordinates first, first + stride, ...
inline Eigen::VectorXd coefficients_of(const Sample& sample, Coefficients law, Index count, Index first,
                                       Index stride = 1) {
  Eigen::VectorXd y(count);
  for (Index k = 0; k < count; ++k)
    y[k] = law == Coefficients::uniform ? sample.symmetric(first + k * stride)
                                        : sample.normal(first + k * stride);
  return y;
}

}  // namespace detail

/// The modes psi_k of a random field sum_k psi_k y_k, largest first. They are orthogonal in the space's mass
/// matrix, and the square of each one's norm is its eigenvalue. Immutable, and cheap to copy.
template <FiniteElementSpace Space>
class KarhunenLoeve {
 public:
  KarhunenLoeve(Space space, detail::Eigenpairs<Eigen::MatrixXd> pairs, double variance)
      : space_(std::move(space)),
        pairs_(detail::share<const detail::Eigenpairs<Eigen::MatrixXd>>(std::move(pairs))),
        variance_(variance) {}

  const Space& space() const { return space_; }
  Index num_modes() const { return std::ssize(pairs_->values); }
  /// 1 for a scalar field.
  int components() const { return static_cast<int>(pairs_->vectors.rows() / num_values()); }
  Eigen::VectorXd eigenvalues() const { return Eigen::VectorXd::Map(pairs_->values.data(), num_modes()); }
  /// The share of the kernel's variance, integrated over the domain, that the modes hold.
  double kept_variance() const { return variance_ > 0 ? eigenvalues().sum() / variance_ : 1; }

  /// Its first value that is not near zero is positive.
  Field<Space> mode(Index k, int component = 0) const {
    if (k < 0 || k >= num_modes())
      throw InvalidInput("There is no mode ", k, ". Count the expansion's ", num_modes(), " from 0.");
    return {space_, block(component).col(k)};
  }

  /// The sum, for the first so many coefficients.
  Field<Space> field(const Eigen::VectorXd& coefficients, int component = 0) const {
    if (coefficients.size() > num_modes())
      throw InvalidInput("There are ", coefficients.size(), " coefficients for ", num_modes(),
                         " modes. Give at most one for each.");
    return {space_, block(component).leftCols(coefficients.size()) * coefficients};
  }

  /// Mode k takes the sample's coordinate k.
  Field<Space> field(const Sample& sample, Coefficients law = Coefficients::uniform,
                     int component = 0) const {
    Eigen::VectorXd values = field(detail::coefficients_of(sample, law, num_modes(), 0), component).values();
    for (double& value : values) value = law == Coefficients::log_normal ? std::exp(value) : value;
    return {space_, std::move(values)};
  }

  /// The largest sum of |psi_k| at a value. Uniform coefficients never take a component beyond it.
  double bound() const { return num_modes() > 0 ? pairs_->vectors.cwiseAbs().rowwise().sum().maxCoeff() : 0; }

 private:
  Index num_values() const { return std::ssize(space_.unknown_of()); }

  Eigen::Block<const Eigen::MatrixXd> block(int component) const {
    if (component >= 0 && component < components())
      return pairs_->vectors.middleRows(component * num_values(), num_values());
    throw InvalidInput("The random field has no component ", component, ". Count its ", components(),
                       " from 0.");
  }

  Space space_;
  std::shared_ptr<const detail::Eigenpairs<Eigen::MatrixXd>> pairs_;
  double variance_;
};

namespace detail {

inline void check(const KarhunenLoeveOptions& options, Index size) {
  for (const auto& [name, share] :
       {std::pair{"tolerance", options.tolerance}, std::pair{"cut", options.cut}}) {
    if (!is_finite(share) || share < 0 || share >= 1)
      throw InvalidInput("The expansion's ", name, " is ", share,
                         ". It is a share: give one from 0 to below 1.");
  }
  if (options.modes < 0 || options.modes > size)
    throw InvalidInput("The expansion is to have ", options.modes, " modes of ", size,
                       " values. Ask for 1 to ", size, ", or refine the mesh.");
}

/// Ben Bader (2021), equation (4.58).
inline Index modes_within_cut(const std::vector<double>& eigenvalues, double cut) {
  std::vector<double> sums{0};
  for (const double value : eigenvalues) sums.push_back(sums.back() + std::sqrt(value));
  return std::upper_bound(sums.begin(), sums.end() - 1, (1 - cut) * sums.back()) - sums.begin();
}

/// A kernel may have check(), and prepared() for a faster form of itself.
template <class Kernel>
auto ready_kernel(const Kernel& kernel) {
  if constexpr (requires { kernel.check(); }) kernel.check();
  if constexpr (requires { kernel.prepared(); })
    return kernel.prepared();
  else
    return std::cref(kernel);
}

}  // namespace detail

/// The Karhunen-Loeve expansion of a covariance on a space, in memory of values times rank. Threads may call
/// the kernel at once.
template <FiniteElementSpace Space, CovarianceKernel<Space::Cell::space_dim> Kernel,
          detail::DenseMatrix Matrix = Eigen::MatrixXd>
KarhunenLoeve<Space> karhunen_loeve(const Space& space, const Kernel& kernel,
                                    const KarhunenLoeveOptions& options = {}) try {
  static_assert(
      !detail::SpreadOverRanks<Space>,
      "An expansion needs the covariance between all nodes, which no rank of a Distributed space has. Expand "
      "on P1 of a coarse, whole mesh and give RandomConductivity the part, or use gaussian_field().");
  const auto ready = detail::ready_kernel(kernel);
  const detail::NodalCovariance covariance(space, ready);
  detail::check(options, covariance.size());
  detail::Eigenpairs<Matrix> pairs =
      detail::covariance_modes<Matrix>(covariance, options.tolerance, options.modes, options.max_rank);
  const Index rank = std::ssize(pairs.values);
  if (options.modes > 0) pairs.values.resize(options.modes);
  if (options.cut > 0) pairs.values.resize(detail::modes_within_cut(pairs.values, options.cut));
  pairs.vectors.conservativeResize(Eigen::NoChange, std::ssize(pairs.values));
  for (Index k = 0; k < pairs.vectors.cols(); ++k) {
    auto mode = pairs.vectors.col(k);
    if (k >= rank) mode.setZero();
    const double small = 1e-6 * mode.cwiseAbs().maxCoeff();
    if (*std::find_if(mode.begin(), mode.end(), [&](double value) { return std::abs(value) >= small; }) < 0)
      mode = -mode;
  }
  return {space, std::move(pairs), covariance.trace()};
} catch (...) {
  detail::MemoryNeed{"each mode of an expansion of", std::ssize(space.unknown_of()), "values", 16,
                     "Raise .tolerance, use a coarser mesh"}
      .rethrow();
}

}  // namespace excita
