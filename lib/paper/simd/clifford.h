// The Clifford codes, as the encoder and the receivers use them.
#if defined(DDSTC_PAPER_CLIFFORD_H) == defined(HWY_TARGET_TOGGLE)
#ifdef DDSTC_PAPER_CLIFFORD_H
#undef DDSTC_PAPER_CLIFFORD_H
#else
#define DDSTC_PAPER_CLIFFORD_H
#endif

#include "common/simd/lanes.h"
#include "paper/modem.h"

HWY_BEFORE_NAMESPACE();
namespace ddstc::HWY_NAMESPACE {
namespace {

// The labels of a group. A count that the compiler knows unrolls the search into registers.
template <int kFixedBits>
struct LabelCount {
    explicit LabelCount(const CodeTables&) {}
    static constexpr int label_bits = kFixedBits;
    static constexpr size_t labels = size_t{1} << kFixedBits;
};

template <>
struct LabelCount<0> {
    explicit LabelCount(const CodeTables& code) : label_bits(static_cast<int>(code.label_bits)), labels(code.labels())
    {
    }
    const int label_bits;
    const size_t labels;
};

// The Clifford codes in the Walsh domain, where a codeword is one quaternion for each branch:
// q (z1, z2) = (a z1 - conj(b) z2, b z1 + conj(a) z2). The four groups are Re a, Im a, Re b, Im b.
//
// This class and Codebook are the two "schemes" that the encoder and the receivers are written
// against. A cycle is held as [branch][antenna][real]. A size of 0 is read at run time.
template <size_t kFixedBranches, size_t kFixedAntennas, int kFixedLabelBits = 0>
class Clifford : public LabelCount<kFixedLabelBits>
{
public:
    static constexpr size_t kGroups = 4;
    static constexpr bool kMayBeAxial = true;
    static constexpr size_t kBranches = kFixedBranches ? kFixedBranches : kMaxBranches;
    static constexpr size_t kReals = 4 * kBranches * (kFixedAntennas ? kFixedAntennas : kMaxAntennas);

    struct Symbol {
        V q[kBranches][4];
    };
    struct Correlation {
        V cross[kBranches][4];
        V energy[kBranches];
    };

    Clifford(const CodeTables& code, const CliffordTables& set, size_t antennas)
        : LabelCount<kFixedLabelBits>(code), branches_(set.branches), antennas_(antennas), points_(set.points.data()),
          squares_(set.squares.data()), columns_(set.columns.data()), axes_(set.axes.data())
    {
    }

    using LabelCount<kFixedLabelBits>::labels;
    size_t branches() const { return kFixedBranches ? kFixedBranches : branches_; }
    size_t antennas() const { return kFixedAntennas ? kFixedAntennas : antennas_; }
    size_t length() const { return 2 * branches(); }
    // Reals in one branch, over all antennas.
    size_t width() const { return 4 * antennas(); }

    // Unnormalised: energies grow by branches().
    HWY_INLINE void to_branches(const V* samples, size_t antenna, V* cycle) const
    {
        cycle += 4 * antenna;
        for (size_t b = 0; b < branches(); ++b)
            for (size_t i = 0; i < 4; ++i)
                cycle[b * width() + i] = samples[sample_of(b, i)];
        walsh(cycle, width());
    }

    HWY_INLINE void from_branches(V* cycle, float gain, V* samples) const
    {
        walsh(cycle, width());
        const V scale = splat(gain / branches());
        for (size_t b = 0; b < branches(); ++b)
            for (size_t i = 0; i < 4; ++i)
                samples[sample_of(b, i)] = cycle[b * width() + i] * scale;
    }

    HWY_INLINE void look_up(const U* group_labels, Symbol& symbol) const
    {
        const size_t stride = std::max(labels, kMaxLanes);
        for (size_t g = 0; g < kGroups; ++g) {
            const U label = group_labels[g];
#if HWY_TARGET == HWY_SCALAR
            for (size_t b = 0; b < branches(); ++b)
                symbol.q[b][g] = splat(columns_[b * stride + hn::GetLane(label)]);
#else
            // A shuffle for each vector's worth of points is far quicker than a gather.
            const U lane = kFixedLabelBits && labels <= kLanes ? label : label & splat_word(kLanes - 1);
            const auto shuffle = hn::IndicesFromVec(Floats(), hn::BitCast(Ints(), lane));
            for (size_t b = 0; b < branches(); ++b)
                symbol.q[b][g] = hn::TableLookupLanes(hn::LoadU(Floats(), columns_ + b * stride), shuffle);
            for (size_t first = kLanes; HWY_UNLIKELY(first < labels); first += kLanes) {
                const Mask here = equal(label - lane, splat_word(first));
                for (size_t b = 0; b < branches(); ++b) {
                    const V column = hn::LoadU(Floats(), columns_ + b * stride + first);
                    symbol.q[b][g] = choose(here, hn::TableLookupLanes(column, shuffle), symbol.q[b][g]);
                }
            }
#endif
        }
    }

    HWY_INLINE V power(const Symbol& symbol, size_t b) const { return dot(symbol.q[b], symbol.q[b], 4); }

    // out = q z on one branch.
    HWY_INLINE void rotate(const Symbol& symbol, size_t b, const V* z, V* HWY_RESTRICT out) const
    {
        using hn::MulAdd, hn::NegMulAdd;
        const V ar = symbol.q[b][0], ai = symbol.q[b][1], br = symbol.q[b][2], bi = symbol.q[b][3];
        for (size_t n = 0; n < antennas(); ++n, z += 4, out += 4) {
            out[0] = NegMulAdd(bi, z[3], NegMulAdd(br, z[2], NegMulAdd(ai, z[1], ar * z[0])));
            out[1] = MulAdd(bi, z[2], NegMulAdd(br, z[3], MulAdd(ai, z[0], ar * z[1])));
            out[2] = MulAdd(ai, z[3], MulAdd(ar, z[2], NegMulAdd(bi, z[1], br * z[0])));
            out[3] = NegMulAdd(ai, z[2], MulAdd(ar, z[3], MulAdd(bi, z[0], br * z[1])));
        }
    }

    // Fills branch b so that a codeword scores cross_weight Re<y, q z> - energy_weight |q z|^2 / 2.
    HWY_INLINE void correlate(size_t b, const V* y, const V* z, V cross_weight, V energy_weight, Correlation& out) const
    {
        using hn::MulAdd, hn::NegMulAdd;
        out.energy[b] = dot(z, z, width()) * energy_weight;
        V sum[4] = {};
        for (size_t n = 0; n < antennas(); ++n, y += 4, z += 4) {
            const V cross[4] = {
                MulAdd(y[3], z[3], MulAdd(y[2], z[2], MulAdd(y[1], z[1], y[0] * z[0]))),
                NegMulAdd(y[3], z[2], MulAdd(y[2], z[3], NegMulAdd(y[0], z[1], y[1] * z[0]))),
                NegMulAdd(y[1], z[3], NegMulAdd(y[0], z[2], MulAdd(y[3], z[1], y[2] * z[0]))),
                MulAdd(y[1], z[2], NegMulAdd(y[0], z[3], NegMulAdd(y[2], z[1], y[3] * z[0]))),
            };
            for (size_t g = 0; g < kGroups; ++g)
                sum[g] = n ? sum[g] + cross[g] : cross[g];
        }
        for (size_t g = 0; g < kGroups; ++g)
            out.cross[b][g] = sum[g] * cross_weight;
    }

    // The score of one label in each group.
    HWY_INLINE void score(const Correlation& correlation, size_t label, V* scores) const
    {
        const float* point = points_ + label * branches();
        const float* square = squares_ + label * branches();
        V energy = correlation.energy[0] * splat(square[0]);
        for (size_t b = 1; b < branches(); ++b)
            energy = hn::MulAdd(correlation.energy[b], splat(square[b]), energy);
        for (size_t g = 0; g < kGroups; ++g)
            scores[g] = energy;
        for (size_t b = 0; b < branches(); ++b)
            for (size_t g = 0; g < kGroups; ++g)
                scores[g] = hn::MulAdd(correlation.cross[b][g], splat(point[b]), scores[g]);
    }

    // What branch b adds to a whole codeword's score.
    HWY_INLINE V branch_score(const Correlation& correlation, const Symbol& symbol, size_t b, V power) const
    {
        return hn::MulAdd(power * splat(-0.5f), correlation.energy[b], dot(correlation.cross[b], symbol.q[b], 4));
    }

    // The search of an axial set, whose points are +-r on one axis each: it needs one product for a pair of
    // points. It spoils the correlation, and returns the power of the codeword found.
    HWY_INLINE V find_best_axial(Correlation& correlation, V amplitude, U* found) const
    {
        V energy = correlation.energy[0];
        for (size_t b = 1; b < branches(); ++b)
            energy = energy + correlation.energy[b];
        V* on_axes = reinterpret_cast<V*>(correlation.cross);
        walsh(on_axes, 4);
        V best[kGroups], cross[kGroups], squares[kGroups];
        for (size_t label = 0; label < labels / 2; ++label) {
            const V square = splat(squares_[label * branches()]), cost = energy * square;
            const V weight = amplitude * splat(points_[label * branches()]);
            for (size_t g = 0; g < kGroups; ++g) {
                const V value = on_axes[4 * axis_of(label) + g], score = hn::MulAdd(hn::Abs(value), weight, cost);
                const Mask wins = label ? score > best[g] : Mask();
                best[g] = label ? hn::Max(best[g], score) : score;
                cross[g] = label ? choose(wins, value, cross[g]) : value;
                squares[g] = label ? choose(wins, square, squares[g]) : square;
                found[g] = label ? choose(wins, splat_word(label), found[g]) : splat_word(0);
            }
        }
        for (size_t g = 0; g < kGroups; ++g)
            found[g] = choose(cross[g] < splat(0.0f), found[g] | splat_word(labels / 2), found[g]);
        return ((squares[0] + squares[1]) + (squares[2] + squares[3])) * splat(-2.0f);
    }

private:
    // An axis that the compiler knows keeps the correlation in registers.
    size_t axis_of(size_t label) const { return kFixedBranches == 2 ? label % 2 : axes_[label]; }

    // Branch b pairs sample b of a cycle's first half with sample b of its second.
    size_t sample_of(size_t b, size_t real) const { return 2 * b + real % 2 + real / 2 * length(); }

    HWY_INLINE void walsh(V* cycle, size_t stride) const
    {
        for (size_t span = 1; span < branches(); span *= 2) {
            for (size_t pair = 0; pair < branches() / 2; ++pair) {
                V* first = cycle + (2 * pair - (pair & (span - 1))) * stride;
                V* second = first + span * stride;
                for (size_t i = 0; i < 4; ++i) {
                    const V sum = first[i] + second[i];
                    second[i] = first[i] - second[i];
                    first[i] = sum;
                }
            }
        }
    }

    size_t branches_, antennas_;
    const float *points_, *squares_, *columns_;
    const size_t* axes_;
};

} // namespace
} // namespace ddstc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
