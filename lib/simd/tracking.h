// What the receivers learn as a frame goes by: the noise, the channel, and how fast it moves.
// Everything here is a ratio of energies, so it works at any input level.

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

        const Mask counts = weaker > zero;
        count = choose(counts, hn::Min(count + splat(1.0f), splat(kSpan)), count);
        const V share = hn::IfThenElseZero(counts, inverse(count));
        noise = hn::MulAdd(sample - noise, share, noise);
        received = hn::MulAdd(hn::Min(heard, weaker * splat(kJump)) - received, share, received);
        return hn::Or(off_level, residual > most);
    }

    // Turns a difference of whitened scores into a log-likelihood ratio.
    template <class Scheme>
    HWY_INLINE V llr_scale(const Scheme& scheme) const
    {
        return hn::IfThenElseZero(noise > splat(0.0f), splat(scheme.branches() * scheme.width()) / noise);
    }
};

// With an axial set the first branch's power and doubt stand for all, which saves roots and quotients.
template <bool kAxial>
constexpr size_t twin(size_t branch)
{
    return kAxial ? 0 : branch;
}

// What the next cycle would be without noise, were its codeword the identity. It is a Kalman filter for
// each branch, steered by the decisions.
template <class Scheme, bool kAxial>
struct Reference {
    V z[Scheme::kReals];
    V trail[Scheme::kReals];    // recent errors, carried along by the codewords: where the channel is going
    V doubt[Scheme::kBranches]; // the variance of z's error over that of the noise

    HWY_INLINE void start(const Scheme& scheme, const V* cycle)
    {
        for (size_t i = 0; i < scheme.branches() * scheme.width(); ++i) {
            z[i] = cycle[i];
            trail[i] = splat(0.0f);
        }
        for (size_t b = 0; b < scheme.branches(); ++b)
            doubt[b] = splat(1.0f);
    }

    // The true weight is 1 / (1 + |q|^2 doubt). Taking |q| as 1 keeps the groups separate.
    HWY_INLINE void correlate(const Scheme& scheme, const V* cycle, typename Scheme::Correlation& out) const
    {
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width()) {
            const V weight = inverse(splat(1.0f) + doubt[twin<kAxial>(b)]);
            scheme.correlate(b, cycle + at, z + at, weight, weight, out);
        }
    }
};

// Adapts the reference to a channel that moves. On a still channel each error points in a new direction;
// a reference that lags makes them point the same way. The constants come from a numerical search over
// codes, powers and Doppler rates up to 0.01.
struct Motion {
    V agreement; // the mean cosine between an error and the trail before it
    V lead;      // the share of the trail that the reference holds
    V drift;     // the doubt that the motion adds in a cycle

    V product, trail_energy, lag_energy; // of the last error and the trail before it

    // A frame starts out suspecting motion, since a lagging reference costs more than a noisy one.
    static constexpr float kFirstAgreement = 0.31f, kLeastStep = 0.06f;
    static constexpr float kDriftFrom = -0.13f, kDriftGain = 7, kLeastDrift = 0.011f, kMostDrift = 2.5f;
    static constexpr float kTrailLoss = 0.37f, kLeadFrom = 0.17f, kLeadGain = 0.75f, kMostLead = 0.7f * kTrailLoss;
    // A branch below this power says little about the motion.
    static constexpr float kWeakBranch = 1 / 2.6f;

    HWY_INLINE void start()
    {
        agreement = splat(kFirstAgreement);
        lead = drift = product = trail_energy = lag_energy = splat(0.0f);
    }

    // Learns from the cycle before, so that the roots and the quotient overlap this cycle's search. `cycles` is
    // the frame's count up to that one.
    HWY_INLINE void adapt(V cycles)
    {
        // An empty trail has no direction. Its 0 / 0 is NaN on some paths and 0 on others.
        const V lengths = hn::Sqrt(trail_energy) * hn::Sqrt(lag_energy), cosine = product / lengths;
        const Mask known = hn::And(lengths > splat(0.0f), hn::Abs(cosine) < splat(2.0f));
        const V step = hn::Max(splat(kLeastStep), inverse(cycles + splat(2.0f)));
        agreement = choose(known, hn::MulAdd(cosine - agreement, step, agreement), agreement);
        const V excess = hn::ZeroIfNegative(agreement - splat(kDriftFrom));
        drift = hn::Min(hn::MulAdd(excess * excess, splat(kDriftGain), splat(kLeastDrift)), splat(kMostDrift));
        lead = hn::Min(hn::ZeroIfNegative(agreement - splat(kLeadFrom)) * splat(kLeadGain), splat(kMostLead));
    }
};

// How a cycle differs from what a reference and a decided codeword predict.
template <class Scheme, bool kAxial>
struct Innovation {
    V error[Scheme::kReals];
    V trust[Scheme::kBranches]; // the prediction's share in the next reference; it also whitens the error
    V power[Scheme::kBranches];
    V expected, residual;

    HWY_INLINE void find(const Scheme& scheme, const Reference<Scheme, kAxial>& reference,
                         const typename Scheme::Symbol& symbol, const V* cycle)
    {
        expected = residual = splat(0.0f);
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width()) {
            power[b] = scheme.power(symbol, twin<kAxial>(b));
            trust[b] = inverse(hn::MulAdd(power[b], reference.doubt[twin<kAxial>(b)], splat(1.0f)));
            scheme.rotate(symbol, b, reference.z + at, error + at);
            expected = hn::MulAdd(power[b], dot(reference.z + at, reference.z + at, scheme.width()), expected);
            for (size_t i = at; i < at + scheme.width(); ++i)
                error[i] = cycle[i] - error[i];
            residual = hn::MulAdd(dot(error + at, error + at, scheme.width()), trust[b], residual);
        }
    }

    // Moves the reference on by one cycle. `lead` is the one that it was built with. If it `teaches`,
    // `motion` gets this error to learn from.
    HWY_INLINE void update(const Scheme& scheme, const typename Scheme::Symbol& symbol, const V* cycle, Mask jumped,
                           V lead, Motion& motion, bool teaches, Reference<Scheme, kAxial>& reference) const
    {
        const size_t reals = scheme.branches() * scheme.width();
        V trail[Scheme::kReals], lag[Scheme::kReals];
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width())
            scheme.rotate(symbol, b, reference.trail + at, trail + at);
        for (size_t i = 0; i < reals; ++i)
            lag[i] = hn::MulAdd(lead, trail[i], error[i]);
        for (size_t b = 0, at = 0; b < scheme.branches(); ++b, at += scheme.width()) {
            const V keep = hn::IfThenZeroElse(jumped, trust[b]), scale = inverse(hn::Sqrt(power[b]));
            const V trail_scale = hn::IfThenZeroElse(jumped, scale);
            const V heed = hn::Min(power[b] * splat(1 / Motion::kWeakBranch), splat(1.0f));
            const V fade = hn::NegMulAdd(heed, splat(Motion::kTrailLoss), splat(1.0f));
            const V trail_share = fade * trail_scale, lag_share = heed * trail_scale;
            for (size_t i = at; i < at + scheme.width(); ++i) {
                reference.trail[i] = hn::MulAdd(trail_share, trail[i], lag_share * lag[i]);
                reference.z[i] =
                    hn::MulAdd(motion.lead, reference.trail[i], hn::NegMulAdd(keep, error[i], cycle[i]) * scale);
            }
            reference.doubt[twin<kAxial>(b)] = hn::MulAdd(splat(1.0f) - keep, scale * scale, motion.drift);
        }
        if (teaches) {
            motion.product = dot(trail, lag, reals);
            motion.trail_energy = dot(trail, trail, reals);
            motion.lag_energy = dot(lag, lag, reals);
        }
    }
};
