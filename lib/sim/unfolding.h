// Gives each relay a noise of its own, which adds up to the one noise that a run of the paper's relays draws.
//
// With one antenna, such a run draws sigma n for all that the destination hears, where c_j = G_j g_j and
// sigma^2 = 1 + sum |c_j|^2. A reflection takes n and spare noises u_j to the destination's own noise w and the
// relays' v_j:
//
//     d = n - sum c_j u_j / (sigma + 1),    A_j v_j = u_j + conj(c_j) d / sigma,    w = (1 + 1 / sigma) d - n.
//
// It is unitary, so they are independent and white, and w + sum c_j A_j v_j = sigma n. For a conjugating relay, read
// conj(v_j).
#pragma once

#include "paper/channel.h"

namespace ddstc {

// `inverses` undoes each relay's matrix. The job's one input is what the source sends, its gains are those of the
// first hop and then the c_j, and its noise key draws the u_j. Its `out` holds n, and then w. `heard` takes f_j x +
// v_j, as [relay][sample].
extern const Kernel<void(const LinearCombiner& inverses, const CombineJob& job, Sample* heard)> unfold_noise;

} // namespace ddstc
