// The complex sample of every kernel's interface. Callers check the sizes of arrays.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>

namespace ddstc {

using std::size_t;
using Sample = std::complex<float>;

// Floats in the widest vector.
constexpr size_t kMaxLanes = 16;

// The real and imaginary parts in turn.
inline const float* parts(const Sample* samples) { return reinterpret_cast<const float*>(samples); }
inline float* parts(Sample* samples) { return reinterpret_cast<float*>(samples); }

// Without the standard product's checks for infinities, which cost more than the product.
template <class T>
std::complex<T> times(std::complex<T> a, std::complex<T> b)
{
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

} // namespace ddstc
