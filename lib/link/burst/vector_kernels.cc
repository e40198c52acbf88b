// The burst layer's vector kernels, compiled once for each vector instruction set.
#include "common/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/burst/vector_kernels.cc"
#include <hwy/foreach_target.h>

#include "link/burst/simd/ofdm.h"
#include "link/burst/simd/preamble.h"
#include "link/burst/simd/spectra.h"
#include "link/burst/simd/training.h"

#if HWY_ONCE
namespace ddstc {

DDSTC_DISPATCH(shift_frequency);
DDSTC_DISPATCH(scale_columns);
DDSTC_DISPATCH(measure_segments);
DDSTC_DISPATCH(remove_dc);
DDSTC_DISPATCH(probe_spectra);
DDSTC_DISPATCH(filter_samples);
DDSTC_DISPATCH(schmidl_cox_metric);
DDSTC_DISPATCH(delay_powers);
DDSTC_DISPATCH(match_training);
DDSTC_DISPATCH(pilot_periodogram);
DDSTC_DISPATCH(demodulate);
DDSTC_DISPATCH(modulate);

} // namespace ddstc
#endif
