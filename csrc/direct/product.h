// The product of large blocks of a front: in parts that fit the caches, and without its zeros.
#pragma once

#include <vector>

#include "../team.h"
#include "../vector/kernels.h"

namespace pyrecover {

class Product {
  public:
    // c −= a · b, where a has `depth` columns. The matrices need the padding of the kernel.
    void subtract(Matrix c, Matrix a, Matrix b, Index rows, Index depth, Index columns, Team& team);

  private:
    void subtract_layer(Matrix c, Matrix a, Matrix b, Index rows, Index depth, Index columns,
                        Team& team);

    RowBuffers packed_;  // strips of b, one after the other
    // The part of the depth that is not all zeros, for each band of a and each strip of b.
    std::vector<Columns> in_band_, in_strip_;
};

}  // namespace pyrecover
