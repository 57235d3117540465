#include "stencil.h"

namespace pyrecover::plant {
namespace {

// The columns at which a layer's equation changes, from zero to the width.
std::vector<Index> breaks_of(const Layer& layer, const Region& region) {
    const Index width = region.width;
    std::vector<Index> breaks{0, 1, width - 1, width};
    const auto add = [&](Index x1) { breaks.push_back(std::clamp<Index>(x1, 0, width)); };
    layer.for_each_bracket([&](const Bracket& bracket) {
        if (bracket.needs_x1 > 1) add(bracket.needs_x1);
    });
    layer.for_each_transition([&](const Transition& step) {
        if (!step.is_jump()) return;
        add(width - step.x1);               // from here on it spills
        add(region.most_x1 - step.x1 + 1);  // and from here on it does not happen
    });
    std::sort(breaks.begin(), breaks.end());
    breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
    return breaks;
}

template <class T>
const T* end_of(const std::vector<T>& items) {
    return items.data() + items.size();
}

}  // namespace

Stencils::Stencils(const Plant& plant, const Region& region) : region_(region) {
    for (const Layer& layer : plant.layers) {
        layer.for_each_bracket(
            [&](const Bracket& bracket) { low_rows_ = std::max(low_rows_, bracket.needs_x2); });
    }
    // Lists point into the three vectors, so those get all their room first.
    std::vector<std::vector<Index>> breaks;
    std::size_t segments = 0, clauses = 0, terms = 0;
    for (const Layer& layer : plant.layers) {
        const std::size_t count =
            row_kinds() * (breaks.emplace_back(breaks_of(layer, region)).size() - 1);
        segments += count;
        clauses += count * (layer.brackets.size() + layer.at_once.size());
        layer.for_each_transition([&](const Transition&) { terms += count; });
    }
    segments_.reserve(segments);
    clauses_.reserve(clauses);
    terms_.reserve(terms);

    const Index top = region.height - 1;
    for (Index layer = 0; layer < Index(plant.layers.size()); ++layer) {
        const std::vector<Index>& columns = breaks[layer];
        for (Index kind = 0; kind < row_kinds(); ++kind) {
            const Index x2 = kind > low_rows_ ? top : std::min(kind, top);
            const Segment* const first = end_of(segments_);
            for (std::size_t i = 0; i + 1 < columns.size(); ++i) {
                add_segment(plant.layers[layer], {layer, columns[i], x2}, columns[i + 1]);
            }
            rows_.push_back({first, end_of(segments_)});
        }
    }
}

void Stencils::add_segment(const Layer& layer, Site site, Index end) {
    Segment segment{{site.x1, end}, layer.is_timed, 0, {end_of(clauses_), nullptr}, {}};
    const auto lacks_stock = [&](const Bracket& bracket) {
        return site.x1 < bracket.needs_x1 || site.x2 < bracket.needs_x2;
    };
    const auto passes_a_limit = [&](const Bracket& bracket) {
        const auto& steps = bracket.taken.transitions;
        return std::any_of(steps.begin(), steps.end(), [&](Transition step) {
            return site.x1 + step.x1 > region_.most_x1 || site.x2 + step.x2 > region_.most_x2;
        });
    };
    for (const Bracket& bracket : layer.brackets) {
        const bool is_blocked = passes_a_limit(bracket);
        if (!bracket.is_optional) segment.forced |= bracket.bit;
        // A limit declines a decision, and makes any other bracket wait.
        if (lacks_stock(bracket) || (is_blocked && bracket.bit)) {
            clauses_.push_back({bracket.rate, 0, branch(bracket.declined, site), {}});
        } else if (bracket.is_optional) {
            clauses_.push_back({bracket.rate, bracket.bit, branch(bracket.taken, site),
                                branch(bracket.declined, site), bracket.wins_ties});
        } else if (!is_blocked) {
            clauses_.push_back({bracket.rate, 0, branch(bracket.taken, site), {}});
        }
    }
    segment.clauses.last = segment.at_once.first = end_of(clauses_);
    for (const Bracket& choice : layer.at_once) {
        if (lacks_stock(choice) || passes_a_limit(choice)) continue;
        clauses_.push_back(
            {choice.rate, choice.bit, branch(choice.taken, site), {}, choice.wins_ties});
    }
    segment.at_once.last = end_of(clauses_);
    segments_.push_back(segment);
}

Branch Stencils::branch(const Option& option, Site site) {
    Branch made{option.reward, 0, {end_of(terms_), nullptr}, option.number};
    const Index last = region_.width - 1;
    for (const Transition& step : option.transitions) {
        const bool spills = site.x1 + step.x1 > last, tops = site.x2 + step.x2 >= region_.height;
        const Index x1 = spills && !step.is_jump() ? 0 : step.x1, x2 = tops ? 0 : step.x2;
        const bool stays =
            step.layer == site.layer && x2 == 0 && (spills ? site.x1 == last : x1 == 0);
        if (stays && !spills && !tops) continue;  // nothing happens
        const Index offset = region_.index(step.layer - site.layer, spills ? last : x1, x2);
        terms_.push_back({step.chance, step.layer, x1, x2, step.is_deferred, stays, spills,
                          step.x1 - last, tops, tops ? region_.top : 0, offset});
        if (!stays) made.leaving += step.chance;
    }
    made.terms.last = end_of(terms_);
    return made;
}

}  // namespace pyrecover::plant
