// What is believed of one cycle's codeword, a subcarrier in each lane: its mean, and its bits.
#if defined(DDSTC_PACKET_POSTERIOR_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PACKET_POSTERIOR_H
#undef DDSTC_PACKET_POSTERIOR_H
#else
#define DDSTC_PACKET_POSTERIOR_H
#endif

#include "common/simd/lanes.h"
#include "link/packet/code_shapes.h"

#include <hwy/contrib/math/math-inl.h>

#include <algorithm>

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <class Shape>
class Posterior : public Shape
{
public:
    using Shape::groups, Shape::span, Shape::reals, Shape::matrices;

    explicit Posterior(const SmootherTables& code)
        : Shape(code), code_(code), means_(code.branches * matrices), energies_(code.branches * groups),
          weights_(code.labels())
    {
    }

    // The mean of |q|^2.
    HWY_INLINE V energy(size_t branch) const
    {
        V sum = splat(0.0f);
        for (size_t g = 0; g < groups; ++g)
            sum = sum + energies_.get()[branch * groups + g];
        return sum;
    }

    // out = E[q] in, or with the adjoint.
    HWY_INLINE void apply(size_t branch, bool adjoint, const V* in, V* HWY_RESTRICT out) const
    {
        const V* mean = means_.get() + branch * matrices;
        std::fill_n(out, reals, splat(0.0f));
#pragma GCC unroll 16
        for (const auto& entry : Shape::basis) {
            V& sum = out[adjoint ? entry.column : entry.row];
            sum = hn::MulAdd(mean[entry.matrix] * splat(entry.value), in[adjoint ? entry.row : entry.column], sum);
        }
    }

protected:
    HWY_INLINE void start_from_priors(const V* priors)
    {
        V* scores = weights_.get();
        scores[0] = splat(0.0f);
        for (size_t bit = code_.label_bits, done = 1; bit-- > 0; done *= 2)
            for (size_t label = 0; label < done; ++label)
                scores[done + label] = scores[label] + priors[bit];
    }

    size_t entry_of(size_t g, size_t label, size_t branch) const
    {
        return (g * code_.labels() + label) * code_.branches + branch;
    }

    // Turns the scores into weights, and finds the group's mean part and mean energy.
    HWY_INLINE void find_means(size_t g)
    {
        constexpr float kLeastScore = -50; // beyond what a prior can overturn, and far from subnormal weights
        V *weights = weights_.get(), best = weights[0], total = splat(0.0f);
        for (size_t label = 1; label < code_.labels(); ++label)
            best = hn::Max(best, weights[label]);
        for (size_t label = 0; label < code_.labels(); ++label) {
            weights[label] = hn::Exp(Floats(), hn::Max(weights[label] - best, splat(kLeastScore)));
            total = total + weights[label];
        }
        const V share = inverse(total);
        const auto mean_of = [&](const float* values, size_t stride) HWY_ATTR {
            V sum = splat(0.0f);
            for (size_t label = 0; label < code_.labels(); ++label)
                sum = hn::MulAdd(weights[label], splat(values[label * stride]), sum);
            return sum * share;
        };
        for (size_t branch = 0; branch < code_.branches; ++branch) {
            const size_t at = entry_of(g, 0, branch);
            energies_.get()[branch * groups + g] = mean_of(&code_.energies[at], code_.branches);
            for (size_t i = 0; i < span; ++i)
                means_.get()[branch * matrices + g * span + i] =
                    mean_of(&code_.parts[at * span + i], code_.branches * span);
        }
    }

    // Folds the weights in half for each bit, from the highest.
    HWY_INLINE void find_extrinsic(const V* priors, V* extrinsic)
    {
        V* weights = weights_.get();
        for (size_t bit = 0, half = code_.labels() / 2; half > 0; ++bit, half /= 2) {
            V zero = splat(0.0f), one = zero;
            for (size_t label = 0; label < half; ++label) {
                zero = zero + weights[label];
                one = one + weights[half + label];
                weights[label] = weights[label] + weights[half + label];
            }
            extrinsic[bit] = hn::Log(Floats(), one / zero) - priors[bit];
        }
    }

    const SmootherTables& code_;
    Aligned<V> means_;    // [branch][matrix]
    Aligned<V> energies_; // [branch][group]
    Aligned<V> weights_;  // [label], of the group in hand
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
