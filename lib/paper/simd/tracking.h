// What the receivers learn as a frame goes by: the noise, the channel, and how fast it moves.
// Everything here is a ratio of energies, so it works at any input level.
#if defined(DDSTC_PAPER_TRACKING_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_TRACKING_H
#undef DDSTC_PAPER_TRACKING_H
#else
#define DDSTC_PAPER_TRACKING_H
#endif

#include "common/simd/lanes.h"
#include "paper/modem.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// Zeroes a cycle that holds NaN, Inf or an absurd value. Returns its energy.
template <class Scheme>
HWY_INLINE V blank_if_broken(const Scheme& scheme, V* cycle, V* branch_energies)
{
    V energy = splat(0.0f);
    for (size_t b = 0; b < scheme.branches(); ++b) {
        const V* branch = cycle + b * scheme.width();
        branch_energies[b] = dot(branch, branch, scheme.width());
        energy = energy + branch_energies[b];
    }
    const Mask sound = energy < splat(1e32f);
    if (HWY_LIKELY(hn::AllTrue(Floats(), sound)))
        return energy;
    for (size_t i = 0; i < scheme.branches() * scheme.width(); ++i)
        cycle[i] = hn::IfThenElseZero(sound, cycle[i]);
    for (size_t b = 0; b < scheme.branches(); ++b)
        branch_energies[b] = hn::IfThenElseZero(sound, branch_energies[b]);
    return hn::IfThenElseZero(sound, energy);
}

// Running means of the energy in a cycle and of the noise in it.
struct Meter {
    V received, noise, count;

    // Cycles that the means span, so that they follow a long frame.
    static constexpr float kSpan = 128;
    // A cycle this far off the expected level, or this far above the noise, shows that the channel jumped.
    static constexpr float kJump = 5, kNoiseJump = 6;
    // Rounding limits the ratio of signal to noise that floats can show.
    static constexpr float kNoiseFloor = 1e-7f;

    HWY_INLINE void start() { received = noise = count = splat(0.0f); }

    // Takes the energies of a cycle, of its prediction and of the whitened difference. Returns the
    // lanes in which the channel jumped.
    HWY_INLINE Mask observe(V heard, V expected, V residual)
    {
        const V weaker = hn::Min(heard, expected), zero = splat(0.0f);
        const Mask off_level = hn::Max(heard, expected) >= weaker * splat(kJump);
        const V most = choose(count > zero, noise * splat(kNoiseJump), weaker * splat(kJump));
        const V sample = hn::Max(hn::Min(residual, most), weaker * splat(kNoiseFloor));

        // A NaN would stay in the means for the rest of the frame.
        const Mask counts = hn::And(weaker > zero, heard + expected + residual < splat(3e38f));
        count = choose(counts, hn::Min(count + splat(1.0f), splat(kSpan)), count);
        const V share = inverse(count), level = hn::Min(heard, weaker * splat(kJump));
        noise = choose(counts, hn::MulAdd(sample - noise, share, noise), noise);
        received = choose(counts, hn::MulAdd(level - received, share, received), received);
        return hn::Or(off_level, residual > most);
    }

    // Turns a difference of whitened scores into a log-likelihood ratio.
    template <class Scheme>
    HWY_INLINE V llr_scale(const Scheme& scheme) const
    {
        return hn::IfThenElseZero(noise > splat(0.0f), splat(scheme.branches() * scheme.width()) / noise);
    }
};

// With an axial set the first branch's power and variance stand for all, which saves roots and quotients.
template <bool kAxial>
constexpr size_t branch_for(size_t branch)
{
    return kAxial ? 0 : branch;
}

// What the next cycle would be without noise, were its codeword the identity. It is a Kalman filter for
// each branch, steered by the decisions.
template <class Scheme, bool kAxial>
struct Reference {
    V z[Scheme::kReals];
    V trend[Scheme::kReals];       // recent errors, carried along by the codewords: where the channel is going
    V variance[Scheme::kBranches]; // of z's error, over that of the noise

    HWY_INLINE void start(const Scheme& scheme, const V* cycle)
    {
        for (size_t i = 0; i < scheme.branches() * scheme.width(); ++i) {
            z[i] = cycle[i];
            trend[i] = splat(0.0f);
        }
        for (size_t b = 0; b < scheme.branches(); ++b)
            variance[b] = splat(1.0f);
    }

    // The true weight is 1 / (1 + |q|^2 variance). Taking |q| as 1 keeps the groups separate.
    HWY_INLINE void correlate(const Scheme& scheme, const V* cycle, typename Scheme::Correlation& out) const
    {
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width()) {
            const V weight = inverse(splat(1.0f) + variance[branch_for<kAxial>(b)]);
            scheme.correlate(b, cycle + at, z + at, weight, weight, out);
        }
    }
};

// Adapts the filter to a channel that moves. On a still channel the innovations are white; a reference that lags
// makes them point the same way. docs/extensions.md has the equations.
struct DopplerTracker {
    V correlation;   // the mean cosine between the drift and the trend before it
    V trend_gain;    // the share of the trend that the reference holds
    V process_noise; // the variance that the Doppler adds in a cycle

    V product, trend_energy, drift_energy; // of the last drift and the trend before it

    HWY_INLINE void start(const Tuning& tuning)
    {
        correlation = splat(tuning.first_correlation);
        trend_gain = process_noise = product = trend_energy = drift_energy = splat(0.0f);
    }

    // Learns from the cycle before, so that the roots and the quotient overlap this cycle's search. `cycles` is
    // the frame's count up to that one.
    HWY_INLINE void adapt(V cycles, const Tuning& tuning)
    {
        // An empty trend has no direction. Its 0 / 0 is NaN on some paths and 0 on others.
        const V lengths = hn::Sqrt(trend_energy) * hn::Sqrt(drift_energy), cosine = product / lengths;
        const Mask known = hn::And(lengths > splat(0.0f), hn::Abs(cosine) < splat(2.0f));
        const V step = hn::Max(splat(tuning.least_step), inverse(cycles + splat(2.0f)));
        correlation = choose(known, hn::MulAdd(cosine - correlation, step, correlation), correlation);
        const V excess = hn::ZeroIfNegative(correlation - splat(tuning.noise_onset));
        process_noise = hn::Min(hn::MulAdd(excess * excess, splat(tuning.noise_slope), splat(tuning.least_noise)),
                                splat(tuning.most_noise));
        trend_gain = hn::Min(hn::ZeroIfNegative(correlation - splat(tuning.trend_onset)) * splat(tuning.trend_slope),
                             splat(tuning.most_trend_gain));
    }
};

// How a cycle differs from what a reference and a decided codeword predict.
template <class Scheme, bool kAxial>
struct Innovation {
    V error[Scheme::kReals];
    V prediction_weight[Scheme::kBranches]; // 1 less the Kalman gain; it also whitens the error
    V power[Scheme::kBranches];
    V expected, residual;

    HWY_INLINE void find(const Scheme& scheme, const Reference<Scheme, kAxial>& reference,
                         const typename Scheme::Symbol& symbol, const V* cycle)
    {
        expected = residual = splat(0.0f);
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width()) {
            power[b] = scheme.power(symbol, branch_for<kAxial>(b));
            prediction_weight[b] =
                inverse(hn::MulAdd(power[b], reference.variance[branch_for<kAxial>(b)], splat(1.0f)));
            scheme.rotate(symbol, b, reference.z + at, error + at);
            expected = hn::MulAdd(power[b], dot(reference.z + at, reference.z + at, scheme.width()), expected);
            for (size_t i = at; i < at + scheme.width(); ++i)
                error[i] = cycle[i] - error[i];
            residual = hn::MulAdd(dot(error + at, error + at, scheme.width()), prediction_weight[b], residual);
        }
    }

    // Moves the reference on by one cycle. `trend_gain` is the one that it was built with. If it `adapts`,
    // `doppler` gets this error to learn from.
    HWY_INLINE void update(const Scheme& scheme, const typename Scheme::Symbol& symbol, const V* cycle, Mask jumped,
                           V trend_gain, DopplerTracker& doppler, bool adapts, const Tuning& tuning,
                           Reference<Scheme, kAxial>& reference) const
    {
        const size_t reals = scheme.branches() * scheme.width();
        V trend[Scheme::kReals], drift[Scheme::kReals];
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width())
            scheme.rotate(symbol, b, reference.trend + at, trend + at);
        // The drift is the error of a prediction without the trend.
        for (size_t i = 0; i < reals; ++i)
            drift[i] = hn::MulAdd(trend_gain, trend[i], error[i]);
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width()) {
            const V keep = hn::IfThenZeroElse(jumped, prediction_weight[b]), scale = inverse(hn::Sqrt(power[b]));
            const V trend_scale = hn::IfThenZeroElse(jumped, scale);
            const V reliability = hn::Min(power[b] * splat(tuning.reliability_slope), splat(1.0f));
            const V decay = hn::NegMulAdd(reliability, splat(tuning.trend_loss), splat(1.0f));
            const V trend_weight = decay * trend_scale, drift_weight = reliability * trend_scale;
            for (size_t i = at; i < at + scheme.width(); ++i) {
                reference.trend[i] = hn::MulAdd(trend_weight, trend[i], drift_weight * drift[i]);
                reference.z[i] =
                    hn::MulAdd(doppler.trend_gain, reference.trend[i], hn::NegMulAdd(keep, error[i], cycle[i]) * scale);
            }
            reference.variance[branch_for<kAxial>(b)] =
                hn::MulAdd(splat(1.0f) - keep, scale * scale, doppler.process_noise);
        }
        if (adapts) {
            doppler.product = dot(trend, drift, reals);
            doppler.trend_energy = dot(trend, trend, reals);
            doppler.drift_energy = dot(drift, drift, reals);
        }
    }
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
