// Weighs the codewords of one cycle, a subcarrier in each lane. docs/iterative-receiver.md derives the scores.
#if defined(DDSTC_PACKET_LABELS_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PACKET_LABELS_H
#undef DDSTC_PACKET_LABELS_H
#else
#define DDSTC_PACKET_LABELS_H
#endif

#include "link/packet/simd/posterior.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// One branch of one cycle, y = q x + noise, with the forward message about x and the backward message about
// q x / |q|. Each is a Gaussian in information form: its precision, and its mean times that precision.
template <size_t kMostReals>
struct Messages {
    V forward[kMostReals], forward_precision;
    V heard[kMostReals], noise_precision; // y times the precision
    V backward[kMostReals], backward_precision;
};

HWY_INLINE V inner(const V* a, const V* b, size_t size)
{
    V sum = a[0] * b[0];
    for (size_t i = 1; i < size; ++i)
        sum = hn::MulAdd(a[i], b[i], sum);
    return sum;
}

// The probabilities of each group's labels. The groups are tied only by the codeword's amplitude, so each is
// weighed with the others at their means, and the cost is a sum over the groups.
template <class Shape>
class LabelWeights : public Posterior<Shape>
{
    using Base = Posterior<Shape>;
    using Base::code_, Base::means_, Base::energies_, Base::weights_;
    using Base::entry_of, Base::start_from_priors, Base::find_means, Base::find_extrinsic;
    using Shape::groups, Shape::span, Shape::reals, Shape::matrices;
    using Node = Messages<Shape::kMostReals>;

public:
    LabelWeights(const SmootherTables& code, size_t bursts)
        : Base(code), bursts_(bursts), terms_(bursts * code.branches), with_heard_(bursts * code.branches * matrices),
          with_backward_(bursts * code.branches * matrices)
    {
    }

    // `nodes` is [burst][branch]. Without kBackward, their backward messages are empty and `extrinsic` is not written.
    template <bool kBackward>
    HWY_NOINLINE void weigh(const Node* nodes, const V* priors, V* extrinsic)
    {
        for (size_t i = 0; i < bursts_ * code_.branches; ++i)
            correlate(nodes[i], i);
        for (size_t g = 0; groups > 1 && g < groups; ++g) {
            start_from_priors(priors + g * code_.label_bits);
            score_at_unit_amplitude(g);
            find_means(g);
        }
        for (size_t g = 0; g < groups; ++g) {
            start_from_priors(priors + g * code_.label_bits);
            score_beside_others<kBackward>(g);
            find_means(g);
            if (kBackward)
                find_extrinsic(priors + g * code_.label_bits, extrinsic + g * code_.label_bits);
        }
    }

private:
    // With r = |q|, a branch scores |H|^2 / P - d log P, where P = precision + r^2 noise_precision and
    // |H|^2 = constant + r^2 quadratic + r linear + <q, with_heard> + <q, with_backward> / r.
    struct Terms {
        V constant, linear, quadratic, precision, noise_precision;
        V unit_inverse, curvature; // 1 / P, and the cost of |q|^2, about r = 1
        V others_energy, others_heard, others_backward;
    };

    HWY_INLINE void correlate(const Node& node, size_t index)
    {
        const Node at = node; // a copy, which the sums cannot alias
        V* HWY_RESTRICT heard = with_heard_.get() + index * matrices;
        V* HWY_RESTRICT backward = with_backward_.get() + index * matrices;
        std::fill_n(heard, matrices, splat(0.0f));
        std::fill_n(backward, matrices, splat(0.0f));
#pragma GCC unroll 16
        for (const auto& entry : Shape::basis) {
            const V moved = at.forward[entry.column] * splat(2 * entry.value);
            heard[entry.matrix] = hn::MulAdd(moved, at.heard[entry.row], heard[entry.matrix]);
            backward[entry.matrix] = hn::MulAdd(moved, at.backward[entry.row], backward[entry.matrix]);
        }
        Terms& terms = terms_.get()[index];
        const V forward = dot(at.forward, at.forward, reals);
        terms.constant = forward + dot(at.backward, at.backward, reals);
        terms.linear = splat(2.0f) * dot(at.heard, at.backward, reals);
        terms.quadratic = dot(at.heard, at.heard, reals);
        terms.precision = at.forward_precision + at.backward_precision;
        terms.noise_precision = at.noise_precision;
        terms.unit_inverse = inverse(terms.precision + at.noise_precision);
        terms.curvature =
            forward * terms.unit_inverse * (at.noise_precision + at.backward_precision) / at.forward_precision;
    }

    // <part, features> over the basis matrices of group g.
    HWY_INLINE V project(size_t entry, const V* features) const
    {
        const float* part = code_.parts.data() + entry * span;
        V sum = features[0] * splat(part[0]);
        for (size_t i = 1; i < span; ++i)
            sum = hn::MulAdd(features[i], splat(part[i]), sum);
        return sum;
    }

    // A first guess, in which the groups separate exactly.
    HWY_INLINE void score_at_unit_amplitude(size_t g)
    {
        for (size_t index = 0; index < bursts_ * code_.branches; ++index) {
            const Terms& terms = terms_.get()[index];
            const size_t first = index * matrices + g * span, branch = index & (code_.branches - 1);
            for (size_t label = 0; label < code_.labels(); ++label) {
                const size_t at = entry_of(g, label, branch);
                const V match = project(at, with_heard_.get() + first) + project(at, with_backward_.get() + first);
                V& score = weights_.get()[label];
                score = hn::MulAdd(match, terms.unit_inverse,
                                   hn::NegMulAdd(terms.curvature, splat(code_.energies[at]), score));
            }
        }
    }

    HWY_INLINE void sum_others(size_t g, size_t index)
    {
        const size_t branch = index & (code_.branches - 1);
        V energy = splat(0.0f), heard = energy, backward = energy;
        for (size_t other = 0; other < groups; ++other) {
            if (other == g)
                continue;
            const V* mean = means_.get() + branch * matrices + other * span;
            energy = energy + energies_.get()[branch * groups + other];
            heard = heard + inner(mean, with_heard_.get() + index * matrices + other * span, span);
            backward = backward + inner(mean, with_backward_.get() + index * matrices + other * span, span);
        }
        Terms& terms = terms_.get()[index];
        terms.others_energy = energy;
        terms.others_heard = heard + terms.constant;
        terms.others_backward = backward;
    }

    template <bool kBackward>
    HWY_INLINE void score_beside_others(size_t g)
    {
        const size_t count = bursts_ * code_.branches;
        for (size_t index = 0; index < count; ++index)
            sum_others(g, index);
        for (size_t label = 0; label < code_.labels(); ++label) {
            // One logarithm serves all branches. Each factor is near 1, and the clamp holds the rare exception.
            V score = weights_.get()[label], product = splat(1.0f);
            for (size_t index = 0; index < count; ++index) {
                const Terms& terms = terms_.get()[index];
                const size_t first = index * matrices + g * span, at = entry_of(g, label, index & (code_.branches - 1));
                const V energy = terms.others_energy + splat(code_.energies[at]);
                const V precision = hn::MulAdd(energy, terms.noise_precision, terms.precision);
                V sum = terms.others_heard + project(at, with_heard_.get() + first);
                sum = hn::MulAdd(energy, terms.quadratic, sum);
                if constexpr (kBackward) {
                    const V r = hn::Sqrt(energy),
                            ahead = terms.others_backward + project(at, with_backward_.get() + first);
                    score = score + hn::MulAdd(r, hn::MulAdd(r, terms.linear, sum), ahead) / (r * precision);
                } else {
                    score = score + sum / precision;
                }
                product = hn::Clamp(product * (precision * terms.unit_inverse), splat(1e-30f), splat(1e30f));
            }
            weights_.get()[label] = hn::NegMulAdd(splat(reals / 2.0f), hn::Log(Floats(), product), score);
        }
    }

    const size_t bursts_;
    Aligned<Terms> terms_;
    Aligned<V> with_heard_, with_backward_; // [burst][branch][matrix]
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
