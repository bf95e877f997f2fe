#pragma once

#include <memory>
#include <vector>

#include "excita/cluster/detail/channel.hpp"
#include "excita/core/detail/share.hpp"

namespace excita::detail {

/// The one Channel of each communicator in use, so that a failure in a study, on one mesh or on another
/// reaches the ranks wherever they wait.
class OpenChannels {
 public:
  /// The first call for a communicator is collective.
  static std::shared_ptr<Channel> of(MPI_Comm communicator) {
    int size = 0, is_known = 0;
    MPI_Comm_size(communicator, &size);
    if (size == 1) return share<Channel>(communicator);
    Channel::Confinement::check(communicator);
    OpenChannels& all = instance();
    Channel* known = nullptr;
    MPI_Comm_get_attr(communicator, all.key_, static_cast<void*>(&known), &is_known);
    for (const std::shared_ptr<Channel>& channel : all.open_) {
      if (is_known != 0 && channel.get() == known) return channel;
    }
    all.open_.push_back(share<Channel>(communicator));
    MPI_Comm_set_attr(communicator, all.key_, all.open_.back().get());
    return all.open_.back();
  }

  /// A rank that has caught an error of its own and ends its program must not leave the others waiting.
  static void say_farewell() {
    std::vector<MPI_Request> requests;
    requests.reserve(instance().open_.size());
    for (const auto& channel : instance().open_) requests.push_back(channel->say_farewell());
    MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    for (const auto& channel : instance().open_) channel->note_farewell();
  }

 private:
  /// MPI_Finalize() begins by deleting the attributes of MPI_COMM_SELF.
  OpenChannels() {
    int at_end = 0;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, &forget, &key_, nullptr);
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, &finish, &at_end, nullptr);
    MPI_Comm_set_attr(MPI_COMM_SELF, at_end, nullptr);
  }

  /// It is never destroyed, as a program may call MPI_Finalize() from a destructor of its own.
  static OpenChannels& instance() {
    static auto* const all = new OpenChannels;
    return *all;
  }

  static int forget(MPI_Comm /*freed*/, int /*key*/, void* channel, void* /*extra*/) {
    std::erase_if(instance().open_, [&](const auto& open) { return open.get() == channel; });
    return MPI_SUCCESS;
  }

  static int finish(MPI_Comm /*self*/, int /*key*/, void* /*value*/, void* /*extra*/) {
    say_farewell();
    instance().open_.clear();
    return MPI_SUCCESS;
  }

  int key_ = 0;
  std::vector<std::shared_ptr<Channel>> open_;
};

}  // namespace excita::detail
