// Picks the scheme for a code, and converts between a codeword's index and its groups' labels.
#if defined(DDSTC_PAPER_SCHEMES_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_SCHEMES_H
#undef DDSTC_PAPER_SCHEMES_H
#else
#define DDSTC_PAPER_SCHEMES_H
#endif

#include "paper/simd/clifford.h"
#include "paper/simd/codebook.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <class Scheme>
HWY_INLINE void split_word(const Scheme& scheme, U word, U* labels)
{
    for (size_t g = Scheme::kGroups; g-- > 0; word = hn::ShiftRightSame(word, scheme.label_bits))
        labels[g] = word & splat_word(scheme.labels - 1);
}

template <class Scheme>
HWY_INLINE U join_labels(const Scheme& scheme, const U* labels)
{
    U word = labels[0];
    for (size_t g = 1; g < Scheme::kGroups; ++g)
        word = hn::ShiftLeftSame(word, scheme.label_bits) | labels[g];
    return word;
}

template <class Scheme>
HWY_INLINE void look_up_word(const Scheme& scheme, U word, typename Scheme::Symbol& symbol)
{
    U labels[Scheme::kGroups];
    split_word(scheme, word, labels);
    scheme.look_up(labels, symbol);
}

// Calls Task<Scheme>::run. Up to eight relays have fixed sizes, which keeps a cycle in registers.
template <template <class> class Task, class... Arguments>
auto run_with_scheme(const CodeTables& code, size_t antennas, Arguments&... arguments)
{
    if (const auto* book = std::get_if<CodebookTables>(&code.family))
        return code.groups == 1 ? Task<Codebook<1>>::run({code, *book, antennas}, arguments...)
                                : Task<Codebook<2>>::run({code, *book, antennas}, arguments...);
    const auto& set = std::get<CliffordTables>(code.family);
#if HWY_TARGET != HWY_SCALAR && HWY_TARGET != HWY_EMU128
    if (antennas == 1 && set.branches == 1)
        return Task<Clifford<1, 1>>::run({code, set, antennas}, arguments...);
    if (antennas == 1 && set.branches == 2 && code.label_bits == 2)
        return Task<Clifford<2, 1, 2>>::run({code, set, antennas}, arguments...);
    if (antennas == 1 && set.branches == 2)
        return Task<Clifford<2, 1>>::run({code, set, antennas}, arguments...);
    if (antennas == 1 && set.branches == 4)
        return Task<Clifford<4, 1>>::run({code, set, antennas}, arguments...);
#endif
    return Task<Clifford<0, 0>>::run({code, set, antennas}, arguments...);
}

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
