#include "elimination.h"

#include <numeric>
#include <optional>

namespace pyrecover::chain {
namespace {

// So few states are removed together, as cutting them further would cost more than it saves.
constexpr Index kSmallestRegion = 16;

// The states whose x1 · weights[0] + x2 · weights[1] is `level`.
struct Line {
    Pair weights;
    Node level;

    Node side(const Place& place) const {
        return weights[0] * place.stocks[0] + weights[1] * place.stocks[1] - level;
    }
};

constexpr Pair kDirections[] = {{1, 0}, {0, 1}, {1, 1}};

}  // namespace

class Dissector {
  public:
    // What is left of a region: rates among the states around it.
    struct Remainder {
        Front front;
        std::size_t step;
    };

    Dissector(const Graph& graph, std::vector<Elimination::Step>& steps, Team& team)
        : graph_(graph), steps_(steps), team_(team), slot_(graph.places.size(), kOutside) {}

    Remainder remove_region(Node* first, Node* last) {
        const auto line = last - first > kSmallestRegion ? best_line(first, last) : std::nullopt;
        if (!line) return remove({first, last}, {}, nullptr);

        const auto side = [&](Node node) { return line->side(graph_.places[node]); };
        const auto leads_beyond = [&](Node node) {
            for (const Links* links : {&graph_.out, &graph_.in}) {
                for (const Link& link : links->of(node)) {
                    if (side(link.other) > 0) return true;
                }
            }
            return false;
        };
        // A state on the line with no link beyond it separates nothing, so it joins the near half.
        Node* const far = std::partition(first, last, [&](Node node) {
            return side(node) < 0 || (side(node) == 0 && !leads_beyond(node));
        });
        Node* const cut = std::partition(far, last, [&](Node node) { return side(node) > 0; });
        const Remainder near_half = remove_region(first, far), far_half = remove_region(far, cut);
        return remove({cut, last}, {&near_half, &far_half}, nullptr);
    }

    // Removes `nodes`, once the regions that `parts` stand for are gone.
    Remainder remove(std::vector<Node> nodes, std::initializer_list<const Remainder*> parts,
                     const Front* more) {
        const auto pivots = static_cast<Index>(nodes.size());
        add_neighbours(nodes, parts);
        Front front(static_cast<Index>(nodes.size()), pivots);
        for (Index pivot = 0; pivot < pivots; ++pivot) add_own_rates(front, nodes[pivot]);
        for (const Remainder* part : parts) {
            const auto& step = steps_[part->step];
            places_.clear();
            for (auto at = step.nodes.begin() + step.pivots; at != step.nodes.end(); ++at) {
                places_.push_back(slot_[*at]);
            }
            front.add_remainder(part->front, places_.data());
        }
        if (more) {
            places_.resize(static_cast<std::size_t>(pivots));
            std::iota(places_.begin(), places_.end(), 0);
            front.add_remainder(*more, places_.data());
        }
        front.remove_pivots(team_);

        for (const Node node : nodes) slot_[node] = slot_[node] < pivots ? kRemoved : kOutside;
        steps_.push_back({std::move(nodes), pivots, Removed(front)});
        return {std::move(front), steps_.size() - 1};
    }

  private:
    static constexpr Node kOutside = -1, kRemoved = -2;

    // The line with the fewest states for the size of the halves that it leaves.
    std::optional<Line> best_line(const Node* first, const Node* last) {
        std::optional<Line> best;
        double least_cost = std::numeric_limits<double>::infinity();
        for (const Pair& weights : kDirections) {
            const Line through_origin{weights, 0};
            Node low = std::numeric_limits<Node>::max(), high = 0;
            levels_.clear();
            for (const Node* at = first; at != last; ++at) {
                const Node level = through_origin.side(graph_.places[*at]);
                low = std::min(low, level);
                high = std::max(high, level);
                levels_.push_back(level);
            }
            counts_.assign(static_cast<std::size_t>(high - low + 1), 0);
            for (const Node level : levels_) ++counts_[level - low];

            double before = counts_[0];
            for (Node level = low + 1; level < high; ++level) {
                const double on = counts_[level - low];
                const double after = static_cast<double>(last - first) - before - on;
                // The 1 makes even an empty line prefer equal halves.
                if (const double cost = (on + 1) / (before * after); cost < least_cost) {
                    least_cost = cost;
                    best = Line{weights, level};
                }
                before += on;
            }
        }
        return best;
    }

    // Appends the states that the pivots are linked with, directly or through a removed region.
    void add_neighbours(std::vector<Node>& nodes, std::initializer_list<const Remainder*> parts) {
        const auto pivots = static_cast<Node>(nodes.size());
        for (Node pivot = 0; pivot < pivots; ++pivot) slot_[nodes[pivot]] = pivot;
        const auto include = [&](Node node) {
            if (slot_[node] != kOutside) return;
            slot_[node] = static_cast<Node>(nodes.size());
            nodes.push_back(node);
        };
        for (const Remainder* part : parts) {
            for (const Node node : steps_[part->step].nodes) include(node);
        }
        for (Node pivot = 0; pivot < pivots; ++pivot) {
            for (const Link& link : graph_.out.of(nodes[pivot])) include(link.other);
            for (const Link& link : graph_.in.of(nodes[pivot])) include(link.other);
        }
    }

    // A link enters the front in which the first of its two ends is removed.
    void add_own_rates(Front& front, Node pivot) const {
        double* const row = front.row(slot_[pivot]);
        row[front.size()] += graph_.leak[pivot];
        for (const Link& link : graph_.out.of(pivot)) {
            if (slot_[link.other] != kRemoved) row[slot_[link.other]] += link.rate;
        }
        for (const Link& link : graph_.in.of(pivot)) {
            const Node source = slot_[link.other];
            if (source >= front.pivots()) front.row(source)[slot_[pivot]] += link.rate;
        }
    }

    const Graph& graph_;
    std::vector<Elimination::Step>& steps_;
    Team& team_;
    std::vector<Node> slot_;  // by node, its row in the front in hand
    std::vector<Node> levels_, counts_;
    std::vector<Index> places_;
};

Elimination::Elimination(const Graph& graph, std::vector<Node> others,
                         const std::vector<Node>& last, const Front* more, Team& team) {
    Dissector dissector(graph, steps_, team);
    const auto rest = dissector.remove_region(others.data(), others.data() + others.size());
    dissector.remove(last, {&rest}, more);
}

void Elimination::solve(double* by_node) const {
    std::vector<double> values;
    const auto apply = [&](const Step& step, void (Removed::*work)(double*) const) {
        values.resize(step.nodes.size());
        for (std::size_t i = 0; i < values.size(); ++i) values[i] = by_node[step.nodes[i]];
        (step.removed.*work)(values.data());
        for (std::size_t i = 0; i < values.size(); ++i) by_node[step.nodes[i]] = values[i];
    };
    for (const Step& step : steps_) apply(step, &Removed::pass_on);
    for (auto step = steps_.rbegin(); step != steps_.rend(); ++step) {
        apply(*step, &Removed::find_times);
    }
}

}  // namespace pyrecover::chain
