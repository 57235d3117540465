#include "graph.h"

namespace pyrecover::plant {
namespace {

constexpr State kStatesPerPoll = 1 << 12;

}  // namespace

void RuleGraph::build(const Plant& plant, const Region& region, const Action* actions, Team& team) {
    steps.clear();
    jumps.clear();
    outflow.assign(region.index(plant.layers.size(), 0, 0), 0);
    is_timed.resize(outflow.size());
    std::vector<Columns> open;
    State state = 0;
    for (const Layer& layer : plant.layers) {
        for (Index x2 = 0; x2 < region.height; ++x2) {
            team.poll();
            open.clear();
            for (const Bracket& bracket : layer.brackets) {
                open.push_back(open_columns(bracket, region, x2));
            }
            for (Index x1 = 0; x1 < region.width; ++x1, ++state, steps.end_row()) {
                const auto follow = [&](const Option& option, double rate) {
                    for (const Transition& step : option.transitions) {
                        const State target = static_cast<State>(region.target(step, x1, x2));
                        if (target == state || rate == 0) continue;
                        outflow[state] += rate * step.chance;
                        if (step.x1 > 1) {
                            jumps.push_back({state, target, rate * step.chance});
                        } else {
                            steps.add(target, rate * step.chance);
                        }
                    }
                };
                const bool acts_at_once = layer.at_once && actions[state] & layer.at_once->bit;
                is_timed[state] = layer.is_timed && !acts_at_once;
                if (acts_at_once) follow(layer.at_once->taken, layer.at_once->rate);
                for (std::size_t i = 0; !acts_at_once && i < open.size(); ++i) {
                    const Bracket& bracket = layer.brackets[i];
                    if (x1 >= open[i].end && !bracket.bit) continue;
                    const bool is_taken = open[i].first <= x1 && x1 < open[i].end &&
                                          (!bracket.is_optional || actions[state] & bracket.bit);
                    follow(is_taken ? bracket.taken : bracket.declined, bracket.rate);
                }
            }
        }
    }
}

// Tarjan's algorithm, with a stack of its own in place of recursion.
Components strong_components(const Graph& graph, Team& team) {
    struct Visit {
        State state, number;
        Index next;  // the edge to follow next
    };
    const State size = graph.size();
    constexpr State kUnseen = -1, kDone = std::numeric_limits<State>::max();
    std::vector<State> lowest(size, kUnseen), component(size), unfinished;
    std::vector<Visit> path;
    Components found;
    found.starts.push_back(0);
    State seen = 0;
    const auto enter = [&](State state) {
        if (seen % kStatesPerPoll == 0) team.poll();
        path.push_back({state, lowest[state] = seen++, graph.starts[state]});
        unfinished.push_back(state);
    };
    for (State root = 0; root < size; ++root) {
        if (lowest[root] == kUnseen) enter(root);
        while (!path.empty()) {
            Visit& visit = path.back();
            const State state = visit.state;
            const Index end = graph.starts[state + 1];
            for (; visit.next < end && lowest[graph.targets[visit.next]] != kUnseen; ++visit.next) {
                lowest[state] = std::min(lowest[state], lowest[graph.targets[visit.next]]);
            }
            if (visit.next < end) {
                enter(graph.targets[visit.next]);
                continue;
            }
            if (lowest[state] == visit.number) {
                State count = 0;
                for (State member = kUnseen; member != state; ++count, unfinished.pop_back()) {
                    member = unfinished.back();
                    lowest[member] = kDone;
                    component[member] = static_cast<State>(found.starts.size() - 1);
                }
                found.starts.push_back(found.starts.back() + count);
            }
            path.pop_back();
        }
    }
    std::vector<State> next(found.starts);
    found.states.resize(size);
    for (State state = 0; state < size; ++state) found.states[next[component[state]]++] = state;
    return found;
}

}  // namespace pyrecover::plant
