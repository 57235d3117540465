#include <atomic>
#include <stdexcept>

#include "kernels.h"

namespace pyrecover {
namespace {

std::vector<const Kernels*> supported() {
    std::vector<const Kernels*> paths;
#ifdef PYRECOVER_X86_VECTORS
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) {
        paths.push_back(&kAvx512);
    }
    if (__builtin_cpu_supports("avx2")) paths.push_back(&kAvx2);
#endif
#ifdef PYRECOVER_VECTORS
    paths.push_back(&kPortable);
#endif
    paths.push_back(&kPlain);
    return paths;
}

std::atomic<const Kernels*> in_use{supported().front()};

}  // namespace

const Kernels& kernels() { return *in_use; }

std::vector<std::string> vector_paths() {
    std::vector<std::string> names;
    for (const Kernels* path : supported()) names.emplace_back(path->name);
    return names;
}

void use_vector_path(const std::string& name) {
    for (const Kernels* path : supported()) {
        if (name == path->name) {
            in_use = path;
            return;
        }
    }
    throw std::invalid_argument("This processor has no vector path named " + name);
}

}  // namespace pyrecover
