// Lists the vector instruction sets, and lets tests and benchmarks pick one.
#include "targets.h"

#include <hwy/highway.h>

#include <stdexcept>

namespace ddstc {
namespace {

std::string name_of(int64_t target)
{
    if (target == HWY_EMU128 || target == HWY_SCALAR)
        return "portable";
    return target == HWY_AVX3 ? "AVX-512" : hwy::TargetName(target);
}

} // namespace

std::vector<std::string> vector_paths()
{
    std::vector<std::string> names;
    for (const int64_t target : hwy::SupportedAndGeneratedTargets())
        names.push_back(name_of(target));
    return names;
}

void use_vector_path(const std::string& name)
{
    for (const int64_t target : hwy::SupportedAndGeneratedTargets())
        if (name_of(target) == name)
            return hwy::GetChosenTarget().Update(target);
    throw std::invalid_argument("this CPU has no vector path named '" + name + "'");
}

} // namespace ddstc
