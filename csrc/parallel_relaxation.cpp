// Jacobi and red-black iterations, several to each pass through memory.
//
// A pass has levels: level 0 is the box, and each further level is one iteration (or one colour) of
// the level before. A row of a level needs three rows of the one before, so the levels move up
// the box together, in rings of three rows that stay in cache.
#include "bellman.h"
#include "relaxation.h"

namespace pyrecover {
namespace {

constexpr Index kDepth = 8;  // levels to a pass; even, so that both colours fit

// The least that repays a thread. A pass does several iterations' work on each state, and a band
// recomputes about kDepth rows of its neighbours.
constexpr Index kStatesPerBand = kStatesPerThread / 4, kRowsPerBand = 4 * kDepth;

struct Plan {
    Index colours;
    double gain, step, bottom_step;

    Update update(Index level, Index x2) const {
        const double size = x2 == 0 ? bottom_step : step;
        Update update{1, {size, size}, gain};
        if (colours == 2) update.step[level % 2] = 0;
        return update;
    }
};

// One thread's rows, [begin, end). It recomputes the few rows of its neighbours that it needs.
class Band {
  public:
    Band(Grid<double> values, Index begin, Index end)
        : values_(values),
          begin_(begin),
          end_(end),
          ring_(std::min<Index>(3, values.height)),
          levels_(kDepth * ring_, values.width),
          halo_(end - begin < values.height ? 2 * kDepth : 0, values.width),
          actions_(values.width) {}

    // Copies the neighbours' rows. Call it before any band starts the pass.
    void save_halo(Index depth) {
        for (Index k = 0; k < depth; ++k) {
            for (const Index x2 : {begin_ - 1 - k, end_ + k}) {
                if (x2 < 0 || x2 >= values_.height) continue;
                std::copy_n(values_.row(x2), values_.width, row(0, x2));
            }
        }
    }

    // Returns the span of level 0's residual, if asked to `measure` it.
    Span pass(const Model& model, const Plan& plan, Index depth, bool measure, Team& team) {
        Span span;
        for (Index front = begin_ - depth + 1; front < end_ + depth; ++front) {
            team.poll();
            for (Index level = 1; level <= depth; ++level) {
                const Index x2 = front - level + 1, reach = depth - level;
                if (x2 < std::max<Index>(0, begin_ - reach)) break;
                if (x2 >= std::min(values_.height, end_ + reach)) continue;
                const Rows rows = rows_around(x2, values_.width, values_.height,
                                              [&](Index y) { return row(level - 1, y); });
                const bool measured = measure && level == 1;
                const Span found = bellman_row(model, rows, plan.update(level, x2), row(level, x2),
                                               measured ? actions_.data() : nullptr);
                if (measured) span.include(found);
            }
            const Index done = front - depth;  // no level reads this row of the box again
            if (done >= begin_) std::copy_n(row(depth, done), values_.width, values_.row(done));
        }
        return span;
    }

  private:
    double* row(Index level, Index x2) {
        if (level > 0) return levels_.row((level - 1) * ring_ + x2 % 3);
        if (x2 < begin_) return halo_.row(begin_ - 1 - x2);
        return x2 < end_ ? values_.row(x2) : halo_.row(kDepth + x2 - end_);
    }

    Grid<double> values_;
    Index begin_, end_, ring_;
    RowBuffers levels_, halo_;
    std::vector<Action> actions_;  // written beside the span, and not used
};

Relaxed iterate(const Model& model, Grid<double> values, double gain, Index count, Index colours,
                Team& team) {
    const int parts = std::min(team.size_for(values.size(), kStatesPerBand),
                               team.size_for(values.height, kRowsPerBand));
    std::vector<Band> bands;
    for (int part = 0; part < parts; ++part) {
        bands.emplace_back(values, share(values.height, part, parts),
                           share(values.height, part + 1, parts));
    }
    // Over-relaxation, where it is safe: with no returns waiting, remanufacturing is a self-loop
    // that can be divided out. Value iteration stays as the textbook has it.
    const double rate = model.alpha + model.total_rate;
    const double idle_rate = colours == 2 ? model.rate_of(kRemanufacture) : 0;
    Plan plan{colours, gain, 1 / rate, 1 / std::max(rate - idle_rate, kLeastRateShare * rate)};
    std::vector<Span> spans(parts);
    for (Index levels = count * colours; levels > 0; levels -= kDepth) {
        // Following the origin's residual keeps the values small. With two colours an iteration
        // spans up to two transitions, so a full correction would overshoot.
        plan.gain += (best_choice(model, rows_around(0, values), 0).residual - plan.gain) / colours;
        const Index depth = std::min(levels, kDepth);
        for (Band& band : bands) band.save_halo(depth);
        team.run(parts, [&](int part) {
            spans[part] = bands[part].pass(model, plan, depth, levels <= kDepth, team);
        });
    }
    for (int part = 1; part < parts; ++part) spans[0].include(spans[part]);
    return {spans[0], plan.gain};
}

}  // namespace

Relaxed jacobi(const Model& model, Grid<double> values, double gain, Index count, Team& team) {
    return iterate(model, values, gain, count, 1, team);
}

Relaxed red_black(const Model& model, Grid<double> values, double gain, Index count, Team& team) {
    return iterate(model, values, gain, count, 2, team);
}

}  // namespace pyrecover
