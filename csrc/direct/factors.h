// What a factorization keeps of its fronts, and the solve that uses it.
#pragma once

#include <memory>
#include <vector>

#include "eliminated.h"

namespace pyrecover {

class Factors {
  public:
    // Forgets all fronts, and keeps the memory.
    void clear();

    // Fronts come children first.
    void keep(const Front& front);

    void forward(double* vector) const { children_first(&Substitution::forward, vector); }
    void backward(double* vector) const { parents_first(&Substitution::backward, vector); }

    // The same two halves of a solve, for the transposed matrix.
    void forward_transposed(double* vector) const {
        children_first(&Substitution::forward_transposed, vector);
    }
    void backward_transposed(double* vector) const {
        parents_first(&Substitution::backward_transposed, vector);
    }

  private:
    using Step = void (Substitution::*)(const Eliminated&, double*);
    struct Kept {
        Eliminated front;
        Index states;  // where its states begin in states_
    };
    struct Block {
        std::unique_ptr<double[]> data;
        Index size;
    };

    double* allocate(Index count);
    Eliminated view(const Kept& kept) const;
    void children_first(Step step, double* vector) const;
    void parents_first(Step step, double* vector) const;

    std::vector<Kept> fronts_;
    std::vector<State> states_;
    std::vector<Block> blocks_;
    std::size_t block_ = 0;
    Index used_ = 0, widest_ = 0;
};

}  // namespace pyrecover
