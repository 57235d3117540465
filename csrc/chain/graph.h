// The states that a rule can reach, and the rates between them.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "../grid.h"

namespace pyrecover::chain {

using Node = std::int32_t;
// One number for x1 and one for x2.
using Pair = std::array<Node, 2>;

struct Place {
    Pair stocks;
    Node layer;
};

struct Link {
    Node other;
    double rate;
};

// For each node in turn, a list of links.
class Links {
  public:
    struct List {
        const Link *first, *last;
        const Link* begin() const { return first; }
        const Link* end() const { return last; }
    };

    List of(Node node) const {
        return {links_.data() + starts_[node], links_.data() + starts_[node + 1]};
    }
    void reserve(std::size_t nodes, std::size_t links) {
        starts_.reserve(nodes + 1);
        links_.reserve(links);
    }
    void add(Node other, double rate) { links_.push_back({other, rate}); }
    void end_node() { starts_.push_back(static_cast<Index>(links_.size())); }

    // The same links, listed by the node that they lead to.
    Links reversed() const {
        const auto nodes = static_cast<Node>(starts_.size() - 1);
        Links result;
        result.starts_.assign(starts_.size(), 0);
        for (const Link& link : links_) ++result.starts_[link.other + 1];
        for (Node node = 0; node < nodes; ++node) result.starts_[node + 1] += result.starts_[node];
        result.links_.resize(links_.size());
        std::vector<Index> next = result.starts_;
        for (Node node = 0; node < nodes; ++node) {
            for (const Link& link : of(node)) result.links_[next[link.other]++] = {node, link.rate};
        }
        return result;
    }

  private:
    std::vector<Index> starts_{0};
    std::vector<Link> links_;
};

struct Graph {
    std::vector<Place> places;
    // The links within a block. Each changes x1, x2 and x1 + x2 by at most one.
    Links out, in;
    // The rate of leaving the block: for another, or by a restart.
    std::vector<double> leak;
};

}  // namespace pyrecover::chain
