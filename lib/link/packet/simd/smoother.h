// The iterative receiver's differential stage: a Kalman filter over the unknown codewords, forward and then
// backward along each subcarrier. docs/iterative-receiver.md derives it.
#if defined(DDSTC_PACKET_SMOOTHER_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PACKET_SMOOTHER_H
#undef DDSTC_PACKET_SMOOTHER_H
#else
#define DDSTC_PACKET_SMOOTHER_H
#endif

#include "link/packet/simd/labels.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <class Shape>
class Smoother : Shape
{
    using Shape::reals, Shape::kMostReals;

public:
    static void run(const SmootherTables& code, const SmootherJob& job)
    {
        Smoother smoother(code, job);
        // The last vector overlaps the one before it rather than reach beyond the end.
        for (size_t first = 0; first < job.carriers; first += kLanes)
            smoother.smooth_carriers(std::min(first, job.carriers - kLanes));
    }

private:
    enum Level { kNoise, kProcessNoise, kPhase, kLevels };

    Smoother(const SmootherTables& code, const SmootherJob& job)
        : Shape(code), code_(code), job_(job), bits_(code.groups * code.label_bits), count_(job.bursts * code.branches),
          labels_(code, job.bursts), nodes_(count_), forward_(job.cycles * count_ * (reals + 1)), priors_(bits_),
          extrinsic_(bits_), evidence_(2 * kLevels * job.bursts * job.cycles)
    {
    }

    HWY_INLINE V load(const float* table, size_t row) const
    {
        return hn::LoadU(Floats(), table + row * job_.carriers + first_);
    }
    HWY_INLINE void store(V value, float* table, size_t row) const
    {
        hn::StoreU(value, Floats(), table + row * job_.carriers + first_);
    }
    size_t row_of(size_t index, size_t t) const { return index / code_.branches * job_.cycles + t; }
    // The forward message about cycle t's x: the information vector, then the precision.
    V* forward(size_t index, size_t t) const { return forward_.get() + (t * count_ + index) * (reals + 1); }
    HWY_INLINE V dimensions() const { return splat(reals / 2.0f); }
    HWY_INLINE V per_dimension(V energy) const { return energy * splat(2.0f / reals); }

    HWY_NOINLINE void smooth_carriers(size_t first)
    {
        first_ = first;
        std::fill_n(evidence_.get(), 2 * kLevels * job_.bursts * job_.cycles, splat(0.0f));
        for (size_t index = 0; index < count_; ++index) {
            auto& at = nodes_.get()[index];
            std::fill_n(at.backward, reals, splat(0.0f));
            at.backward_precision = splat(0.0f);
            hear(index, 0);
            const V variance = inverse(inverse(load(job_.powers, index)) + at.noise_precision);
            V mean[kMostReals];
            for (size_t i = 0; i < reals; ++i)
                mean[i] = at.heard[i] * variance;
            predict(index, 1, mean, variance);
        }
        for (size_t t = 1; t + 1 < job_.cycles; ++t) {
            weigh<false>(t);
            for (size_t index = 0; index < count_; ++index)
                step_forward(index, t);
        }
        for (size_t t = job_.cycles - 1; t > 0; --t) {
            weigh<true>(t);
            for (size_t bit = 0; bit < bits_; ++bit)
                store(extrinsic_.get()[bit], job_.extrinsic, (t - 1) * bits_ + bit);
            for (size_t index = 0; index < count_; ++index) {
                judge_noise(index, t);
                step_backward(index, t);
            }
        }
        for (size_t row = 0; row < 2 * kLevels * job_.bursts * job_.cycles; ++row)
            store(evidence_.get()[row], job_.evidence, row);
    }

    HWY_INLINE void hear(size_t index, size_t t)
    {
        auto& at = nodes_.get()[index];
        at.noise_precision = inverse(load(job_.noise, row_of(index, t)));
        const Sample gain = job_.gains[row_of(index, t)];
        const V along = splat(gain.real()) * at.noise_precision, across = splat(gain.imag()) * at.noise_precision;
        for (size_t i = 0, row = (index * job_.cycles + t) * reals; i < reals; i += 2) {
            const V re = load(job_.samples, row + i), im = load(job_.samples, row + i + 1);
            at.heard[i] = hn::NegMulAdd(im, across, re * along);
            at.heard[i + 1] = hn::MulAdd(re, across, im * along);
        }
    }

    template <bool kBackward>
    HWY_INLINE void weigh(size_t t)
    {
        for (size_t index = 0; index < count_; ++index) {
            hear(index, t);
            std::copy_n(forward(index, t), reals, nodes_.get()[index].forward);
            nodes_.get()[index].forward_precision = forward(index, t)[reals];
        }
        for (size_t bit = 0; bit < bits_; ++bit)
            priors_.get()[bit] = load(job_.priors, (t - 1) * bits_ + bit);
        labels_.template weigh<kBackward>(nodes_.get(), priors_.get(), extrinsic_.get());
    }

    // Lets the channel move from the end of cycle t - 1 to cycle t.
    HWY_INLINE void predict(size_t index, size_t t, const V* mean, V variance)
    {
        const V process_noise = load(job_.process_noise, row_of(index, t)), kept = splat(1.0f) - process_noise;
        const V precision = inverse(hn::MulAdd(kept, variance, process_noise * load(job_.powers, index)));
        const V scale = hn::Sqrt(kept) * precision;
        for (size_t i = 0; i < reals; ++i)
            forward(index, t)[i] = mean[i] * scale;
        forward(index, t)[reals] = precision;
    }

    // E[q] in / r. Returns the energy that the mean lacks: the spread among the codewords.
    HWY_INLINE V rotate(size_t index, bool adjoint, V r, const V* in, V* out) const
    {
        labels_.apply(index & (code_.branches - 1), adjoint, in, out);
        const V scale = inverse(r);
        for (size_t i = 0; i < reals; ++i)
            out[i] = out[i] * scale;
        return hn::ZeroIfNegative(dot(in, in, reals) - dot(out, out, reals));
    }

    // A Kalman update for each codeword, collapsed to one Gaussian of the same mean and variance.
    HWY_INLINE void step_forward(size_t index, size_t t)
    {
        const auto& at = nodes_.get()[index];
        const V energy = labels_.energy(index & (code_.branches - 1)), r = hn::Sqrt(energy);
        const V variance = inverse(hn::MulAdd(energy, at.noise_precision, at.forward_precision));
        V mean[kMostReals];
        const V spread = rotate(index, false, r, at.forward, mean) * variance * variance;
        for (size_t i = 0; i < reals; ++i)
            mean[i] = hn::MulAdd(r, at.heard[i], mean[i]) * variance;
        predict(index, t + 1, mean, variance + per_dimension(spread));
    }

    // The same for x, given both sides. Less the forward message, that is the backward message of the cycle before.
    HWY_INLINE void step_backward(size_t index, size_t t)
    {
        auto& at = nodes_.get()[index];
        const V energy = labels_.energy(index & (code_.branches - 1)), r = hn::Sqrt(energy);
        const V each = inverse(hn::MulAdd(energy, at.noise_precision, at.forward_precision + at.backward_precision));
        V later[kMostReals], mean[kMostReals], shift[kMostReals];
        for (size_t i = 0; i < reals; ++i)
            later[i] = hn::MulAdd(r, at.heard[i], at.backward[i]);
        const V variance = each + per_dimension(rotate(index, true, r, later, mean) * each * each);
        for (size_t i = 0; i < reals; ++i) {
            mean[i] = (mean[i] + at.forward[i]) * each;
            shift[i] = hn::MulSub(mean[i], at.forward_precision, at.forward[i]);
        }
        const V process_noise = load(job_.process_noise, row_of(index, t)),
                added = process_noise * load(job_.powers, index);
        const V learnt = at.forward_precision * hn::NegMulAdd(variance, at.forward_precision, splat(1.0f));
        note(kProcessNoise, index, t, added * dot(shift, shift, reals), added * learnt * dimensions());

        // A steady phase step shows once for each cycle that the filter remembers: (2 - K) / K at the Kalman gain K.
        V phase = splat(0.0f);
        for (size_t i = 0; i < reals; i += 2)
            phase = hn::NegMulAdd(at.forward[i + 1], mean[i], hn::MulAdd(at.forward[i], mean[i + 1], phase));
        const V memory = splat(2.0f) / (added * at.forward_precision) - splat(1.0f);
        const V energy_before = dot(at.forward, at.forward, reals) / (at.forward_precision * at.forward_precision);
        note(kPhase, index, t, phase, energy_before * learnt * memory);

        const V both = hn::Max(inverse(variance), at.forward_precision), precision = both - at.forward_precision;
        const V kept = splat(1.0f) - process_noise, blur = inverse(hn::MulAdd(added, precision, splat(1.0f)));
        const V scale = hn::Sqrt(kept) * blur;
        for (size_t i = 0; i < reals; ++i)
            at.backward[i] = hn::MulSub(mean[i], both, at.forward[i]) * scale;
        at.backward_precision = kept * blur * precision;
    }

    // Sets y against what all other cycles predict of it.
    HWY_INLINE void judge_noise(size_t index, size_t t)
    {
        const auto& at = nodes_.get()[index];
        const V energy = labels_.energy(index & (code_.branches - 1)), r = hn::Sqrt(energy);
        const V variance = inverse(at.forward_precision + at.backward_precision),
                gain = r * variance * at.noise_precision;
        V error[kMostReals];
        const V spread = rotate(index, false, r, at.forward, error) * gain * gain;
        for (size_t i = 0; i < reals; ++i)
            error[i] = hn::NegMulAdd(error[i] + at.backward[i], gain, at.heard[i]);
        const V share = inverse(hn::MulAdd(r, gain, splat(1.0f))); // the noise's, in the error's variance
        note(kNoise, index, t, (dot(error, error, reals) + spread) * share * share / at.noise_precision,
             share * dimensions());
    }

    HWY_INLINE void note(Level level, size_t index, size_t t, V observed, V expected)
    {
        const size_t rows = job_.bursts * job_.cycles;
        V* sums = evidence_.get() + 2 * level * rows + row_of(index, t);
        sums[0] = sums[0] + observed;
        sums[rows] = sums[rows] + expected;
    }

    const SmootherTables& code_;
    const SmootherJob& job_;
    const size_t bits_, count_; // count_ is the branches of all bursts
    size_t first_ = 0;          // the carrier in lane 0
    LabelWeights<Shape> labels_;
    Aligned<Messages<kMostReals>> nodes_;
    Aligned<V> forward_, priors_, extrinsic_, evidence_;
};

inline void smooth(const SmootherTables& code, const SmootherJob& job)
{
    CliffordShape::fits(code) ? Smoother<CliffordShape>::run(code, job) : Smoother<AnyShape>::run(code, job);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
