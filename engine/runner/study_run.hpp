#pragma once

#include <cstdint>
#include <filesystem>

#include "runner/allocation.hpp"
#include "runner/chunk_store.hpp"
#include "runner/claim.hpp"
#include "runner/progress.hpp"
#include "runner/ranks.hpp"

namespace millrace {

/// What to do about results that are already at the output.
enum class Earlier {
  kKeep,
  kReplace,  ///< the result once the new one is whole, and another study's chunks at once
  kExtend,
};

struct RunOptions {
  std::filesystem::path output;
  Earlier earlier = Earlier::kKeep;
  ThreadCount threads;
  std::uint64_t chunk_size = 0;  ///< a multiple of kLanes
  ProgressStyle progress = ProgressStyle::kNone;
};

/// Takes a study from whatever an earlier run left to its finished file.
class StudyRun {
 public:
  /// Claims the output for the lifetime of this object.
  StudyRun(const Experiment& experiment, ResultHeader header, RunOptions options);

  /// Returns with the result in place and the chunks removed. Whatever it throws, the finished
  /// chunks stay, and the message says how to go on.
  void complete(Coordinator& coordinator);

 private:
  bool output_is_complete() const;
  void check_extension(const ResultHeader& earlier, std::uint64_t earlier_size) const;
  void take_stock();
  void reuse_output();
  void announce(int ranks) const;
  void compute_and_write(Coordinator& coordinator);
  void write_result(ScenarioRange range) const;
  std::string what_is_saved() const;

  const Experiment& experiment_;
  RunOptions options_;
  Claim claim_;
  ChunkStore store_;
  std::uint64_t extended_size_ = 0;
};

}  // namespace millrace
