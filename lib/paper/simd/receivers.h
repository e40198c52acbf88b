// The receivers that decide each cycle at once. A receiver is a struct of vectors, its whole state, with
//   start(scheme, cycle, tuning)  to take a frame's reference cycle
//   step(scheme, cycle, extras)   to take a data cycle and return the index decided kDelay cycles ago
// A cycle holds kInputs streams for each antenna.
#if defined(DDSTC_PAPER_RECEIVERS_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_RECEIVERS_H
#undef DDSTC_PAPER_RECEIVERS_H
#else
#define DDSTC_PAPER_RECEIVERS_H
#endif

#include "paper/simd/schemes.h"
#include "paper/simd/search.h"
#include "paper/simd/tracking.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// What a step is given and asked for, beside its cycle and its decision.
struct Extras {
    bool measure;
    V* scratch;
    V* llrs; // null for hard decisions
    const Tuning& tuning;
};

template <class Scheme>
HWY_INLINE void correlate_evenly(const Scheme& scheme, const V* cycle, const V* reference,
                                 typename Scheme::Correlation& out)
{
    for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width())
        scheme.correlate(b, cycle + at, reference + at, splat(1.0f), splat(1.0f), out);
}

// The paper's receiver: the last cycle, over the amplitude last decided, is the reference. A branch that
// was sent weakly is a noisy reference and weighs less. With the paper's codes all weigh the same.
template <class Scheme, bool kAxial>
struct TwoCycle {
    static constexpr size_t kDelay = 0, kInputs = 1;
    V last[Scheme::kReals];
    V power[Scheme::kBranches];
    Meter meter;

    HWY_INLINE void start(const Scheme& scheme, const V* cycle, const Tuning&)
    {
        for (size_t i = 0; i < scheme.branches() * scheme.width(); ++i)
            last[i] = cycle[i];
        for (size_t b = 0; b < scheme.branches(); ++b)
            power[b] = splat(1.0f);
        meter.start();
    }

    HWY_INLINE U step(const Scheme& scheme, V* cycle, const Extras& extras)
    {
        typename Scheme::Correlation correlation;
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width()) {
            const V last_power = power[branch_for<kAxial>(b)], weight = inverse(splat(1.0f) + last_power);
            scheme.correlate(b, cycle + at, last + at, hn::Sqrt(last_power) * weight, weight, correlation);
        }
        U labels[Scheme::kGroups];
        find_best(scheme, correlation, labels);
        typename Scheme::Symbol symbol;
        scheme.look_up(labels, symbol);

        if (extras.measure) {
            measure(scheme, cycle, symbol);
            if (extras.llrs)
                find_llrs(scheme, correlation, meter.llr_scale(scheme), kMaxLlr, extras.scratch, extras.llrs);
        }
        for (size_t i = 0; i < scheme.branches() * scheme.width(); ++i)
            last[i] = cycle[i];
        for (size_t b = 0; b < scheme.branches(); ++b)
            power[b] = scheme.power(symbol, branch_for<kAxial>(b));
        return join_labels(scheme, labels);
    }

private:
    HWY_INLINE void measure(const Scheme& scheme, const V* cycle, const typename Scheme::Symbol& symbol)
    {
        Reference<Scheme, kAxial> reference;
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width()) {
            reference.variance[b] = inverse(power[branch_for<kAxial>(b)]);
            for (size_t i = at; i < at + scheme.width(); ++i)
                reference.z[i] = last[i] * hn::Sqrt(reference.variance[b]);
        }
        Innovation<Scheme, kAxial> innovation;
        innovation.find(scheme, reference, symbol, cycle);
        meter.observe(dot(cycle, cycle, scheme.branches() * scheme.width()), innovation.expected, innovation.residual);
    }
};

// The same decisions in half the operations, for the paper's own sets, whose branches share one amplitude.
template <class Scheme>
struct AxialTwoCycle {
    static constexpr size_t kDelay = 0, kInputs = 1;
    V last[Scheme::kReals];
    V power;
    Meter meter;

    HWY_INLINE void start(const Scheme& scheme, const V* cycle, const Tuning&)
    {
        std::copy_n(cycle, scheme.branches() * scheme.width(), last);
        power = splat(1.0f);
    }

    HWY_INLINE U step(const Scheme& scheme, V* cycle, const Extras&)
    {
        typename Scheme::Correlation correlation;
        correlate_evenly(scheme, cycle, last, correlation);
        U labels[Scheme::kGroups];
        power = scheme.find_best_axial(correlation, hn::Sqrt(power), labels);
        for (size_t i = 0; i < scheme.branches() * scheme.width(); ++i)
            last[i] = cycle[i];
        return join_labels(scheme, labels);
    }
};

// Decision feedback: the reference averages the noise of earlier cycles away. kAxial takes the short search of
// the paper's sets, which gives no likelihood ratios.
template <class Scheme, bool kAxial>
struct Feedback {
    static constexpr size_t kDelay = 0, kInputs = 1;
    Reference<Scheme, kAxial> reference;
    DopplerTracker doppler;
    Meter meter;

    HWY_INLINE void start(const Scheme& scheme, V* cycle, const Tuning& tuning)
    {
        V energies[Scheme::kBranches];
        blank_if_broken(scheme, cycle, energies);
        reference.start(scheme, cycle);
        doppler.start(tuning);
        meter.start();
    }

    HWY_INLINE U step(const Scheme& scheme, V* cycle, const Extras& extras)
    {
        const V trend_gain = doppler.trend_gain;
        doppler.adapt(meter.count, extras.tuning);
        V energies[Scheme::kBranches];
        const V heard = blank_if_broken(scheme, cycle, energies);
        typename Scheme::Correlation correlation;
        U labels[Scheme::kGroups];
        if constexpr (kAxial) {
            correlate_evenly(scheme, cycle, reference.z, correlation);
            scheme.find_best_axial(correlation, splat(1.0f), labels);
        } else {
            reference.correlate(scheme, cycle, correlation);
            find_best(scheme, correlation, labels);
        }
        typename Scheme::Symbol symbol;
        scheme.look_up(labels, symbol);

        Innovation<Scheme, kAxial> innovation;
        innovation.find(scheme, reference, symbol, cycle);
        const Mask jumped = meter.observe(heard, innovation.expected, innovation.residual);
        innovation.update(scheme, symbol, cycle, jumped, trend_gain, doppler, true, extras.tuning, reference);
        if (!kAxial && extras.llrs)
            find_llrs(scheme, correlation, meter.llr_scale(scheme), kMaxLlr, extras.scratch, extras.llrs);
        return join_labels(scheme, labels);
    }
};

// The simulator's bound: a second input gives the noiseless reference of every cycle.
template <class Scheme>
struct Coherent {
    static constexpr size_t kDelay = 0, kInputs = 2;
    Meter meter;

    HWY_INLINE void start(const Scheme&, const V*, const Tuning&) { meter.start(); }

    HWY_INLINE U step(const Scheme& scheme, V* cycle, const Extras&)
    {
        typename Scheme::Correlation correlation;
        correlate_evenly(scheme, cycle, cycle + Scheme::kReals, correlation);
        U labels[Scheme::kGroups];
        find_best(scheme, correlation, labels);
        return join_labels(scheme, labels);
    }
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
