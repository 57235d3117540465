// Two lanes in plain C++17, for compilers without vector extensions. The others build it too, so
// that the tests can compare its bits.
#include "kernels.h"

#define PYRECOVER_LANES 2
#define PYRECOVER_PLAIN_LANES
#include "loops.h"

const pyrecover::Kernels pyrecover::kPlain = kernels_named("plain");
