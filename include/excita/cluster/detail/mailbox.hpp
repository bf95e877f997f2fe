#pragma once

#include <climits>
#include <list>
#include <string>
#include <utility>

#include "excita/cluster/ranks.hpp"

namespace excita::detail {

/// Letters from all ranks to rank 0. Neither side waits for the other while that is at work.
class Mailbox {
 public:
  static constexpr std::size_t longest_letter = INT_MAX;

  explicit Mailbox(const Ranks& ranks) : ranks_(ranks), senders_(ranks.size()) {}

  /// A letter is not empty.
  void send(std::string bytes) {
    Letter& letter = outgoing_.emplace_back(Letter{std::move(bytes)});
    MPI_Isend(letter.bytes.data(), static_cast<int>(letter.bytes.size()), MPI_BYTE, 0, 0,
              ranks_.communicator(), &letter.request);
    outgoing_.remove_if([](Letter& sent) { return sent.is_through(); });
  }

  /// Each rank says that it has sent its last.
  void close() { send(""); }

  /// Waits until this rank's letters have gone. Rank 0 must first receive them.
  void flush() {
    for (; !outgoing_.empty(); outgoing_.pop_front()) MPI_Wait(&outgoing_.front().request, MPI_STATUS_IGNORE);
  }

  // On rank 0.

  bool expects_more() const { return senders_ > 0 || !incoming_.empty(); }

  /// Calls read(bytes) for the letters that have arrived.
  template <class Read>
  void receive(const Read& read) {
    while (start_receiving()) continue;
    incoming_.remove_if([&](Letter& letter) {
      if (!letter.is_through()) return false;
      letter.bytes.empty() ? static_cast<void>(--senders_) : read(std::move(letter.bytes));
      return true;
    });
  }

 private:
  struct Letter {
    std::string bytes;
    MPI_Request request = MPI_REQUEST_NULL;

    bool is_through() {
      int done = 0;
      MPI_Test(&request, &done, MPI_STATUS_IGNORE);
      return done != 0;
    }
  };

  bool start_receiving() {
    int found = 0, size = 0;
    MPI_Message message = MPI_MESSAGE_NULL;
    MPI_Status status;
    MPI_Improbe(MPI_ANY_SOURCE, 0, ranks_.communicator(), &found, &message, &status);
    if (found == 0) return false;
    MPI_Get_count(&status, MPI_BYTE, &size);
    Letter& letter = incoming_.emplace_back(Letter{std::string(size, '\0')});
    MPI_Imrecv(letter.bytes.data(), size, MPI_BYTE, &message, &letter.request);
    return true;
  }

  Ranks ranks_;
  int senders_;  // that have not closed
  std::list<Letter> outgoing_, incoming_;
};

}  // namespace excita::detail
