// A code as the kernels read it.
#pragma once

#include "common/sample.h"

#include <variant>
#include <vector>

namespace ddstc {

constexpr size_t kMaxBranches = 32;
constexpr size_t kMaxCodebookLength = 16;

// A Clifford code's signal set in the Walsh domain.
struct CliffordTables {
    size_t branches = 0;
    std::vector<float> points;  // [label][branch]
    std::vector<float> squares; // [label][branch], -point^2 / 2
    std::vector<float> columns; // [branch][label], each column padded to kMaxLanes
    std::vector<size_t> axes;   // for an axial set, the axis of each label in the positive half; else empty
};

// A list of matrices, with only the entries that some codeword uses.
struct CodebookTables {
    struct Entry {
        size_t row, column;
    };
    struct Term {
        uint32_t feature;
        float weight;
    };
    std::vector<Entry> entries;
    std::vector<float> values; // [group][label][entry][real, imaginary]
    size_t terms_per_part = 0;
    std::vector<Term> terms;     // [label][group][term]: the non-zero reals of each part
    std::vector<float> energies; // [label][group], -a^2 / 2
};

// A codeword is a sum of `groups` parts, each chosen by `label_bits` bits.
struct CodeTables {
    size_t length = 0; // T
    size_t groups = 0;
    size_t label_bits = 0;
    std::vector<Sample> initial; // s_0
    std::variant<CliffordTables, CodebookTables> family;

    size_t labels() const { return size_t{1} << label_bits; }
    size_t bits() const { return groups * label_bits; }
};

CodeTables clifford_tables(const float* points, size_t label_bits, size_t branches);
// `matrices` is [group][label][row][column].
CodeTables codebook_tables(const Sample* matrices, size_t groups, size_t label_bits, size_t length,
                           const Sample* initial);

} // namespace ddstc
