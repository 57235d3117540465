#include "kernels.h"

#ifdef PYRECOVER_X86_VECTORS
#define PYRECOVER_LANES 4
#define PYRECOVER_TARGET "avx2"
#include "loops.h"

const pyrecover::Kernels pyrecover::kAvx2{"avx2", bellman,          relax,       blend,
                                          invert, subtract_product, combine_rows};
#endif
