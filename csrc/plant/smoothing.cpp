#include "smoothing.h"

#include "stencil.h"

namespace pyrecover::plant {
namespace {

class RowSmoother {
  public:
    RowSmoother(const Plant& plant, const Region& region, double* values, double gain)
        : plant_(plant), region_(region), stencils_(plant, region), values_(values), gain_(gain) {}

    // Later stages come first, and within a column the layers that the first ones lead to.
    void relax(Index x2, bool is_leftward) {
        cursors_.clear();
        for (Index layer = plant_.layers.size(); layer-- > 0;) {
            const auto segments = stencils_.row(layer, x2);
            cursors_.push_back({values_ + region_.index(layer, 0, x2),
                                is_leftward ? segments.end() - 1 : segments.begin()});
        }
        for (Index column = 0; column < region_.width; ++column) {
            const Index x1 = is_leftward ? region_.width - 1 - column : column;
            const double cost = gain_ + plant_.holding_cost[0] * x1 + plant_.holding_cost[1] * x2;
            for (Cursor& cursor : cursors_) {
                if (x1 == cursor.segment->columns.end) ++cursor.segment;
                if (x1 < cursor.segment->columns.first) --cursor.segment;
                relax_state(*cursor.segment, cursor.row, x1, cost);
            }
        }
    }

  private:
    // Where a pass has got to in one layer.
    struct Cursor {
        double* row;
        const Segment* segment;
    };

    // What a branch gains over staying put.
    double expected_gain(const Branch& branch, const double* row, Index x1) const {
        double gained = branch.reward;
        for (const Term& term : branch.terms) {
            const double there = term.spills
                                     ? row[term.offset] + region_.right * (x1 + term.overshoot)
                                     : row[term.offset + x1];
            gained += term.chance * (there + (term.above - row[x1]));
        }
        return gained;
    }

    // Sets the value at which the state's best actions have no residual.
    void relax_state(const Segment& segment, double* row, Index x1, double cost) const {
        double outflow = segment.is_timed ? plant_.alpha : 0;
        double residual = segment.is_timed ? -cost - plant_.alpha * row[x1] : 0;
        for (const Clause& clause : segment.clauses) {
            double best = expected_gain(clause.taken, row, x1), leaving = clause.taken.leaving;
            if (clause.bit) {
                if (const double declined = expected_gain(clause.declined, row, x1);
                    declined >= best) {
                    best = declined;
                    leaving = clause.declined.leaving;
                }
            }
            residual += clause.rate * best;
            outflow += clause.rate * leaving;
        }
        double change = outflow > 0 ? residual * (1 / outflow) : 0;
        for (const Clause& choice : segment.at_once) {
            change = std::max(change, expected_gain(choice.taken, row, x1));
        }
        row[x1] += change;
    }

    const Plant& plant_;
    const Region& region_;
    const Stencils stencils_;
    double* const values_;
    const double gain_;
    std::vector<Cursor> cursors_;
};

}  // namespace

void smooth(const Plant& plant, const Region& region, double* values, double gain, Index pairs,
            Team& team) {
    RowSmoother smoother(plant, region, values, gain);
    for (Index pass = 0; pass < 2 * pairs; ++pass) {
        for (Index row = 0; row < region.height; ++row) {
            team.poll();
            // Values spread from the states that an event leads to. Demand lowers x1 and the lines
            // raise it, so the passes alternate along both stocks.
            smoother.relax(pass % 2 ? row : region.height - 1 - row, pass % 2 == 0);
        }
    }
}

}  // namespace pyrecover::plant
