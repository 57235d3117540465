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
    RowAscent(const Model& model, Grid<const double> strip, double gain, double offset,
              Grid<double> values, Action* actions, Team& team)
        : model_(model),
          strip_(strip),
          gain_(gain),
          offset_(offset),
          disposal_(model.events.back().passive - model.events.back().reward),
          rebuilding_rate_(model.rate_of(kRemanufacture)),
          values_(values),
          actions_{actions, values.width, values.height},
          width_(values.width),
          height_(values.height),
          team_(team),
          system_(model, {0, width_}, width_),
          buffers_(5, width_),
          policy_(width_),
          better_(width_) {
        for (Index x1 = 0; x1 < width_; ++x1) holding()[x1] = -model.holding_cost[0] * x1;
    }

    Ascent run() {
        Ascent ascent{{}, 1};
        const Update add_offset{1, {0, 0}, 0, offset_};
        bool is_next_solved = false;
        double last_rise = Span().high;
        for (Index x2 = 0; x2 < height_; ++x2) {
            if (x2 % kRowsPerPoll == 0) team_.poll();
            Action* const best = actions_.row(x2);
            const bool is_solved = is_next_solved && x2 + 1 < height_;
            if (is_solved) std::copy(policy_.begin(), policy_.end(), best);
            if (x2 + 1 == strip_.height) choose_locally(x2, policy_);
            if (x2 + 1 >= strip_.height && x2 + 1 < height_) is_next_solved = solve_row(x2 + 1);

            // A row that was solved here has no residual, unless a return is worth accepting.
            if (is_solved) {
                const Span rises =
                    kernels().rises(values_.row(x2), width_, row(x2), row(x2 + 1), offset_);
                const bool may_skip = is_next_solved && stays_parallel(x2, rises, last_rise);
                last_rise = rises.high;
                if (rises.high <= disposal_) {
                    if (may_skip) x2 = write_parallel_rows(x2 + 1, last_rise) - 1;
                    continue;
                }
            }
            const Rows rows = rows_around(x2, width_, height_, [&](Index y) { return row(y); });
            ascent.span.include(bellman_row(model_, rows, add_offset, values_.row(x2), best));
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

    double next_rise(double rise) const {
        return (rebuilding_rate_ * rise - model_.holding_cost[1]) /
               (rebuilding_rate_ + model_.alpha);
    }

    // Whether the `rises` above row x2 are, to rounding, the one constant that the rise below it
    // predicts. The choice to rebuild depends on the rise, so with that choice it must be steady.
    bool stays_parallel(Index x2, Span rises, double last_rise) {
        const double size = std::max(std::abs(row(x2)[0]), std::abs(row(x2)[width_ - 1]));
        const auto all_equal = [&](double rise) {
            return rises.high - rise <= kValueNoise * size &&
                   rise - rises.low <= kValueNoise * size;
        };
        const bool may_idle = model_.optional & kRemanufacture;
        return all_equal(next_rise(last_rise)) &&
               (!may_idle || all_equal(-model_.holding_cost[1] / model_.alpha));
    }

    // Writes the solved row x2 and those above it, while no return is worth accepting. Returns the
    // row at which to go on, which lies below the top one. It is then solved, but not yet written.
    Index write_parallel_rows(Index x2, double rise) {
        const double* const base = scratch();
        std::copy_n(row(x2), width_, scratch());
        const auto write = [&](double* out, double shift) {
            kernels().blend(out, width_, 1, base, 0, base, shift);
        };
        double shift = 0;
        for (; x2 + 2 < height_ && next_rise(rise) <= disposal_; ++x2) {
            if (x2 % kRowsPerPoll == 0) team_.poll();
            write(values_.row(x2), shift + offset_);
            std::copy(policy_.begin(), policy_.end(), actions_.row(x2));
            rise = next_rise(rise);
            shift += rise;
        }
        write(buffers_.row((x2 - 1) % 3), shift - rise);
        write(buffers_.row(x2 % 3), shift);
        return x2;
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
    const double gain_, offset_;
    const double disposal_;  // what a return must be worth to be accepted
    const double rebuilding_rate_;
    const Grid<double> values_;
    const Grid<Action> actions_;
    const Index width_, height_;
    Team& team_;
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
        ascent = RowAscent(model, strip, gain, offset, values, actions, team).run();
    });
    return ascent;
}

}  // namespace pyrecover
