#pragma once

#include <memory>
#include <string_view>
#include <utility>

#include "excita/core/detail/share.hpp"
#include "excita/linalg/detail/direct/ldl_factor.hpp"
#include "excita/linalg/detail/inverse/inverse.hpp"

namespace excita::detail {

/// The library's own factorisation, of a matrix with a unit diagonal.
class LdlInverse final : public Inverse {
 public:
  explicit LdlInverse(const Sparse& matrix) : factor_(share<const LdlFactor>(matrix)) {}

  Round solve(Values<double>& b, const LinearGoal& /*goal*/, Values<double>& x) override {
    std::swap(b, x);
    factor_->solve(x.data(), b.data());
    return {1, true};
  }

  LinearMethod method() const override { return LinearMethod::cholesky; }
  std::string_view name() const override { return "LDL^T"; }

 private:
  std::shared_ptr<const LdlFactor> factor_;
};

}  // namespace excita::detail
