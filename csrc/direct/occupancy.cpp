#include "occupancy.h"

#include <numeric>

#include "dissection.h"

namespace pyrecover {

// What flows into each state equals what flows out: the transpose of the policy's equations.
void occupancy(const Model& model, Grid<const Action> actions, double leak, double* times,
               Team& team) {
    std::vector<Index> columns(actions.width);
    std::iota(columns.begin(), columns.end(), 0);
    Dissection factors(model, std::max(leak, model.least_leak()));
    factors.factorize(actions, columns, actions.height, {}, team);
    std::vector<double> vector(factors.size());
    vector[factors.place(0, 0)] = 1;
    factors.solve_transposed(vector.data());
    for (Index x2 = 0; x2 < actions.height; ++x2) {
        std::copy_n(&vector[factors.place(0, x2)], actions.width, times + x2 * actions.width);
    }
}

}  // namespace pyrecover
