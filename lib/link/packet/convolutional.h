// The convolutional code's decoders. A log-likelihood ratio is log P(1) / P(0).
#pragma once

#include "common/vector_paths.h"

namespace ddstc {

// The rate-1/2 code of constraint length 7, as NASA's standard and gr-fec have it. The lowest bit of a polynomial
// multiplies the newest input bit.
constexpr unsigned kPolynomials[2] = {0x6D, 0x4F};
constexpr size_t kTailBits = 6;

// `llrs` holds two values for each of `steps` input bits, of which the last kTailBits are zeros.
// Writes the likeliest input, first bit highest: (steps - kTailBits) / 8 bytes.
extern const Kernel<void(const float* llrs, size_t steps, uint8_t* bytes)> viterbi;
// Writes, for each coded bit, what all the others say of it.
extern const Kernel<void(const float* llrs, size_t steps, float* extrinsic)> bcjr;

} // namespace ddstc
