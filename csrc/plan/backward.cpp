// A row of sweep k needs only three rows of sweep k − 1. So several sweeps go up the grid together,
// each a row behind the last, while those rows are in the cache. Threads take such groups in turn.
// A parcel of returns looks at every row above it, and then the sweeps go one at a time.
#include "backward.h"

#include <optional>

namespace pyrecover::plan {
namespace {

// The rows in use by one group should fit in a second-level cache of this many bytes.
constexpr Index kCacheBytes = 256 * 1024;
constexpr Index kMostSweepsInGroup = 16;
// A thread is worth starting for this many updates of a state, which take about a millisecond.
constexpr Index kLeastWork = 1 << 20;
// And only if each step of a group has this many, since threads meet once a step.
constexpr Index kLeastWorkInStep = 1024;

struct Shared {
    const Chain& chain;
    const Schedule& schedule;
    PaddedRows<double> values[2];  // of the even and the odd sweeps
    PaddedRows<double> mixture;
    // With parcels of returns: the value just after a unit, when another may follow.
    std::optional<PaddedRows<double>> in_parcel;
    std::optional<PaddedRows<double>> rewards;  // those of the inventory-position model
};

// One thread's work on rows.
class RowSweeper {
  public:
    explicit RowSweeper(Shared& shared)
        : shared_(shared),
          chain_(shared.chain),
          count_(whole_blocks(chain_.width)),
          last_(chain_.width - 1),
          scratch_(1, kMostClocks + 3, chain_.width) {
        for (const Stage& stage : chain_.stages) {
            double idle = shared.schedule.rate - chain_.alpha;
            for (const Clock& clock : stage.clocks) {
                idle -= clock.rate;
                if (clock.takes_x1()) shortage_ = clock.reward - clock.declined;
            }
            // What rounding leaves of a rate that the clocks use up is not worth a term.
            idle_.push_back(idle > 1e-15 * shared.schedule.rate ? idle / shared.schedule.rate : 0);
        }
    }

    // Later stages come first, since an order leads to one at once.
    void sweep(Index k, Index x2) {
        for (Index stage = chain_.layers() - 1; stage >= 0; --stage) {
            Action* actions = shared_.schedule.actions[k];
            if (actions) {
                actions += chain_.index(stage, x2);
                std::fill_n(actions, chain_.width, chain_.stages[stage].forced);
            }
            if (k) wait(k, stage, x2, actions);
            act_at_once(k, stage, x2, actions);
        }
    }

    // Fills `in_parcel` from the values that sweep k starts from.
    void sort_parcels(Index k) {
        for (Index stage = 0; stage < chain_.layers(); ++stage) {
            for (const Clock& clock : chain_.stages[stage].clocks) {
                if (!clock.adds_x2() || clock.batch == 1) continue;
                const double follows = clock.follow_chance();
                for (Index x2 = chain_.height - 1; x2 > 0; --x2) {
                    Mix mix{row(k - 1, stage, x2)};
                    mix.constant = follows * clock.batch * clock.declined;
                    mix.add(1 - follows, mix.here);
                    mix.add_choice(arrival(k, clock, stage, x2, follows));
                    kernels_.mix(mix, shared_.in_parcel->row(stage, x2), count_);
                }
            }
        }
    }

  private:
    double* row(Index k, Index stage, Index x2) { return shared_.values[k & 1].row(stage, x2); }
    double price(Index k, int axis) const { return shared_.schedule.prices[2 * k + axis]; }

    // The value of waiting for the next tick.
    void wait(Index k, Index stage, Index x2, Action* actions) {
        const double per_tick = 1 / shared_.schedule.rate;
        Mix mix{row(k - 1, stage, x2)};
        mix.slope = -chain_.holding_cost[0] * per_tick;
        mix.constant = -chain_.holding_cost[1] * per_tick * static_cast<double>(x2);
        double stays = idle_[stage], gain_at_side = 0;
        Index slot = 0;
        for (const Clock& clock : chain_.stages[stage].clocks) {
            const double weight = clock.rate * per_tick;
            double* const spare = scratch_.row(0, slot++);
            if (x2 < clock.needs_x2) {
                stays += weight;
                mix.constant += weight * clock.declined;
            } else if (clock.takes_x1()) {
                gain_at_side = weight * add_demand(k, clock, weight, mix, spare);
            } else if (clock.bit) {
                const Mix::Term term =
                    clock.adds_x2() ? arrival(k, clock, stage, x2, weight)
                                    : Mix::Term{weight, supply(k, clock, mix.here, x2, spare),
                                                clock.reward - clock.declined};
                mix.add_choice(term);
                mix.constant += weight * clock.batch * clock.declined;
                if (actions) mark(actions, clock.bit, term.row, term.lead - chain_.tie, mix.here);
            } else {
                mix.add(weight, supply(k, clock, mix.here, x2, spare));
                mix.constant += weight * clock.reward;
            }
        }
        if (stays > 0) mix.add(stays, mix.here);
        if (purchasing_) {
            mix.add(per_tick, shared_.rewards->row(0, std::min(x2, purchasing_->rows - 1)));
        }
        double* const out = row(k, stage, x2);
        kernels_.mix(mix, out, count_);
        if (gain_at_side > 0) out[last_] += gain_at_side;
    }

    // To the left of x1 = 0 the values are extended, and fall by what a shortage costs, so no state
    // is special. Returns what the last state gains by buying the whole batch at the side.
    double add_demand(Index k, const Clock& clock, double weight, Mix& mix, double* spare) {
        const double batch = clock.batch, *const here = mix.here;
        const double* after = here - 1;
        if (batch > 1) {
            const double follows = clock.follow_chance();
            for (Index x1 = -kMostLanes; x1 < 0; ++x1) {
                spare[x1] = batch * (here[0] + (double(x1 - 1) - follows * batch) * shortage_);
            }
            kernels_.sum_from_left(spare, here - 1, follows, count_);
            after = spare;
        }
        mix.add(weight / batch, after);
        mix.constant += weight * batch * clock.reward;
        if (!chain_.trades_at(0)) return 0;
        return here[last_] - batch * price(k - 1, 0) - after[last_] / batch;
    }

    // Accepting a return, against disposing of it and of the rest of its parcel.
    Mix::Term arrival(Index k, const Clock& clock, Index stage, Index x2, double weight) {
        if (x2 + 1 < chain_.height) {
            const double* const above =
                clock.batch > 1 ? shared_.in_parcel->row(stage, x2 + 1) : row(k - 1, stage, x2 + 1);
            return {weight, above, clock.reward - clock.batch * clock.declined};
        }
        const double lead = clock.batch * (clock.reward + price(k - 1, 1) - clock.declined);
        return {weight, row(k - 1, stage, x2), chain_.trades_at(1) ? lead : -chain_.tie};
    }

    // The mean value after a step of a line or of a delivery, without its reward.
    const double* supply(Index k, const Clock& clock, const double* here, Index x2, double* spare) {
        const Index rise = clock.rise_x1();
        const bool is_blocked = rise && chain_.is_limit[0];
        const bool may_wait = rise && !clock.bit && chain_.may_hold_up;
        Mix mean{here};
        for (const Outcome& outcome : clock.outcomes) {
            const double* to = row(k - 1, clock.stage, x2 + outcome.x2);
            if (outcome.x2 && x2 + 1 == chain_.height && chain_.trades_at(1)) {
                to = refilled(to, row(k - 1, clock.stage, x2), price(k - 1, 1));
            }
            mean.add(outcome.chance, to + (rise > 1 ? 0 : outcome.x1));
        }
        const double* const first = mean.terms[0].row;
        const Index fitting = std::max<Index>(chain_.width - rise, 0);
        if (rise > 1) {
            if (fitting) std::copy_n(first + rise, fitting, spare);
            const double edge = first[last_], each = price(k - 1, 0);
            for (int x1 = int(fitting), past = int(rise - last_); x1 < int(count_); ++x1) {
                spare[x1] = edge + each * (x1 + past);
            }
        } else if (mean.term_count > 1 || is_blocked || may_wait) {
            kernels_.mix(mean, spare, count_);
        } else {
            return first;
        }
        for (Index x1 = fitting; (is_blocked || may_wait) && x1 <= last_; ++x1) {
            const double held_up = here[x1] + (clock.declined - clock.reward);
            spare[x1] = is_blocked ? held_up : std::max(spare[x1], held_up);
        }
        return spare;
    }

    // The row below the top, for a firm that may go back to the top by buying a return.
    const double* refilled(const double* below, const double* top, double price) {
        double* const best = scratch_.row(0, kMostClocks);
        for (Index x1 = 0; x1 <= count_; ++x1) best[x1] = std::max(below[x1], top[x1] - price);
        return best;
    }

    void act_at_once(Index k, Index at, Index x2, Action* actions) {
        const Stage& stage = chain_.stages[at];
        double* const out = row(k, at, x2);
        double* const waiting = scratch_.row(0, kMostClocks + 1);
        if (actions) std::copy_n(out, chain_.width, waiting);
        const bool scraps = chain_.can_scrap && x2 >= stage.scrap_needs;
        const AtOnce choices{scraps ? row(k, at, x2 - 1) : nullptr,
                             stage.ordered ? row(k, stage.ordered, x2) : nullptr,
                             stage.order_reward, chain_.can_scrap};
        if (choices.ordered || choices.clears) kernels_.act_at_once(choices, out, count_);
        if (purchasing_) order_best_size(out, waiting, actions);
        if (const double weight = shared_.schedule.weights[k]) {
            double* const sum = shared_.mixture.row(at, x2);
            kernels_.add_scaled(sum, out, weight, count_);
        }
        out[last_ + 1] = out[last_] + price(k, 0);
        const Index left_of_zero = has_batches_ ? kMostLanes : 1;
        for (Index x1 = 1; x1 <= left_of_zero; ++x1) out[-x1] = out[0] - double(x1) * shortage_;

        if (!actions) return;
        if (scraps) mark(actions, kScrapBit, choices.below, chain_.tie, out);
        if (chain_.can_scrap) {
            mark(actions, kClearBit, out - 1, chain_.tie, out);
            actions[0] &= static_cast<Action>(~kClearBit);
        }
        if (choices.ordered) {
            // An order must beat waiting by more than a tie, and be as good as giving up stock.
            for (Index x1 = 0; x1 <= last_; ++x1) {
                waiting[x1] = std::max(waiting[x1] + chain_.tie, out[x1] - chain_.tie);
            }
            mark(actions, kOrderBit, choices.ordered, stage.order_reward, waiting);
        }
    }

    // Goes down the row. best[y] is the most that an order can reach at y, y + multiple, and so on,
    // less the cost of all its units.
    void order_best_size(double* values, const double* waiting, Action* actions) {
        const auto& [rewards, rows, fixed_cost, unit_cost, smallest, multiple, most] = *purchasing_;
        double* const best = scratch_.row(0, kMostClocks + 2);
        const Index top = std::min(most, last_);
        for (Index y = top; y >= smallest; --y) {
            best[y] = values[y] - unit_cost * double(y);
            if (y + multiple <= top) best[y] = std::max(best[y], best[y + multiple]);
        }
        for (Index x1 = 0; x1 + smallest <= top; ++x1) {
            const double ordered = best[x1 + smallest] + unit_cost * double(x1) - fixed_cost;
            if (actions && ordered > std::max(waiting[x1] + chain_.tie, values[x1] - chain_.tie)) {
                actions[x1] |= kOrderBit;
            }
            values[x1] = std::max(values[x1], ordered);
        }
    }

    void mark(Action* actions, Action bit, const double* yes, double lead, const double* no) const {
        for (Index x1 = 0, end = chain_.width; x1 < end; ++x1) {
            actions[x1] |= yes[x1] + lead > no[x1] ? bit : 0;
        }
    }

    Shared& shared_;
    const Chain& chain_;
    const Purchasing* const purchasing_ = shared_.schedule.purchasing;
    const RowKernels& kernels_ = kernels().plan;
    const Index count_, last_;
    PaddedRows<double> scratch_;
    std::vector<double> idle_;  // by stage: the chance that a tick changes nothing
    double shortage_ = 0;       // what a unit of demand brings less if the shelf is empty
    const bool has_batches_ = has_batches(chain_, &Clock::takes_x1);
};

// The steps that a thread has finished, counted over all groups. Each has a cache line to itself.
struct alignas(64) Progress {
    std::atomic<Index> steps{0};
};

void sweep_in_groups(Shared& shared, Team& team) {
    const Chain& chain = shared.chain;
    const Index sweeps = shared.schedule.sweeps, height = chain.height;
    const Index row_states = chain.layers() * chain.width;
    // A group of n sweeps has n + 2 rows of each of three arrays in use.
    const Index fitting = kCacheBytes / (3 * Index{sizeof(double)} * row_states) - 2;
    Index depth = std::clamp<Index>(fitting, 2, kMostSweepsInGroup);
    int threads = team.size_for(sweeps * chain.states(), kLeastWork);
    // A group starts once the one before it is `depth` rows ahead, so the grid must be high enough.
    threads = static_cast<int>(std::clamp<Index>(height / 4, 1, threads));
    if (threads > 1) {
        const Index shallower = std::clamp<Index>(height / (2 * threads), 1, depth);
        if (shallower * row_states < kLeastWorkInStep) threads = 1;
        if (threads > 1) depth = shallower;
    }
    const Index groups = (sweeps + depth - 1) / depth, steps = height + depth - 1;

    // Groups are handed out in order, so the work ends even if some threads never start.
    std::vector<Progress> progress(threads + 1);
    std::atomic<Index> next_group{0};
    team.run(threads, [&](int) {
        RowSweeper sweeper(shared);
        for (Index group; (group = next_group++) < groups;) {
            const Index first = 1 + group * depth, count = std::min(depth, sweeps + 1 - first);
            const auto& ahead = progress[(group + threads) % (threads + 1)].steps;
            Index seen = group ? 0 : steps;
            for (Index step = 0; step < steps; ++step) {
                const Index needed = (group - 1) * steps + std::min(step + depth + 1, steps);
                while (seen < needed && (seen = ahead.load(std::memory_order_acquire)) < needed) {
                    team.poll();
                    std::this_thread::yield();
                }
                const Index end = std::min(count, step + 1);
                for (Index lag = std::max<Index>(step + 1 - height, 0); lag < end; ++lag) {
                    sweeper.sweep(first + lag, step - lag);
                }
                progress[group % (threads + 1)].steps.store(group * steps + step + 1,
                                                            std::memory_order_release);
            }
            team.poll();
        }
    });
}

}  // namespace

void sweep_back(const Chain& chain, const Schedule& schedule, double* values, Team& team) {
    const auto grid = [&] { return PaddedRows<double>(chain.layers(), chain.height, chain.width); };
    Shared shared{chain, schedule, {grid(), grid()}, grid(), {}, {}};
    if (has_batches(chain, &Clock::adds_x2)) shared.in_parcel = grid();
    if (const Purchasing* given = schedule.purchasing) {
        shared.rewards.emplace(1, given->rows, chain.width);
        for (Index x2 = 0; x2 < given->rows; ++x2) {
            std::copy_n(given->rewards + x2 * chain.width, chain.width, shared.rewards->row(0, x2));
        }
    }

    RowSweeper sweeper(shared);
    for (Index x2 = 0; x2 < chain.height; ++x2) {
        for (Index stage = 0; stage < chain.layers(); ++stage) {
            const double* const given = values + chain.index(stage, x2);
            std::copy_n(given, chain.width, shared.values[0].row(stage, x2));
        }
        sweeper.sweep(0, x2);
    }
    if (shared.in_parcel) {
        for (Index k = 1; k <= schedule.sweeps; ++k) {
            sweeper.sort_parcels(k);
            for (Index x2 = 0; x2 < chain.height; ++x2) sweeper.sweep(k, x2);
            team.poll();
        }
    } else {
        sweep_in_groups(shared, team);
    }
    for (Index stage = 0; stage < chain.layers(); ++stage) {
        for (Index x2 = 0; x2 < chain.height; ++x2) {
            std::copy_n(shared.mixture.row(stage, x2), chain.width,
                        values + chain.index(stage, x2));
        }
    }
}

}  // namespace pyrecover::plan
