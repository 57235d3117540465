#include "triangular.h"

namespace pyrecover::plant {
namespace {

template <class Blocks>
std::shared_ptr<Block> find(const Blocks& blocks, std::uint64_t hash, const BlockMatrix& matrix) {
    for (auto [block, end] = blocks.equal_range(hash); block != end; ++block) {
        if (block->second->matrix() == matrix) return block->second;
    }
    return nullptr;
}

}  // namespace

void Triangular::factorize(const RuleGraph& graph, const Region& region, double leak, Team& team) {
    components_ = strong_components(graph.steps, team);
    const auto& [states, starts] = components_;
    place_of_.resize(states.size());
    for (State place = 0; place < State(states.size()); ++place) place_of_[states[place]] = place;

    Blocks earlier, kept;
    earlier.swap(blocks_);  // so that an interrupted factorization leaves no unfinished block
    std::vector<Block*> fresh;
    between_.clear();
    inverse_.assign(starts.size() - 1, 0);
    block_of_.assign(starts.size() - 1, nullptr);
    BlockMatrix matrix;
    for (std::size_t set = 0; set + 1 < starts.size(); ++set) {
        matrix.steps.clear();
        matrix.diagonal.clear();
        for (State place = starts[set]; place < starts[set + 1]; ++place) {
            const State state = states[place];
            for (Index i = graph.steps.starts[state]; i < graph.steps.starts[state + 1]; ++i) {
                const State target = place_of_[graph.steps.targets[i]];
                if (target < starts[set]) {
                    between_.add(target, graph.steps.rates[i]);
                } else {
                    matrix.steps.add(target - starts[set], graph.steps.rates[i]);
                }
            }
            between_.end_row();
            matrix.steps.end_row();
            matrix.diagonal.push_back(graph.outflow[state] + (graph.is_timed[state] ? leak : 0));
        }
        if (matrix.diagonal.size() == 1) {
            inverse_[set] = 1 / matrix.diagonal[0];
            continue;
        }
        team.poll();
        const std::uint64_t hash = matrix.hash();
        std::shared_ptr<Block> block = find(kept, hash, matrix);
        if (!block) {
            if (!(block = find(earlier, hash, matrix))) {
                matrix.stocks.clear();
                const State width = State(region.width), height = State(region.height);
                for (State place = starts[set]; place < starts[set + 1]; ++place) {
                    matrix.stocks.push_back(
                        {states[place] % width, states[place] / width % height});
                }
                block = std::make_shared<Block>(matrix);
                fresh.push_back(block.get());
            }
            kept.emplace(hash, block);
        }
        block_of_[set] = block.get();
    }
    earlier.clear();  // frees the factors that are outdated, before new ones are made
    for (Block* const block : fresh) block->factorize(team);
    blocks_.swap(kept);
}

void Triangular::solve(double* vector, Team& team) const {
    const auto& starts = components_.starts;
    for (std::size_t set = 0; set < block_of_.size(); ++set) {
        for (State place = starts[set]; place < starts[set + 1]; ++place) {
            for (Index i = between_.starts[place]; i < between_.starts[place + 1]; ++i) {
                vector[place] += between_.rates[i] * vector[between_.targets[i]];
            }
        }
        if (block_of_[set]) {
            team.poll();
            block_of_[set]->solve(vector + starts[set]);
        } else {
            vector[starts[set]] *= inverse_[set];
        }
    }
}

void Triangular::solve_transposed(double* vector, Team& team) const {
    const auto& starts = components_.starts;
    for (std::size_t set = block_of_.size(); set-- > 0;) {
        double* const own = vector + starts[set];
        // Most sets above the accept region are never reached.
        if (std::all_of(own, vector + starts[set + 1], [](double x) { return x == 0; })) continue;
        if (block_of_[set]) {
            team.poll();
            block_of_[set]->solve_transposed(own);
        } else {
            *own *= inverse_[set];
        }
        for (State place = starts[set]; place < starts[set + 1]; ++place) {
            for (Index i = between_.starts[place]; i < between_.starts[place + 1]; ++i) {
                vector[between_.targets[i]] += between_.rates[i] * vector[place];
            }
        }
    }
}

}  // namespace pyrecover::plant
