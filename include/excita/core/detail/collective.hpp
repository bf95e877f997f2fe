#pragma once

#include <array>
#include <concepts>
#include <initializer_list>
#include <span>
#include <string>
#include <vector>

#include "excita/core/detail/borrowed.hpp"
#include "excita/core/detail/finite.hpp"
#include "excita/core/types.hpp"

// What the lower rooms know of a problem that is spread over ranks. The room `cluster` implements it. Unless
// a member says otherwise, all ranks call it together, outside parallel regions.
namespace excita::detail {

enum class Combination { sum, max };

/// The ranks among which the unknowns of a problem are shared out.
class Collective {
 public:
  virtual ~Collective() = default;
  /// Replaces each number by its combination over all ranks, with the same bits on each.
  virtual void combine(Combination how, std::span<double> numbers) = 0;
};

/// The ranks that hold the parts of a mesh. Each call throws if another rank has failed in a guard(), so none
/// waits for it.
class Communicator : public Collective {
 public:
  // A rank may call these two alone.
  virtual int rank() const = 0;
  virtual int size() const = 0;

  /// Runs work(), which may make further calls here. If it throws on one rank, this throws on all.
  virtual void guard(Borrowed<void()> work) = 0;

  /// Sends letters[r] to rank r, and returns what each rank has sent to this one.
  virtual std::vector<std::string> exchanged(std::vector<std::string> letters) = 0;

  /// The numbers of all ranks, one after the other.
  virtual std::vector<double> gathered(std::span<const double> own) = 0;

  /// Whether all ranks have the same of up to three numbers. NaN counts as zero.
  bool agree_on(std::initializer_list<double> numbers) {
    std::array<double, 6> extremes{};
    for (std::size_t k = 0; const double number : numbers)
      extremes[k] = is_finite(number) ? number : 0, extremes[3 + k] = -extremes[k], ++k;
    combine(Combination::max, extremes);
    return extremes[0] == -extremes[3] && extremes[1] == -extremes[4] && extremes[2] == -extremes[5];
  }
};

/// What the lower rooms can catch of a RankFailed.
struct FailureOnRanks {
  /// The cause is a NonFiniteState or a NotConverged, which ends one sample of an ensemble and not the rest.
  bool is_divergence = false;
};

class SpreadSolvers;

/// A rank's *ghosts* are the unknowns that it holds but another rank owns. A state has the owner's values
/// there. A load or a matrix has zeros in their rows, so that it counts once in a sum over all ranks.
class Halo {
 public:
  virtual ~Halo() = default;

  /// Gives the ghosts their owners' values. The `width` numbers of an unknown, one or two, lie side by side.
  template <std::floating_point Real>
  void update(Real* values, int width = 1) const {
    confer();
    update_unchecked(values, width);
  }

  /// Only neighbours talk, so nothing may have thrown on any rank since the last collective call.
  template <std::floating_point Real>
  void update_unchecked(Real* values, int width = 1) const {
    copy_to_ghosts(values, width * static_cast<int>(sizeof(Real)));
  }

  // A rank may call these alone.

  /// Its own unknowns and its ghosts.
  virtual Index size() const = 0;
  /// In rising order.
  virtual std::span<const int> ghosts() const = 0;
  std::vector<bool> ghost_flags() const {
    std::vector<bool> is_ghost(size());
    for (const int ghost : ghosts()) is_ghost[ghost] = true;
    return is_ghost;
  }
  /// The own unknowns that are another rank's ghosts, in rising order.
  virtual std::span<const int> shared() const = 0;
  /// Tells an unknown from all others on all ranks.
  virtual Index number_of(Index unknown) const = 0;
  virtual const SpreadSolvers& solvers() const = 0;

 private:
  virtual void confer() const = 0;
  virtual void copy_to_ghosts(void* values, int bytes_each) const = 0;
};

/// Its mesh is one rank's part of a whole. It has the member reductions().
template <class Space>
concept SpreadOverRanks = Space::is_distributed;

}  // namespace excita::detail
