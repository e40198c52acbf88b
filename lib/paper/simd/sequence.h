// Per-survivor processing: a few sequences of codewords compete, each with a reference of its own, so
// that a wrong decision is found out by the cycles after it.
#if defined(DDSTC_PAPER_SEQUENCE_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_SEQUENCE_H
#undef DDSTC_PAPER_SEQUENCE_H
#else
#define DDSTC_PAPER_SEQUENCE_H
#endif

#include "paper/simd/receivers.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <class Scheme, bool kAxial>
struct Sequence {
    static constexpr size_t kDelay = kSequenceDelay, kInputs = 1;
    static constexpr size_t kSurvivors = 4, kCandidates = 2 * kSurvivors;
    static constexpr size_t kMaxBits = 32;
    static_assert(kSurvivors <= 16 && kDelay + 2 <= 8, "a survivor path holds eight slots of four bits");

    // Survivors are sorted, best first.
    Reference<Scheme, kAxial> references[kSurvivors];
    V costs[kSurvivors];
    U paths[kSurvivors];                      // the slots of a survivor and its ancestors, the newest lowest
    U words[kDelay + 1][kSurvivors];          // [age][slot]
    V llrs[kDelay + 1][kSurvivors][kMaxBits]; // [age][slot of the parent]
    DopplerTracker doppler;
    Meter meter;

    HWY_INLINE void start(const Scheme& scheme, V* cycle, const Tuning& tuning)
    {
        V energies[Scheme::kBranches];
        blank_if_broken(scheme, cycle, energies);
        for (size_t slot = 0; slot < kSurvivors; ++slot) {
            references[slot].start(scheme, cycle);
            costs[slot] = splat(slot ? kDead : 0.0f);
            paths[slot] = splat_word(0);
        }
        doppler.start(tuning);
        meter.start();
    }

    HWY_INLINE U step(const Scheme& scheme, V* cycle, const Extras& extras)
    {
        V energies[Scheme::kBranches];
        const V heard = blank_if_broken(scheme, cycle, energies);
        age_history(scheme, extras);

        U candidates[kCandidates], ranking[kSurvivors];
        for (U& key : ranking)
            key = splat_word(0x7FFFFFFF);
        for (size_t slot = 0; slot < kSurvivors; ++slot)
            propose(scheme, slot, cycle, energies, extras, candidates, ranking);
        advance(scheme, cycle, heard, candidates, ranking, extras.tuning);

        // The oldest decision is final now, so survivors that dispute it make room for new ones.
        for (size_t slot = 1; slot < kSurvivors; ++slot)
            costs[slot] = choose(equal(ancestor(slot, kDelay), ancestor(0, kDelay)), costs[slot], splat(kDead));
        return decided(scheme, kDelay, extras.llrs);
    }

    // The best survivor's codeword of `age` cycles ago.
    HWY_INLINE U decided(const Scheme& scheme, size_t age, V* out_llrs) const
    {
        const U slot = ancestor(0, age), parent = ancestor(0, age + 1);
        U word = words[age][0];
        for (size_t other = 1; other < kSurvivors; ++other)
            word = choose(equal(slot, splat_word(other)), words[age][other], word);

        const size_t bits = out_llrs ? Scheme::kGroups * scheme.label_bits : 0;
        const V scale = meter.llr_scale(scheme);
        for (size_t bit = 0; bit < bits; ++bit) {
            V llr = llrs[age][0][bit];
            for (size_t other = 1; other < kSurvivors; ++other)
                llr = choose(equal(parent, splat_word(other)), llrs[age][other][bit], llr);
            // Where later cycles overruled the first look, the sign follows them, with little confidence.
            const U flag = splat_word(size_t{1} << (bits - 1 - bit));
            const V sign = choose(equal(word & flag, flag), splat(1.0f), splat(-1.0f));
            const V support = llr * sign * scale;
            const V size = choose(support < splat(0.0f), splat(kOverruledLlr), hn::Min(support, splat(kMaxLlr)));
            out_llrs[bit] = size * sign;
        }
        return word;
    }

private:
    static constexpr float kDead = 1e37f;
    static constexpr float kOverruledLlr = 0.5f;

    HWY_INLINE U ancestor(size_t slot, size_t age) const
    {
        return hn::ShiftRightSame(paths[slot], static_cast<int>(4 * age)) & splat_word(15);
    }

    HWY_INLINE void age_history(const Scheme& scheme, const Extras& extras)
    {
        const size_t bits = extras.llrs ? Scheme::kGroups * scheme.label_bits : 0;
        for (size_t age = kDelay; age > 0; --age) {
            for (size_t slot = 0; slot < kSurvivors; ++slot) {
                words[age][slot] = words[age - 1][slot];
                for (size_t bit = 0; bit < bits; ++bit)
                    llrs[age][slot][bit] = llrs[age - 1][slot][bit];
            }
        }
    }

    // Ranks a survivor's two best codewords. A key is a cost with the candidate's number in its lowest
    // bits; positive floats order as their bit patterns do.
    HWY_INLINE void propose(const Scheme& scheme, size_t slot, const V* cycle, const V* energies, const Extras& extras,
                            U* candidates, U* ranking)
    {
        const auto& reference = references[slot];
        typename Scheme::Correlation correlation;
        reference.correlate(scheme, cycle, correlation);
        U labels[2][Scheme::kGroups];
        find_best_two(scheme, correlation, labels[0], labels[1]);
        if (extras.llrs)
            find_llrs(scheme, correlation, splat(1.0f), kDead, extras.scratch, llrs[0][slot]);

        for (size_t rank = 0; rank < 2; ++rank) {
            typename Scheme::Symbol symbol;
            scheme.look_up(labels[rank], symbol);
            V cost = costs[slot];
            for (size_t b = 0; b < scheme.branches(); ++b) {
                // The search took |q| as 1 in the weight; here the weight is exact.
                const V power = scheme.power(symbol, branch_for<kAxial>(b));
                const V variance = reference.variance[branch_for<kAxial>(b)];
                const V score = scheme.branch_score(correlation, symbol, b, power);
                const V distance = hn::NegMulAdd(score, hn::MulAdd(variance, splat(2.0f), splat(2.0f)), energies[b]);
                cost = hn::MulAdd(distance, inverse(hn::MulAdd(power, variance, splat(1.0f))), cost);
            }
            candidates[2 * slot + rank] = join_labels(scheme, labels[rank]);
            cost = choose(cost < splat(kDead), hn::Abs(cost), splat(kDead));
            U key = hn::AndNot(splat_word(kCandidates - 1), as_words(cost)) | splat_word(2 * slot + rank);
            for (size_t place = 0; place < kSurvivors; ++place) {
                const U better = hn::Min(key, ranking[place]);
                key = hn::Max(key, ranking[place]);
                ranking[place] = better;
            }
        }
    }

    // Makes the ranked candidates the survivors. The best one alone feeds the meter and the tracker: a
    // survivor that judged its own process noise would excuse its own mistakes.
    HWY_INLINE void advance(const Scheme& scheme, const V* cycle, V heard, const U* candidates, const U* ranking,
                            const Tuning& tuning)
    {
        const U number_mask = splat_word(kCandidates - 1);
        inherit(scheme, ranking);
        Mask jumped = hn::FirstN(Floats(), 0);
        const V trend_gain = doppler.trend_gain;
        doppler.adapt(meter.count, tuning);
        for (size_t slot = 0; slot < kSurvivors; ++slot) {
            U word = candidates[0];
            for (size_t number = 1; number < kCandidates; ++number)
                word = choose(equal(ranking[slot] & number_mask, splat_word(number)), candidates[number], word);
            words[0][slot] = word;
            costs[slot] =
                as_floats(hn::AndNot(number_mask, ranking[slot])) - as_floats(hn::AndNot(number_mask, ranking[0]));

            typename Scheme::Symbol symbol;
            look_up_word(scheme, word, symbol);
            Innovation<Scheme, kAxial> innovation;
            innovation.find(scheme, references[slot], symbol, cycle);
            if (slot == 0)
                jumped = meter.observe(heard, innovation.expected, innovation.residual);
            innovation.update(scheme, symbol, cycle, jumped, trend_gain, doppler, slot == 0, tuning, references[slot]);
        }
    }

    // Gives each slot the reference and the survivor path of its candidate's parent.
    HWY_INLINE void inherit(const Scheme& scheme, const U* ranking)
    {
        U parents[kSurvivors];
        for (size_t slot = 0; slot < kSurvivors; ++slot)
            parents[slot] = hn::ShiftRight<1>(ranking[slot] & splat_word(kCandidates - 1));
        for (size_t i = 0; i < scheme.branches() * scheme.width(); ++i) {
            shuffle<V>(parents, [&](size_t slot) { return &references[slot].z[i]; });
            shuffle<V>(parents, [&](size_t slot) { return &references[slot].trend[i]; });
        }
        for (size_t b = 0; b < (kAxial ? 1 : scheme.branches()); ++b)
            shuffle<V>(parents, [&](size_t slot) { return &references[slot].variance[b]; });
        shuffle<U>(parents, [&](size_t slot) { return &paths[slot]; });
        for (size_t slot = 0; slot < kSurvivors; ++slot)
            paths[slot] = hn::ShiftLeft<4>(paths[slot]) | splat_word(slot);
    }

    template <class Vector, class Field>
    static HWY_INLINE void shuffle(const U* parents, Field field)
    {
        Vector old[kSurvivors];
        for (size_t slot = 0; slot < kSurvivors; ++slot)
            old[slot] = *field(slot);
        for (size_t slot = 0; slot < kSurvivors; ++slot) {
            Vector value = old[0];
            for (size_t parent = 1; parent < kSurvivors; ++parent)
                value = choose(equal(parents[slot], splat_word(parent)), old[parent], value);
            *field(slot) = value;
        }
    }
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
