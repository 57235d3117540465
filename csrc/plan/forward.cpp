// The forward equations of the chain: one tick moves the probability of each state along the steps
// that the policy allows. The Poisson mixture over the number of ticks is the exact distribution.
#include "forward.h"

#include <numeric>

namespace pyrecover::plan {

// One tick under one policy. With a tally, it also counts what happens.
class Distribution::Stepper {
  public:
    Stepper(Distribution& owner, const Chain& chain, const Action* policy, double rate)
        : owner_(owner),
          chain_(chain),
          policy_(policy),
          per_tick_(1 / rate),
          count_(whole_blocks(chain.width)),
          prepared_(chain.layers() * chain.height),
          scratch_(1, 2, chain.width) {
        for (const Stage& stage : chain.stages) {
            first_clock_.push_back(clocks_);
            clocks_ += static_cast<Index>(stage.clocks.size());
        }
    }

    Tally empty_tally() const {
        Tally tally;
        tally.taken = tally.declined = std::vector<double>(clocks_);
        return tally;
    }

    void tick(Mass& from, Mass& to, Tally* tally) {
        to.clear();
        from.for_each_row([&](Index stage, Index x2, const double* mass, Stretch held) {
            prepare(stage, x2);
            kernels_.add_product(to.open(stage, x2, held) + held.begin, mass + held.begin,
                                 owner_.stays_.row(stage, x2) + held.begin, held.size());
            Index i = 0;
            for (const Clock& clock : chain_.stages[stage].clocks) {
                const Row row{stage, x2, i++, mass, held};
                if (clock.takes_x1()) {
                    serve(clock, row, to, tally);
                } else if (clock.batch == 1) {
                    move(clock, row, to, tally);
                }
            }
        });
        for (Index stage = 0; stage < chain_.layers(); ++stage) {
            Index i = 0;
            for (const Clock& clock : chain_.stages[stage].clocks) {
                if (clock.adds_x2() && clock.batch > 1)
                    sort_parcels(clock, stage, i, from, to, tally);
                ++i;
            }
        }
        act_at_once(to, tally);
    }

    // Scrapping comes first, then clearing, then ordering. Each leads to a state that comes later
    // in these loops.
    void act_at_once(Mass& mass, Tally* tally) {
        for (Index x2 = chain_.height - 1; x2 >= 0; --x2) {
            for (Index stage = 0; stage < chain_.layers(); ++stage) {
                if (mass.stretch(stage, x2).is_empty()) continue;
                const Prepared& prepared = prepare(stage, x2);
                give_up(mass, stage, x2, prepared.giving_up, tally);
                if (prepared.orders) order(mass, stage, x2, tally);
            }
        }
    }

    void count_time(Mass& ticks, Tally& tally) const {
        ticks.for_each_row([&](Index, Index x2, const double* mass, Stretch held) {
            for (Index x1 = held.begin; x1 < std::min(held.end, chain_.width); ++x1) {
                tally.held[0] += mass[x1] * static_cast<double>(x1);
            }
            tally.held[1] += total(mass, held) * static_cast<double>(x2);
        });
    }

  private:
    struct Row {
        Index stage, x2, clock;
        const double* mass;
        Stretch held;
    };
    struct Prepared {
        bool is_done = false;
        bool orders = false;
        Stretch giving_up;  // holds every state in which stock is scrapped or cleared
    };
    // In a row of moves, the bit after those of the clocks marks where an order is placed.
    static constexpr Action kOrderFlag = 1 << kMostClocks;

    void give_up(Mass& mass, Index stage, Index x2, Stretch acting, Tally* tally) {
        const Action* const policy = policy_ + chain_.index(stage, x2);
        double* const row = mass.row(stage, x2);
        Index x1 = std::min(acting.end, mass.stretch(stage, x2).end);
        while (--x1 >= std::max(acting.begin, mass.stretch(stage, x2).begin)) {
            const double moved = row[x1];
            const Action step = moved ? given_up(stage, x1, x2, policy[x1]) : 0;
            if (!step) continue;
            row[x1] = 0;
            mass.add(stage, x1 - (step == kClearBit), x2 - (step == kScrapBit), moved);
            if (tally) (step == kScrapBit ? tally->scrapped : tally->cleared) += moved;
        }
    }

    void order(Mass& mass, Index stage, Index x2, Tally* tally) {
        const Stretch held = mass.stretch(stage, x2);
        const Action* const moves = owner_.moves_.row(stage, x2);
        double* const row = mass.row(stage, x2);
        double* const ordered = mass.open(chain_.stages[stage].ordered, x2, held);
        if (tally) tally->orders += total_flagged(row, held, moves, kOrderFlag);
        const Index at = held.begin;
        kernels_.add_flagged(ordered + at, row + at, 1, moves + at, kOrderFlag, held.size());
        kernels_.add_flagged(row + at, row + at, -1, moves + at, kOrderFlag, held.size());
    }

    Action given_up(Index stage, Index x1, Index x2, Action action) const {
        if (action & kScrapBit && x2 >= chain_.stages[stage].scrap_needs) return kScrapBit;
        return x1 > 0 ? action & kClearBit : 0;
    }

    // The x1 from which the clock's step would leave the box.
    Index first_outside(const Clock& clock, Index x2) const {
        if (clock.adds_x2() && x2 + 1 == chain_.height) return 0;
        return std::max<Index>(chain_.width - clock.rise_x1(), 0);
    }
    bool is_blocked(const Clock& clock) const { return clock.adds_x2() || chain_.is_limit[0]; }

    const Prepared& prepare(Index stage, Index x2) {
        Prepared& prepared = prepared_[stage * chain_.height + x2];
        if (prepared.is_done) return prepared;
        const Action* const policy = policy_ + chain_.index(stage, x2);
        Action* const moves = owner_.moves_.row(stage, x2);
        double* const stays = owner_.stays_.row(stage, x2);
        const Index width = chain_.width;
        std::fill_n(moves, width, Action{0});
        std::fill_n(stays, width, 1.0);
        Action flag = 1;
        for (const Clock& clock : chain_.stages[stage].clocks) {
            const double weight = clock.rate * per_tick_;
            const Action bit = clock.bit;
            const Index inside = x2 < clock.needs_x2 ? 0 : first_outside(clock, x2);
            for (Index x1 = 0; x1 < inside; ++x1) moves[x1] |= (policy[x1] & bit) == bit ? flag : 0;
            // Demand and parcels place all their mass themselves.
            const bool places_all = clock.takes_x1() || clock.batch > 1;
            const Action needed = places_all ? 0 : bit;
            Index end = places_all || !is_blocked(clock) ? width : inside;
            if (x2 < clock.needs_x2) end = 0;
            for (Index x1 = 0; x1 < end; ++x1) {
                stays[x1] -= weight * static_cast<int>((policy[x1] & needed) == needed);
            }
            flag = static_cast<Action>(2 * flag);
        }
        Stretch acting{0, width};
        const auto rests = [&](Index x1) { return !given_up(stage, x1, x2, policy[x1]); };
        while (!acting.is_empty() && rests(acting.begin)) ++acting.begin;
        while (!acting.is_empty() && rests(acting.end - 1)) --acting.end;
        bool orders = false;
        for (Index x1 = 0; chain_.stages[stage].ordered && x1 < width; ++x1) {
            if (!(policy[x1] & kOrderBit) || !rests(x1)) continue;
            moves[x1] |= kOrderFlag;
            orders = true;
        }
        return prepared = {true, orders, acting};
    }

    void count(Tally& tally, const Clock& clock, const Row& row, double taken, double declined) {
        tally.taken[first_clock_[row.stage] + row.clock] += clock.rate * per_tick_ * taken;
        tally.declined[first_clock_[row.stage] + row.clock] += clock.rate * per_tick_ * declined;
    }
    static double total(const double* mass, Stretch held) {
        return std::accumulate(mass + held.begin, mass + held.end, 0.0);
    }
    static double total_flagged(const double* mass, Stretch held, const Action* flags, Action bit) {
        double sum = 0;
        for (Index x1 = held.begin; x1 < held.end; ++x1) sum += flags[x1] & bit ? mass[x1] : 0;
        return sum;
    }

    // An order of geometric size takes what there is.
    void serve(const Clock& clock, const Row& row, Mass& to, Tally* tally) {
        const double weight = clock.rate * per_tick_, follows = clock.follow_chance();
        Stretch reached{std::max<Index>(row.held.begin - kMostLanes, 0), row.held.end};
        const double* arriving = row.mass + 1;
        double unserved = row.mass[0];
        if (clock.batch > 1) {
            double* const sums = scratch_.row(0, 0);
            reached.begin = 0;
            std::fill_n(sums + reached.end, kMostLanes, 0.0);
            kernels_.sum_from_right(sums, arriving, follows, reached.end);
            unserved += follows * sums[0];
            arriving = sums;
        }
        double* const out = to.open(row.stage, row.x2, reached);
        kernels_.add_scaled(out + reached.begin, arriving + reached.begin, weight / clock.batch,
                            reached.size());
        if (unserved) out[0] += weight * unserved;
        if (!tally) return;
        const double served = total(row.mass, row.held) - unserved;
        count(*tally, clock, row, clock.batch * served, clock.batch * unserved);
    }

    void move(const Clock& clock, const Row& row, Mass& to, Tally* tally) {
        const double weight = clock.rate * per_tick_;
        const Action* const moves = owner_.moves_.row(row.stage, row.x2);
        const Action flag = static_cast<Action>(1 << row.clock);
        const Index outside = first_outside(clock, row.x2);
        double taken = tally ? total_flagged(row.mass, row.held, moves, flag) : 0;
        for (const Outcome& step : clock.outcomes) {
            if (row.x2 < clock.needs_x2 || row.held.begin >= outside) break;
            const Stretch reached{(row.held.begin + step.x1) / kMostLanes * kMostLanes,
                                  whole_blocks(std::min(row.held.end, outside) + step.x1)};
            const Index source = reached.begin - step.x1;
            kernels_.add_flagged(to.open(clock.stage, row.x2 + step.x2, reached) + reached.begin,
                                 row.mass + source, weight * step.chance, moves + source, flag,
                                 reached.size());
        }
        if (row.x2 >= clock.needs_x2 && !is_blocked(clock)) {
            const Action* const policy = policy_ + chain_.index(row.stage, row.x2);
            const Index end = std::min(row.held.end, chain_.width);
            for (Index x1 = std::max(outside, row.held.begin); x1 < end; ++x1) {
                if (!row.mass[x1] || (policy[x1] & clock.bit) != clock.bit) continue;
                taken += row.mass[x1];
                overflow(clock, x1, row.x2, weight * row.mass[x1], to, tally);
            }
        }
        if (tally) count(*tally, clock, row, taken, total(row.mass, row.held) - taken);
    }

    // A step over the right side ends on that side.
    void overflow(const Clock& clock, Index x1, Index x2, double mass, Mass& to, Tally* tally) {
        for (const Outcome& step : clock.outcomes) {
            const Index over = std::max<Index>(x1 + step.x1 + 1 - chain_.width, 0);
            to.add(clock.stage, x1 + step.x1 - over, x2 + step.x2, step.chance * mass);
            if (tally) tally->overflow += step.chance * mass * static_cast<double>(over);
        }
    }

    // A parcel is sorted unit by unit, up the rows, until it ends or the rest is disposed of.
    void sort_parcels(const Clock& clock, Index stage, Index index, Mass& from, Mass& to,
                      Tally* tally) {
        const double weight = clock.rate * per_tick_, follows = clock.follow_chance();
        const Action flag = static_cast<Action>(1 << index);
        double *pending = scratch_.row(0, 0), *next = scratch_.row(0, 1);
        std::fill_n(pending, count_, 0.0);
        std::fill_n(next, count_, 0.0);
        Stretch held;
        for (Index x2 = 0; x2 < chain_.height; ++x2, std::swap(pending, next)) {
            held = Mass::trimmed(pending, held);
            held.include(from.stretch(stage, x2));
            if (held.is_empty()) continue;
            prepare(stage, x2);
            const Index at = held.begin, size = held.size();
            const Action* const moves = owner_.moves_.row(stage, x2);
            kernels_.add_scaled(pending + at, from.row(stage, x2) + at, 1, size);
            const double accepted = tally ? total_flagged(pending, held, moves, flag) : 0;
            const double refused = tally ? total(pending, held) - accepted : 0;
            if (x2 + 1 < chain_.height) {
                kernels_.add_flagged(next + at, pending + at, follows, moves + at, flag, size);
                kernels_.add_flagged(to.open(stage, x2 + 1, held) + at, pending + at,
                                     weight * (1 - follows), moves + at, flag, size);
                kernels_.add_flagged(pending + at, pending + at, -1, moves + at, flag, size);
            }
            kernels_.add_scaled(to.open(stage, x2, held) + at, pending + at, weight, size);
            std::fill_n(pending + at, size, 0.0);
            const Row row{stage, x2, index, nullptr, held};
            if (tally) count(*tally, clock, row, accepted, clock.batch * refused);
        }
    }

    Distribution& owner_;
    const Chain& chain_;
    const RowKernels& kernels_ = kernels().plan;
    const Action* const policy_;
    const double per_tick_;
    const Index count_;
    std::vector<Prepared> prepared_;
    PaddedRows<double> scratch_;
    std::vector<Index> first_clock_;  // by stage: its place in a tally
    Index clocks_ = 0;
};

Distribution::Distribution(Index layers, Index height, Index width)
    : layers_(layers),
      height_(height),
      width_(width),
      now_(layers, height, width),
      next_(layers, height, width),
      end_(layers, height, width),
      plain_(layers, height, width),
      discounted_(layers, height, width),
      moves_(layers, height, width),
      stays_(layers, height, width) {}

bool Distribution::fits(const Chain& chain) const {
    return chain.layers() == layers_ && chain.height == height_ && chain.width == width_;
}

void Distribution::load(const double* mass) {
    now_.clear();
    for (Index stage = 0; stage < layers_; ++stage) {
        for (Index x2 = 0; x2 < height_; ++x2, mass += width_) {
            std::copy_n(mass, width_, now_.open(stage, x2, {0, whole_blocks(width_)}));
        }
    }
    now_.trim();
}

void Distribution::copy_to(double* mass) {
    for (Index stage = 0; stage < layers_; ++stage) {
        for (Index x2 = 0; x2 < height_; ++x2, mass += width_) {
            std::copy_n(now_.row(stage, x2), width_, mass);
        }
    }
}

std::array<Tally, 3> Distribution::follow(const Chain& chain, const Action* policy,
                                          const SpanWeights& span, double* occupancy, Team& team) {
    Stepper stepper(*this, chain, policy, span.rate);
    std::array<Tally, 3> tallies;
    tallies.fill(stepper.empty_tally());
    stepper.act_at_once(now_, &tallies[0]);
    Mass* const sums[3] = {&end_, &plain_, &discounted_};
    for (Mass* sum : sums) sum->clear();
    for (Index k = 0; k <= span.ticks; ++k) {
        if (k) {
            stepper.tick(now_, next_, nullptr);
            std::swap(now_, next_);
        }
        now_.trim();
        for (int i = 0; i < 3; ++i) {
            if (const double weight = span.weights[3 * k + i]) sums[i]->add_scaled(now_, weight);
        }
        team.poll();
    }
    std::swap(now_, end_);
    // Counts are linear in the mass, so one tick from the summed distributions counts them all.
    for (int i = 1; i < 3; ++i) {
        stepper.count_time(*sums[i], tallies[i]);
        stepper.tick(*sums[i], next_, &tallies[i]);
    }
    plain_.for_each_row([&](Index, Index x2, const double* mass, Stretch held) {
        for (Index x1 = held.begin; x1 < std::min(held.end, width_); ++x1) {
            occupancy[x2 * width_ + x1] += mass[x1];
        }
    });
    return tallies;
}

}  // namespace pyrecover::plan
