#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "excita/core/archive.hpp"
#include "excita/integrator/system_concepts.hpp"
#include "excita/linalg/linear_method.hpp"

namespace excita {

namespace detail {

/// All of Resolvents that does not depend on the system.
template <class Resolvent, std::size_t Fields>
class ResolventsByField {
 public:
  template <class System>
  EXCITA_RARE ResolventsByField(const System& system, const std::array<double, Fields>& alphas,
                                const LinearOptions& options, const ResolventsByField* similar) {
    check(options);
    for (std::size_t c = 0; c < Fields; ++c) {
      if (!system.is_spatial(c)) continue;
      by_field_[c].emplace(
          system.resolvent(c, alphas[c], options, similar != nullptr ? (*similar)[c] : nullptr));
    }
  }

  template <class System>
  ResolventsByField(const System& system, double alpha, const LinearOptions& options,
                    const ResolventsByField* similar)
      : ResolventsByField(system, for_all(alpha), options, similar) {}

  /// Null for a field that is not spatial.
  Resolvent* operator[](std::size_t c) { return by_field_[c] ? &*by_field_[c] : nullptr; }
  const Resolvent* operator[](std::size_t c) const { return by_field_[c] ? &*by_field_[c] : nullptr; }

  void reset() {
    for (std::optional<Resolvent>& resolvent : by_field_) {
      if (resolvent) resolvent->reset();
    }
  }

  EXCITA_RARE void save(Archive& archive) const {
    for (std::size_t c = 0; c < Fields; ++c) {
      if (by_field_[c]) by_field_[c]->save(archive, text("solve/", c));
    }
  }

  EXCITA_RARE void load(const Archive& archive) {
    for (std::size_t c = 0; c < Fields; ++c) {
      if (by_field_[c]) by_field_[c]->load(archive, text("solve/", c));
    }
  }

 private:
  static std::array<double, Fields> for_all(double alpha) {
    std::array<double, Fields> alphas{};
    alphas.fill(alpha);
    return alphas;
  }

  std::array<std::optional<Resolvent>, Fields> by_field_;
};

}  // namespace detail

/// For a stepper: the System's resolvent(c, alpha, options) of each spatial field, to which operator[](c)
/// points. That is null for any other field. Its reset(), save(archive) and load(archive) are called from the
/// stepper's, since a solve starts from those before it.
template <class System>
class Resolvents : public detail::ResolventsByField<typename System::Resolvent, System::num_fields> {
 public:
  using Resolvent = typename System::Resolvent;
  using Alphas = std::array<double, System::num_fields>;

  /// It checks the options. For `similar`, see System::resolvent().
  Resolvents(const System& system, const Alphas& alphas, const LinearOptions& options,
             const Resolvents* similar = nullptr)
      : Resolvents::ResolventsByField(system, alphas, options, similar) {}

  Resolvents(const System& system, double alpha, const LinearOptions& options,
             const Resolvents* similar = nullptr)
      : Resolvents::ResolventsByField(system, alpha, options, similar) {}
};

}  // namespace excita
