// The sizes and the basis of a code, for the smoother. The compiler knows those of the Clifford codes, and so
// keeps their sums in registers.
#pragma once

#include "link/packet/smoother.h"
#include "paper/code_tables.h"

#include <algorithm>

namespace ddstc {

struct CliffordShape {
    static constexpr size_t groups = 4, span = 1, reals = 4, matrices = 4, kMostReals = 4;
    // The quaternions 1, i, j and k.
    static constexpr SmootherTables::Entry basis[] = {
        {0, 0, 0, 1},  {0, 1, 1, 1},  {0, 2, 2, 1},  {0, 3, 3, 1},  {1, 0, 1, -1}, {1, 1, 0, 1},
        {1, 2, 3, 1},  {1, 3, 2, -1}, {2, 0, 2, -1}, {2, 1, 3, -1}, {2, 2, 0, 1},  {2, 3, 1, 1},
        {3, 0, 3, -1}, {3, 1, 2, 1},  {3, 2, 1, -1}, {3, 3, 0, 1},
    };

    explicit CliffordShape(const SmootherTables&) {}

    static bool fits(const SmootherTables& code)
    {
        const auto same = [](const auto& a, const auto& b) {
            return a.matrix == b.matrix && a.row == b.row && a.column == b.column && a.value == b.value;
        };
        return code.span == span && code.groups == groups && code.reals == reals &&
               std::equal(code.basis.begin(), code.basis.end(), std::begin(basis), std::end(basis), same);
    }
};

struct AnyShape {
    static constexpr size_t kMostReals = 2 * kMaxCodebookLength;
    const size_t groups, span, reals, matrices;
    const std::vector<SmootherTables::Entry>& basis;

    explicit AnyShape(const SmootherTables& code)
        : groups(code.groups), span(code.span), reals(code.reals), matrices(groups * span), basis(code.basis)
    {
    }
};

} // namespace ddstc
