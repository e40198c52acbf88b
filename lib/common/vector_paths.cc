#include "common/targets.h"

#include <hwy/targets.h>

#include <stdexcept>

namespace ddstc {
namespace {

struct Path {
    const char* name;
    int64_t targets;
};

// In the order of Kernel::paths.
constexpr Path kPaths[] = {{"AVX-512", HWY_AVX3}, {"AVX2", HWY_AVX2}, {"NEON", HWY_NEON}, {"portable", ~int64_t{0}}};

std::vector<size_t> find_usable_paths()
{
#if HWY_ARCH_ARM_A64
    // Highway takes NEON only where the CPU has AES too, which a Raspberry Pi 3 or 4 lacks. Every 64-bit ARM CPU
    // has NEON, and the kernels use no AES.
    const int64_t targets = HWY_TARGETS;
#else
    const int64_t targets = hwy::SupportedTargets() & HWY_TARGETS;
#endif
    std::vector<size_t> usable;
    for (size_t path = 0; path < std::size(kPaths); ++path)
        if (kPaths[path].targets & targets)
            usable.push_back(path);
    return usable;
}

const std::vector<size_t> usable_paths = find_usable_paths();

} // namespace

std::atomic<size_t> chosen_path{usable_paths.front()};

std::vector<std::string> vector_paths()
{
    std::vector<std::string> names;
    for (const size_t path : usable_paths)
        names.push_back(kPaths[path].name);
    return names;
}

void use_vector_path(const std::string& name)
{
    for (const size_t path : usable_paths)
        if (kPaths[path].name == name)
            return chosen_path.store(path);
    throw std::invalid_argument("this CPU has no vector path named '" + name + "'");
}

} // namespace ddstc
