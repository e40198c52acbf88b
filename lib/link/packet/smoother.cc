// The iterative receiver's differential stage, compiled once for each vector instruction set.
#include "common/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/packet/smoother.cc"
#include <hwy/foreach_target.h>

#include "link/packet/simd/smoother.h"

#if HWY_ONCE
namespace ddstc {

DDSTC_DISPATCH(smooth);

void SmootherTables::set_basis(const float* matrices)
{
    const auto size = static_cast<uint32_t>(reals);
    for (uint32_t i = 0; i < groups * span * size * size; ++i)
        if (matrices[i] != 0.0f)
            basis.push_back({i / size / size, i / size % size, i % size, matrices[i]});
}

} // namespace ddstc
#endif
