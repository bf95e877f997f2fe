#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "excita/core/detail/calling_thread.hpp"
#include "excita/core/detail/share.hpp"
#include "excita/mesh/mesh.hpp"

namespace excita::detail {

/// The ranks to which an Mpi has given the calling sample. It lives until the end of the study.
class SampleGroup {
 public:
  /// Before a study begins, all its ranks look at its solvers together, whichever groups will run them.
  enum class Task { running, preparing };

  SampleGroup(int size, Task task) : size_(size), task_(task) {}

  /// Null outside a study with groups.
  static SampleGroup*& current() {
    static SampleGroup* group = nullptr;
    return group;
  }

  int size() const { return size_; }
  Task task() const { return task_; }

  /// What an owner keeps on these ranks. It is destroyed before their communicator.
  template <class T>
  T& kept_for(const std::shared_ptr<const void>& owner) {
    for (const auto& [known, kept] : kept_) {
      if (known == owner) return *static_cast<T*>(kept.get());
    }
    return *static_cast<T*>(kept_.emplace_back(owner, share<T>()).second.get());
  }

 private:
  int size_;
  Task task_;
  std::vector<std::pair<std::shared_ptr<const void>, std::shared_ptr<void>>> kept_;
};

/// Before samples run on a space.
template <class Space>
void require_ranks_of_sample([[maybe_unused]] const Space& space) {
  if constexpr (SpreadOverRanks<Space>) {
    require_calling_thread();
    const SampleGroup* group = SampleGroup::current();
    const int size = space.mesh().part()->ranks->size();
    if (group == nullptr || group->task() == SampleGroup::Task::preparing || group->size() == size) return;
    throw InvalidInput(
        "The solver is spread over ", size, " ranks, but its sample runs on ", group->size(),
        ". Give the study's Mpi .ranks_per_sample = {", size,
        "}, or give the study a function that builds the solver on Mpi(sample_communicator()).");
  }
}

}  // namespace excita::detail
