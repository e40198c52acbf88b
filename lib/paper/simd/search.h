// Searches each group on its own, so that the cost is a sum over the groups.
#if defined(DDSTC_PAPER_SEARCH_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_SEARCH_H
#undef DDSTC_PAPER_SEARCH_H
#else
#define DDSTC_PAPER_SEARCH_H
#endif

#include "common/simd/lanes.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <class Scheme>
HWY_INLINE void find_best(const Scheme& scheme, const typename Scheme::Correlation& correlation, U* labels)
{
    V best[Scheme::kGroups], scores[Scheme::kGroups];
    scheme.score(correlation, 0, best);
    for (size_t g = 0; g < Scheme::kGroups; ++g)
        labels[g] = splat_word(0);
    for (size_t label = 1; label < scheme.labels; ++label) {
        scheme.score(correlation, label, scores);
        for (size_t g = 0; g < Scheme::kGroups; ++g) {
            labels[g] = choose(scores[g] > best[g], splat_word(label), labels[g]);
            best[g] = hn::Max(best[g], scores[g]);
        }
    }
}

// The best codeword, and the next best: it differs in the one group whose decision was closest.
template <class Scheme>
HWY_INLINE void find_best_two(const Scheme& scheme, const typename Scheme::Correlation& correlation, U* best_labels,
                              U* next_labels)
{
    constexpr size_t kGroups = Scheme::kGroups;
    V best[kGroups], next[kGroups], scores[kGroups];
    scheme.score(correlation, 0, best);
    for (size_t g = 0; g < kGroups; ++g) {
        best_labels[g] = next_labels[g] = splat_word(0);
        next[g] = splat(std::numeric_limits<float>::lowest());
    }
    for (size_t label = 1; label < scheme.labels; ++label) {
        scheme.score(correlation, label, scores);
        for (size_t g = 0; g < kGroups; ++g) {
            const Mask wins = scores[g] > best[g];
            const U loser = choose(wins, best_labels[g], splat_word(label));
            next_labels[g] = choose(scores[g] > next[g], loser, next_labels[g]);
            best_labels[g] = choose(wins, splat_word(label), best_labels[g]);
            next[g] = hn::Max(next[g], hn::Min(best[g], scores[g]));
            best[g] = hn::Max(best[g], scores[g]);
        }
    }
    V closest = best[0] - next[0];
    for (size_t g = 1; g < kGroups; ++g)
        closest = hn::Min(closest, best[g] - next[g]);
    for (size_t g = 0; g < kGroups; ++g)
        next_labels[g] = choose(best[g] - next[g] == closest, next_labels[g], best_labels[g]);
}

// A noiseless frame still gives finite ratios.
constexpr float kMaxLlr = 1e6f;

// Max-log likelihood ratios, first bit first: `scale` times the best score with the bit set, less the
// best with it clear. `scratch` holds one score for each label of each group.
template <class Scheme>
HWY_INLINE void find_llrs(const Scheme& scheme, const typename Scheme::Correlation& correlation, V scale, float limit,
                          V* HWY_RESTRICT scratch, V* HWY_RESTRICT llrs)
{
    constexpr size_t kGroups = Scheme::kGroups;
    for (size_t label = 0; label < scheme.labels; ++label)
        scheme.score(correlation, label, scratch + label * kGroups);
    for (size_t half = scheme.labels / 2, bit = 0; half > 0; half /= 2, ++bit) {
        for (size_t g = 0; g < kGroups; ++g) {
            V *clear = scratch + g, *set = clear + half * kGroups;
            V best_clear = clear[0], best_set = set[0];
            for (size_t i = 0; i < half * kGroups; i += kGroups) {
                best_clear = hn::Max(best_clear, clear[i]);
                best_set = hn::Max(best_set, set[i]);
                clear[i] = hn::Max(clear[i], set[i]);
            }
            const V llr = (best_set - best_clear) * scale;
            llrs[g * scheme.label_bits + bit] =
                hn::IfThenElseZero(llr == llr, hn::Clamp(llr, splat(-limit), splat(limit)));
        }
    }
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
