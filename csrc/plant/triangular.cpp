#include "triangular.h"

namespace pyrecover::plant {

void Flow::pull(const double* values, double* sums) const {
    const double *const from = values + target, weight = rate;
    double* const to = sums + source;
    if (spills) {
        const double added = weight * *from;
        for (Index i = 0; i < count; ++i) to[i] += added;
    } else {
        for (Index i = 0; i < count; ++i) to[i] += weight * from[i];
    }
}

void Flow::push(const double* shares, double* sums) const {
    const double *const from = shares + source, weight = rate;
    double* const to = sums + target;
    if (spills) {
        for (Index i = 0; i < count; ++i) *to += weight * from[i];
    } else {
        for (Index i = 0; i < count; ++i) to[i] += weight * from[i];
    }
}

// Turns a policy into the blocks of one group after another.
class Triangular::GroupReader {
  public:
    GroupReader(Triangular& into, const Action* actions, double discount)
        : into_(into),
          region_(into.region_),
          stencils_(into.plant_, region_),
          actions_(actions),
          discount_(discount),
          bits_(bits_of(into.plant_)),
          known_kinds_(stencils_.count() * (bits_ + 1) * 2) {}

    void read(const Group& group) {
        first_slot_ = into_.slot_of(group.front());
        layers_ = group.size();
        const Index row_length = (region_.width + 2) * layers_;
        kinds_.assign(row_length * region_.height, 0);
        std::vector<Flow> flows;
        const bool is_downward = into_.by_rows_ && !into_.plant_.layers[group[0]].is_timed;
        for (Index done = 0, rows = 1; done < region_.height; ++done, ++rows) {
            const Index x2 = is_downward ? region_.height - 1 - done : done, floor = x2 + 1 - rows;
            bool rises = false;
            for (const Index layer : group) rises |= read_row(layer, x2, rows == 1, flows);
            if (rises) continue;
            const Band band{&kinds_[floor * row_length], State(region_.width), State(rows),
                            State(layers_)};
            const bool is_strip = rows == 1 && layers_ <= 2;
            into_.blocks_.push_back({is_strip ? nullptr : &into_.tiling_.order_for(band),
                                     is_strip ? &into_.tiling_.strip_for(band) : nullptr,
                                     region_.index(first_slot_, 0, floor), layers_, rows,
                                     std::move(flows)});
            flows.clear();
            rows = 0;
        }
    }

  private:
    static Action bits_of(const Plant& plant) {
        Action bits = 0;
        for (const Layer& layer : plant.layers) {
            layer.for_each_bracket([&](const Bracket& bracket) { bits |= bracket.bit; });
        }
        return bits;
    }

    // Returns whether any step leads into the group's row above.
    bool read_row(Index layer, Index x2, bool is_floor, std::vector<Flow>& flows) {
        const Action* const actions = actions_ + region_.index(layer, 0, x2);
        const Index slot = into_.slot_of(layer), row = region_.index(slot, 0, x2);
        char32_t* const kinds =
            &kinds_[(x2 * (region_.width + 2) + 1) * layers_ + slot - first_slot_];
        bool rises = false;
        for (const Segment& segment : stencils_.row(layer, x2)) {
            for (Index first = segment.columns.first, end = first; first < segment.columns.end;
                 first = end) {
                const Action action = actions[first];
                const char32_t kind = kind_of(segment, action, is_floor);
                for (; end < segment.columns.end && actions[end] == action; ++end) {
                    kinds[end * layers_] = kind;
                }
                std::fill(&into_.timed_[row] + first, &into_.timed_[row] + end,
                          segment.is_timed && !segment.acting(action));
                segment.for_each_move(action, [&](const Term& term, double rate) {
                    if (is_inner(term, is_floor)) {
                        rises |= term.x2 > 0;
                        return;
                    }
                    const Index column = term.spills ? region_.width - 1 : first + term.x1;
                    const Index target =
                        region_.index(into_.slot_of(term.layer), column, x2 + term.x2);
                    (term.is_deferred ? into_.deferred_ : flows)
                        .push_back({row + first, target, end - first, term.spills, rate});
                });
            }
        }
        return rises;
    }

    // Whether a step stays in its block. `is_floor` says that it starts in the lowest row of that.
    bool is_inner(const Term& term, bool is_floor) const {
        return !term.is_deferred && into_.slot_of(term.layer) >= first_slot_ &&
               !(is_floor && term.x2 < 0) && !(into_.by_rows_ && term.x2 > 0);
    }

    char32_t kind_of(const Segment& segment, Action action, bool is_floor) {
        const Index known = stencils_.number(segment) * (bits_ + 1) + (action & bits_);
        char32_t& kind = known_kinds_[2 * known + is_floor];
        if (kind) return kind;
        StateEquation equation;
        segment.for_each_move(action, [&](const Term& term, double rate) {
            equation.diagonal += rate;
            if (!is_inner(term, is_floor)) return;
            const State layer = State(into_.slot_of(term.layer) - first_slot_);
            equation.links.push_back({{State(term.x2), State(term.x1), layer}, rate});
        });
        if (segment.is_timed && !segment.acting(action)) equation.diagonal += discount_;
        return kind = into_.tiling_.kind_of(equation);
    }

    Triangular& into_;
    const Region& region_;
    const Stencils stencils_;
    const Action* const actions_;
    const double discount_;
    const Action bits_;                  // of all the plant's decisions
    std::vector<char32_t> known_kinds_;  // by segment, action and floor; 0 until it is needed

    // These describe the current group.
    Index first_slot_ = 0, layers_ = 0;
    std::vector<char32_t> kinds_;  // as in a band
};

Triangular::Triangular(const Plant& plant, bool by_rows)
    : plant_(plant), by_rows_(by_rows), groups_(groups_of(plant)), slot_of_(plant.layers.size()) {
    Index slot = 0;
    for (const Group& group : groups_) {
        for (const Index layer : group) slot_of_[layer] = slot++;
    }
}

void Triangular::factorize(const Region& region, const Action* actions, double discount,
                           Team& team) {
    region_ = region;
    blocks_.clear();
    deferred_.clear();
    timed_.resize(region.index(slot_of_.size(), 0, 0));
    tiling_.begin(region.width, region.height);
    GroupReader reader(*this, actions, discount);
    for (const Group& group : groups_) {
        team.poll();
        reader.read(group);
    }
    tiling_.finish(team);
}

void Triangular::solve(double* vector, Team& team) const {
    TileSolver solver;
    for (const Block& block : blocks_) {
        team.poll();
        for (const Flow& flow : block.flows) flow.pull(vector, vector);
        if (block.strip) block.strip->solve(vector + block.corner, region_.index(1, 0, 0), false);
        if (block.order) solver.solve(*block.order, vector + block.corner);
    }
}

void Triangular::solve_transposed(double* vector, Team& team) const {
    TileSolver solver;
    for (auto block = blocks_.rbegin(); block != blocks_.rend(); ++block) {
        if (is_empty(*block, vector)) continue;  // Most high rows are never reached.
        team.poll();
        if (block->strip) block->strip->solve(vector + block->corner, region_.index(1, 0, 0), true);
        if (block->order) solver.solve_transposed(*block->order, vector + block->corner);
        for (const Flow& flow : block->flows) flow.push(vector, vector);
    }
}

bool Triangular::is_empty(const Block& block, const double* vector) const {
    for (Index layer = 0; layer < block.layers; ++layer) {
        const double* const first = vector + block.corner + region_.index(layer, 0, 0);
        if (std::any_of(first, first + block.rows * region_.width,
                        [](double x) { return x != 0; })) {
            return false;
        }
    }
    return true;
}

}  // namespace pyrecover::plant
