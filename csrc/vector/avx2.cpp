#include "kernels.h"

#ifdef PYRECOVER_X86_VECTORS
#define PYRECOVER_LANES 4
#define PYRECOVER_TARGET "avx2"
#include "loops.h"

const pyrecover::Kernels pyrecover::kAvx2 = kernels_named("avx2");
#endif
