#include "ascent.h"

#include "bellman.h"
#include "row_system.h"

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace pyrecover {
namespace {

// Rounding could make a row's own policy iteration cycle. The residual exposes a row left early.
constexpr int kMostRounds = 64;
constexpr Index kRowsPerPoll = 16;
constexpr Index kStatesToFetchAhead = 4 * kStatesPerThread;  // for each of the two threads

// The system takes about as long to supply fresh pages as the pass takes to fill them, so a
// second thread asks for them ahead of it. Where the request is refused, nothing is lost.
void fetch_pages([[maybe_unused]] Grid<double> values, [[maybe_unused]] Action* actions,
                 [[maybe_unused]] Team& team) {
#if defined(MADV_POPULATE_WRITE)
    constexpr Index kStatesAtOnce = 1 << 18;
    constexpr std::uintptr_t kPageBytes = 4096;
    const auto fetch = [](void* start, Index bytes) {
        const std::uintptr_t address = reinterpret_cast<std::uintptr_t>(start);
        const std::uintptr_t page = address / kPageBytes * kPageBytes;
        madvise(reinterpret_cast<void*>(page), address - page + bytes, MADV_POPULATE_WRITE);
    };
    for (Index first = 0; first < values.size(); first += kStatesAtOnce) {
        team.poll();
        const Index count = std::min(kStatesAtOnce, values.size() - first);
        fetch(values.data + first, count * sizeof(double));
        fetch(actions + first, count);
    }
#endif
}

class RowAscent {
  public:
    RowAscent(const Model& model, Grid<const double> strip, double gain, Index height)
        : model_(model),
          strip_(strip),
          gain_(gain),
          width_(strip.width),
          height_(height),
          system_(model, {0, width_}, width_),
          buffers_(5, width_),
          policy_(width_),
          better_(width_) {
        for (Index x1 = 0; x1 < width_; ++x1) holding()[x1] = -model.holding_cost[0] * x1;
    }

    Ascent run(double offset, Grid<double> values, Action* actions, Team& team) {
        Ascent ascent{{}, 1};
        const Update add_offset{1, {0, 0}, 0, offset};
        const double disposal = model_.events.back().passive - model_.events.back().reward;
        bool is_next_solved = false;
        for (Index x2 = 0; x2 < height_; ++x2) {
            if (x2 % kRowsPerPoll == 0) team.poll();
            Action* const best = actions + x2 * width_;
            const bool is_solved = is_next_solved && x2 + 1 < height_;
            if (is_solved) std::copy(policy_.begin(), policy_.end(), best);
            if (x2 + 1 == strip_.height) choose_locally(x2, policy_);
            if (x2 + 1 >= strip_.height && x2 + 1 < height_) is_next_solved = solve_row(x2 + 1);

            // A row that was solved here has no residual, unless a return is worth accepting.
            if (is_solved && kernels().largest_rise(values.row(x2), width_, row(x2), row(x2 + 1),
                                                    offset) <= disposal) {
                continue;
            }
            const Rows rows = rows_around(x2, width_, height_, [&](Index y) { return row(y); });
            ascent.span.include(bellman_row(model_, rows, add_offset, values.row(x2), best));
            if (x2 + 1 < height_ && any_of(best, width_) & kAccept) ascent.coupled_rows = x2 + 2;
        }
        return ascent;
    }

  private:
    double* holding() { return buffers_.row(3); }
    double* scratch() { return buffers_.row(4); }
    const double* row(Index x2) {
        return x2 < strip_.height ? strip_.row(x2) : buffers_.row(x2 % 3);
    }

    // The best of the actions that do not involve a row above x2.
    void choose_locally(Index x2, std::vector<Action>& actions) {
        const bool top = x2 + 1 == height_;
        const Rows rows{
            {x2 > 0 ? row(x2 - 1) : nullptr, row(x2), top ? nullptr : row(x2)}, x2, width_};
        bellman_row(model_, rows, residual_less(0), scratch(), actions.data());
        const Action allowed = top ? kLines | kAccept : kLines;
        for (Action& action : actions) action &= allowed;
    }

    // Policy iteration within the row, from the policy of the row below. Returns whether it ended.
    bool solve_row(Index x2) {
        const bool has_choices = model_.optional & kLines || x2 + 1 == height_;
        for (int round = 0; round < kMostRounds; ++round) {
            if (has_choices || x2 == strip_.height) {
                system_.prepare(policy_.data(), x2, height_, model_.alpha);
            }
            system_.solve_with_rewards(buffers_.row(x2 % 3), holding(),
                                       -model_.holding_cost[1] * x2 - gain_, row(x2 - 1));
            if (!has_choices) return true;
            choose_locally(x2, better_);
            if (better_ == policy_) return true;
            policy_.swap(better_);
        }
        return false;
    }

    const Model& model_;
    const Grid<const double> strip_;
    const double gain_;
    const Index width_, height_;
    RowSystem system_;
    RowBuffers buffers_;  // a ring of three rows of values, then two others
    std::vector<Action> policy_, better_;
};

}  // namespace

Ascent ascend(const Model& model, Grid<const double> strip, double gain, double offset,
              Grid<double> values, Action* actions, Team& team) {
    Ascent ascent{};
    team.run(std::min(2, team.size_for(values.size(), kStatesToFetchAhead)), [&](int part) {
        if (part == 1) return fetch_pages(values, actions, team);
        ascent = RowAscent(model, strip, gain, values.height).run(offset, values, actions, team);
    });
    return ascent;
}

}  // namespace pyrecover
