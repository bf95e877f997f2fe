#pragma once

#include <map>
#include <optional>
#include <utility>

#include "excita/cluster/sample_communicator.hpp"
#include "excita/uq/detail/jobs/sample_group.hpp"

namespace excita::detail {

/// While it lives, what is called may use these ranks and no others.
class OnGroup {
 public:
  /// This rank alone.
  OnGroup() : OnGroup(Ranks(MPI_COMM_SELF), nullptr) {}
  OnGroup(const Ranks& ranks, SampleGroup* group)
      : scope_(ranks.communicator()),
        channel_(ranks.channel()),
        confinement_(*channel_),
        outer_(std::exchange(SampleGroup::current(), group)) {}
  OnGroup(const OnGroup&) = delete;
  OnGroup& operator=(const OnGroup&) = delete;
  ~OnGroup() { SampleGroup::current() = outer_; }

 private:
  SampleScope scope_;
  std::shared_ptr<Channel> channel_;
  Channel::Confinement confinement_;
  SampleGroup* outer_;
};

/// The groups of each size to which this rank belongs. They last through all rounds of a study, and so do the
/// solvers that are built on them.
class RankGroups {
 public:
  struct Group {
    Group(const Ranks& all, int colour, int size)
        : members(all, colour), kept(size, SampleGroup::Task::running) {}

    Subgroup members;
    SampleGroup kept;
  };

  /// The ranks before `first_worker` run no samples.
  RankGroups(const Ranks& all, int first_worker) : all_(all), first_worker_(first_worker) {}

  int workers() const { return all_.size() - first_worker_; }

  /// Consecutive ranks belong together, and those left over to none. All ranks ask together.
  Group& of_size(int size) {
    const int worker = all_.rank() - first_worker_;
    const int colour = worker >= 0 && worker / size < workers() / size ? worker / size : MPI_UNDEFINED;
    return by_size_.try_emplace(size, all_, colour, size).first->second;
  }

  /// Runs work() with all ranks as one group.
  void as_one(SampleGroup::Task task, Borrowed<void()> work) {
    const OnGroup on_all(all_, &whole_.try_emplace(task, all_.size(), task).first->second);
    all_.guard(work);
  }

 private:
  Ranks all_;
  int first_worker_;
  std::map<int, Group> by_size_;
  std::map<SampleGroup::Task, SampleGroup> whole_;
};

}  // namespace excita::detail
