// The convolutional code's decoders, compiled once for each vector instruction set.
#include "common/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/packet/convolutional.cc"
#include <hwy/foreach_target.h>

#include "link/packet/simd/trellis.h"

#if HWY_ONCE
namespace ddstc {

DDSTC_DISPATCH(viterbi);
DDSTC_DISPATCH(bcjr);

} // namespace ddstc
#endif
