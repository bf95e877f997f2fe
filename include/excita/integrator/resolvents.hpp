#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "excita/core/archive.hpp"
#include "excita/integrator/system_concepts.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita {

/// For a stepper: the System's resolvent(c, alpha, options) of each spatial field. Its reset(), save() and
/// load() are called from the stepper's, since a solve starts from those before it.
template <class System>
class Resolvents {
 public:
  using Resolvent = typename System::Resolvent;
  using Alphas = std::array<double, System::num_fields>;

  /// It checks the options. For `similar`, see System::resolvent().
  EXCITA_RARE Resolvents(const System& system, const Alphas& alphas, const LinearOptions& options,
                         const Resolvents* similar = nullptr) {
    detail::check(options);
    for (std::size_t c = 0; c < System::num_fields; ++c) {
      if (!system.is_spatial(c)) continue;
      by_field_[c].emplace(
          system.resolvent(c, alphas[c], options, similar != nullptr ? (*similar)[c] : nullptr));
    }
  }

  Resolvents(const System& system, double alpha, const LinearOptions& options,
             const Resolvents* similar = nullptr)
      : Resolvents(system, for_all(alpha), options, similar) {}

  /// Null for a field that is not spatial.
  Resolvent* operator[](std::size_t c) { return by_field_[c] ? &*by_field_[c] : nullptr; }
  const Resolvent* operator[](std::size_t c) const { return by_field_[c] ? &*by_field_[c] : nullptr; }

  void reset() {
    for (std::optional<Resolvent>& resolvent : by_field_) {
      if (resolvent) resolvent->reset();
    }
  }

  void save(Archive& archive) const {
    for (std::size_t c = 0; c < System::num_fields; ++c) {
      if (by_field_[c]) by_field_[c]->save(archive, detail::text("solve/", c));
    }
  }

  void load(const Archive& archive) {
    for (std::size_t c = 0; c < System::num_fields; ++c) {
      if (by_field_[c]) by_field_[c]->load(archive, detail::text("solve/", c));
    }
  }

 private:
  friend System;

  static Alphas for_all(double alpha) {
    Alphas alphas{};
    alphas.fill(alpha);
    return alphas;
  }

  std::array<std::optional<Resolvent>, System::num_fields> by_field_;
};

}  // namespace excita
