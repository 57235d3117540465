// Lists the rows and columns of one front, and adds what its children's fronts left over.
#pragma once

#include "front.h"

namespace pyrecover {

class Assembly {
  public:
    // Prepares for a matrix of this many states.
    void reset(Index states) {
        row_of_.assign(states, -1);
        column_of_.assign(states, -1);
    }

    void begin(Front& front) {
        front_ = &front;
        front.pivots = 0;
        front.rows.clear();
        front.columns.clear();
    }

    // The pivots come before all other states.
    void add_pivot(State state) {
        row(state);
        column(state);
        ++front_->pivots;
    }

    // The place of `state` in the front, to which it is added if new.
    State row(State state) { return listed(state, front_->rows, row_of_); }
    State column(State state) { return listed(state, front_->columns, column_of_); }

    void list_remainder(const Remainder& part) {
        for (Index i = 0; i < part.row_count; ++i) row(part.origin + part.rows[i]);
        for (Index i = 0; i < part.column_count; ++i) column(part.origin + part.columns[i]);
    }

    // Adds the last block of a child's front, once the front has room for its entries.
    void add_remainder(const Remainder& part) {
        places_.assign(part.columns, part.columns + part.column_count);
        for (State& place : places_) place = column_of_[part.origin + place];
        const Index count = places_.size();
        const State* const places = places_.data();
        for (Index i = 0; i < part.row_count; ++i) {
            const double* const from = part.entries[i];
            double* const to = front_->entries[row_of_[part.origin + part.rows[i]]];
            in_fours(count, [=](Index j) { to[places[j]] += from[j]; });
        }
    }

    void end() {
        for (const State state : front_->rows) row_of_[state] = -1;
        for (const State state : front_->columns) column_of_[state] = -1;
    }

  private:
    static State listed(State state, std::vector<State>& list, std::vector<State>& place_of) {
        if (place_of[state] < 0) {
            place_of[state] = static_cast<State>(list.size());
            list.push_back(state);
        }
        return place_of[state];
    }

    Front* front_ = nullptr;
    std::vector<State> row_of_, column_of_;  // by state, in the front in hand; otherwise −1
    std::vector<State> places_;
};

}  // namespace pyrecover
