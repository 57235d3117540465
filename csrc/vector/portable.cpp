// Two lanes: SSE2 on x86-64, NEON on ARM, and plain scalars anywhere else.
#include "kernels.h"

#ifdef PYRECOVER_VECTORS
#define PYRECOVER_LANES 2
#include "loops.h"

const pyrecover::Kernels pyrecover::kPortable = kernels_named("portable");
#endif
