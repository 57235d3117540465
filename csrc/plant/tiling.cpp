#include "tiling.h"

#include <condition_variable>
#include <mutex>

#include "../reuse.h"

namespace pyrecover::plant {
namespace {

// Up to this many states are solved as one dense leaf. Smaller leaves save arithmetic, and lose
// more than that in bookkeeping.
constexpr Index kLeafStates = 48;
constexpr Index kTilesPerThread = 40;  // Fewer do not repay the start of a thread.
constexpr Index kShapeLength = 4;      // the characters of a key that give the shape

// The largest power of two below `length`. Cuts that depend on nothing else fall in the same places
// in every box, and make tiles of one size recur.
State before_cut(State length) {
    State before = 0;
    for (Index power = 1; power < length; power *= 2) before = State(power);
    return before;
}

}  // namespace

char32_t Tiling::kind_of(const StateEquation& equation) {
    std::string key;
    append(key, equation.diagonal);
    for (const auto& link : equation.links) {
        append(key, link.step);
        append(key, link.rate);
    }
    const auto [entry, is_new] = kinds_.try_emplace(std::move(key), char32_t(equations_.size()));
    if (is_new) equations_.push_back(equation);
    return entry->second;
}

void Tiling::begin(Index width, Index height) {
    orders_.clear();
    if (!new_.empty()) known_.clear();
    new_.clear();
    ++uses_;
    has_moved_ |= width != width_ || height != height_;
    width_ = width;
    height_ = height;
}

const SolveOrder& Tiling::order_for(const Band& band) {
    const Tile& whole = tile_at(band, {}, band.width, band.height);
    return orders_.try_emplace(&whole, whole, width_).first->second;
}

const Strip& Tiling::strip_for(const Band& band) {
    const std::u32string_view kinds(band.kinds + band.layers, band.width * band.layers);
    Known& known = known_[key_.assign({0, char32_t(band.layers)}).append(kinds)];
    if (!known.strip) known.strip = make_strip(kinds, band.layers, equations_);
    known.last_use = uses_;
    return *known.strip;
}

const Tile& Tiling::tile_at(const Band& band, Place corner, State width, State height) {
    Tile tile;
    tile.width = width;
    tile.height = height;
    tile.layers = band.layers;
    const Index cells = Index(width) * height;
    if (cells == 1 || cells * band.layers <= kLeafStates) {
        key_ = {char32_t(width), char32_t(height), char32_t(band.layers), 0};
        const Index length = Index(width + 2) * band.layers;
        for (Index x2 = corner.x2 - 1; x2 <= corner.x2 + height; ++x2) {
            if (0 <= x2 && x2 < band.height) {
                key_.append(band.kinds + (x2 * (band.width + 2) + corner.x1) * band.layers, length);
            } else {
                key_.append(length, 0);
            }
        }
        return look_up(std::move(tile));
    }
    const State columns = before_cut(width), rows = before_cut(height);
    const bool is_upright = columns >= rows;
    tile.shift = is_upright ? Place{0, columns, 0} : Place{rows, 0, 0};
    tile.halves[0] =
        &tile_at(band, corner, is_upright ? columns : width, is_upright ? height : rows);
    tile.halves[1] =
        &tile_at(band, corner + tile.shift, width - tile.shift.x1, height - tile.shift.x2);
    tile.level = 1 + std::max(tile.halves[0]->level, tile.halves[1]->level);
    key_ = {char32_t(width),        char32_t(height),      char32_t(band.layers), 1,
            tile.halves[0]->number, tile.halves[1]->number};
    return look_up(std::move(tile));
}

// The tile that has `key_`. If there is none, `tile` becomes it, and waits to be factorized.
const Tile& Tiling::look_up(Tile tile) {
    const auto [entry, is_new] = known_.try_emplace(key_);
    Known& known = entry->second;
    if (is_new) {
        tile.kinds = entry->first.data() + kShapeLength;
        tile.number = next_number_++;
        known.tile = std::move(tile);
        new_.push_back(&known.tile);
    }
    known.last_use = uses_;
    return known.tile;
}

void Tiling::finish(Team& team) {
    // Outdated tiles are freed before new ones are made.
    erase_unused(known_, uses_);
    make_new(team);
    for (auto& [key, known] : known_) {
        Tile& tile = known.tile;
        if (!has_moved_ && !tile.offsets.empty()) continue;
        tile.offsets.resize(tile.places.size());
        std::transform(tile.places.begin(), tile.places.end(), tile.offsets.begin(), [&](Place at) {
            return State((at.layer * height_ + at.x2) * width_ + at.x1);
        });
    }
    has_moved_ = false;
    new_.clear();
}

// A tile depends on nothing but its halves, so any number of threads gives the same bits. They are
// taken level by level, and so a thread seldom finds that a half is not yet factorized.
void Tiling::make_new(Team& team) {
    std::stable_sort(new_.begin(), new_.end(),
                     [](const Tile* a, const Tile* b) { return a->level < b->level; });
    const char32_t first_number = next_number_ - char32_t(new_.size());
    std::vector<char> is_made(new_.size());
    const auto is_ready = [&](const Tile* half) {
        return !half || half->number < first_number || is_made[half->number - first_number];
    };
    std::mutex mutex;
    std::condition_variable progress;
    std::size_t next = 0;
    bool has_failed = false;
    const auto work = [&](int) {
        TileFactorizer factorizer;
        std::unique_lock lock(mutex);
        while (next < new_.size()) {
            Tile& tile = *new_[next++];
            progress.wait(lock, [&] {
                return has_failed || (is_ready(tile.halves[0]) && is_ready(tile.halves[1]));
            });
            if (has_failed) return;
            lock.unlock();
            std::exception_ptr failure;
            try {
                team.poll();
                factorizer.make(tile, equations_, team);
            } catch (...) {
                failure = std::current_exception();
            }
            lock.lock();
            has_failed |= bool(failure);
            is_made[tile.number - first_number] = true;
            progress.notify_all();
            if (failure) std::rethrow_exception(failure);
        }
    };
    team.run(team.size_for(new_.size(), kTilesPerThread), work);
}

}  // namespace pyrecover::plant
