#include "kernels.h"

#ifdef PYRECOVER_X86_VECTORS
#define PYRECOVER_LANES 8
#define PYRECOVER_TARGET "avx512f,avx512dq"
#include "loops.h"

const pyrecover::Kernels pyrecover::kAvx512 = kernels_named("avx512");
#endif
