#include "occupancy.h"

#include "dissection.h"

namespace pyrecover {

// The balance of each state is a rule's equation with every step reversed: what flows in from
// its neighbours equals what flows out.
void occupancy(const Model& model, Grid<const Action> actions, double leak, double* times,
               Team& team) {
    const Index width = actions.width, height = actions.height;
    std::vector<Equation> balances(actions.size());
    std::vector<const Equation*> by_state(actions.size());
    for (Index x2 = 0, state = 0; x2 < height; ++x2) {
        team.poll();
        for (Index x1 = 0; x1 < width; ++x1, ++state) {
            const Sides sides = sides_of(x1, x2, width, height);
            const Equation& own = model.equation(sides, actions.data[state]);
            balances[state].outflow = own.outflow;
            by_state[state] = &balances[state];
            for (const Step& step : kSteps) {
                if (const double rate = own.weight[1 + step.x2][1 + step.x1]; rate != 0) {
                    Equation& reached = balances[state + step.x2 * width + step.x1];
                    reached.weight[1 - step.x2][1 - step.x1] = rate;
                }
            }
        }
    }
    Dissection factors;
    factors.factorize({{by_state.data(), width, height}, std::max(leak, model.least_leak()), {}},
                      team);
    std::fill_n(times, actions.size(), 0.0);
    times[0] = 1;
    factors.solve(times);
}

}  // namespace pyrecover
