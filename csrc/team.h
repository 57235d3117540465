// Threads and interruption for one call. Threads are joined before it returns, so a fork is safe.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "grid.h"

namespace pyrecover {

struct Interrupted {};

class Team {
  public:
    // `should_stop` is asked a few times a second, on the constructing thread only.
    Team(int threads, std::function<bool()> should_stop);
    ~Team();

    // The threads worth starting when each should get at least `least_each` of `work`.
    int size_for(Index work, Index least_each) const;

    // Runs task(0) on this thread and task(1) to task(count − 1) beside it. Rethrows an error.
    void run(int count, const std::function<void(int)>& task);

    // Throws Interrupted once the call should end. Cheap enough to use once a row.
    void poll();

  private:
    using Clock = std::chrono::steady_clock;

    const int threads_;
    const std::function<bool()> should_stop_;
    const std::thread::id owner_ = std::this_thread::get_id();
    const unsigned float_mode_;
    Clock::time_point last_asked_ = Clock::now();
    std::atomic<bool> stopped_{false};
};

// The first of the rows that part `part` of `parts` takes.
inline Index share(Index rows, int part, int parts) { return rows * part / parts; }

}  // namespace pyrecover
