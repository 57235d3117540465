#include "kernels.h"

#if defined(__x86_64__)
#define PYRECOVER_LANES 8
#define PYRECOVER_TARGET "avx512f,avx512dq"
#include "loops.h"

const pyrecover::Kernels pyrecover::kAvx512{"avx512", bellman,          relax,       blend,
                                            invert,   subtract_product, combine_rows};
#endif
