#include "residual.h"

namespace pyrecover::plant {
namespace {

// Each term of a residual passes through fewer than 32 roundings, of half an epsilon each.
constexpr double kRounding = 16 * std::numeric_limits<double>::epsilon();

// A step in which no time passes is a sale, a return or an order. Their rates are scaled so that
// each of the three kinds moves the gain by no more than its largest residual.
constexpr double kInstantKinds = 3;

// By column: a sum, and the sum of its terms' sizes, which bounds its rounding.
struct Sums {
    explicit Sums(Index width) : value(width), size(width) {}
    std::vector<double> value, size;
};

class RowResidual {
  public:
    RowResidual(const Plant& plant, const Region& region, const double* values, double gain,
                Choosing choosing)
        : plant_(plant),
          region_(region),
          values_(values),
          gain_(gain),
          choosing_(choosing),
          chosen_(region.width),
          taken_(region.width),
          declined_(region.width),
          regret_(region.width),
          before_(region.width) {}

    void improve(Index layer_index, Index x2, Action* actions, double* residuals,
                 double* clearance) {
        const Layer& layer = plant_.layers[layer_index];
        x2_ = x2;
        here_ = values_ + region_.index(layer_index, 0, x2);
        std::copy_n(actions, region_.width, before_.begin());
        std::fill_n(actions, region_.width, 0);
        clearance_ = clearance;
        start(layer.is_timed);
        for (const Bracket& bracket : layer.brackets) add(bracket, actions);
        finish(layer, actions, residuals);
        for (Index x1 = 0; x1 < region_.width; ++x1) changes_ += actions[x1] != before_[x1];
    }

    Improved result() const {
        Span bounds = timed_;
        bounds.include(timed_.low + kInstantKinds * instant_.low);
        bounds.include(timed_.high + kInstantKinds * instant_.high);
        return {bounds, changes_};
    }

  private:
    void start(bool is_timed) {
        const double weight = is_timed ? 1 : 0;
        for (Index x1 = 0; x1 < region_.width; ++x1) {
            const double holding = plant_.holding_cost[0] * x1 + plant_.holding_cost[1] * x2_;
            const double interest = plant_.alpha * here_[x1];
            chosen_.value[x1] = weight * (-holding - interest);
            chosen_.size[x1] = weight * (holding + std::abs(interest));
            regret_[x1] = 0;
        }
    }

    // What `option` gains over staying put.
    void measure(const Option& option, Columns columns, Sums& sums) const {
        double* const value = sums.value.data();
        double* const size = sums.size.data();
        const double* const here = here_;
        std::fill(value + columns.first, value + columns.end, option.reward);
        std::fill(size + columns.first, size + columns.end, std::abs(option.reward));
        const Index last = region_.width - 1;
        for (const Transition step : option.transitions) {
            if (columns.first == columns.end) break;
            const double* const row = values_ + region_.target({0, 0, step.x2, step.layer}, 0, x2_);
            const double above = x2_ + step.x2 < region_.height ? 0 : region_.top;
            const auto add = [&](Index x1, double difference, double spill) {
                value[x1] += step.chance * (difference + spill);
                size[x1] += step.chance * (std::abs(difference) + std::abs(spill));
            };
            const Index inside = std::clamp(last + 1 - step.x1, columns.first, columns.end);
            for (Index x1 = columns.first; x1 < inside; ++x1) {
                add(x1, row[x1 + step.x1] - here[x1], above);
            }
            for (Index x1 = inside; x1 < columns.end; ++x1) {
                add(x1, row[last] - here[x1], above + region_.right * (x1 + step.x1 - last));
            }
        }
    }

    bool says_yes(Action bit, Index x1, double advantage) const {
        if (clearance_) clearance_[x1] = std::min(clearance_[x1], std::abs(advantage));
        const bool said_yes = before_[x1] & bit;
        if (choosing_ == Choosing::kNever) return said_yes;
        const double margin = plant_.tie + kValueNoise * std::abs(here_[x1]);
        return advantage > (said_yes && choosing_ == Choosing::kLoyally ? -margin : margin);
    }

    void add(const Bracket& bracket, Action* actions) {
        const Columns open = open_columns(bracket, region_, x2_);
        const double rate = bracket.rate;
        const auto add_all = [&](const Sums& sums, Columns columns) {
            for (Index x1 = columns.first; x1 < columns.end; ++x1) {
                chosen_.value[x1] += rate * sums.value[x1];
                chosen_.size[x1] += rate * sums.size[x1];
            }
        };
        const Columns closed[2] = {{0, open.first},
                                   {open.end, bracket.bit ? region_.width : open.end}};
        for (const Columns columns : closed) {
            measure(bracket.declined, columns, declined_);
            add_all(declined_, columns);
        }
        measure(bracket.taken, open, taken_);
        if (!bracket.is_optional) {
            for (Index x1 = 0; x1 < region_.width; ++x1) actions[x1] |= bracket.bit;
            return add_all(taken_, open);
        }
        measure(bracket.declined, open, declined_);
        for (Index x1 = open.first; x1 < open.end; ++x1) {
            const double advantage = taken_.value[x1] - declined_.value[x1];
            const bool yes = says_yes(bracket.bit, x1, advantage);
            const Sums& made = yes ? taken_ : declined_;
            const Sums& other = yes ? declined_ : taken_;
            actions[x1] |= yes ? bracket.bit : 0;
            chosen_.value[x1] += rate * made.value[x1];
            chosen_.size[x1] += rate * made.size[x1];
            const double forgone = other.value[x1] + kRounding * other.size[x1] - made.value[x1];
            regret_[x1] += rate * std::max(forgone, 0.0);
        }
    }

    void finish(const Layer& layer, Action* actions, double* residuals) {
        Span& span = layer.is_timed ? timed_ : instant_;
        const double gain = layer.is_timed ? gain_ : 0;
        if (layer.at_once) measure(layer.at_once->taken, {0, region_.width}, taken_);
        for (Index x1 = 0; x1 < region_.width; ++x1) {
            const double waiting = chosen_.value[x1], rounding = kRounding * chosen_.size[x1];
            span.high = higher(span.high, waiting + regret_[x1] + rounding);
            if (const auto& choice = layer.at_once) {
                const double acting = choice->rate * taken_.value[x1];
                const double slack = kRounding * choice->rate * taken_.size[x1];
                instant_.high = higher(instant_.high, acting + slack);
                if (says_yes(choice->bit, x1, (acting - (waiting - gain)) / choice->rate)) {
                    actions[x1] |= choice->bit;
                    residuals[x1] = acting;
                    instant_.low = std::min(instant_.low, acting - slack);
                    continue;
                }
            }
            residuals[x1] = waiting - gain;
            span.low = std::min(span.low, waiting - rounding);
        }
    }

    // Unlike std::max, this keeps a NaN from either side.
    static double higher(double a, double b) { return a >= b || a != a ? a : b; }

    const Plant& plant_;
    const Region& region_;
    const double* const values_;
    const double gain_;
    const Choosing choosing_;
    Span timed_, instant_{0, 0};
    Index changes_ = 0;

    // Of the row in hand.
    Index x2_ = 0;
    const double* here_ = nullptr;
    double* clearance_ = nullptr;
    Sums chosen_, taken_, declined_;
    std::vector<double> regret_;  // how much more than the chosen actions the best could give
    std::vector<Action> before_;
};

}  // namespace

Improved improve(const Plant& plant, const Region& region, const double* values, double gain,
                 Choosing choosing, Action* actions, double* residuals, double* clearance,
                 Team& team) {
    RowResidual row(plant, region, values, gain, choosing);
    for (Index layer = 0; layer < Index(plant.layers.size()); ++layer) {
        for (Index x2 = 0; x2 < region.height; ++x2) {
            team.poll();
            const Index first = region.index(layer, 0, x2);
            row.improve(layer, x2, actions + first, residuals + first,
                        clearance ? clearance + x2 * region.width : nullptr);
        }
    }
    return row.result();
}

}  // namespace pyrecover::plant
