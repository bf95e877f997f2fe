#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "excita/core/detail/collective.hpp"

// Ranks that hold the same item without knowing of each other meet at its *home*, a rank that follows from
// its key. All ranks call these together, inside a guard.
namespace excita::detail {

/// Keys from 0 to below `limit` have their homes in even blocks.
struct Homes {
  Homes(Index limit, int ranks) : block(limit / ranks + 1) {}
  int operator()(Index key) const { return static_cast<int>(key / block); }

  Index block;
};

template <class Record>
void append_record(std::string& letter, const Record& record) {
  letter.append(reinterpret_cast<const char*>(&record), sizeof(Record));
}

/// Those of all letters, one after the other.
template <class Record>
std::vector<Record> records_in(std::vector<std::string> letters) {
  std::size_t size = 0;
  for (const std::string& letter : letters) size += letter.size();
  std::vector<Record> records(size / sizeof(Record));
  char* next = reinterpret_cast<char*>(records.data());
  for (std::string& letter : letters)
    next = std::copy(letter.begin(), letter.end(), next), std::string().swap(letter);
  return records;
}

/// Sends each question to the rank home_of(question). There answer(questions) gets those of all ranks, in the
/// ranks' order, and returns a number for each. Returns the numbers for this rank's questions.
template <class Question, class HomeOf, class Answer>
EXCITA_RARE std::vector<Index> asked(Communicator& ranks, const std::vector<Question>& questions,
                                     const HomeOf& home_of, const Answer& answer) {
  std::vector<std::string> letters(ranks.size());
  std::vector<std::size_t> next(ranks.size() + 1), counts;
  for (const Question& question : questions) {
    const int home = home_of(question);
    append_record(letters[home], question), ++next[home + 1];
  }
  letters = ranks.exchanged(std::move(letters));
  counts.reserve(letters.size());
  for (const std::string& letter : letters) counts.push_back(letter.size() / sizeof(Question));
  std::vector<Index> answers = answer(records_in<Question>(std::exchange(letters, {})));
  letters.resize(ranks.size());
  for (std::size_t rank = 0, k = 0; rank < counts.size(); ++rank) {
    for (const std::size_t end = k + counts[rank]; k < end; ++k) append_record(letters[rank], answers[k]);
    next[rank + 1] += next[rank];
  }
  const std::vector<Index> by_home = records_in<Index>(ranks.exchanged(std::move(letters)));
  answers.clear();
  for (const Question& question : questions) answers.push_back(by_home[next[home_of(question)]++]);
  return answers;
}

struct KeyedNumber {
  static constexpr Index unknown = -1;
  Index key, number = unknown;
};

/// For each entry, the largest number that any rank gives for its key, which is below `limit`.
EXCITA_LAZY
std::vector<Index> largest_by_key(Communicator& ranks, const std::vector<KeyedNumber>& entries, Index limit) {
  const Homes home_of(limit, ranks.size());
  const auto answer = [&](const std::vector<KeyedNumber>& all) {
    std::vector<Index> largest(home_of.block, KeyedNumber::unknown), answers;
    for (const auto& [key, number] : all)
      largest[key % home_of.block] = std::max(largest[key % home_of.block], number);
    answers.reserve(all.size());
    for (const KeyedNumber& entry : all) answers.push_back(largest[entry.key % home_of.block]);
    return answers;
  };
  return asked(
      ranks, entries, [&](const KeyedNumber& entry) { return home_of(entry.key); }, answer);
}

struct Renumbering {
  std::vector<Index> positions;  ///< Of each key among the distinct ones of all ranks, in rising order.
  Index total = 0;               ///< Of those.
};

/// The keys are below `limit`.
EXCITA_LAZY
Renumbering renumbered(Communicator& ranks, const std::vector<Index>& keys, Index limit) {
  Renumbering result;
  result.positions = asked(ranks, keys, Homes(limit, ranks.size()), [&](std::vector<Index> all) {
    std::vector<Index> distinct = all;
    std::sort(distinct.begin(), distinct.end());
    distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
    const auto own = static_cast<double>(distinct.size());
    Index before = 0;
    for (int rank = 0; const double count : ranks.gathered({&own, 1})) {
      if (rank++ == ranks.rank()) before = result.total;
      result.total += static_cast<Index>(count);
    }
    for (Index& key : all)
      key = before + (std::lower_bound(distinct.begin(), distinct.end(), key) - distinct.begin());
    return all;
  });
  return result;
}

/// The largest of the ranks' counts.
inline Index largest_count(Communicator& ranks, Index own) {
  auto number = static_cast<double>(own);
  ranks.combine(Combination::max, {&number, 1});
  return static_cast<Index>(number);
}

}  // namespace excita::detail
