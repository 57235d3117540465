#include "smoothing.h"

namespace pyrecover::plant {
namespace {

// What an option gains over staying put, and its chance of leaving the state.
struct Prospect {
    double gain, leaving;
};

class RowSmoother {
  public:
    RowSmoother(const Plant& plant, const Region& region, double* values, double gain)
        : plant_(plant), region_(region), values_(values), gain_(gain) {}

    // Later stages come first, and within a column the layers that the first ones lead to.
    void relax(Index x2) {
        open_.clear();
        for (auto layer = plant_.layers.rbegin(); layer != plant_.layers.rend(); ++layer) {
            for (const Bracket& bracket : layer->brackets) {
                open_.push_back(open_columns(bracket, region_, x2));
            }
        }
        for (Index x1 = 0; x1 < region_.width; ++x1) {
            const Columns* open = open_.data();
            for (Index layer = plant_.layers.size(); layer-- > 0;) {
                relax_state(layer, x1, x2, open);
                open += plant_.layers[layer].brackets.size();
            }
        }
    }

  private:
    Prospect prospect(const Option& option, Index state, Index x1, Index x2) const {
        Prospect found{option.reward, 0};
        for (const Transition& step : option.transitions) {
            const Index target = region_.target(step, x1, x2);
            found.gain +=
                step.chance * (values_[target] - values_[state] + region_.spill(step, x1, x2));
            if (target != state) found.leaving += step.chance;
        }
        return found;
    }

    // Sets the value at which the state's best actions have no residual.
    void relax_state(Index layer_index, Index x1, Index x2, const Columns* open) {
        const Layer& layer = plant_.layers[layer_index];
        const Index state = region_.index(layer_index, x1, x2);
        double residual = 0, outflow = 0;
        if (layer.is_timed) {
            outflow = plant_.alpha;
            residual = -gain_ - plant_.holding_cost[0] * x1 - plant_.holding_cost[1] * x2 -
                       plant_.alpha * values_[state];
        }
        for (const Bracket& bracket : layer.brackets) {
            const Columns columns = *open++;
            if (x1 >= columns.end && !bracket.bit) continue;
            const bool is_open = columns.first <= x1 && x1 < columns.end;
            Prospect best = prospect(is_open ? bracket.taken : bracket.declined, state, x1, x2);
            if (is_open && bracket.is_optional) {
                const Prospect declined = prospect(bracket.declined, state, x1, x2);
                if (declined.gain >= best.gain) best = declined;
            }
            residual += bracket.rate * best.gain;
            outflow += bracket.rate * best.leaving;
        }
        double change = outflow > 0 ? residual / outflow : 0;
        if (layer.at_once)
            change = std::max(change, prospect(layer.at_once->taken, state, x1, x2).gain);
        values_[state] += change;
    }

    const Plant& plant_;
    const Region& region_;
    double* const values_;
    const double gain_;
    std::vector<Columns> open_;  // by layer and bracket, in the row in hand
};

}  // namespace

void smooth(const Plant& plant, const Region& region, double* values, double gain, Index pairs,
            Team& team) {
    RowSmoother smoother(plant, region, values, gain);
    for (Index pass = 0; pass < 2 * pairs; ++pass) {
        for (Index row = 0; row < region.height; ++row) {
            team.poll();
            smoother.relax(pass % 2 ? row : region.height - 1 - row);
        }
    }
}

}  // namespace pyrecover::plant
