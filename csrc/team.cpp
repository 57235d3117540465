#include "team.h"

#include <future>
#include <system_error>
#include <vector>

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#endif

namespace pyrecover {
namespace {

constexpr std::chrono::milliseconds kPollInterval{50};

// Influence decays geometrically along a row, and x86 is a hundred times slower on numbers
// below 1e-308. Treating them as zero changes no answer. Both functions return the old mode.
#if defined(__x86_64__) || defined(_M_X64)
unsigned set_float_mode(unsigned mode) {
    const unsigned old = _mm_getcsr();
    _mm_setcsr(mode);
    return old;
}
unsigned flush_subnormals() { return set_float_mode(_mm_getcsr() | _MM_FLUSH_ZERO_ON); }
#else
unsigned set_float_mode(unsigned) { return 0; }
unsigned flush_subnormals() { return 0; }
#endif

}  // namespace

Team::Team(int threads, std::function<bool()> should_stop)
    : threads_(std::max(threads, 1)),
      should_stop_(std::move(should_stop)),
      float_mode_(flush_subnormals()) {}

Team::~Team() { set_float_mode(float_mode_); }

int Team::size_for(Index work, Index least_each) const {
    return static_cast<int>(std::clamp<Index>(work / least_each, 1, threads_));
}

void Team::run(int count, const std::function<void(int)>& task) {
    std::vector<std::future<void>> others;  // their destructors join, also after an error
    int started = 1;
    try {
        for (; started < count; ++started) {
            others.push_back(std::async(std::launch::async, [&task, started] {
                flush_subnormals();
                task(started);
            }));
        }
    } catch (const std::system_error&) {
        // The system has no more threads to give, so this one does the rest.
    }
    task(0);
    for (int part = started; part < count; ++part) task(part);
    for (auto& other : others) {
        while (other.wait_for(kPollInterval) == std::future_status::timeout) poll();
        other.get();
    }
}

void Team::poll() {
    if (std::this_thread::get_id() == owner_ && Clock::now() - last_asked_ >= kPollInterval) {
        const unsigned own_mode = set_float_mode(float_mode_);
        if (!stopped_ && should_stop_()) stopped_ = true;
        set_float_mode(own_mode);
        last_asked_ = Clock::now();
    }
    if (stopped_) throw Interrupted{};
}

}  // namespace pyrecover
