// A plan's sweeps: back through time for the policy, and forward for what it earns.
#pragma once

#include "../plan/backward.h"
#include "../plan/forward.h"
#include "../plan/poisson.h"
#include "arrays.h"

namespace pyrecover::bindings {
namespace planning {

// The attributes are those that planning/chain.py gives a clock, and those of its event.
inline plan::Clock clock_of(py::handle given) {
    const auto number = [&](const char* name) { return given.attr(name).cast<double>(); };
    const py::object event = given.attr("event");
    const auto needs = event.attr("needs").cast<std::array<Index, 2>>();
    std::vector<plan::Outcome> outcomes;
    for (const py::handle outcome : given.attr("outcomes")) {
        const auto step = outcome.attr("step").cast<std::array<Index, 2>>();
        outcomes.push_back({outcome.attr("chance").cast<double>(), step[0], step[1]});
    }
    return {event.attr("clock_rate").cast<double>(),
            outcomes,
            given.attr("stage").cast<Index>(),
            number("reward"),
            number("declined"),
            needs[0],
            needs[1],
            given.attr("bit").cast<Action>(),
            event.attr("batch").cast<double>()};
}

inline plan::Chain chain_of(const py::iterable& stages, std::array<Index, 2> box,
                            std::array<bool, 2> is_limit, bool is_relaxed, bool may_hold_up,
                            std::array<double, 2> holding_cost, double alpha, bool can_scrap,
                            double tie) {
    plan::Chain chain{{},          box[0] + 1,   box[1] + 1, is_limit,  is_relaxed,
                      may_hold_up, holding_cost, alpha,      can_scrap, tie};
    for (const py::handle given : stages) {
        const auto [listed, forced, scrap_needs, ordered, order_reward] =
            given.cast<std::tuple<py::list, Action, Index, Index, double>>();
        std::vector<plan::Clock> clocks;
        for (const py::handle clock : listed) clocks.push_back(clock_of(clock));
        chain.stages.push_back({clocks, forced, scrap_needs, ordered, order_reward});
    }
    if (!plan::is_well_formed(chain)) throw py::value_error("A clock has a step of no known form.");
    return chain;
}

inline void require_size(const py::array& array, Index size) {
    if (array.size() != size) throw py::value_error("An array does not fit the chain.");
}

// The fields of `Purchasing` in planning/chain.py.
using Terms = std::tuple<Values, double, double, Index, Index, Index>;

inline plan::Purchasing purchasing_of(const Terms& terms, const plan::Chain& chain) {
    const auto& [rewards, fixed_cost, unit_cost, smallest, multiple, most] = terms;
    const auto grid = reading(rewards);
    if (grid.width != chain.width || std::min(smallest, multiple) < 1) {
        throw py::value_error("The terms of purchase do not fit the chain.");
    }
    return {grid.data, grid.height, fixed_cost, unit_cost, smallest, multiple, most};
}

inline void sweep_back(const plan::Chain& chain, Values values, double rate, const Values& weights,
                       const Values& prices, const std::vector<Index>& recorded, Actions actions,
                       int threads, const std::optional<Terms>& terms) {
    const plan::Purchasing purchasing = terms ? purchasing_of(*terms, chain) : plan::Purchasing{};
    const Index entries = weights.size();
    if (!entries) throw py::value_error("There are no weights.");
    require_size(values, chain.states());
    require_size(prices, 2 * entries);
    require_size(actions, static_cast<Index>(recorded.size()) * chain.states());
    plan::Schedule schedule{rate,
                            entries - 1,
                            weights.data(),
                            prices.data(),
                            std::vector<Action*>(entries),
                            terms ? &purchasing : nullptr};
    Action* table = actions.mutable_data();
    for (const Index k : recorded) {
        schedule.actions.at(k) = table;
        table += chain.states();
    }
    double* const data = values.mutable_data();
    released(threads, [&](Team& team) { plan::sweep_back(chain, schedule, data, team); });
}

// It remembers its size, so that every array can be checked against it.
struct Distribution {
    plan::Distribution mass;
    std::array<Index, 3> shape;
};

inline Distribution distribution_of(const Values& mass) {
    if (mass.ndim() != 3 || !mass.size())
        throw py::value_error("Expected stages of rows of states.");
    const std::array<Index, 3> shape{mass.shape(0), mass.shape(1), mass.shape(2)};
    Distribution made{{shape[0], shape[1], shape[2]}, shape};
    made.mass.load(mass.data());
    return made;
}

inline auto follow(Distribution& self, const plan::Chain& chain, const Actions& policy, double rate,
                   const Values& weights, Values occupancy) {
    if (!self.mass.fits(chain)) throw py::value_error("The chain has another box.");
    require_size(policy, chain.states());
    require_size(occupancy, chain.width * chain.height);
    const plan::SpanWeights span{rate, weights.size() / 3 - 1, weights.data()};
    double* const spent = occupancy.mutable_data();
    return released(
        1, [&](Team& team) { return self.mass.follow(chain, policy.data(), span, spent, team); });
}

inline Values poisson_chances(double mean, double tail) {
    const std::vector<double> chances = plan::poisson_chances(mean, tail);
    return Values(static_cast<py::ssize_t>(chances.size()), chances.data());
}

inline Values span_weights(double rate, double alpha, double duration, double tail) {
    const std::vector<double> weights = plan::span_weights(rate, alpha, duration, tail);
    return Values(std::array<Index, 2>{static_cast<Index>(weights.size() / 3), 3}, weights.data());
}

}  // namespace planning

inline void define_plan(py::module_& module) {
    py::class_<plan::Chain>(module, "PeriodChain").def(py::init(&planning::chain_of));
    module.def("sweep_back", planning::sweep_back, "chain"_a, "values"_a.noconvert(), "rate"_a,
               "weights"_a, "prices"_a, "recorded"_a, "actions"_a.noconvert(), "threads"_a,
               "purchasing"_a);
    module.def("poisson_chances", planning::poisson_chances, "mean"_a, "tail"_a);
    module.def("span_weights", planning::span_weights, "rate"_a, "alpha"_a, "duration"_a, "tail"_a);
    py::class_<plan::Tally>(module, "Tally")
        .def_readonly("taken", &plan::Tally::taken)
        .def_readonly("declined", &plan::Tally::declined)
        .def_readonly("scrapped", &plan::Tally::scrapped)
        .def_readonly("cleared", &plan::Tally::cleared)
        .def_readonly("orders", &plan::Tally::orders)
        .def_readonly("overflow", &plan::Tally::overflow)
        .def_readonly("held", &plan::Tally::held);
    py::class_<planning::Distribution>(module, "Distribution")
        .def(py::init(&planning::distribution_of))
        .def("follow", planning::follow, "chain"_a, "policy"_a, "rate"_a, "weights"_a,
             "occupancy"_a.noconvert())
        .def("mass", [](planning::Distribution& self) {
            Values mass(self.shape);
            self.mass.copy_to(mass.mutable_data());
            return mass;
        });
}

}  // namespace pyrecover::bindings
