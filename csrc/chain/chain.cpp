#include "chain.h"

#include <stdexcept>

namespace pyrecover::chain {
namespace {

// Ctrl-C is looked for once in so many states.
constexpr Node kStatesAPoll = 4096;
// Lists start with room for at most this many states, which spares small chains any regrowing.
constexpr std::size_t kRoomAtFirst = 1024;

Index cell(const Pair& last, Index table, const Pair& stocks) {
    return (table * (last[0] + 1) + stocks[0]) * (last[1] + 1) + stocks[1];
}

Pair clamped(const Pair& stocks, const Pair& last) {
    return {std::min(stocks[0], last[0]), std::min(stocks[1], last[1])};
}

}  // namespace

template <class Visit>
void Chain::for_each_move(const Place& place, Visit visit) const {
    const Layer& layer = walk_.layers[place.layer];
    const Pair& stocks = place.stocks;
    const std::uint8_t action = actions_[cell(setting_.last, layer.table, stocks)];
    Index number = first_move_[place.layer] - 1;
    for (const Move& move : layer.moves) {
        ++number;
        const bool is_short = stocks[0] < move.needs[0] || stocks[1] < move.needs[1];
        if (is_short != move.when_short || (action & move.mask) != move.wanted) continue;
        const Pair after{stocks[0] + move.step[0], stocks[1] + move.step[1]};
        double rate = move.rate;
        for (const int axis : {0, 1}) {
            const double descent = setting_.descent[axis];
            if (descent == 1 || move.step[axis] >= 0 || stocks[axis] < setting_.last[axis])
                continue;
            Pair held = after;
            held[axis] = stocks[axis];
            visit(move, number, rate * (1 - descent), held);
            rate *= descent;
        }
        if (rate > 0) visit(move, number, rate, after);
    }
}

Chain::Chain(const Walk& walk, const std::uint8_t* actions, const Setting& setting, Team& team)
    : walk_(walk), setting_(setting) {
    Node tables = 0, blocks = 0;
    first_move_.push_back(0);
    for (const Layer& layer : walk_.layers) {
        tables = std::max(tables, layer.table + 1);
        blocks = std::max(blocks, layer.block + 1);
        first_move_.push_back(first_move_.back() + static_cast<Index>(layer.moves.size()));
    }
    actions_.assign(actions, actions + cell(setting.last, tables, {0, 0}));
    nodes_.assign(cell(setting.last, static_cast<Index>(walk_.layers.size()), {0, 0}), -1);
    blocks_.resize(static_cast<std::size_t>(blocks));

    const auto room = std::min(nodes_.size(), kRoomAtFirst);
    graph_.places.reserve(room);
    graph_.leak.reserve(room);
    graph_.out.reserve(room, room * walk_.layers[0].moves.size());
    between_blocks_.reserve(room, 0);

    entries_.push_back(find_or_add(0, setting.start));
    // size() grows as states are found.
    for (Node node = 0; node < size() && is_complete(); ++node) {
        if (node % kStatesAPoll == 0) team.poll();
        add_links(node);
    }
    std::sort(entries_.begin() + 1, entries_.end());
    entries_.erase(std::unique(entries_.begin() + 1, entries_.end()), entries_.end());
}

Node& Chain::node_at(Node layer, Pair stocks) { return nodes_[cell(setting_.last, layer, stocks)]; }

Node Chain::find_or_add(Node layer, Pair stocks) {
    Node& node = node_at(layer, stocks);
    if (node < 0) {
        node = static_cast<Node>(size());
        graph_.places.push_back({stocks, layer});
        blocks_[walk_.layers[layer].block].push_back(node);
        reach_ = {std::max(reach_[0], stocks[0]), std::max(reach_[1], stocks[1])};
        if (setting_.has_tail && stocks[0] == setting_.last[0]) last_column_.push_back(node);
    }
    return node;
}

void Chain::add_links(Node node) {
    const Place place = graph_.places[node];
    const Pair& last = setting_.last;
    const bool borders_tail = setting_.has_tail && place.stocks[0] == last[0];
    bool takes_time = true;
    double leak = 0;
    for_each_move(place, [&](const Move& move, Index, double rate, const Pair& after) {
        takes_time = takes_time && !move.is_instant;
        const Node target = find_or_add(move.target, clamped(after, last));
        if (borders_tail) {
            // The same move, made in the tail, can end in the last column.
            find_or_add(move.target, clamped({last[0], after[1]}, last));
            if (after[0] > last[0]) return;
        }
        if (block_of(target) != block_of(node)) {
            if (setting_.has_tail) throw std::invalid_argument("A tail needs a single block.");
            if (block_of(target) < block_of(node)) entries_.push_back(target);
            between_blocks_.add(target, rate);
            leak += rate;
        } else if (target != node) {
            graph_.out.add(target, rate);
        }
    });
    graph_.out.end_node();
    between_blocks_.end_node();
    graph_.leak.push_back(leak + (takes_time ? setting_.restart_rate : 0));
    takes_time_.push_back(takes_time);
}

void Chain::factorize(Team& team) {
    if (!is_complete()) throw std::logic_error("The chain has too many states.");
    graph_.in = graph_.out.reversed();
    if (!last_column_.empty()) fold_tail(team);
    eliminations_.clear();
    for (std::vector<Node> nodes : blocks_) {
        const bool has_tail = tail_ && !nodes.empty();
        if (has_tail) {
            const auto is_last = [&](Node n) { return graph_.places[n].stocks[0] == reach_[0]; };
            nodes.erase(std::remove_if(nodes.begin(), nodes.end(), is_last), nodes.end());
        }
        eliminations_.emplace_back(graph_, std::move(nodes),
                                   has_tail ? last_column_ : std::vector<Node>{},
                                   has_tail ? &tail_->trips() : nullptr, team);
    }
}

void Chain::fold_tail(Team& team) {
    const Index height = last_column_size();
    const Pair& last = setting_.last;
    Front column(height, 0), neighbours(2 * height, 0);
    for (Index from = 0; from < height; ++from) {
        const Node node = last_column_[from];
        column.row(from)[height] = graph_.leak[node];
        const auto add = [&](const Move& move, Index, double rate, const Pair& after) {
            const Node target = node_at(move.target, clamped({last[0], after[1]}, last));
            const Index to = std::lower_bound(last_column_.begin(), last_column_.end(), target) -
                             last_column_.begin();
            if (after[0] > last[0]) neighbours.row(from)[height + to] += rate;
            if (after[0] < last[0]) neighbours.row(height + from)[to] += rate;
            if (after[0] == last[0]) column.row(from)[to] += rate;
        };
        for_each_move(graph_.places[node], add);
    }
    tail_.emplace(column, std::move(neighbours), team);
}

std::vector<double> Chain::go_round(const double* inflow) {
    if (eliminations_.size() < blocks_.size())
        throw std::logic_error("The chain is not factorized.");
    time_.assign(graph_.places.size(), 0);
    for (Index entry = 0; entry < entries(); ++entry) time_[entries_[entry]] += inflow[entry];

    std::vector<double> fed_back(time_.size(), 0);
    double restarts = 0;
    for (std::size_t block = 0; block < blocks_.size(); ++block) {
        eliminations_[block].solve(time_.data());
        for (const Node node : blocks_[block]) {
            if (takes_time_[node]) restarts += setting_.restart_rate * time_[node];
            for (const Link& link : between_blocks_.of(node)) {
                auto& into = block_of(link.other) < block_of(node) ? fed_back : time_;
                into[link.other] += link.rate * time_[node];
            }
        }
    }
    std::vector<double> next{restarts};
    for (Index entry = 1; entry < entries(); ++entry) next.push_back(fed_back[entries_[entry]]);
    return next;
}

Usage Chain::usage() const {
    if (time_.empty()) throw std::logic_error("The chain has not gone round.");
    const Pair& last = setting_.last;
    Usage usage;
    usage.time.resize(static_cast<std::size_t>(Index{last[0] + 2} * (last[1] + 1)));
    usage.moves.resize(static_cast<std::size_t>(first_move_.back()));
    double total = 0;
    const auto count = [&](Node node, double time, Index x1) {
        const Place& place = graph_.places[node];
        if (takes_time_[node]) {
            usage.time[x1 * (last[1] + 1) + place.stocks[1]] += time;
            total += time;
        }
        for_each_move(place, [&](const Move&, Index number, double rate, const Pair& after) {
            usage.moves[number] += time * rate;
            if (after[0] > last[0] && !tail_)
                usage.overflow[0] += time * rate * (after[0] - last[0]);
            if (after[1] > last[1]) usage.overflow[1] += time * rate;
        });
    };
    for (Node node = 0; node < size(); ++node) {
        count(node, time_[node], graph_.places[node].stocks[0]);
    }
    if (tail_) {
        std::vector<double> at_last;
        for (const Node node : last_column_) at_last.push_back(time_[node]);
        const Tail::Totals beyond = tail_->totals(at_last);
        for (std::size_t i = 0; i < at_last.size(); ++i) {
            count(last_column_[i], beyond.time[i], last[0] + 1);
            if (takes_time_[last_column_[i]]) usage.tail_distance += beyond.moment[i];
        }
    }
    for (double& time : usage.time) time /= total;
    for (double& rate : usage.moves) rate /= total;
    for (double& rate : usage.overflow) rate /= total;
    usage.tail_distance /= total;
    return usage;
}

}  // namespace pyrecover::chain
