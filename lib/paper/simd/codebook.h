// Any code given as a list of matrices, searched exhaustively. It has the interface of Clifford,
// with the whole cycle as its one branch.
#if defined(DDSTC_PAPER_CODEBOOK_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_CODEBOOK_H
#undef DDSTC_PAPER_CODEBOOK_H
#else
#define DDSTC_PAPER_CODEBOOK_H
#endif

#include "common/simd/lanes.h"
#include "paper/modem.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

template <size_t kGroupCount>
class Codebook
{
    static constexpr size_t kEntryReals = 2 * kMaxCodebookLength * kMaxCodebookLength;

public:
    static constexpr bool kMayBeAxial = false;
    static constexpr size_t kGroups = kGroupCount;
    static constexpr size_t kBranches = 1;
    static constexpr size_t kReals = 2 * kMaxCodebookLength * kMaxAntennas;

    struct Symbol {
        V entries[kEntryReals];
    };
    struct Correlation {
        V features[kEntryReals]; // the entries of y z^H that some codeword touches
        V energy;
    };

    Codebook(const CodeTables& code, const CodebookTables& book, size_t antennas)
        : label_bits(static_cast<int>(code.label_bits)), labels(code.labels()), book_(book), length_(code.length),
          antennas_(antennas), reals_(2 * book.entries.size())
    {
    }

    const int label_bits;
    const size_t labels;
    size_t branches() const { return 1; }
    size_t antennas() const { return antennas_; }
    size_t length() const { return length_; }
    size_t width() const { return 2 * length() * antennas(); }

    HWY_INLINE void to_branches(const V* samples, size_t antenna, V* cycle) const
    {
        for (size_t i = 0; i < 2 * length(); ++i)
            cycle[2 * length() * antenna + i] = samples[i];
    }

    HWY_INLINE void from_branches(V* cycle, float gain, V* samples) const
    {
        for (size_t i = 0; i < 2 * length(); ++i)
            samples[i] = cycle[i] * splat(gain);
    }

    void look_up(const U* group_labels, Symbol& symbol) const
    {
        load_part(0, group_labels[0], symbol);
        for (size_t g = 1; g < kGroups; ++g) {
            Symbol part;
            load_part(g, group_labels[g], part);
            for (size_t i = 0; i < reals_; ++i)
                symbol.entries[i] = symbol.entries[i] + part.entries[i];
        }
    }

    HWY_INLINE V power(const Symbol& symbol, size_t) const
    {
        return dot(symbol.entries, symbol.entries, reals_) * splat(1.0f / length());
    }

    void rotate(const Symbol& symbol, size_t, const V* z, V* HWY_RESTRICT out) const
    {
        for (size_t i = 0; i < width(); ++i)
            out[i] = splat(0.0f);
        for (size_t n = 0; n < antennas(); ++n, z += 2 * length(), out += 2 * length()) {
            const V* u = symbol.entries;
            for (const auto& entry : book_.entries) {
                const V* x = z + 2 * entry.column;
                V* sum = out + 2 * entry.row;
                sum[0] = hn::NegMulAdd(u[1], x[1], hn::MulAdd(u[0], x[0], sum[0]));
                sum[1] = hn::MulAdd(u[1], x[0], hn::MulAdd(u[0], x[1], sum[1]));
                u += 2;
            }
        }
    }

    void correlate(size_t, const V* y, const V* z, V cross_weight, V energy_weight, Correlation& out) const
    {
        out.energy = dot(z, z, width()) * energy_weight;
        V* feature = out.features;
        for (const auto& entry : book_.entries) {
            V re = splat(0.0f), im = re;
            for (size_t at = 0; at < width(); at += 2 * length()) {
                const V *a = y + at + 2 * entry.row, *b = z + at + 2 * entry.column;
                re = hn::MulAdd(a[1], b[1], hn::MulAdd(a[0], b[0], re));
                im = hn::NegMulAdd(a[0], b[1], hn::MulAdd(a[1], b[0], im));
            }
            *feature++ = re * cross_weight;
            *feature++ = im * cross_weight;
        }
    }

    HWY_INLINE void score(const Correlation& correlation, size_t label, V* scores) const
    {
        const size_t count = book_.terms_per_part;
        const auto* term = &book_.terms[label * kGroups * count];
        for (size_t g = 0; g < kGroups; ++g) {
            V even = correlation.energy * splat(book_.energies[label * kGroups + g]), odd = splat(0.0f);
            for (const auto* end = term + count; term != end; term += 2) {
                even = hn::MulAdd(correlation.features[term[0].feature], splat(term[0].weight), even);
                odd = hn::MulAdd(correlation.features[term[1].feature], splat(term[1].weight), odd);
            }
            scores[g] = even + odd;
        }
    }

    HWY_INLINE V branch_score(const Correlation& correlation, const Symbol& symbol, size_t, V power) const
    {
        return hn::MulAdd(power * splat(-0.5f), correlation.energy, dot(correlation.features, symbol.entries, reals_));
    }

private:
    void load_part(size_t group, U label, Symbol& part) const
    {
        uint32_t lane_labels[kLanes];
        hn::StoreU(label, Words(), lane_labels);
        const float* rows[kLanes];
        for (size_t lane = 0; lane < kLanes; ++lane)
            rows[lane] = &book_.values[(group * labels + lane_labels[lane]) * reals_];
        load_lanes(rows, 0, reals_, part.entries);
    }

    const CodebookTables& book_;
    size_t length_, antennas_, reals_;
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
